"""The model of trend and noise alone, which the seasonal models must beat."""

from collections.abc import Iterable

import numpy as np

from trendtools.arrays import Floats
from trendtools.methods.seasonal import selection
from trendtools.methods.seasonal.results import ModelFit, NoSeasonFit
from trendtools.methods.seasonal.seasons import given_steps
from trendtools.statespace import components
from trendtools.statespace.engine import Engine, Smoothed
from trendtools.statespace.model import StateSpaceModel

PARAMETERS = 2
LOG_RATIO_STARTS = np.arange(-16.0, 16.0)
STARTS_PER_DESCENT = 4


def state_space() -> StateSpaceModel:
    """Return the model, with a seasonal readout of 0 so that it decomposes like the others."""
    model = components.integrated_random_walk()
    return model._replace(readouts={"trend": model.readouts["trend"], "seasonal": np.zeros(2)})


def fit_no_season(values: Floats, period: int) -> NoSeasonFit:
    """Fit trend plus noise, under the conditional likelihood of the seasonal models."""
    readings, scale = selection.standardised(values)
    engine = Engine(state_space(), [1.0], selection.search_axes([0], 0.0))
    engine.load(readings, given_steps(values, period), quick=False)
    starts = list(40 + LOG_RATIO_STARTS[:, None])
    selection.descend(engine, starts, STARTS_PER_DESCENT, selection.FINE)
    count = int(np.count_nonzero(~np.isnan(values)))
    criteria = selection.scores(engine, scale, count, PARAMETERS)
    noise = engine.sigma2 * scale**2
    trend = float(engine.parameters[0]) * noise
    return NoSeasonFit(*criteria, trend, noise, engine.minimiser.converged)


def has_season(plain: NoSeasonFit, conditional_fits: Iterable[ModelFit]) -> bool:
    return any(fit.bic <= plain.bic for fit in conditional_fits)


def smooth(readings: Floats, fit: NoSeasonFit) -> Smoothed:
    engine = Engine(state_space(), [fit.var_trend / fit.var_irregular])
    return engine.smooth(readings, len(readings) - 1, len(readings) - 1)
