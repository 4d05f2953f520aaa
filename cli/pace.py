"""How long a fit takes when the kernels run interpreted, so that a slow run can say so at once.

The figures are seconds that were measured on one core. They are good to a factor of about three.
"""

from collections.abc import Mapping
from typing import Any

import trendtools
from trendtools import kernels
from trendtools.arguments import Options, checked
from trendtools.cli.streams import duration, warn

WORTH_SAYING = 3.0


def trend_seconds(options: Options, length: int) -> float:
    # By default a long series is averaged to a century or two of years.
    return 0.05 * (min(length, 150) if options.per == "auto" else length)


def kalman_seconds(options: Options, length: int) -> float:
    from trendtools.methods.kalman.specification import specify

    model = specify(options, [""] * len(options.regressors))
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


def warn_if_slow(method: str, keywords: Mapping[str, Any], length: int, series: int = 1) -> None:
    if kernels.compiled():
        return
    options = checked(getattr(trendtools, method), keywords)
    options.regressors = keywords.get("regressors") or ()
    seconds = SECONDS[method](options, length) * (
        1 + (series - 1) * SHARE_IN_A_BATCH.get(method, 1)
    )
    if seconds > WORTH_SAYING:
        warn(
            f"this will take roughly {duration(float(f'{seconds:.1g}'))} on one core, since "
            "trendtools was installed with no C compiler and runs interpreted. A wheel is about "
            "100 times as fast: pip install the .whl file for your system, as docs/installation.md "
            "says"
        )
