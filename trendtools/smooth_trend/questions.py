"""What is read from the curves: the table, comparisons, forecasts, chances and classes."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from trendtools import arguments
from trendtools.arrays import Floats
from trendtools.chances import Classification, Exceedance, change_class
from trendtools.errors import InputError
from trendtools.kernels.columns import CHANGE, EXPECTED, RATE, READING, TREND
from trendtools.smooth_trend.curves import Curves
from trendtools.smooth_trend.model import UNOBSERVED, Components, Mixture, Model
from trendtools.smooth_trend.moments import Ahead
from trendtools.smooth_trend.posterior import Posterior
from trendtools.smooth_trend.results import Change, TrendForecast, TrendTable
from trendtools.smooth_trend.setting import Setting


def as_change(first: float, second: float, found: Mixture) -> Change:
    return Change(first, second, *(float(part) for part in (*found[:4], found.p_value)))


def future_columns(setting: Setting, ahead: Ahead, warnings: list[str]) -> Floats:
    """Regressors take their rows around each forecast, or else keep their last value."""
    others = setting.model.others
    future = np.tile(others[-1], (len(ahead.times), 1))
    future[:, len(setting.names) :] = setting.season.columns(ahead.times, ahead.keys)
    future[:, len(setting.centres) : len(setting.names)] = 1.0
    if not len(ahead.times) or not len(setting.centres):
        return future
    timeline, rows = setting.timeline, len(setting.regressors)
    times = (timeline.extended(rows) if timeline.even else timeline).values[:rows]
    combine = getattr(np, setting.choices.averaging.how)
    for index, centre in enumerate(setting.centres):
        column = setting.regressors[: len(times), index]
        known = np.flatnonzero(~np.isnan(column) & setting.in_chosen_months(times))
        edges = np.searchsorted(times[known], ahead.times + ahead.step * np.array([[-0.5], [0.5]]))
        usual = len(setting.blocks.rows) / len(setting.blocks.times)
        is_known = edges[1] - edges[0] >= 0.9 * math.floor(usual)
        for at in np.flatnonzero(is_known):
            future[at:, index] = combine(column[known[slice(*edges[:, at])]]) - centre
        if not is_known.all():
            name = setting.names[index]
            warnings.append(f"{name} lacks future values, so the forecasts keep its last one")
    return future


class Reader:
    """The curves of one series over its blocks, its forecasts and any `between` them."""

    def __init__(
        self,
        setting: Setting,
        posterior: Posterior,
        ahead: Ahead,
        between: Sequence[float],
        warnings: list[str],
    ) -> None:
        self.setting, self.posterior, self.ahead = setting, posterior, ahead
        own = self.model = setting.model
        times = np.unique(np.concatenate([own.times, ahead.times, between]))
        self.rows, self.future = (np.searchsorted(times, some) for some in (own.times, ahead.times))
        if len(times) > len(own.times):
            extra, others = np.full(len(times), UNOBSERVED), np.zeros((len(times), own.fixed - 2))
            extra[self.rows], others[self.rows] = own.extra, own.others
            others[self.future] = future_columns(setting, ahead, warnings)
            self.model = Model(times, extra, others, own.step, len(own.times))
        self.curves = Curves(posterior, self.model, int(self.rows[-1]))

    @cached_property
    def trend(self) -> Mixture:
        return self.curves.of(TREND, self.rows)

    def table(self, measured: Floats, weights: Floats) -> TrendTable:
        """`weights` are those of all columns beside the line."""
        model, named = self.setting.model, len(self.setting.names)
        trend, rate, change = self.trend, *(self.curves.of(k, self.rows) for k in (RATE, CHANGE))
        season = model.others[:, named:] @ weights[named:]
        residual = measured - trend.value - model.others @ weights
        if self.posterior.exact[0]:
            residual = np.zeros(len(residual))
        curves = (*trend.with_limits, *rate.with_limits, *change.with_limits)
        return TrendTable(model.times, measured, *curves, season, residual)

    def compare(self, first: float, second: float) -> Change:
        earlier, later = np.searchsorted(self.model.times, sorted((first, second)))
        is_last = later == self.rows[-1]
        curves = self.curves if is_last else Curves(self.posterior, self.model, int(later))
        means, scales = curves.components(CHANGE, np.array([earlier]))
        found = curves.mix(Components(means if first <= second else -means, scales), tails=True)
        return as_change(first, second, found.at(0))

    def forecast(self) -> TrendForecast | None:
        if not len(self.future):
            return None
        block, trend = (self.curves.of(kind, self.future) for kind in (READING, TREND))
        return TrendForecast(self.ahead.times, *block[:4], *trend.with_limits)

    def chances(self, keyword: str, level: float | None, noise_sd: float) -> Exceedance | None:
        """The limits move the expected block to its own. A forecast has its own distribution."""
        if level is None:
            return None
        from scipy.special import ndtr

        if self.setting.choices.log and level <= 0:
            raise arguments.wrong(keyword, "positive after a log", level)
        threshold = math.log(level) if self.setting.choices.log else level
        side, rows = 1 if keyword == "exceed" else -1, np.append(self.rows, self.future)
        expected = self.curves.of(EXPECTED, rows)
        means = np.array([expected.value, expected.lower, expected.upper])
        with np.errstate(over="ignore"):
            chances = ndtr(side * (means - threshold) / max(noise_sd, 1e-300))
        means, scales = self.curves.components(READING, self.future)
        future = self.curves.mix(Components(side * (means - threshold), scales), tails=True)
        chances[0, len(self.rows) :] = future.above
        chance, lower, upper = chances[0], chances.min(axis=0), chances.max(axis=0)
        with np.errstate(divide="ignore", over="ignore"):
            periods = 1 / chance, 1 / upper, 1 / lower
        return Exceedance(level, self.model.times[rows], chance, lower, upper, *periods, side < 0)

    def classify(self) -> Classification:
        """Without a log, ln(last / earlier) is made linear around the two posterior means."""
        times, earlier = self.setting.model.times, self.rows[:-1]
        parts, valid = self.curves.components(CHANGE, earlier), np.ones(len(earlier), bool)
        if not self.setting.choices.log:
            levels, last = self.trend.value[:-1, None], self.trend.value[-1]
            if last <= 0:
                raise InputError(
                    "a rate of change needs a positive trend, as of a count or an index; "
                    "this one ends at or below 0"
                )
            valid = levels[:, 0] > 1e-15 * last
            levels = np.where(valid[:, None], levels, last)
            then, now = (self.curves.components(TREND, rows) for rows in (earlier, self.rows[-1:]))
            covariance = (now.scales**2 + then.scales**2 - parts.scales**2) / 2
            variance = (now.scales / last) ** 2 + (then.scales / levels) ** 2
            variance -= 2 * covariance / (last * levels)
            means = np.log(last / levels) + now.means / last - then.means / levels
            parts = Components(means, np.sqrt(np.abs(variance)))
        found = self.curves.mix(parts)
        logs = np.where(valid, [found.value, found.lower, found.upper], np.nan)
        with np.errstate(over="ignore"):
            rate, lower, upper = np.exp(logs / (times[-1] - times[:-1]))
        classes = tuple(map(change_class, lower.tolist(), upper.tolist()))
        return Classification(times[:-1], rate, lower, upper, classes)
