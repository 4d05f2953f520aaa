"""The table of the trend, and the answers to the questions that are asked of it."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from trendtools.arrays import Floats
from trendtools.kernels.columns import CHANGE, EXPECTED, RATE, READING, TREND
from trendtools.methods.trend.design import TrendDesign
from trendtools.methods.trend.model import FIRST_WEIGHT, LEVEL, Mixture, StudentComponents
from trendtools.methods.trend.posterior import PosteriorCurves, TrendPosterior
from trendtools.methods.trend.results import (
    Change,
    Extremes,
    Passage,
    ReturnLevel,
    TrendForecast,
    TrendTable,
)
from trendtools.methods.trend.seasons import seasonal_columns
from trendtools.methods.trend.times import AskedTimes, FutureBlocks, Period
from trendtools.series.calendar import month_slack
from trendtools.stats.classification import (
    Classification,
    classification,
    log_ratio_sd,
    positive_levels,
)
from trendtools.stats.exceedance import Exceedance, exceedance, on_model_scale

# The times at which the trend is continued, over one more span, to find when it reaches a level.
ONWARD_TIMES = 100


def as_change(first: float, second: float, found: Mixture) -> Change:
    figures = (found.value, found.sd, found.lower, found.upper, found.p_value)
    return Change(first, second, *map(float, figures))


def future_columns(design: TrendDesign, ahead: FutureBlocks, warnings: list[str]) -> Floats:
    """Return the columns at the forecasts. A regressor with no future rows keeps its last value."""
    future = np.tile(design.model.others[-1], (len(ahead.times), 1))
    if not len(future):
        return future
    future[:, design.season_columns] = seasonal_columns(design.seasons, ahead.times, ahead.keys)
    future[:, design.shift_columns] = 1.0
    regressors = design.regressors
    for index, name in enumerate(regressors.names):
        blocks = future_regressor(design, ahead, regressors.readings[:, index])
        for row in np.flatnonzero(~np.isnan(blocks)):
            future[row:, index] = blocks[row] - regressors.values[:, index].mean()
        if np.isnan(blocks).any():
            warnings.append(f"{name} lacks future values, so the forecasts keep its last one")
    return future


def future_regressor(design: TrendDesign, ahead: FutureBlocks, readings: Floats) -> Floats:
    """Return a regressor in each future block that has 90% of the usual rows, and else NaN."""
    averaging = design.specification.averaging
    timeline = design.timeline
    if timeline.even and len(readings):
        timeline = timeline.extended(len(readings))
    times = timeline.values[: len(readings)]
    readings = readings[: len(times)]
    months = np.floor(12 * times + month_slack(1 / 12)) % 12 + 1
    is_known = ~np.isnan(readings) & np.isin(months, averaging.months or range(1, 13))
    begins = np.searchsorted(times[is_known], ahead.times - ahead.step / 2)
    ends = np.searchsorted(times[is_known], ahead.times + ahead.step / 2)
    usual_rows = math.floor(len(design.blocks.rows) / len(design.blocks.times))
    combine = getattr(np, averaging.how)
    found = np.full(len(ahead.times), np.nan)
    for block in np.flatnonzero(ends - begins >= 0.9 * usual_rows):
        found[block] = combine(readings[is_known][begins[block] : ends[block]])
    return found


def end_level(posterior: TrendPosterior, baseline: Period | None) -> Mixture:
    """Return the trend at the last block, less its mean over any baseline."""
    if baseline is None:
        return posterior.at_end([LEVEL]).at((0, 0))
    times = posterior.model.times
    model = posterior.model.extended(np.union1d(times, baseline.times))
    weights = (model.times == times[-1]) - baseline.weights(model.times)
    return posterior.contrast(model, weights).at(0)


def first_passage(times: Floats, excess: Floats) -> float | None:
    """Return when `excess` first reaches 0, by linear interpolation."""
    if not (excess >= 0).any():
        return None
    at = int((excess >= 0).argmax())
    return float(np.interp(0, excess[at - 1 : at + 1], times[at - 1 : at + 1]) if at else times[0])


class Answers:
    """The curves of one series at its blocks and at the times that were asked for.

    Attributes
    ----------
    model
        That of the posterior, with rows for those times too.
    rows, future, all_rows
        Its rows for the blocks, for the forecasts, and for both.
    baseline
        The weight of each of its rows in the mean that is taken from all levels.
    weights
        The fitted weights of the design's columns beside the line.
    """

    def __init__(
        self,
        design: TrendDesign,
        posterior: TrendPosterior,
        asked: AskedTimes,
        measured: Floats,
        warnings: list[str],
    ) -> None:
        self.design = design
        self.posterior = posterior
        self.asked = asked
        self.measured = measured
        self.model = own = posterior.model
        self.onward = np.zeros(0)
        if design.specification.questions.reaches is not None:
            shares = np.linspace(0, 1, ONWARD_TIMES + 1)[1:]
            self.onward = own.times[-1] + np.ptp(own.times) * shares
        compared = (period.times for period in asked.compared)
        times = np.unique(np.concatenate([own.times, asked.ahead.times, self.onward, *compared]))
        self.rows = np.searchsorted(times, own.times)
        self.future = np.searchsorted(times, asked.ahead.times)
        self.all_rows = np.append(self.rows, self.future)
        if len(times) > len(own.times):
            wider = own.extended(times)
            others = wider.others.copy()
            others[self.future] = future_columns(design, asked.ahead, warnings)
            self.model = replace(wider, others=others)
        self.baseline = asked.baseline.weights(times) if asked.baseline else np.zeros(len(times))
        self.curves = PosteriorCurves(posterior, self.model, int(self.rows[-1]), self.baseline)
        self.ends = posterior.at_end(slice(None), tails=True)
        self.weights = self.ends.value[FIRST_WEIGHT:, 0]

    @cached_property
    def level(self) -> Mixture:
        """The trend at the last block, less its mean over any baseline."""
        if self.asked.baseline is None:
            return self.ends.at((LEVEL, 0))
        return end_level(self.posterior, self.asked.baseline)

    @property
    def origin(self) -> float:
        """The trend's mean over the baseline, or 0 if there is none."""
        return float(self.ends.value[LEVEL, 0] - self.level.value)

    @cached_property
    def node_weights(self) -> Floats:
        count = self.model.completions
        return np.asarray(self.posterior.weights[:count] / count)

    @cached_property
    def noise_sd(self) -> float:
        return float(np.vdot(self.node_weights, self.posterior.noise_sd[: self.model.completions]))

    @property
    def noise_correlation(self) -> float:
        """The posterior mean of the noise's correlation at one step."""
        if self.posterior.exact[0]:
            return 0.0
        nodes = self.posterior.model.nodes
        return float(np.sum(self.node_weights @ ((1 - nodes.white) * nodes.phi)))

    @cached_property
    def table(self) -> TrendTable:
        model = self.posterior.model
        trend, rate, change = (self.curves.of(kind, self.rows) for kind in (TREND, RATE, CHANGE))
        seasonal = self.design.season_columns
        season = model.others[:, seasonal] @ self.weights[seasonal]
        fitted = self.origin + trend.value + model.others @ self.weights
        residual = self.posterior.values.mean(axis=1) - fitted
        if self.posterior.exact[0]:
            residual = np.zeros(len(residual))
        curves = (*trend.with_limits, *rate.with_limits, *change.with_limits)
        return TrendTable(model.times, self.measured - self.origin, *curves, season, residual)

    def compare(self, first: Period, second: Period) -> Change:
        weights = second.weights(self.model.times) - first.weights(self.model.times)
        found = self.posterior.contrast(self.model, weights).at(0)
        return as_change(float(first.times.mean()), float(second.times.mean()), found)

    def reaches(self, level: float) -> Passage:
        """Return when the trend and its limits first pass a level, from the side of its start."""
        threshold = on_model_scale("reaches", level, self.design.specification.log)
        rows = np.append(self.rows, np.searchsorted(self.model.times, self.onward))
        value, lower, upper = self.curves.of(TREND, rows).with_limits
        side = 1 if value[0] <= threshold else -1
        curves = (value, upper, lower) if side > 0 else (value, lower, upper)
        times = self.model.times[rows]
        return Passage(level, *(first_passage(times, side * (one - threshold)) for one in curves))

    def classify(self) -> Classification:
        """Class the changes. Without a log, ln(last / earlier) is linearised at its mean."""
        earlier = self.rows[:-1]
        parts, valid = self.curves.components(CHANGE, earlier), np.ones(len(earlier), bool)
        if not self.design.specification.log:
            curves = self.curves
            if self.baseline.any():
                curves = PosteriorCurves(
                    self.posterior, self.model, int(self.rows[-1]), 0 * self.baseline
                )
            trend = curves.mean(TREND)[self.rows]
            levels, last = positive_levels(trend), trend[-1]
            valid = ~np.isnan(levels)
            levels = np.where(valid, levels, last)[:, None]
            then, now = (curves.components(TREND, rows) for rows in (earlier, self.rows[-1:]))
            means = np.log(last / levels) + now.means / last - then.means / levels
            scales = log_ratio_sd(levels, last, then.scales, now.scales, parts.scales)
            parts = StudentComponents(means, scales)
        log_ratios = np.where(valid, self.curves.mix(parts).with_limits, np.nan)
        return classification(self.design.model.times, log_ratios)


class NormalBlocks:
    """The answers that depend on how a block is distributed around the trend: here normally."""

    sentences: tuple[str, ...] = ()

    def __init__(self, answers: Answers) -> None:
        self.answers = answers

    def future_blocks(self) -> Mixture:
        return self.answers.curves.of(READING, self.answers.future)

    def forecast(self) -> TrendForecast:
        answers = self.answers
        block = self.future_blocks()
        trend = answers.curves.of(TREND, answers.future)
        times = answers.asked.ahead.times
        return TrendForecast(
            times, block.value, block.sd, block.lower, block.upper, *trend.with_limits
        )

    def chances(self, keyword: str, level: float) -> Exceedance:
        """Return the chance of lying beyond a level, at each block and each forecast.

        Its limits follow from those of the expected block. A forecast has its own distribution.
        """
        answers = self.answers
        side = 1 if keyword == "exceed" else -1
        threshold = on_model_scale(keyword, level, answers.design.specification.log)
        expected = np.array(answers.curves.of(EXPECTED, answers.all_rows).with_limits)
        with np.errstate(over="ignore"):
            scores = side * (expected - threshold) / max(answers.noise_sd, 1e-300)
        means, scales = answers.curves.components(READING, answers.future)
        future = answers.curves.mix(
            StudentComponents(side * (means - threshold), scales), tails=True
        )
        times = answers.model.times[answers.all_rows]
        return exceedance(level, times, scores, future.above, side < 0)

    def extremes(self) -> Extremes | None:
        return None

    def return_levels(self) -> tuple[ReturnLevel, ...]:
        return ()
