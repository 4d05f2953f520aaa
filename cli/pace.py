"""How long a fit takes, so that a slow run can say so at once.

The figures are seconds that were measured on one core. They are good to a factor of about three.
Any method is slow when the kernels run interpreted, and `kalman` with many states is so anyway.
"""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

import trendtools
from trendtools import kernels
from trendtools.arguments import Options, checked
from trendtools.cli.streams import duration, note, warn

if TYPE_CHECKING:
    from trendtools.methods.kalman.specification import Specification
    from trendtools.series.series import Series

WORTH_SAYING = 3.0
WORTH_ADVICE = 5.0
# A batch of quicker fits is long for its size alone, and its progress shows that.
SLOW_FIT = 0.1


def trend_seconds(options: Options, length: int) -> float:
    # By default a long series is averaged to a century or two of years.
    return 0.05 * (min(length, 150) if options.per == "auto" else length)


def kalman_model(keywords: Mapping[str, Any]) -> "Specification":
    from trendtools.methods.kalman.specification import specify

    regressors = keywords.get("regressors") or ()
    return specify(checked(trendtools.kalman, keywords), [""] * len(regressors))


def compiled_kalman_seconds(model: "Specification", length: int, has_gaps: bool) -> float:
    coefficients = (model.arima[0] + model.arima[2]) * model.estimate_arma
    free = sum(ratio is None for ratio in model.q) + coefficients
    passes = (0, 45, 230)[free] if free < 3 else 80 * free**2
    size = model.states + 4
    # A step of the filter takes longer for as long as it carries the unknown start.
    step, diffuse_step = 6e-10 * size**2, 1.5e-9 * size**2
    if model.start == "legacy":
        each = 2.5 * length * (diffuse_step if model.regressors else step)
    elif model.regressors:
        each = length * diffuse_step
    elif has_gaps:
        each = length * step + min(length, 2 * size) * (diffuse_step - step)
    else:
        each = 2e-9 * length * size + 20 * step
        if coefficients:
            each += size * diffuse_step
    return passes * each + (5 * length + 4 * size) * diffuse_step


def kalman_seconds(options: Options, length: int) -> float:
    model = kalman_model(vars(options))
    free = sum(ratio is None for ratio in model.q) + model.arima[0] + model.arima[2]
    passes = (0, 12, 130)[free] if free < 3 else 100 * free**2
    search = 2e-5 * passes * (5 if model.start == "legacy" else 1)
    return length * model.states * (search + 1e-4 + 1.2e-5 * model.states)


def breaks_seconds(options: Options, length: int) -> float:
    from trendtools.methods.breaks.search import Rules

    draws = Rules.of(options).suited_to(length, options.log).maxcycle
    searches = 1 + draws * (0.5 if options.simulate_all else 0.06)
    return 1.3e-4 * (searches * length**2 + (20 * min(length, 300) ** 2 if draws else 0))


def seasonal_seconds(options: Options, length: int) -> float:
    return float(0.3 * length * (1 + 2 * options.calibrate))


SECONDS = {
    "trend": trend_seconds,
    "kalman": kalman_seconds,
    "breaks": breaks_seconds,
    "seasonal": seasonal_seconds,
}
# The series of a batch share the filter of `trend`, and need no curves.
SHARE_IN_A_BATCH = {"trend": 0.03}


def roughly(seconds: float) -> str:
    return duration(max(1.0, float(f"{seconds:.1g}")))


def warn_if_slow(
    method: str, keywords: Mapping[str, Any], length: int, series: int = 1, remedy: str = ""
) -> None:
    """Say how long a slow run or batch will take. One run of `kalman` has a function of its own."""
    if not kernels.compiled():
        warn_if_interpreted(method, keywords, length, series)
    elif method == "kalman":
        model = kalman_model(keywords)
        # Which series have gaps is not known before all are read.
        least, most = (compiled_kalman_seconds(model, length, gaps) for gaps in (False, True))
        if most > SLOW_FIT and series * most > WORTH_ADVICE:
            time = f"{roughly(series * least)} on one core"
            if most > 2 * least:
                time += f", or {roughly(series * most)} if the series have gaps"
            advise(time, remedy)


def warn_if_kalman_is_slow(keywords: Mapping[str, Any], series: "Series", remedy: str) -> None:
    """Say how long a slow run will take. `remedy` says how to run `trend` instead."""
    values = series.values[: len(series.values) - keywords.get("held_back", 0)]
    if not kernels.compiled():
        warn_if_interpreted("kalman", keywords, len(values), 1)
        return
    (present,) = (~np.isnan(values)).nonzero()
    has_gaps = bool((np.diff(present) > 1).any())
    seconds = compiled_kalman_seconds(kalman_model(keywords), len(values), has_gaps)
    if seconds > WORTH_ADVICE:
        advise(roughly(seconds), remedy)


def advise(time: str, remedy: str) -> None:
    note(f"this will take roughly {time}; for a quick trend, {remedy}")


def warn_if_interpreted(method: str, keywords: Mapping[str, Any], length: int, series: int) -> None:
    options = checked(getattr(trendtools, method), keywords)
    options = options.replaced(regressors=keywords.get("regressors") or ())
    seconds = SECONDS[method](options, length) * (
        1 + (series - 1) * SHARE_IN_A_BATCH.get(method, 1)
    )
    if seconds > WORTH_SAYING:
        warn(
            f"this will take roughly {roughly(seconds)} on one core, since "
            "trendtools was installed with no C compiler and runs interpreted. A wheel is about "
            "100 times as fast: pip install the .whl file for your system, as docs/installation.md "
            "says"
        )
