"""The table of the trend, and the answers to the questions that the options ask of it.

`analysis.py` makes one `Answers` from the posterior of a single series, and reads its result from
that. Forecasts and chances also depend on how a block is distributed around the trend.
`NormalBlocks` gives them for normal noise, and counts and extremes derive from it in `readings/`.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from trendtools.arrays import Floats
from trendtools.kernels.columns import CHANGE, EXPECTED, RATE, READING, TREND
from trendtools.methods.trend.curves import PosteriorCurves
from trendtools.methods.trend.design import TrendDesign, make_future_columns
from trendtools.methods.trend.mixture import Mixture, StudentComponents
from trendtools.methods.trend.model import FIRST_WEIGHT, LEVEL
from trendtools.methods.trend.posterior import TrendPosterior
from trendtools.methods.trend.results import (
    Change,
    Extremes,
    Passage,
    ReturnLevel,
    TrendForecast,
    TrendTable,
)
from trendtools.methods.trend.times import AskedTimes, Period
from trendtools.stats.classification import (
    Classification,
    classify_changes,
    log_ratio_sd,
    take_positive_levels,
)
from trendtools.stats.exceedance import Exceedance, compute_exceedance, to_model_scale

# To find when the trend reaches a level, it is continued over one more span, at so many times.
ONWARD_TIMES = 100


def as_change(first: float, second: float, difference: Mixture) -> Change:
    """Return the public form of the estimated difference between two times."""
    return Change(
        first=first,
        second=second,
        difference=float(difference.value),
        sd=float(difference.sd),
        lower=float(difference.lower),
        upper=float(difference.upper),
        p_value=float(difference.p_value),
    )


def estimate_end_level(posterior: TrendPosterior, baseline: Period | None) -> Mixture:
    """Return the trend at the last block, less its mean over any baseline.

    The difference is estimated as one contrast, so that it has the uncertainty of both.
    """
    if baseline is None:
        return posterior.estimate_at_end([LEVEL]).at((0, 0))
    times = posterior.model.times
    model = posterior.model.extend_to(np.union1d(times, baseline.times))
    is_last_block = model.times == times[-1]
    row_weights = is_last_block - baseline.weights(model.times)
    return posterior.estimate_contrast(model, row_weights).at(0)


def find_first_passage(times: Floats, excess: Floats) -> float | None:
    """Return when `excess` first reaches 0, by linear interpolation, or None if it never does."""
    has_reached = excess >= 0
    if not has_reached.any():
        return None
    first = int(has_reached.argmax())
    if first == 0:
        return float(times[0])
    crossing = slice(first - 1, first + 1)
    return float(np.interp(0, excess[crossing], times[crossing]))


class Answers:
    """The curves of one series at its blocks and at the times that were asked for.

    Attributes
    ----------
    measured
        The blocks as they are shown.
    model
        That of the posterior, with unobserved rows for the asked times too.
    rows, future, all_rows
        Its rows for the blocks, for the forecasts, and for both.
    onward_times
        The times after the end at which `find_passage` looks.
    baseline
        The weight of each of its rows in the mean that is taken from all levels.
    ends
        The estimates of the last level and rate, the change, the slope and the weights.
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

        block_times = posterior.model.times
        self.onward_times = np.zeros(0)
        if design.specification.questions.reaches is not None:
            shares = np.linspace(0, 1, ONWARD_TIMES + 1)[1:]
            self.onward_times = block_times[-1] + np.ptp(block_times) * shares
        needed_times = [block_times, asked.ahead.times, self.onward_times]
        needed_times += [period.times for period in asked.compared]
        times = np.unique(np.concatenate(needed_times))
        self.rows = np.searchsorted(times, block_times)
        self.future = np.searchsorted(times, asked.ahead.times)
        self.all_rows = np.append(self.rows, self.future)

        self.model = posterior.model
        if len(times) > len(block_times):
            extended = posterior.model.extend_to(times)
            others = extended.others.copy()
            others[self.future] = make_future_columns(design, asked.ahead, warnings)
            self.model = replace(extended, others=others)

        self.baseline = asked.baseline.weights(times) if asked.baseline else np.zeros(len(times))
        self.curves = PosteriorCurves(posterior, self.model, int(self.rows[-1]), self.baseline)
        self.ends = posterior.estimate_at_end(slice(None), tails=True)
        self.weights = self.ends.value[FIRST_WEIGHT:, 0]

    @cached_property
    def level(self) -> Mixture:
        """The trend at the last block, less its mean over any baseline."""
        if self.asked.baseline is None:
            return self.ends.at((LEVEL, 0))
        return estimate_end_level(self.posterior, self.asked.baseline)

    @property
    def baseline_mean(self) -> float:
        """The trend's mean over the baseline, or 0 if there is none."""
        return float(self.ends.value[LEVEL, 0] - self.level.value)

    @cached_property
    def node_weights(self) -> Floats:
        """The posterior weights (completions x nodes), which together sum to 1."""
        completions = self.model.completions
        return np.asarray(self.posterior.weights[:completions] / completions)

    @cached_property
    def noise_sd(self) -> float:
        """The posterior mean of the noise's standard deviation."""
        by_node = self.posterior.noise_sd[: self.model.completions]
        return float(np.vdot(self.node_weights, by_node))

    @property
    def noise_correlation(self) -> float:
        """The posterior mean of the noise's correlation at one step, which is (1 - w) phi."""
        if self.posterior.exact[0]:
            return 0.0
        nodes = self.posterior.model.nodes
        by_node = (1 - nodes.white) * nodes.phi
        return float(np.sum(self.node_weights @ by_node))

    @cached_property
    def table(self) -> TrendTable:
        """The curves, the season and the residual at each block."""
        model = self.posterior.model
        trend = self.curves.get_mixture(TREND, self.rows)
        rate = self.curves.get_mixture(RATE, self.rows)
        change = self.curves.get_mixture(CHANGE, self.rows)
        seasonal = self.design.season_columns
        fitted = self.baseline_mean + trend.value + model.others @ self.weights
        residual = self.posterior.values.mean(axis=1) - fitted
        if self.posterior.exact[0]:
            residual = np.zeros(len(residual))
        return TrendTable(
            time=model.times,
            measured=self.measured - self.baseline_mean,
            trend=trend.value,
            lower=trend.lower,
            upper=trend.upper,
            rate=rate.value,
            rate_lower=rate.lower,
            rate_upper=rate.upper,
            change=change.value,
            change_lower=change.lower,
            change_upper=change.upper,
            season=model.others[:, seasonal] @ self.weights[seasonal],
            residual=residual,
        )

    def compare(self, first: Period, second: Period) -> Change:
        """Estimate the trend's mean over the second period less that over the first."""
        row_weights = second.weights(self.model.times) - first.weights(self.model.times)
        difference = self.posterior.estimate_contrast(self.model, row_weights).at(0)
        return as_change(float(first.times.mean()), float(second.times.mean()), difference)

    def find_passage(self, level: float) -> Passage:
        """Return when the trend and its credible limits first pass a level.

        A trend that starts above the level must fall to it, and any other must rise to it.
        """
        threshold = to_model_scale("reaches", level, self.design.specification.log)
        rows = np.append(self.rows, np.searchsorted(self.model.times, self.onward_times))
        times = self.model.times[rows]
        trend = self.curves.get_mixture(TREND, rows)
        if trend.value[0] <= threshold:
            direction = 1
            nearer, farther = trend.upper, trend.lower
        else:
            direction = -1
            nearer, farther = trend.lower, trend.upper
        return Passage(
            level=level,
            time=find_first_passage(times, direction * (trend.value - threshold)),
            lower=find_first_passage(times, direction * (nearer - threshold)),
            upper=find_first_passage(times, direction * (farther - threshold)),
        )

    def classify(self) -> Classification:
        """Class the factor of change from each earlier block to the last."""
        if self.design.specification.log:
            # On the log scale, the change is itself the logarithm of the ratio.
            log_ratios = np.array(self.curves.get_mixture(CHANGE, self.rows[:-1]).with_interval)
        else:
            log_ratios = self.approximate_log_ratios()
        return classify_changes(self.design.model.times, log_ratios)

    def approximate_log_ratios(self) -> Floats:
        """Return ln(last trend / earlier trend) and its two credible limits (3 x earlier blocks).

        The logarithm is linearised at the posterior means (the delta method), so that each node
        still gives a Student distribution. The result is NaN where the trend is not positive.
        """
        curves = self.curves
        if self.baseline.any():
            # A ratio needs the levels themselves, and not their distance from the baseline.
            no_baseline = np.zeros(len(self.baseline))
            curves = PosteriorCurves(self.posterior, self.model, int(self.rows[-1]), no_baseline)
        trend = curves.mean(TREND)[self.rows]
        last_mean = trend[-1]
        earlier_means = take_positive_levels(trend)
        is_positive = ~np.isnan(earlier_means)
        # The mixer needs numbers everywhere, so the other blocks get a stand-in until the end.
        earlier_means = np.where(is_positive, earlier_means, last_mean)[:, None]

        earlier = curves.components(TREND, self.rows[:-1])
        last = curves.components(TREND, self.rows[-1:])
        change = self.curves.components(CHANGE, self.rows[:-1])
        log_of_means = np.log(last_mean / earlier_means)
        means = log_of_means + last.means / last_mean - earlier.means / earlier_means
        scales = log_ratio_sd(earlier_means, last_mean, earlier.scales, last.scales, change.scales)
        log_ratios = self.curves.mix(StudentComponents(means, scales))
        return np.where(is_positive, log_ratios.with_interval, np.nan)


class NormalBlocks:
    """The answers that depend on how a block is distributed around the trend: here normally.

    `sentences` are what a distribution adds to the description of the method.
    """

    sentences: tuple[str, ...] = ()

    def __init__(self, answers: Answers) -> None:
        self.answers = answers

    def future_blocks(self) -> Mixture:
        """Return the predictive distribution of each future block, with its season and noise."""
        return self.answers.curves.get_mixture(READING, self.answers.future)

    def forecast(self) -> TrendForecast:
        """Return the future blocks, and the trend alone at their times."""
        answers = self.answers
        blocks = self.future_blocks()
        trend = answers.curves.get_mixture(TREND, answers.future)
        return TrendForecast(
            time=answers.asked.ahead.times,
            value=blocks.value,
            sd=blocks.sd,
            lower=blocks.lower,
            upper=blocks.upper,
            trend=trend.value,
            trend_lower=trend.lower,
            trend_upper=trend.upper,
        )

    def chances(self, keyword: str, level: float) -> Exceedance:
        """Return the chance of lying beyond a level, at each block and each forecast.

        `keyword` is the option that asks, "exceed" or "below". The chance is the normal one,
        Phi(distance of the expected block beyond the level / sd of the noise), and its credible
        limits follow from those of the expected block. A forecast has its own distribution.
        """
        answers = self.answers
        curves = answers.curves
        side = 1 if keyword == "exceed" else -1
        threshold = to_model_scale(keyword, level, answers.design.specification.log)

        expected = np.array(curves.get_mixture(EXPECTED, answers.all_rows).with_interval)
        # With no noise the scores are as good as infinite, and the chances are 0 or 1.
        with np.errstate(over="ignore"):
            scores = side * (expected - threshold) / max(answers.noise_sd, 1e-300)

        future = curves.components(READING, answers.future)
        future_excess = StudentComponents(side * (future.means - threshold), future.scales)
        future_chances = curves.mix(future_excess, tails=True).above
        times = answers.model.times[answers.all_rows]
        return compute_exceedance(level, times, scores, future_chances, below=side < 0)

    def extremes(self) -> Extremes | None:
        """Return the distribution of extremes, which only block maxima and minima have."""
        return None

    def return_levels(self) -> tuple[ReturnLevel, ...]:
        """Return the return levels, which only block maxima and minima have."""
        return ()
