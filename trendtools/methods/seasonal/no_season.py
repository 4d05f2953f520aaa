"""The model of trend and noise alone, which the seasonal models must beat.

Every model of Kawasaki and Franses has a seasonal part, so they find seasonal roots even in white
noise. `fit` and `calibration` therefore fit this model too, and report no season if it wins.
"""

from collections.abc import Iterable

import numpy as np

from trendtools.arrays import Floats
from trendtools.methods.seasonal.estimation import (
    FINE_TOLERANCE,
    LOG_OFFSET,
    LOG_RATIO_BOUND,
    TREND_RATIO,
    build_search_axes,
    compute_criteria,
    descend,
    run_smoother,
    standardise_series,
)
from trendtools.methods.seasonal.results import ModelFit, NoSeasonFit
from trendtools.methods.seasonal.seasons import count_given_steps
from trendtools.statespace import components
from trendtools.statespace.engine import Engine, Smoothed
from trendtools.statespace.model import StateSpaceModel

# The criteria count the two variances, of the trend's shocks and of the noise.
PARAMETER_COUNT = 2
# Only the ratio of the two variances is searched, so the starts can cover the range of its log.
LOG_RATIO_GRID = np.arange(-LOG_RATIO_BOUND, LOG_RATIO_BOUND, dtype=float)
# Neighbouring starts mostly lead to the same optimum, so only the best of so many is followed.
STARTS_PER_DESCENT = 4


def build_state_space() -> StateSpaceModel:
    """Return the model, with a seasonal readout of 0 so that it decomposes like the others."""
    model = components.build_integrated_random_walk()
    return model._replace(readouts={"trend": model.readouts["trend"], "seasonal": np.zeros(2)})


def fit_no_season(values: Floats, period: int) -> NoSeasonFit:
    """Fit trend plus noise by maximum likelihood.

    It takes the same first readings as given as the seasonal models of this `period` do, so that
    its likelihood compares with their conditional ones.
    """
    readings, scale = standardise_series(values)
    engine = Engine(build_state_space(), [1.0], build_search_axes([TREND_RATIO], least_root=0.0))
    engine.load(readings, count_given_steps(values, period), quick=False)
    starts = list(LOG_OFFSET + LOG_RATIO_GRID[:, None])
    descend(engine, starts, STARTS_PER_DESCENT, FINE_TOLERANCE)
    count = int(np.count_nonzero(~np.isnan(values)))
    criteria = compute_criteria(engine, scale, count, PARAMETER_COUNT)
    noise_variance = engine.sigma2 * scale**2
    return NoSeasonFit(
        **criteria._asdict(),
        var_trend=float(engine.parameters[TREND_RATIO]) * noise_variance,
        var_irregular=noise_variance,
        converged=engine.minimiser.converged,
    )


def has_season(no_season_fit: NoSeasonFit, conditional_fits: Iterable[ModelFit]) -> bool:
    """Say whether some seasonal model has a BIC as low as that of trend plus noise.

    It stops at the first such model, so fits that are made on demand are spared after that.
    """
    return any(fit.bic <= no_season_fit.bic for fit in conditional_fits)


def smooth(readings: Floats, fit: NoSeasonFit) -> Smoothed:
    """Smooth a series under a fitted model of trend plus noise."""
    engine = Engine(build_state_space(), [fit.var_trend / fit.var_irregular])
    return run_smoother(engine, readings)
