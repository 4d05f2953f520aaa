"""What users ask of a fitted trend: differences, chances of exceedance and classes of change."""

import numpy as np

from trendtools.arrays import Floats
from trendtools.chances import Classification, Exceedance, change_class
from trendtools.distributions import t95, t_two_sided
from trendtools.errors import InputError
from trendtools.flexible_trend.results import Comparison, Estimate


def locate(time: Floats, wanted: float) -> int:
    index = int(np.abs(time - wanted).argmin())
    step = (time[-1] - time[0]) / max(len(time) - 1, 1)
    if not abs(time[index] - wanted) <= 0.25 * step:
        span = f"from {time[0]:.10g} to {time[-1]:.10g} in steps of {step:.4g}"
        raise InputError(f"{wanted:.10g} is not one of the times, which run {span}")
    return index


def compare_levels(
    first: float, second: float, difference: float, sd: float, freedom: int
) -> Comparison:
    """The manual's test D.29. A trend that cannot change has sd 0, and no evidence against that."""
    statistic = difference / sd if sd > 0 else 0.0
    margin = t95(freedom) * sd
    p_value = t_two_sided(statistic, freedom)
    return Comparison(
        first,
        second,
        difference,
        sd,
        difference - margin,
        difference + margin,
        statistic,
        freedom,
        p_value,
    )


def exceedance(
    level: float,
    threshold: float,
    time: Floats,
    expected: Estimate,
    noise_sd: float,
    freedom: int,
    *,
    ahead: int,
    below: bool = False,
) -> Exceedance:
    """`threshold` is `level` on the model's scale, and the forecasts begin at position `ahead`.

    The limits move the expected reading to its 95% limits.
    """
    from scipy.special import ndtr, stdtr

    excess = threshold - expected.value if below else expected.value - threshold
    margin = t95(freedom) * expected.sd
    chance, lower, upper = (ndtr((excess + shift) / noise_sd) for shift in (0, -margin, margin))
    forecast_sd = np.hypot(noise_sd, expected.sd[ahead:])
    chance[ahead:] = stdtr(freedom, excess[ahead:] / forecast_sd)
    # Far in a tail, the forecast's own chance can lie outside the limits.
    lower, upper = np.minimum(lower, chance), np.maximum(upper, chance)
    with np.errstate(divide="ignore", over="ignore"):
        periods = 1 / chance, 1 / upper, 1 / lower
    return Exceedance(level, time, chance, lower, upper, *periods, below)


def classify_changes(
    time: Floats, trend: Estimate, change: Estimate, log: bool, freedom: int
) -> Classification:
    """`trend` and `change` are in the readings' units, or their logs.

    Without a log, the variance of ln(trend(last) / trend(t)) comes from the delta method.
    """
    log_ratio, sd = change.value[:-1], change.sd[:-1]
    if not log:
        last, last_variance = trend.value[-1], trend.sd[-1] ** 2
        if last <= 0:
            raise InputError(
                "a rate of change needs a positive trend, as of a count or an index; "
                "this one ends below 0"
            )
        positive = trend.value[:-1] > 1e-15 * last
        earlier, variance = np.where(positive, trend.value[:-1], np.nan), trend.sd[:-1] ** 2
        covariance = (last_variance + variance - sd**2) / 2
        log_ratio = np.log(last / earlier)
        sd = np.sqrt(
            np.abs(
                last_variance / last**2 + variance / earlier**2 - 2 * covariance / (last * earlier)
            )
        )
    margin = t95(freedom) * sd
    with np.errstate(over="ignore"):
        rate, lower, upper = (
            np.exp((log_ratio + shift) / (time[-1] - time[:-1])) for shift in (0, -margin, margin)
        )
    return Classification(
        time[:-1], rate, lower, upper, tuple(map(change_class, lower.tolist(), upper.tolist()))
    )
