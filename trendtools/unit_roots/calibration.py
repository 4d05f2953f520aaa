"""How often each decision follows from series drawn from the fitted models."""

from typing import NamedTuple

import numpy as np

from trendtools import limits
from trendtools.arrays import Floats
from trendtools.parallel import Progress, on_threads
from trendtools.unit_roots import monthly, no_season, selection
from trendtools.unit_roots.harmonics import MONTHLY, model_count
from trendtools.unit_roots.preparation import given_steps
from trendtools.unit_roots.results import Calibration, ModelFit, NoSeasonFit, Selection
from trendtools.unit_roots.simulation import Design, simulate

DRAWS_PER_PIECE = 5
MODELS_DRAWN = 4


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


def fitted_design(series: Floats, fit: ModelFit, period: int) -> Design:
    """The fitted model, started from its own smoothed state in the first year."""
    variances = fit.var_trend, fit.var_seasonal, fit.var_irregular
    smooth = monthly.smooth if period == MONTHLY else selection.smooth
    _, trend, pattern = smooth(series - series[0], fit).means
    last = period - 2
    if period == MONTHLY and np.isnan(series[:period]).any():
        # Damped roots say next to nothing about a month before its first reading.
        last = given_steps(series, period) - 1
    state = (trend[last], trend[last - 1], *pattern[last - period + 2 : last + 1][::-1])
    moduli = fit.moduli if period == MONTHLY else ()
    return Design(fit.a, fit.b, *variances, tuple(map(float, state)), moduli)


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
    """Draws have the length and the gaps of the series."""
    limits.DRAWS.check(draws)
    fits = chosen.models
    if period == MONTHLY:
        fits = tuple(sorted(fits, key=lambda fit: fit.bic)[:MODELS_DRAWN])
    designs = [fitted_design(series, fit, period) for fit in fits]
    designs.append(Design(0.0, 0.0, plain.var_trend, 0.0, plain.var_irregular, (0.0,) * 5))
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
