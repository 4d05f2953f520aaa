"""The warnings of `arfit` about its gaps, its rate, its order and its residuals.

`fit.fit_trials` adds them to the result once the model is fitted.
"""

from trendtools.arguments import spell_option
from trendtools.methods.arfit.clock import SECONDS_PER_DAY, Clock
from trendtools.methods.arfit.least_squares import LeastSquaresFit
from trendtools.methods.arfit.residual_test import RESIDUAL_TEST_LEVEL
from trendtools.methods.arfit.sample import ScaledTrials
from trendtools.stats.diagnostics import Significance

# With fewer degrees of freedom than this, or than it has parameters, a model is likely overfitted.
FEWEST_FREEDOM = 10
# A lower pmax is worth suggesting if it would multiply the usable rows by more than this.
WORTHWHILE_GAIN = 1.5
# A rate that is typed with few digits may differ from that of the dates by this share.
RATE_TOLERANCE = 0.01


def gap_warnings(sample: ScaledTrials, orders: range, order: int) -> list[str]:
    """Say how many rows the gaps cost, and whether a lower `pmax` would save many of them."""
    pmax = orders[-1]
    used = sample.count_usable(pmax)
    lost = sample.count_lost(pmax)
    if not lost:
        return []
    text = (
        f"there are gaps, so the fit uses the {used} of {used + lost} rows whose lags are all there"
    )
    # The suggestion stays above the chosen order, so that a higher one can still be compared.
    lower_pmax = max(order + 1, orders[0])
    if lower_pmax < pmax:
        usable = sample.count_usable(lower_pmax)
        if usable > WORTHWHILE_GAIN * used:
            text += (
                f"; with orders up to {lower_pmax} ({spell_option('pmax')}) it would use {usable}"
            )
    return [text]


def rate_warnings(clock: Clock, rate: float | None) -> list[str]:
    """Warn if the given `rate`, in steps a second, disagrees with the dates of the readings."""
    timeline = clock.timeline
    if rate is None or not timeline.is_calendar:
        return []
    # Months and years have no fixed length in seconds, so no rate agrees with them.
    seconds_per_unit = {"second": 1, "day": SECONDS_PER_DAY}.get(timeline.unit)
    if seconds_per_unit and abs(timeline.step * seconds_per_unit * rate - 1) < RATE_TOLERANCE:
        return []
    rate_option = spell_option("rate")
    return [f"{rate_option} is used as given, but the dates have another step: {clock.step_name}"]


def order_warnings(order: int, orders: range, estimate: LeastSquaresFit) -> list[str]:
    """Warn if the chosen order seems too high for the rows, or was held down by `pmax`."""
    pmin = orders[0]
    pmax = orders[-1]
    parameters = estimate.coefficients.shape[1]
    if estimate.freedom < max(FEWEST_FREEDOM, parameters):
        advice = f"; lower {spell_option('pmax')}" if pmax > max(pmin, 1) else ""
        return [
            f"order {order} leaves only {estimate.freedom} degrees of freedom "
            f"and is probably overfitted{advice}"
        ]
    if order == pmax and pmax > pmin:
        return [
            f"the chosen order, {order}, is the highest that was tried; "
            f"a larger {spell_option('pmax')} may choose another"
        ]
    return []


def residual_warnings(test: Significance | None) -> list[str]:
    """Warn if the Li-McLeod test finds the residuals autocorrelated."""
    if test and test.p_value < RESIDUAL_TEST_LEVEL:
        return [
            "the residuals are autocorrelated, so the model misses some structure "
            "and the margins may mislead"
        ]
    return []
