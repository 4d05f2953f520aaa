"""Block maxima or minima, which have a generalised extreme value distribution around the trend."""

import numpy as np

from trendtools.arguments import option
from trendtools.arrays import Floats
from trendtools.errors import InputError
from trendtools.kernels.columns import CHANGE, EXPECTED, TREND
from trendtools.methods.trend.model import Mixture
from trendtools.methods.trend.posterior import PosteriorCurves
from trendtools.methods.trend.questions import Answers, NormalBlocks
from trendtools.methods.trend.readings.censoring import NonDetects
from trendtools.methods.trend.readings.gev import DRAWS, Gev, posterior_draws
from trendtools.methods.trend.readings.measurements import Observed
from trendtools.methods.trend.results import Extremes, Ratio, ReturnLevel
from trendtools.methods.trend.warnings import Signs
from trendtools.stats.exceedance import Exceedance, on_model_scale

FEWEST_MAXIMA = 15
USUAL_PERIODS = (10.0, 100.0)
CURVE_PERIODS = np.geomspace(1.1, 1000, 40)


class BlockExtremes(NonDetects):
    """The trend is fitted as usual. Some of the readings may lie beyond a limit of detection."""

    def applicable(self, signs: Signs, observed: Observed) -> Signs:
        """A heavy tail would pass for outliers, and for a change of spread."""
        return signs._replace(outliers=np.zeros_like(signs.outliers), spread=None)

    def hints(self, observed: Observed, residuals: Floats) -> list[str]:
        return []

    def distribution(
        self, observed: Observed, answers: Answers, warnings: list[str]
    ) -> NormalBlocks:
        if answers.posterior.exact[0]:
            return NormalBlocks(answers)
        specification = observed.survey.specification
        blocks = observed.survey.blocks
        periods = specification.questions.return_periods
        # Maxima with no dates are taken as those of years.
        are_undated = blocks.per is None and not blocks.calendar
        is_yearly = blocks.per == "year" or blocks.are_yearly_values or are_undated
        if periods and not is_yearly:
            raise InputError(
                f"{option('return_period')} needs yearly blocks; add {option('per', 'year')}"
            )
        count = len(blocks.times)
        if count >= FEWEST_MAXIMA:
            return GevBlocks(answers, periods or (USUAL_PERIODS if is_yearly else ()))
        problem = f"a distribution of extremes needs {FEWEST_MAXIMA} blocks, and there are {count}"
        if specification.requires_extremes:
            raise InputError(problem)
        if specification.questions.asks_chances:
            warnings.append(
                f"{problem}, so the chances take the noise as normal, which is not safe"
            )
        return NormalBlocks(answers)


def median_and_limits(draws: Floats) -> tuple[float, float, float]:
    median, lower, upper = np.quantile(draws, (0.5, 0.025, 0.975), method="inverted_cdf").tolist()
    return median, lower, upper


def ratio_of(later: Floats, earlier: Floats) -> Ratio:
    is_possible = (later > 0) | (earlier > 0)
    if not is_possible.any():
        return Ratio(np.nan, np.nan, np.nan)
    with np.errstate(divide="ignore", over="ignore"):
        return Ratio(*median_and_limits(later[is_possible] / earlier[is_possible]))


class GevBlocks(NormalBlocks):
    """Joint draws of the GEV of the residuals, and of the trend about its mean.

    The GEV's location already holds the uncertainty of the trend's mean, so `curves` are relative
    to that mean, which is `origin`. Minima are mirrored: their `sign` is -1.
    """

    sentences = ("The residuals were given a generalised extreme value distribution.",)

    def __init__(self, answers: Answers, return_periods: tuple[float, ...]) -> None:
        super().__init__(answers)
        design = answers.design
        self.return_periods = return_periods
        self.sign = design.specification.extreme_sign
        self.curves = answers.curves
        self.origin = 0.0
        first, last = answers.rows[[0, -1]].tolist()
        if not answers.baseline.any():
            whole = answers.model.observed / len(answers.rows)
            self.curves = PosteriorCurves(answers.posterior, answers.model, last, whole)
            self.origin = float(answers.table.trend.mean())

        generator = np.random.default_rng(design.specification.seed)
        self.gev = posterior_draws(self.sign * answers.table.residual, generator)
        # Each draw of the trend takes one component of its mixture, and a Student score.
        self.components = generator.choice(len(self.curves.means), DRAWS, p=self.curves.weights[0])
        freedom = self.curves.model.freedom
        widths = np.sqrt(freedom / generator.chisquare(freedom, DRAWS))
        self.scores, independent_scores = widths * generator.standard_normal((2, DRAWS))
        correlation = self.correlation_of_ends(first, last)
        early_scores = correlation * self.scores + np.sqrt(1 - correlation**2) * independent_scores

        shifts = (
            design.model.others[:, design.shift_columns] @ answers.weights[design.shift_columns]
        )
        self.start = self.at(TREND, first, early_scores, shifts[0])
        self.end = self.at(TREND, last, self.scores, shifts[-1])
        self.drawn_periods = DRAWS / (generator.permutation(DRAWS) + 0.5)

    def correlation_of_ends(self, first: int, last: int) -> Floats:
        """Return it for each draw, from var(b - a) = var(a) + var(b) - 2 cov(a, b)."""
        scales = self.curves.scales
        at_first = scales[self.components, TREND, first]
        at_last = scales[self.components, TREND, last]
        of_change = scales[self.components, CHANGE, first]
        covariance = (at_first**2 + at_last**2 - of_change**2) / 2
        return np.asarray(np.clip(covariance / (at_first * at_last), -1, 1))

    def at(self, kind: int, row: int, scores: Floats, shift: float = 0.0) -> Gev:
        """Return the distribution of the mirrored block at one row."""
        means = self.curves.means[self.components, kind, row]
        scales = self.curves.scales[self.components, kind, row]
        level = self.origin + shift + means + scales * scores
        return self.gev._replace(location=self.gev.location + self.sign * level)

    def future_blocks(self) -> Mixture:
        limits = []
        for row in self.answers.future.tolist():
            blocks = self.at(EXPECTED, row, self.scores).level(self.drawn_periods)
            limits.append(median_and_limits(self.sign * blocks))
        _, lower, upper = np.transpose(limits)
        return super().future_blocks()._replace(lower=lower, upper=upper)

    def chance(self, gev: Gev, keyword: str, level: float) -> Floats:
        threshold = on_model_scale(keyword, level, self.answers.design.specification.log)
        is_above_when_mirrored = (keyword == "below") == (self.sign < 0)
        return gev.chance(np.asarray(self.sign * threshold), is_above_when_mirrored)

    def chances(self, keyword: str, level: float) -> Exceedance:
        rows = self.answers.all_rows
        draws = (
            self.chance(self.at(EXPECTED, row, self.scores), keyword, level)
            for row in rows.tolist()
        )
        chance, lower, upper = np.transpose([median_and_limits(one) for one in draws])
        times = self.answers.model.times[rows]
        return Exceedance.of(level, times, chance, lower, upper, keyword == "below")

    def return_levels(self) -> tuple[ReturnLevel, ...]:
        found = []
        for period in self.return_periods:
            now = self.end.level(period)
            then = self.start.level(period)
            ratio = ratio_of(self.end.chance(then, above=True), np.full(DRAWS, 1 / period))
            at_end = median_and_limits(self.sign * now)
            at_start = median_and_limits(self.sign * then)
            found.append(ReturnLevel(period, *at_end, *at_start, ratio))
        return tuple(found)

    def ratio(self, keyword: str, level: float | None) -> Ratio | None:
        """Return how much more likely it has become that a block lies beyond a level."""
        if level is None:
            return None
        later = self.chance(self.end, keyword, level)
        return ratio_of(later, self.chance(self.start, keyword, level))

    def extremes(self) -> Extremes:
        questions = self.answers.design.specification.questions
        curve = [median_and_limits(self.sign * self.end.level(period)) for period in CURVE_PERIODS]
        levels, lower, upper = np.transpose(curve)
        shape, shape_lower, shape_upper = median_and_limits(self.gev.shape)
        return Extremes(
            location=self.sign * float(np.median(self.end.location)),
            scale=float(np.median(self.end.scale)),
            shape=shape,
            shape_lower=shape_lower,
            shape_upper=shape_upper,
            minima=self.sign < 0,
            exceed_ratio=self.ratio("exceed", questions.exceed),
            below_ratio=self.ratio("below", questions.below),
            periods=CURVE_PERIODS,
            levels=levels,
            lower=lower,
            upper=upper,
        )
