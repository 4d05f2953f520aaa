"""The table of the trend, and the answers to the questions that are asked of it."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from trendtools import arguments
from trendtools.arrays import Floats
from trendtools.kernels.columns import CHANGE, EXPECTED, RATE, READING, TREND
from trendtools.methods.trend.design import Design
from trendtools.methods.trend.model import Components, Mixture
from trendtools.methods.trend.posterior import Curves, Posterior
from trendtools.methods.trend.readings.counts import count_chances
from trendtools.methods.trend.readings.extremes import ExtremeDraws
from trendtools.methods.trend.readings.kinds import Observed
from trendtools.methods.trend.results import Change, Passage, TrendForecast, TrendTable
from trendtools.methods.trend.times import AskedTimes, FutureBlocks, Period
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
    return Change(first, second, *(float(part) for part in (*found[:4], found.p_value)))


def future_columns(design: Design, ahead: FutureBlocks, warnings: list[str]) -> Floats:
    """Return the columns at the forecasts. A regressor with no future rows keeps its last value."""
    others = design.model.others
    future = np.tile(others[-1], (len(ahead.times), 1))
    future[:, len(design.names) :] = design.season.columns(ahead.times, ahead.keys)
    future[:, len(design.centres) : len(design.names)] = 1.0
    if not len(ahead.times) or not len(design.centres):
        return future
    timeline, rows = design.timeline, len(design.regressors)
    times = (timeline.extended(rows) if timeline.even else timeline).values[:rows]
    combine = getattr(np, design.averaging.how)
    for index, centre in enumerate(design.centres):
        column = design.regressors[: len(times), index]
        known = np.flatnonzero(~np.isnan(column) & design.in_chosen_months(times))
        edges = np.searchsorted(times[known], ahead.times + ahead.step * np.array([[-0.5], [0.5]]))
        usual = len(design.blocks.rows) / len(design.blocks.times)
        is_known = edges[1] - edges[0] >= 0.9 * math.floor(usual)
        for at in np.flatnonzero(is_known):
            future[at:, index] = combine(column[known[slice(*edges[:, at])]]) - centre
        if not is_known.all():
            name = design.names[index]
            warnings.append(f"{name} lacks future values, so the forecasts keep its last one")
    return future


def first_passage(times: Floats, excess: Floats) -> float | None:
    """Return when `excess` first reaches 0, by linear interpolation."""
    if not (excess >= 0).any():
        return None
    at = int((excess >= 0).argmax())
    return float(np.interp(0, excess[at - 1 : at + 1], times[at - 1 : at + 1]) if at else times[0])


class Answers:
    """The curves of one series at its blocks and at the times that were asked for."""

    def __init__(
        self, observed: Observed, posterior: Posterior, asked: AskedTimes, warnings: list[str]
    ) -> None:
        ahead = self.ahead = asked.ahead
        design = self.design = observed.design
        self.observed, self.posterior = observed, posterior
        own = self.model = posterior.model
        self.onward = np.zeros(0)
        if design.options.reaches is not None:
            self.onward = (
                own.times[-1] + np.ptp(own.times) * np.linspace(0, 1, ONWARD_TIMES + 1)[1:]
            )
        compared = (period.times for period in asked.compared)
        times = np.unique(np.concatenate([own.times, ahead.times, self.onward, *compared]))
        self.rows, self.future = (np.searchsorted(times, some) for some in (own.times, ahead.times))
        if len(times) > len(own.times):
            wider = own.extended(times)
            wider.others[self.future] = future_columns(design, ahead, warnings)
            self.model = replace(wider)
        self.baseline = asked.baseline.weights(times) if asked.baseline else np.zeros(len(times))
        self.curves = Curves(posterior, self.model, int(self.rows[-1]), self.baseline)

    @cached_property
    def trend(self) -> Mixture:
        return self.curves.of(TREND, self.rows)

    def table(self, weights: Floats, origin: float) -> TrendTable:
        """Return the table of the curves, from the weights of all columns beside the line."""
        model, named = self.posterior.model, len(self.design.names)
        trend, rate, change = self.trend, *(self.curves.of(k, self.rows) for k in (RATE, CHANGE))
        season = model.others[:, named:] @ weights[named:]
        residual = self.observed.values.mean(axis=1) - origin - trend.value - model.others @ weights
        if self.posterior.exact[0]:
            residual = np.zeros(len(residual))
        curves = (*trend.with_limits, *rate.with_limits, *change.with_limits)
        return TrendTable(model.times, self.observed.measured - origin, *curves, season, residual)

    def compare(self, first: Period, second: Period) -> Change:
        weights = second.weights(self.model.times) - first.weights(self.model.times)
        found = self.posterior.contrast(self.model, weights).at(0)
        return as_change(float(first.times.mean()), float(second.times.mean()), found)

    def reaches(self, level: float) -> Passage:
        """Return when the trend and its limits first pass a level, from the side of its start."""
        threshold = on_model_scale("reaches", level, self.design.options.log)
        rows = np.append(self.rows, np.searchsorted(self.model.times, self.onward))
        value, lower, upper = self.curves.of(TREND, rows).with_limits
        side = 1 if value[0] <= threshold else -1
        curves = (value, upper, lower) if side > 0 else (value, lower, upper)
        times = self.model.times[rows]
        return Passage(level, *(first_passage(times, side * (one - threshold)) for one in curves))

    def forecast(self, draws: ExtremeDraws | None) -> TrendForecast | None:
        if not len(self.future):
            return None
        block, trend = (self.curves.of(kind, self.future) for kind in (READING, TREND))
        if draws:
            lower, upper = np.transpose([draws.block_limits(row) for row in self.future])
            block = block._replace(lower=lower, upper=upper)
        return TrendForecast(self.ahead.times, *block[:4], *trend.with_limits)

    def extreme_draws(self, table: TrendTable, weights: Floats) -> ExtremeDraws:
        """Return draws of the maxima or minima, which include the shifts that have happened."""
        design, curves, origin = self.design, self.curves, 0.0
        if not self.baseline.any():
            whole = self.model.observed / len(self.rows)
            curves = Curves(self.posterior, self.model, int(self.rows[-1]), whole)
            origin = float(table.trend.mean())
        steps = slice(len(design.centres), len(design.names))
        shifts = design.model.others[[0, -1], steps] @ weights[steps]
        seed = design.options.seed
        return ExtremeDraws(table.residual, design.sign, curves, origin, self.rows, shifts, seed)

    def chances(
        self, keyword: str, level: float | None, noise_sd: float, draws: ExtremeDraws | None
    ) -> Exceedance | None:
        """Return the chance of lying beyond a level, at each block and each forecast.

        Its limits follow from those of the expected block. A forecast has its own distribution.
        """
        if level is None:
            return None
        side, rows = 1 if keyword == "exceed" else -1, np.append(self.rows, self.future)
        if self.observed.effort is not None and not self.baseline.any():
            return self.count_chances(keyword, level, noise_sd, self.observed.effort)
        threshold = on_model_scale(keyword, level, self.design.options.log)
        if draws:
            return draws.exceedance(level, threshold, rows, side < 0)
        expected = np.array(self.curves.of(EXPECTED, rows).with_limits)
        with np.errstate(over="ignore"):
            scores = side * (expected - threshold) / max(noise_sd, 1e-300)
        means, scales = self.curves.components(READING, self.future)
        future = self.curves.mix(Components(side * (means - threshold), scales), tails=True)
        return exceedance(level, self.model.times[rows], scores, future.above, side < 0)

    def count_chances(
        self, keyword: str, level: float, noise_sd: float, effort: Floats
    ) -> Exceedance:
        """Return the chances of a count per effort. Forecasts have the effort of the last block."""
        if level < 0 or (level == 0 and keyword == "below"):
            raise arguments.wrong(keyword, "a count that can be passed", level)
        side, rows = 1 if keyword == "exceed" else -1, np.append(self.rows, self.future)
        # The level of many sites is their total, however many of them were visited.
        effort = np.ones(len(effort)) if self.observed.sites else effort
        effort = np.append(effort, np.full(len(self.future), effort[-1]))
        expected = np.array(self.curves.of(EXPECTED, rows).with_limits)
        chances, ahead = (
            count_chances(expected, noise_sd, effort, level, side),
            slice(len(self.rows), None),
        )
        future = self.curves.of(READING, self.future)
        chances[0, ahead] = count_chances(future.value, future.sd, effort[ahead], level, side)
        ends = chances.min(axis=0), chances.max(axis=0)
        return Exceedance.of(level, self.model.times[rows], chances[0], *ends, side < 0)

    def classify(self) -> Classification:
        """Class the changes. Without a log, ln(last / earlier) is linearised at its mean."""
        earlier = self.rows[:-1]
        parts, valid = self.curves.components(CHANGE, earlier), np.ones(len(earlier), bool)
        if not self.design.options.log:
            curves = self.curves
            if self.baseline.any():
                curves = Curves(self.posterior, self.model, int(self.rows[-1]), 0 * self.baseline)
            trend = curves.mean(TREND)[self.rows]
            levels, last = positive_levels(trend), trend[-1]
            valid = ~np.isnan(levels)
            levels = np.where(valid, levels, last)[:, None]
            then, now = (curves.components(TREND, rows) for rows in (earlier, self.rows[-1:]))
            means = np.log(last / levels) + now.means / last - then.means / levels
            scales = log_ratio_sd(levels, last, then.scales, now.scales, parts.scales)
            parts = Components(means, scales)
        log_ratios = np.where(valid, self.curves.mix(parts).with_limits, np.nan)
        return classification(self.design.model.times, log_ratios)
