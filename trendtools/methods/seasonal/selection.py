"""The four models, their two likelihoods, and the decision between them."""

import math
from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np

from trendtools.arrays import Floats
from trendtools.kernels.transitions import SeasonalLikelihood
from trendtools.methods.seasonal.results import ModelFit, Selection
from trendtools.methods.seasonal.seasons import QUARTERLY, unit_roots_of
from trendtools.parallel import Progress, no_progress
from trendtools.statespace import components
from trendtools.statespace.engine import Engine, FreeParameter, Smoothed
from trendtools.statespace.model import StateSpaceModel, combine

LIKELIHOODS = ("paper", "conditional")
# Which of (qm, qs, a, b) each model estimates; the others are 1.
FREE = {0: (0, 1, 2, 3), 1: (0, 1, 3), 2: (0, 1, 2), 3: (0, 1)}
NESTED = {0: (1, 2, 3), 1: (3,), 2: (3,), 3: ()}
SPLIT_DECISIONS = {(0, 1): 1, (0, 2): 0, (0, 3): 1, (1, 3): 1, (2, 3): 3}
LOG_RATIO_STARTS = ((-2, -2), (2, 0), (-4, -8))
ROOT_STARTS = (1.0, 0.5, 0.0)
LOG_RATIO_BOUND, ROOT_BOUND = 16, 1.5
# So small that the kernel's coordinate is ln q plus a constant.
RATIO_UNIT = math.exp(-40)
ROOT_UNIT = 0.1
LEAST_ROOT_WITH_GAPS = 0.01
PAPER_VAGUENESS = 1e7
# Gains in -2 ln L at which a descent stops: one from each start, then the last from the best.
ROUGH, FINE = 1e-3, 1e-7


def decide(aic_choice: int, bic_choice: int) -> int:
    return SPLIT_DECISIONS.get((aic_choice, bic_choice), bic_choice)


def choose(aic: Sequence[float], bic: Sequence[float]) -> tuple[int, int, int]:
    """Return AIC's choice, BIC's choice, and the decision."""
    aic_choice, bic_choice = int(np.argmin(aic)), int(np.argmin(bic))
    return aic_choice, bic_choice, decide(aic_choice, bic_choice)


def state_space(likelihood: str) -> StateSpaceModel:
    """Return the quarterly model. The kernel fills in a and b, and the paper's prior."""
    model = combine([components.integrated_random_walk(), components.cycle(4)])
    # The start is stated for the first step: mu(1), mu(0) and the three seasonal states.
    columns = np.eye(5)
    columns[1, :2] = 1, -1
    # Reading the oldest seasonal state keeps all three identified even where ab = 0.
    seasonal = np.eye(5)[2 if likelihood == "paper" else 4]
    trend = model.readouts["trend"]
    return model._replace(
        design=trend + seasonal,
        initial_columns=columns,
        readouts={"trend": trend, "seasonal": seasonal},
    )


def search_axes(free: Sequence[int], least_root: float) -> dict[int, FreeParameter]:
    """Return the axes of the search: two variance ratios, and then the roots."""
    ratio = FreeParameter(RATIO_UNIT, np.array([40.0 - LOG_RATIO_BOUND, 40.0 + LOG_RATIO_BOUND]))
    root = FreeParameter(ROOT_UNIT, np.array([least_root, ROOT_BOUND]) / ROOT_UNIT)
    return {index: ratio if index < 2 else root for index in free}


def new_engine(number: int, form: str, least_root: float, progress: Progress) -> Engine:
    axes = search_axes(FREE[number], least_root)
    engine = Engine(
        state_space(form), [1.0] * 4, axes, likelihood_type=SeasonalLikelihood, progress=progress
    )
    assert isinstance(engine.likelihood, SeasonalLikelihood)
    engine.likelihood.start_from(PAPER_VAGUENESS if form == "paper" else 0.0)
    return engine


def descend(engine: Engine, starts: Sequence[Floats], group: int, tolerance: float) -> Floats:
    """Return the best optimum from these starts.

    Both are in the coordinates of all the parameters.
    """
    free = np.asarray(engine.likelihood.free)
    engine.minimiser.tolerance = tolerance
    inside = np.array(starts)[:, free].clip(*engine.bounds)
    engine.estimate(np.ascontiguousarray(inside), group, scan=False)
    optimum = np.full(len(engine.parameters), 1 / ROOT_UNIT)
    optimum[free] = engine.best
    return optimum


def standardised(values: Floats) -> tuple[Floats, float]:
    """Return the values less the last one and scaled to within -1 to 1, and the scale."""
    scale = float(np.nanmax(np.abs(values - values[-1])))
    return (values - values[-1]) / scale, scale


def usual_starts(number: int) -> list[Floats]:
    roots = ROOT_STARTS[: 1 if number == 3 else 3]
    return [
        np.array([40 + trend, 40 + seasonal, root / ROOT_UNIT, root / ROOT_UNIT])
        for root, (trend, seasonal) in product(roots, LOG_RATIO_STARTS)
    ]


class Selector:
    """Fits series under one likelihood. Not to be shared between threads."""

    def __init__(self, likelihood: str, gaps: bool, progress: Progress = no_progress) -> None:
        self.likelihood = likelihood
        least_root = LEAST_ROOT_WITH_GAPS if gaps and likelihood == "conditional" else 0.0
        self.engines = {
            number: new_engine(number, likelihood, least_root, progress) for number in FREE
        }

    def select(self, values: Floats) -> Selection:
        """Fit the four models and decide between them.

        `values` must begin and end with a reading.
        """
        models = tuple(self.fits(values))[::-1]
        choices = choose([fit.aic for fit in models], [fit.bic for fit in models])
        return Selection(self.likelihood, models, *choices)

    def fits(self, values: Floats) -> Iterator[ModelFit]:
        """Yield the fits of models 3, 2, 1 and 0, each only when it is asked for."""
        (readings, scale), tune_in = standardised(values), 0
        if self.likelihood == "paper":
            # Going on from the last state of a backward pass is one filter over both,
            # with the first as tune-in.
            readings, tune_in = np.concatenate([readings[::-1], readings]), len(readings)
        count = int(np.count_nonzero(~np.isnan(values)))
        optima: dict[int, Floats] = {}
        for number in (3, 2, 1, 0):
            engine, nested = self.engines[number], [optima[other] for other in NESTED[number]]
            engine.load(readings, tune_in)
            rough = descend(engine, nested + usual_starts(number), 1, ROUGH)
            # The quick recursions take the paper's vague prior for a diffuse one, so the last steps
            # do without them.
            engine.load(readings, tune_in, quick=False)
            optima[number] = descend(engine, [rough, *nested], 1 + len(nested), FINE)
            yield describe(number, engine, scale, count)


def scores(engine: Engine, scale: float, count: int, free: int) -> tuple[float, float, float]:
    """Return the log-likelihood, AIC and BIC of the fit, in the readings' own units."""
    log_lc, terms = engine.log_lc(), engine.likelihood.count
    deviance = log_lc + terms * (math.log(2 * math.pi) + 1 + 2 * math.log(scale))
    return -deviance / 2, deviance + 2 * free, deviance + free * math.log(count)


def describe(number: int, engine: Engine, scale: float, count: int) -> ModelFit:
    criteria = scores(engine, scale, count, len(FREE[number]))
    noise = engine.sigma2 * scale**2
    trend, seasonal, a, b = engine.parameters.tolist()
    variances = trend * noise, seasonal * noise, noise
    roots = unit_roots_of(number, QUARTERLY), (math.sqrt(b), a)
    return ModelFit(number, *criteria, a, b, *variances, engine.minimiser.converged, *roots)


def smooth(readings: Floats, fit: ModelFit) -> Smoothed:
    """Smooth the series from a diffuse start, under either likelihood.

    The paper's reversed start would bend the first years.
    """
    ratios = [fit.var_trend / fit.var_irregular, fit.var_seasonal / fit.var_irregular]
    roots = [max(root, 0.01) if np.isnan(readings[:5]).any() else root for root in (fit.a, fit.b)]
    engine = Engine(state_space("conditional"), ratios + roots, likelihood_type=SeasonalLikelihood)
    return engine.smooth(readings, len(readings) - 1, len(readings) - 1)
