"""The measures of fit that TrendSpotter prints: RD-SQUARE, and the variance that parts explain.

`questions.build_result` calls `measure_goodness` once the model is fitted.
"""

import numpy as np

from trendtools.arrays import Floats
from trendtools.methods.kalman.fitted import FittedSeries
from trendtools.methods.kalman.results import Goodness


def measure_goodness(
    fitted: FittedSeries, innovations: Floats, innovation_variances: Floats
) -> Goodness:
    """Return the measures of fit, given the errors of the one-step predictions and their variances.

    RD-SQUARE = 1 - n (variance of the last innovation) / (squared errors of the running mean), for
    n innovations. It is the share of the prediction error that the model saves.
    """
    measured = fitted.measured[: fitted.count]
    is_present = ~np.isnan(innovations)
    present = innovations[is_present]
    last_variance = float(innovation_variances[is_present][-1])
    yardstick = sum_squared_errors_of_running_mean(measured, fitted.specification.tune_in)
    rd_square = np.nan
    if yardstick:
        rd_square = 1 - len(present) * last_variance / yardstick

    trend = fitted.smoothed.trend
    detrended = measured - trend.value if trend else measured
    variance_left = tuple(
        (name, sample_variance(detrended - effect))
        for name, effect in collect_effects(fitted).items()
    )
    return Goodness(
        rd_square=rd_square,
        mean_squared_innovation=float(np.mean(present**2)),
        variance_around_trend=sample_variance(detrended),
        variance_left=variance_left,
    )


def sum_squared_errors_of_running_mean(measured: Floats, tune_in: int) -> float:
    """Return the squared error of predicting each reading by the mean of those before it.

    The mean starts at the last step of the tune-in, so that the same readings are predicted as in
    the likelihood.
    """
    readings = measured[max(tune_in - 1, 0) :]
    readings = readings[~np.isnan(readings)]
    # A shift does not change the errors, and it keeps the sums precise.
    readings = readings - readings[0]
    running_means = np.cumsum(readings)[:-1] / np.arange(1, len(readings))
    errors = readings[1:] - running_means
    return float(np.sum(errors**2))


def collect_effects(fitted: FittedSeries) -> dict[str, Floats]:
    """Return what the cycle and each regressor add to the readings, and their sum as "all"."""
    components = fitted.smoothed
    effects = {}
    if components.cycle:
        effects["cycle"] = components.cycle.value
    for number, weight in enumerate(components.weights, 1):
        regressor = fitted.regressors[: fitted.count, number - 1]
        effects[f"regressor {number}"] = weight.value * regressor
    if effects:
        effects["all"] = np.sum(list(effects.values()), axis=0)
    return effects


def sample_variance(values: Floats) -> float:
    """Return the variance, with divisor n - 1, of the n values that are not NaN."""
    present = values[~np.isnan(values)]
    if len(present) < 2:
        return np.nan
    return float(present.var(ddof=1))
