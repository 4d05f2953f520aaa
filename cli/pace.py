"""How long a fit takes, so that a slow run can say so at once.

The figures are seconds that were measured on one core. They are good to a factor of about three.
Any method is slow when the kernels run interpreted, and `kalman` with many states is so anyway.
"""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

import trendtools
from trendtools import kernels
from trendtools.arguments import Options, check_options
from trendtools.cli.streams import format_duration, note, warn

if TYPE_CHECKING:
    from trendtools.methods.kalman.specification import Specification
    from trendtools.series.series import Series

# An interpreted run of more seconds than this says that a compiled installation is faster.
SLOW_INTERPRETED_RUN = 3.0
# A compiled run of more seconds than this says that `trend` is quicker.
SLOW_COMPILED_RUN = 5.0
# A batch of quicker fits is long for its size alone, and its progress shows that.
SLOW_FIT = 0.1
# By default `trend` averages a long series to about this many blocks.
USUAL_BLOCKS = 150


def specify_kalman(keywords: Mapping[str, Any]) -> "Specification":
    """Return the model that the keywords of `kalman` ask for. Only its size matters here."""
    from trendtools.methods.kalman.specification import specify

    regressors = keywords.get("regressors") or ()
    return specify(check_options(trendtools.kalman, keywords), [""] * len(regressors))


def count_free_ratios(model: "Specification") -> int:
    """Return how many of the noise ratios q must be estimated."""
    return sum(ratio is None for ratio in model.q)


def count_arma_coefficients(model: "Specification") -> int:
    ar_order, _, ma_order = model.arima
    return ar_order + ma_order


def compiled_kalman_seconds(model: "Specification", length: int, has_gaps: bool) -> float:
    """Estimate the time of a compiled fit: the passes of the search, and one of the smoother."""
    free_coefficients = 0
    if model.estimate_arma:
        free_coefficients = count_arma_coefficients(model)
    free_parameters = count_free_ratios(model) + free_coefficients
    passes = {0: 0, 1: 45, 2: 230}.get(free_parameters, 80 * free_parameters**2)

    # The fixed costs of a step are like those of four more states.
    size = model.states + 4
    step = 6e-10 * size**2
    # A step of the filter takes longer for as long as it carries the unknown start.
    diffuse_step = 1.5e-9 * size**2
    if model.start == "legacy" and model.regressors:
        one_pass = 2.5 * length * diffuse_step
    elif model.start == "legacy":
        one_pass = 2.5 * length * step
    elif model.regressors:
        one_pass = length * diffuse_step
    elif has_gaps:
        diffuse_steps = min(length, 2 * size)
        one_pass = length * step + diffuse_steps * (diffuse_step - step)
    else:
        # With no gaps, the cost of a step grows with the states and not with their square.
        one_pass = 2e-9 * length * size + 20 * step
        if free_coefficients:
            one_pass += size * diffuse_step
    smoothing = (5 * length + 4 * size) * diffuse_step
    return passes * one_pass + smoothing


def interpreted_trend_seconds(options: Options, length: int) -> float:
    blocks = length
    if options.per == "auto":
        blocks = min(length, USUAL_BLOCKS)
    return 0.05 * blocks


def interpreted_kalman_seconds(options: Options, length: int) -> float:
    model = specify_kalman(vars(options))
    free_parameters = count_free_ratios(model) + count_arma_coefficients(model)
    passes = {0: 0, 1: 12, 2: 130}.get(free_parameters, 100 * free_parameters**2)
    search = 2e-5 * passes
    if model.start == "legacy":
        search *= 5
    return length * model.states * (search + 1e-4 + 1.2e-5 * model.states)


def interpreted_breaks_seconds(options: Options, length: int) -> float:
    """Estimate the time of the searches: for the data, for the Monte-Carlo draws and the test."""
    from trendtools.methods.breaks.search import BreakRules

    draws = BreakRules.from_options(options).suited_to(length, options.log).maxcycle
    cost_of_a_draw = 0.5 if options.simulate_all else 0.06
    searches = 1 + draws * cost_of_a_draw
    # The work of one search grows with the square of the length.
    work = searches * length**2
    if draws:
        work += 20 * min(length, 300) ** 2
    return 1.3e-4 * work


def interpreted_seasonal_seconds(options: Options, length: int) -> float:
    return float(0.3 * length * (1 + 2 * options.calibrate))


INTERPRETED_SECONDS = {
    "trend": interpreted_trend_seconds,
    "kalman": interpreted_kalman_seconds,
    "breaks": interpreted_breaks_seconds,
    "seasonal": interpreted_seasonal_seconds,
}
# Each further series of a batch takes this share of the time of the first. Those of `trend` share
# one filter, and need no curves.
SHARE_IN_A_BATCH = {"trend": 0.03}


def format_roughly(seconds: float) -> str:
    """Give a duration to one digit, since the estimate is no better than that."""
    one_digit = float(f"{seconds:.1g}")
    return format_duration(max(1.0, one_digit))


def warn_if_slow(
    method: str, keywords: Mapping[str, Any], length: int, series: int = 1, remedy: str = ""
) -> None:
    """Say how long a slow run or batch will take. One run of `kalman` has a function of its own."""
    if not kernels.compiled():
        warn_if_interpreted(method, keywords, length, series)
        return
    if method != "kalman":
        return
    model = specify_kalman(keywords)
    # Which series have gaps is not known before all are read.
    without_gaps = compiled_kalman_seconds(model, length, has_gaps=False)
    with_gaps = compiled_kalman_seconds(model, length, has_gaps=True)
    if with_gaps > SLOW_FIT and series * with_gaps > SLOW_COMPILED_RUN:
        time = f"{format_roughly(series * without_gaps)} on one core"
        if with_gaps > 2 * without_gaps:
            time += f", or {format_roughly(series * with_gaps)} if the series have gaps"
        advise_trend(time, remedy)


def warn_if_kalman_is_slow(keywords: Mapping[str, Any], series: "Series", remedy: str) -> None:
    """Say how long a slow run will take. `remedy` says how to run `trend` instead."""
    fitted_length = len(series.values) - keywords.get("held_back", 0)
    values = series.values[:fitted_length]
    if not kernels.compiled():
        warn_if_interpreted("kalman", keywords, len(values), 1)
        return
    present = np.flatnonzero(~np.isnan(values))
    has_gaps = bool((np.diff(present) > 1).any())
    seconds = compiled_kalman_seconds(specify_kalman(keywords), len(values), has_gaps)
    if seconds > SLOW_COMPILED_RUN:
        advise_trend(format_roughly(seconds), remedy)


def advise_trend(time: str, remedy: str) -> None:
    note(f"this will take roughly {time}; for a quick trend, {remedy}")


def warn_if_interpreted(method: str, keywords: Mapping[str, Any], length: int, series: int) -> None:
    """Say how long a run will take without compiled kernels, and how to get them."""
    options = check_options(getattr(trendtools, method), keywords)
    options = options.replaced(regressors=keywords.get("regressors") or ())
    first_series = INTERPRETED_SECONDS[method](options, length)
    further_series = (series - 1) * SHARE_IN_A_BATCH.get(method, 1)
    seconds = first_series * (1 + further_series)
    if seconds > SLOW_INTERPRETED_RUN:
        warn(
            f"this will take roughly {format_roughly(seconds)} on one core, since "
            "trendtools was installed with no C compiler and runs interpreted. A wheel is about "
            "100 times as fast: pip install the .whl file for your system, as docs/installation.md "
            "says"
        )
