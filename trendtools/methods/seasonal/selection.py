"""The four quarterly models, their two likelihoods, and the decision between them.

`fit` and `calibration` use a `QuarterlySelector` for each likelihood. After Kawasaki and Franses, a
reading is trend + seasonal + noise, where, with the lag operator L,

    (1 - L)^2 trend = white noise,  and  (1 + aL)(1 + bL^2) seasonal = white noise.

Model 0 estimates a and b, model 1 fixes a at 1, model 2 fixes b at 1, and model 3 fixes both.

The "paper" likelihood filters the series backwards from a vague prior, and then goes forwards from
the state that it reached. The "conditional" one is exact, given the first five readings.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from trendtools.arrays import Floats
from trendtools.kernels.transitions import SeasonalLikelihood
from trendtools.methods.seasonal.estimation import (
    FINE_TOLERANCE,
    LEAST_ROOT_WITH_GAPS,
    LOG_OFFSET,
    LOG_RATIO_STARTS,
    ROOT_UNIT,
    ROUGH_TOLERANCE,
    build_search_axes,
    compute_criteria,
    descend,
    run_smoother,
    standardise_series,
)
from trendtools.methods.seasonal.results import ModelFit, Selection
from trendtools.methods.seasonal.seasons import QUARTERLY, QUARTERLY_STATES, decode_model
from trendtools.parallel import Progress, ignore_progress
from trendtools.statespace import components
from trendtools.statespace.engine import Engine, Smoothed
from trendtools.statespace.model import StateSpaceModel, combine

LIKELIHOODS = ("paper", "conditional")
# Each model estimates these places of the parameters (qm, qs, a, b), and the others are 1.
FREE_PARAMETERS = {0: (0, 1, 2, 3), 1: (0, 1, 3), 2: (0, 1, 2), 3: (0, 1)}
# These are the special cases of each model.
NESTED_MODELS = {0: (1, 2, 3), 1: (3,), 2: (3,), 3: ()}
MODEL_WITH_ALL_ROOTS = 3
# This is the paper's rule for each pair (AIC's choice, BIC's choice) in which the two differ.
SPLIT_DECISIONS = {(0, 1): 1, (0, 2): 0, (0, 3): 1, (1, 3): 1, (2, 3): 3}
# The likelihood has several maxima, so the free ones of a and b start from each of these values.
ROOT_STARTS = (1.0, 0.5, 0.0)
# The paper's prior gives each state this multiple of the sum of the three variances.
PAPER_VAGUENESS = 1e7
# The state is [trend(t), trend(t - 1), seasonal(t), seasonal(t - 1), seasonal(t - 2)].
NEWEST_SEASONAL_STATE = 2
OLDEST_SEASONAL_STATE = 4


class CriteriaChoices(NamedTuple):
    """The model that each criterion prefers, and the decision that follows from the two."""

    aic_choice: int
    bic_choice: int
    decision: int


def choose_model(aic: Sequence[float], bic: Sequence[float]) -> CriteriaChoices:
    """Decide between models 0 to 3 from their criteria, by the paper's rule if the two disagree."""
    aic_choice = int(np.argmin(aic))
    bic_choice = int(np.argmin(bic))
    decision = SPLIT_DECISIONS.get((aic_choice, bic_choice), bic_choice)
    return CriteriaChoices(aic_choice, bic_choice, decision)


class QuarterlySelector:
    """Fits the four models to quarterly series under one likelihood.

    It keeps its engines from one series to the next, so threads must not share it.
    """

    def __init__(
        self, likelihood: str, has_gaps: bool, progress: Progress = ignore_progress
    ) -> None:
        self.likelihood = likelihood
        least_root = 0.0
        if has_gaps and likelihood == "conditional":
            least_root = LEAST_ROOT_WITH_GAPS
        self.engines = {
            model: build_engine(model, likelihood, least_root, progress)
            for model in FREE_PARAMETERS
        }

    def select(self, values: Floats) -> Selection:
        """Fit the four models and decide between them. `values` must have no gap at either end."""
        fits = sorted(self.fit_models(values), key=lambda fit: fit.model)
        choices = choose_model([fit.aic for fit in fits], [fit.bic for fit in fits])
        return Selection(
            self.likelihood, tuple(fits), choices.aic_choice, choices.bic_choice, choices.decision
        )

    def fit_models(self, values: Floats) -> Iterator[ModelFit]:
        """Yield the fits of models 3, 2, 1 and 0, each only when it is asked for.

        In this order each search can also start from the optima of the model's special cases, so
        that it never fits worse than they do.
        """
        readings, scale = standardise_series(values)
        tune_in = 0
        if self.likelihood == "paper":
            # The backward and the forward pass are one filter over the reversed series and then
            # the series itself. The first half only tunes it in, and adds no terms.
            tune_in = len(readings)
            readings = np.concatenate([readings[::-1], readings])
        count = int(np.count_nonzero(~np.isnan(values)))
        optima: dict[int, Floats] = {}
        for model in (3, 2, 1, 0):
            engine = self.engines[model]
            nested_optima = [optima[nested] for nested in NESTED_MODELS[model]]
            engine.load(readings, tune_in)
            rough = descend(engine, nested_optima + list_starts(model), 1, ROUGH_TOLERANCE)
            # The quick recursions take the paper's vague prior for a diffuse one, so the last
            # descent does without them.
            engine.load(readings, tune_in, quick=False)
            final_starts = [rough, *nested_optima]
            optima[model] = descend(engine, final_starts, len(final_starts), FINE_TOLERANCE)
            yield describe_fit(model, engine, scale, count)


def build_state_space(likelihood: str) -> StateSpaceModel:
    """Return the quarterly model. The kernel fills in a and b, and the paper's prior."""
    model = combine([components.build_integrated_random_walk(), components.build_cycle(QUARTERLY)])
    states = np.eye(QUARTERLY_STATES)
    # The unknowns at the start are trend(1), trend(0) and the three seasonal states.
    initial_columns = states.copy()
    initial_columns[1, :2] = 1, -1
    # The paper reads the newest seasonal state. Reading the oldest describes the same series, and
    # keeps all three states identified even where a or b is 0.
    seasonal = states[NEWEST_SEASONAL_STATE if likelihood == "paper" else OLDEST_SEASONAL_STATE]
    trend = model.readouts["trend"]
    return model._replace(
        design=trend + seasonal,
        initial_columns=initial_columns,
        readouts={"trend": trend, "seasonal": seasonal},
    )


def build_engine(model: int, likelihood: str, least_root: float, progress: Progress) -> Engine:
    """Return the engine that estimates one model, with its fixed coefficients at 1."""
    engine = Engine(
        build_state_space(likelihood),
        [1.0, 1.0, 1.0, 1.0],
        build_search_axes(FREE_PARAMETERS[model], least_root),
        likelihood_type=SeasonalLikelihood,
        progress=progress,
    )
    assert isinstance(engine.likelihood, SeasonalLikelihood)
    # A vagueness of 0 asks for the exact diffuse start.
    engine.likelihood.start_from(PAPER_VAGUENESS if likelihood == "paper" else 0.0)
    return engine


def list_starts(model: int) -> list[Floats]:
    """Return the coordinates of (qm, qs, a, b) from which every search for this model starts."""
    roots = (1.0,) if model == MODEL_WITH_ALL_ROOTS else ROOT_STARTS
    return [
        np.array([LOG_OFFSET + trend, LOG_OFFSET + seasonal, root / ROOT_UNIT, root / ROOT_UNIT])
        for root in roots
        for trend, seasonal in LOG_RATIO_STARTS
    ]


def describe_fit(model: int, engine: Engine, scale: float, count: int) -> ModelFit:
    """Read the estimates from an engine that has fitted `count` readings, divided by `scale`."""
    criteria = compute_criteria(engine, scale, count, len(FREE_PARAMETERS[model]))
    noise_variance = engine.sigma2 * scale**2
    trend_ratio, seasonal_ratio, a, b = engine.parameters.tolist()
    return ModelFit(
        model=model,
        **criteria._asdict(),
        a=a,
        b=b,
        var_trend=trend_ratio * noise_variance,
        var_seasonal=seasonal_ratio * noise_variance,
        var_irregular=noise_variance,
        converged=engine.minimiser.converged,
        unit_roots=decode_model(model, QUARTERLY),
        # The factor 1 + bL^2 belongs to harmonic 1, and the factor 1 + aL to harmonic 2.
        moduli=(math.sqrt(b), a),
    )


def smooth(readings: Floats, fit: ModelFit) -> Smoothed:
    """Smooth a quarterly series under a fitted model.

    The start is diffuse under either likelihood, because the paper's reversed start would bend the
    first years.
    """
    ratios = [fit.var_trend / fit.var_irregular, fit.var_seasonal / fit.var_irregular]
    roots = [fit.a, fit.b]
    if np.isnan(readings[:QUARTERLY_STATES]).any():
        roots = [max(root, LEAST_ROOT_WITH_GAPS) for root in roots]
    model = build_state_space("conditional")
    return run_smoother(Engine(model, ratios + roots, likelihood_type=SeasonalLikelihood), readings)
