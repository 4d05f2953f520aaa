"""The measures of fit that the old program lists."""

import numpy as np

from trendtools.arrays import Floats
from trendtools.flexible_trend.results import Components, Goodness


def variance(values: Floats) -> float:
    present = values[~np.isnan(values)]
    return float(present.var(ddof=1)) if len(present) > 1 else np.nan


def measure_goodness(
    measured: Floats,
    regressors: Floats,
    parts: Components,
    innovations: Floats,
    last_variance: float,
    tune_in: int,
) -> Goodness:
    """`last_variance` is that of the last innovation, sigma2 f(N)."""
    present = innovations[~np.isnan(innovations)]
    # The yardstick predicts each reading by the mean of those since the end of the tune-in.
    later = measured[max(tune_in - 1, 0) :]
    later = later[~np.isnan(later)]
    later = later - later[0]
    yardstick = float(np.sum((later[1:] - np.cumsum(later)[:-1] / np.arange(1, len(later))) ** 2))

    around = measured - parts.trend.value if parts.trend else measured
    effects = {"cycle": parts.cycle.value} if parts.cycle else {}
    for number, weight in enumerate(parts.weights, 1):
        effects[f"regressor {number}"] = weight.value * regressors[:, number - 1]
    if effects:
        effects["all"] = np.sum(list(effects.values()), axis=0)
    return Goodness(
        1 - len(present) * last_variance / yardstick if yardstick else np.nan,
        float(np.mean(present**2)),
        variance(around),
        tuple((name, variance(around - effect)) for name, effect in effects.items()),
    )
