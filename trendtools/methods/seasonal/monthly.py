"""The monthly models, and the search that frees their unit roots one at a time."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from trendtools.arrays import Floats
from trendtools.kernels.transitions import MonthlyLikelihood
from trendtools.methods.seasonal import selection
from trendtools.methods.seasonal.results import ModelFit, Selection
from trendtools.methods.seasonal.seasons import MONTHLY, given_steps, harmonics, model_number
from trendtools.methods.seasonal.selection import FINE, ROOT_UNIT, ROUGH, descend
from trendtools.parallel import Progress, no_progress
from trendtools.statespace import components
from trendtools.statespace.engine import Engine, Smoothed
from trendtools.statespace.model import StateSpaceModel, combine

HARMONICS = tuple(harmonics(MONTHLY))
# The model with every root, and then one for each root that is left at each step.
MOST_FITS = 1 + sum(HARMONICS)
MODULUS_STARTS = (0.9, 0.6, 0.2)
LOG_SEASONAL_STARTS = (-8, -5, -2, 1, 4)


def state_space() -> StateSpaceModel:
    """Return the monthly model. It reads the oldest seasonal state, which any moduli identify."""
    model = combine([components.integrated_random_walk(), components.cycle(MONTHLY)])
    columns = np.eye(MONTHLY + 1)
    columns[1, :2] = 1, -1
    trend, seasonal = model.readouts["trend"], np.eye(MONTHLY + 1)[-1]
    return model._replace(
        design=trend + seasonal,
        initial_columns=columns,
        readouts={"trend": trend, "seasonal": seasonal},
    )


class Candidate(NamedTuple):
    """A fit, with its optimum in the optimiser's coordinates: qm, qs and the six moduli."""

    fit: ModelFit
    optimum: Floats


class Search:
    """The fits of one series, which must begin and end with a reading."""

    def __init__(self, values: Floats, progress: Progress = no_progress) -> None:
        self.readings, self.scale = selection.standardised(values)
        present = ~np.isnan(values)
        self.count = int(present.sum())
        self.tune_in = given_steps(values, MONTHLY)
        self.terms = int(present[self.tune_in :].sum())
        self.least_root = 0.0 if present.all() else selection.LEAST_ROOT_WITH_GAPS
        self.model = state_space()
        self.progress = progress
        self.done = 0

    def select(self) -> Selection:
        """Start from all six unit roots, and free the one that lowers BIC most until none does."""
        best = self.fit(HARMONICS, usual_starts(np.full(len(HARMONICS), 1 / ROOT_UNIT)), 1)
        tried = [best.fit]
        while best.fit.unit_roots:
            rivals = [self.free(best, harmonic) for harmonic in best.fit.unit_roots]
            tried += [rival.fit for rival in rivals]
            leader = min(rivals, key=lambda rival: rival.fit.bic)
            if not leader.fit.bic < best.fit.bic:
                break
            best = leader
        self.progress(MOST_FITS, MOST_FITS)
        aic_choice = min(tried, key=lambda fit: fit.aic).model
        return Selection("conditional", tuple(tried), aic_choice, best.fit.model, best.fit.model)

    def free(self, nested: Candidate, harmonic: int) -> Candidate:
        """Return the model with one unit root fewer.

        A fixed pattern and a damped one that is driven by large shocks are separate optima, so
        each starting modulus is tried with the seasonal variance that suits it best.
        """
        starts = [nested.optimum] * (1 + len(LOG_SEASONAL_STARTS))
        for modulus in MODULUS_STARTS:
            for seasonal in (nested.optimum[1] - 40, *LOG_SEASONAL_STARTS):
                starts.append(nested.optimum.copy())
                starts[-1][[1, 1 + harmonic]] = 40 + seasonal, modulus / ROOT_UNIT
        left = tuple(one for one in nested.fit.unit_roots if one != harmonic)
        return self.fit(left, starts, 1 + len(LOG_SEASONAL_STARTS))

    def fit(self, unit_roots: tuple[int, ...], starts: Sequence[Floats], group: int) -> Candidate:
        free = [0, 1, *(1 + one for one in HARMONICS if one not in unit_roots)]
        engine = Engine(
            self.model,
            [1.0] * (2 + len(HARMONICS)),
            selection.search_axes(free, self.least_root),
            likelihood_type=MonthlyLikelihood,
            progress=lambda *_: self.progress(self.done, MOST_FITS),
        )
        assert isinstance(engine.likelihood, MonthlyLikelihood)
        engine.likelihood.expect(self.terms)
        engine.load(self.readings, self.tune_in)
        rough = descend(engine, starts, group, ROUGH)
        engine.load(self.readings, self.tune_in, quick=False)
        optimum = descend(engine, [rough], 1, FINE)
        self.done += 1
        self.progress(self.done, MOST_FITS)
        return Candidate(self.describe(unit_roots, engine, len(free)), optimum)

    def describe(self, unit_roots: tuple[int, ...], engine: Engine, free: int) -> ModelFit:
        criteria = selection.scores(engine, self.scale, self.count, free)
        noise = engine.sigma2 * self.scale**2
        trend, seasonal, *moduli = engine.parameters.tolist()
        return ModelFit(
            model_number(unit_roots, MONTHLY),
            *criteria,
            a=moduli[5],
            b=moduli[2] ** 2,
            var_trend=trend * noise,
            var_seasonal=seasonal * noise,
            var_irregular=noise,
            converged=engine.minimiser.converged,
            unit_roots=unit_roots,
            moduli=tuple(moduli),
        )


def usual_starts(moduli: Floats) -> list[Floats]:
    ratios = (*selection.LOG_RATIO_STARTS, (-10, -3))
    return [np.array([40 + trend, 40 + seasonal, *moduli]) for trend, seasonal in ratios]


def smooth(readings: Floats, fit: ModelFit) -> Smoothed:
    ratios = [fit.var_trend / fit.var_irregular, fit.var_seasonal / fit.var_irregular]
    engine = Engine(state_space(), [*ratios, *fit.moduli], likelihood_type=MonthlyLikelihood)
    return engine.smooth(readings, len(readings) - 1, len(readings) - 1)
