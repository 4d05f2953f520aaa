"""The monthly models, and the search that frees their unit roots one at a time.

`fit` and `calibration` run a `MonthlySearch` on each monthly series. It extends the quarterly
method of Kawasaki and Franses. The seasonal part becomes white noise under the filter

    (1 + r6 L) times the product over j = 1..5 of (1 - 2 rj cos(2 pi j / 12) L + rj^2 L^2),

where L is the lag operator. Harmonic j has a unit root if its modulus rj is fixed at 1. That gives
64 models, and a stepwise search fits at most 22 of them, under the conditional likelihood.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from trendtools.arrays import Floats
from trendtools.kernels.transitions import MonthlyLikelihood
from trendtools.methods.seasonal.estimation import (
    FINE_TOLERANCE,
    FIRST_ROOT,
    LEAST_ROOT_WITH_GAPS,
    LOG_OFFSET,
    LOG_RATIO_STARTS,
    ROOT_UNIT,
    ROUGH_TOLERANCE,
    SEASONAL_RATIO,
    TREND_RATIO,
    UNIT_ROOT_COORDINATE,
    build_search_axes,
    compute_criteria,
    descend,
    run_smoother,
    standardise_series,
)
from trendtools.methods.seasonal.results import ModelFit, Selection
from trendtools.methods.seasonal.seasons import (
    MONTHLY,
    count_given_steps,
    encode_model,
    list_harmonics,
)
from trendtools.parallel import Progress, ignore_progress
from trendtools.statespace import components
from trendtools.statespace.engine import Engine, Smoothed
from trendtools.statespace.model import StateSpaceModel, combine

HARMONICS = tuple(list_harmonics(MONTHLY))
# Progress is counted towards the longest search: the model with every root, then 6 + 5 + ... + 1.
MAX_FITS = 1 + sum(HARMONICS)
# The first model starts from the quarterly pairs (ln qm, ln qs), and from a very smooth trend.
FIRST_LOG_RATIO_STARTS = (*LOG_RATIO_STARTS, (-10, -3))
# A modulus that has just been freed starts from each of these, with the best of these ln qs.
MODULUS_STARTS = (0.9, 0.6, 0.2)
LOG_SEASONAL_STARTS = (-8, -5, -2, 1, 4)


class MonthlyCandidate(NamedTuple):
    """A fit, with its optimum in the optimiser's coordinates, from which later fits start."""

    fit: ModelFit
    optimum: Floats


class MonthlySearch:
    """The stepwise search for the unit roots of one series, which has no gap at either end."""

    def __init__(self, values: Floats, progress: Progress = ignore_progress) -> None:
        self.readings, self.scale = standardise_series(values)
        is_present = ~np.isnan(values)
        self.reading_count = int(is_present.sum())
        self.given_steps = count_given_steps(values, MONTHLY)
        self.likelihood_terms = int(is_present[self.given_steps :].sum())
        self.least_root = 0.0 if is_present.all() else LEAST_ROOT_WITH_GAPS
        self.state_space = build_state_space()
        self.progress = progress
        self.fits_done = 0

    def select(self) -> Selection:
        """Start from all six unit roots, and free the one that lowers BIC most until none does."""
        best = self.fit_model(HARMONICS, list_first_starts(), starts_per_descent=1)
        tried = [best.fit]
        while best.fit.unit_roots:
            rivals = [self.free_root(best, harmonic) for harmonic in best.fit.unit_roots]
            tried += [rival.fit for rival in rivals]
            leader = min(rivals, key=lambda rival: rival.fit.bic)
            if not leader.fit.bic < best.fit.bic:
                break
            best = leader
        self.progress(MAX_FITS, MAX_FITS)
        return Selection(
            likelihood="conditional",
            models=tuple(tried),
            aic_choice=min(tried, key=lambda fit: fit.aic).model,
            bic_choice=best.fit.model,
            decision=best.fit.model,
        )

    def free_root(self, nested: MonthlyCandidate, harmonic: int) -> MonthlyCandidate:
        """Fit the model that is like `nested`, but estimates the modulus of this harmonic.

        A fixed pattern and a damped one that is driven by large shocks are separate optima, so
        each starting modulus is tried with the seasonal variance that suits it best.
        """
        log_ratios = (nested.optimum[SEASONAL_RATIO] - LOG_OFFSET, *LOG_SEASONAL_STARTS)
        # One descent begins at the nested optimum, which is repeated to fill a group of starts.
        starts = [nested.optimum] * len(log_ratios)
        for modulus in MODULUS_STARTS:
            for log_ratio in log_ratios:
                start = nested.optimum.copy()
                start[SEASONAL_RATIO] = LOG_OFFSET + log_ratio
                start[locate_modulus(harmonic)] = modulus / ROOT_UNIT
                starts.append(start)
        unit_roots = tuple(root for root in nested.fit.unit_roots if root != harmonic)
        return self.fit_model(unit_roots, starts, starts_per_descent=len(log_ratios))

    def fit_model(
        self, unit_roots: tuple[int, ...], starts: Sequence[Floats], starts_per_descent: int
    ) -> MonthlyCandidate:
        """Fit the model with these unit roots: roughly from all starts, finely from the best."""
        free = [TREND_RATIO, SEASONAL_RATIO]
        free += [locate_modulus(harmonic) for harmonic in HARMONICS if harmonic not in unit_roots]
        engine = Engine(
            self.state_space,
            [1.0] * (FIRST_ROOT + len(HARMONICS)),
            build_search_axes(free, self.least_root),
            likelihood_type=MonthlyLikelihood,
            progress=lambda *_: self.progress(self.fits_done, MAX_FITS),
        )
        # Likelihoods compare only over the same terms, so the kernel rejects any other count.
        assert isinstance(engine.likelihood, MonthlyLikelihood)
        engine.likelihood.expect(self.likelihood_terms)
        engine.load(self.readings, self.given_steps)
        rough = descend(engine, starts, starts_per_descent, ROUGH_TOLERANCE)
        engine.load(self.readings, self.given_steps, quick=False)
        optimum = descend(engine, [rough], 1, FINE_TOLERANCE)
        self.fits_done += 1
        self.progress(self.fits_done, MAX_FITS)
        return MonthlyCandidate(self.describe_fit(unit_roots, engine, len(free)), optimum)

    def describe_fit(
        self, unit_roots: tuple[int, ...], engine: Engine, free_count: int
    ) -> ModelFit:
        """Read the estimates from an engine that is at its optimum, in the units of the series."""
        criteria = compute_criteria(engine, self.scale, self.reading_count, free_count)
        noise_variance = engine.sigma2 * self.scale**2
        trend_ratio, seasonal_ratio, *moduli = engine.parameters.tolist()
        modulus_of = dict(zip(HARMONICS, moduli))
        return ModelFit(
            model=encode_model(unit_roots, MONTHLY),
            **criteria._asdict(),
            # The factors of harmonics 6 and 3 have the quarterly forms 1 + aL and 1 + bL^2.
            a=modulus_of[6],
            b=modulus_of[3] ** 2,
            var_trend=trend_ratio * noise_variance,
            var_seasonal=seasonal_ratio * noise_variance,
            var_irregular=noise_variance,
            converged=engine.minimiser.converged,
            unit_roots=unit_roots,
            moduli=tuple(moduli),
        )


def locate_modulus(harmonic: int) -> int:
    """Return the place of a harmonic's modulus among the parameters (qm, qs, r1, ..., r6)."""
    return FIRST_ROOT + harmonic - 1


def list_first_starts() -> list[Floats]:
    """Return the starting coordinates for the model that has all six unit roots."""
    moduli = [UNIT_ROOT_COORDINATE] * len(HARMONICS)
    return [
        np.array([LOG_OFFSET + trend, LOG_OFFSET + seasonal, *moduli])
        for trend, seasonal in FIRST_LOG_RATIO_STARTS
    ]


def build_state_space() -> StateSpaceModel:
    """Return the monthly model, with two states for the trend and eleven for the season.

    The kernel fills in the moduli.
    """
    model = combine([components.build_integrated_random_walk(), components.build_cycle(MONTHLY)])
    states = np.eye(MONTHLY + 1)
    # The unknowns at the start are trend(1), trend(0) and the eleven seasonal states.
    initial_columns = states.copy()
    initial_columns[1, :2] = 1, -1
    # Reading the oldest seasonal state keeps all of them identified, whatever the moduli.
    seasonal = states[-1]
    trend = model.readouts["trend"]
    return model._replace(
        design=trend + seasonal,
        initial_columns=initial_columns,
        readouts={"trend": trend, "seasonal": seasonal},
    )


def smooth(readings: Floats, fit: ModelFit) -> Smoothed:
    """Smooth a monthly series under a fitted model."""
    ratios = [fit.var_trend / fit.var_irregular, fit.var_seasonal / fit.var_irregular]
    engine = Engine(build_state_space(), [*ratios, *fit.moduli], likelihood_type=MonthlyLikelihood)
    return run_smoother(engine, readings)
