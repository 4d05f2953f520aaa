"""Drawing series from a seasonal model, and how often each decision then follows."""

import math
from collections.abc import Sequence
from operator import mul
from typing import NamedTuple

import numpy as np

from trendtools import caps
from trendtools.arrays import Floats
from trendtools.errors import InputError
from trendtools.methods.seasonal import monthly, no_season, selection
from trendtools.methods.seasonal.results import Calibration, ModelFit, NoSeasonFit, Selection
from trendtools.methods.seasonal.seasons import (
    MONTHLY,
    given_steps,
    harmonics,
    model_count,
    polynomial,
)
from trendtools.parallel import Progress, on_threads

# The paper's initial state: mu(0), mu(-1), s(0), s(-1), s(-2).
PAPER_STATE = (0.86971882, 0.86493286, -0.0383892, -0.03977958, 0.0737649)
DRAWS_PER_PIECE = 5
MODELS_DRAWN = 4


class SimulationModel(NamedTuple):
    """A model to draw from. The defaults are the paper's case A.

    With the six `moduli` it is monthly: a and b go unused, and `state` has eleven seasonal values.
    """

    a: float = 1.0
    b: float = 1.0
    var_trend: float = 1e-6
    var_seasonal: float = 1e-4
    var_irregular: float = 1e-4
    state: tuple[float, ...] = PAPER_STATE
    moduli: tuple[float, ...] = ()

    def monthly(self, moduli: Sequence[float]) -> "SimulationModel":
        """Return the monthly design, whose pattern starts with 0.02 of each harmonic."""
        angles = np.outer(-np.arange(MONTHLY - 1), harmonics(MONTHLY)) * 2 * np.pi / MONTHLY
        pattern = 0.02 * np.cos(angles).sum(axis=1)
        return self._replace(state=(*self.state[:2], *pattern.tolist()), moduli=tuple(moduli))

    def without_state_shocks(self) -> "SimulationModel":
        """Return the generator under which the paper's Tables 1-3 are reproduced."""
        return self._replace(var_trend=0.0, var_seasonal=0.0)


def simulate(design: SimulationModel, length: int, generator: np.random.Generator) -> Floats:
    caps.MAX_READINGS.check(length)
    if not all(0 <= value < math.inf for value in design[:5]):
        raise InputError("a, b and the variances must be finite and not negative")
    if not all(0 <= value < math.inf for value in design.moduli):
        raise InputError("the moduli must be finite and not negative")
    deviations = np.sqrt(design[2:5])
    trend_shocks, shocks, noise = generator.standard_normal((3, length)) * deviations[:, None]
    level, earlier = design.state[:2]
    seasonal = (monthly_pattern if design.moduli else quarterly_pattern)(design, shocks)
    if not abs(seasonal[-1]) < 1e100:
        roots = "a modulus" if design.moduli else "a or b"
        raise InputError(f"with {roots} this far above 1 the series explodes; make it shorter")
    trend = level + np.cumsum(level - earlier + np.cumsum(trend_shocks))
    return np.asarray(trend + seasonal + noise)


def quarterly_pattern(design: SimulationModel, shocks: Floats) -> list[float]:
    last, second, third = design.state[2:]
    seasonal = []
    for shock in shocks.tolist():
        newest = shock - design.a * last - design.b * (second + design.a * third)
        last, second, third = newest, last, second
        seasonal.append(last)
    return seasonal


def monthly_pattern(design: SimulationModel, shocks: Floats) -> list[float]:
    if max(design.moduli) > 1e9:  # the polynomial itself would overflow
        return [math.inf]
    weights = polynomial(design.moduli)[:0:-1].tolist()
    seasonal = list(design.state[:1:-1])
    for shock in shocks.tolist():
        seasonal.append(shock - sum(map(mul, weights, seasonal[-len(weights) :])))
    return seasonal[len(weights) :]


class Verdict(NamedTuple):
    decision: int
    has_season: bool


class Judge:
    """Decides as `seasonal` does, with no more fits than that needs. One to a thread."""

    def __init__(self, period: int, likelihood: str, gaps: bool, progress: Progress) -> None:
        self.period, self.likelihood, self.progress = period, likelihood, progress
        names = () if period == MONTHLY else {likelihood, "conditional"}
        self.selectors = {name: selection.Selector(name, gaps, progress) for name in names}

    def decide(self, series: Floats) -> Verdict:
        if self.period == MONTHLY:
            found = monthly.Search(series, self.progress).select()
        else:
            found = self.selectors[self.likelihood].select(series)
        is_conditional = found.likelihood == "conditional"
        rivals = found.models if is_conditional else self.selectors["conditional"].fits(series)
        has_season = no_season.has_season(no_season.fit_no_season(series, self.period), rivals)
        return Verdict(found.decision if has_season else 0, has_season)


def fitted_design(series: Floats, fit: ModelFit, period: int) -> SimulationModel:
    """Return the fitted model, started from its own smoothed state in the first year."""
    variances = fit.var_trend, fit.var_seasonal, fit.var_irregular
    smooth = monthly.smooth if period == MONTHLY else selection.smooth
    _, trend, pattern = smooth(series - series[0], fit).means
    last = period - 2
    if period == MONTHLY and np.isnan(series[:period]).any():
        # Damped roots say next to nothing about a month before its first reading.
        last = given_steps(series, period) - 1
    state = (trend[last], trend[last - 1], *pattern[last - period + 2 : last + 1][::-1])
    moduli = fit.moduli if period == MONTHLY else ()
    return SimulationModel(fit.a, fit.b, *variances, tuple(map(float, state)), moduli)


def calibrate(
    series: Floats,
    period: int,
    chosen: Selection,
    plain: NoSeasonFit,
    draws: int,
    seed: int,
    jobs: int | None,
    progress: Progress,
) -> Calibration:
    """Measure how often each decision follows, in draws with the series' length and gaps."""
    caps.MAX_DRAWS.check(draws)
    fits = chosen.models
    if period == MONTHLY:
        fits = tuple(sorted(fits, key=lambda fit: fit.bic)[:MODELS_DRAWN])
    designs = [fitted_design(series, fit, period) for fit in fits]
    designs.append(SimulationModel(0.0, 0.0, plain.var_trend, 0.0, plain.var_irregular, (0.0,) * 5))
    blank = series * 0

    def run(piece: tuple[int, int], check: Progress) -> tuple[int, list[Verdict]]:
        index, first = piece
        judge = Judge(period, chosen.likelihood, bool(np.isnan(blank).any()), check)
        numbers = range(first, min(first + DRAWS_PER_PIECE, draws))
        generators = (np.random.default_rng([seed, index, n]) for n in numbers)
        drawn = (simulate(designs[index], len(blank), generator) for generator in generators)
        return index, [judge.decide(one + blank) for one in drawn]

    counts, seasonless = np.zeros((len(designs), model_count(period))), np.zeros(len(designs))
    firsts = range(0, draws, DRAWS_PER_PIECE)
    pieces = ((index, first) for index in range(len(designs)) for first in firsts)
    progress(0, len(designs) * draws)
    for index, verdicts in on_threads(run, pieces, jobs):
        for verdict in verdicts:
            counts[index, verdict.decision] += 1
            seasonless[index] += not verdict.has_season
        progress(int(counts.sum()), len(designs) * draws)
    shares, models = counts / draws, tuple(fit.model for fit in fits)
    return Calibration(draws, shares[:-1], models, shares[-1], seasonless / draws)
