"""How often the decision is right for series like the user's: a parametric bootstrap.

`fit` calls `calibrate` if draws are asked for. It draws series from each fitted model and from
trend plus noise alone, decides on each as `seasonal` does, and counts the decisions.
"""

from typing import NamedTuple

import numpy as np

from trendtools import caps
from trendtools.arrays import Floats
from trendtools.methods.seasonal import monthly, no_season, selection
from trendtools.methods.seasonal.results import Calibration, ModelFit, NoSeasonFit, Selection
from trendtools.methods.seasonal.seasons import (
    MONTHLY,
    QUARTERLY_STATES,
    count_given_steps,
    count_models,
)
from trendtools.methods.seasonal.simulation import SimulationModel, simulate
from trendtools.parallel import Progress, map_on_threads

# A thread takes this many draws at a time. They share its engines, yet progress is shown often.
DRAWS_PER_TASK = 5
# Of the many monthly models only this many are drawn from, which is as many as quarters have.
MONTHLY_MODELS_DRAWN = 4


class DrawTask(NamedTuple):
    """The work of one thread at one time: the place of the model to draw from, and which draws."""

    source: int
    draw_numbers: range


class SeasonalVerdict(NamedTuple):
    """The outcome for one drawn series. Without a season, the decision is 0."""

    decision: int
    has_season: bool


class DrawJudge:
    """Decides on drawn series as `seasonal` does, with no more fits than the decision needs.

    It keeps its engines from one series to the next, so threads must not share it.
    """

    def __init__(self, period: int, likelihood: str, has_gaps: bool, progress: Progress) -> None:
        self.period = period
        self.likelihood = likelihood
        self.progress = progress
        self.selectors: dict[str, selection.QuarterlySelector] = {}
        if period != MONTHLY:
            for name in {likelihood, "conditional"}:
                self.selectors[name] = selection.QuarterlySelector(name, has_gaps, progress)

    def decide(self, series: Floats) -> SeasonalVerdict:
        """Choose among the seasonal models, and then see whether any beats trend plus noise."""
        if self.period == MONTHLY:
            chosen = monthly.MonthlySearch(series, self.progress).select()
        else:
            chosen = self.selectors[self.likelihood].select(series)
        no_season_fit = no_season.fit_no_season(series, self.period)
        if chosen.likelihood == "conditional":
            has_season = no_season.has_season(no_season_fit, chosen.models)
        else:
            # Only conditional fits compare with no season. They are made until one of them wins.
            conditional_fits = self.selectors["conditional"].fit_models(series)
            has_season = no_season.has_season(no_season_fit, conditional_fits)
        return SeasonalVerdict(chosen.decision if has_season else 0, has_season)


def calibrate(
    series: Floats,
    period: int,
    chosen: Selection,
    no_season_fit: NoSeasonFit,
    draws: int,
    seed: int,
    jobs: int | None,
    progress: Progress,
) -> Calibration:
    """Count the decisions on draws from each model, which have the length and gaps of `series`."""
    caps.MAX_DRAWS.check(draws)
    fits = list(chosen.models)
    if period == MONTHLY:
        fits = sorted(fits, key=lambda fit: fit.bic)[:MONTHLY_MODELS_DRAWN]
    sources = [build_seasonal_source(series, fit, period) for fit in fits]
    sources.append(build_no_season_source(no_season_fit))
    # This is NaN in the gaps and 0 elsewhere, so adding it gives a drawn series the same gaps.
    gaps = series * 0
    has_gaps = bool(np.isnan(series).any())

    def run_task(task: DrawTask, task_progress: Progress) -> tuple[int, list[SeasonalVerdict]]:
        judge = DrawJudge(period, chosen.likelihood, has_gaps, task_progress)
        verdicts = []
        for number in task.draw_numbers:
            # Each draw has a seed of its own, so the result does not depend on the threads.
            generator = np.random.default_rng([seed, task.source, number])
            drawn = simulate(sources[task.source], len(series), generator)
            verdicts.append(judge.decide(drawn + gaps))
        return task.source, verdicts

    tasks = (
        DrawTask(source, range(first, min(first + DRAWS_PER_TASK, draws)))
        for source in range(len(sources))
        for first in range(0, draws, DRAWS_PER_TASK)
    )
    decision_counts = np.zeros((len(sources), count_models(period)))
    no_season_counts = np.zeros(len(sources))
    total = len(sources) * draws
    progress(0, total)
    for source, verdicts in map_on_threads(run_task, tasks, jobs):
        for verdict in verdicts:
            decision_counts[source, verdict.decision] += 1
            if not verdict.has_season:
                no_season_counts[source] += 1
        progress(int(decision_counts.sum()), total)

    shares = decision_counts / draws
    return Calibration(
        draws=draws,
        shares=shares[:-1],
        models=tuple(fit.model for fit in fits),
        shares_without_season=shares[-1],
        no_season=no_season_counts / draws,
    )


def build_seasonal_source(series: Floats, fit: ModelFit, period: int) -> SimulationModel:
    """Return a fitted model to draw from, which starts from its smoothed state early in the series.

    The state holds the size of the pattern, which a model with small shocks could not build up.
    """
    smooth = monthly.smooth if period == MONTHLY else selection.smooth
    _, trend, pattern = smooth(series - series[0], fit).means
    # The state is taken at the first step that has enough values of the pattern behind it.
    seasonal_states = period - 1
    step = seasonal_states - 1
    if period == MONTHLY and np.isnan(series[:period]).any():
        # Damped roots say next to nothing about a month before its first reading.
        step = count_given_steps(series, period) - 1
    recent_pattern = pattern[step + 1 - seasonal_states : step + 1]
    state = (trend[step], trend[step - 1], *recent_pattern[::-1])
    return SimulationModel(
        a=fit.a,
        b=fit.b,
        var_trend=fit.var_trend,
        var_seasonal=fit.var_seasonal,
        var_irregular=fit.var_irregular,
        state=tuple(map(float, state)),
        moduli=fit.moduli if period == MONTHLY else (),
    )


def build_no_season_source(fit: NoSeasonFit) -> SimulationModel:
    """Return trend plus noise as a model to draw from. With no pattern, it suits any period."""
    return SimulationModel(
        a=0.0,
        b=0.0,
        var_trend=fit.var_trend,
        var_seasonal=0.0,
        var_irregular=fit.var_irregular,
        state=(0.0,) * QUARTERLY_STATES,
    )
