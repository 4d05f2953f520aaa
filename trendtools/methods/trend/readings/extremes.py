"""Block maxima or minima, with a generalised extreme value distribution (GEV) around the trend.

`kinds.observe` chooses this kind for extremes. The trend is fitted as for any measurements. Then
`GevBlocks` fits a GEV to the residuals, and combines draws of it with draws of the trend. These
give the return levels, the chances to pass a level, and the intervals of forecasts.
"""

import numpy as np

from trendtools.arguments import spell_option
from trendtools.arrays import Floats
from trendtools.errors import InputError
from trendtools.kernels.columns import CHANGE, EXPECTED, TREND
from trendtools.methods.trend.curves import PosteriorCurves
from trendtools.methods.trend.misfit import Signs
from trendtools.methods.trend.mixture import Mixture
from trendtools.methods.trend.questions import Answers, NormalBlocks
from trendtools.methods.trend.readings.censoring import NonDetects
from trendtools.methods.trend.readings.gev import DRAWS, Gev, draw_from_posterior
from trendtools.methods.trend.readings.measurements import Observed
from trendtools.methods.trend.results import Extremes, Ratio, ReturnLevel
from trendtools.stats.exceedance import Exceedance, to_model_scale

# Fewer blocks say too little about the three parameters of a GEV.
FEWEST_MAXIMA = 15
# The return periods in years: those reported unless the user names others, and those plotted.
USUAL_PERIODS = (10.0, 100.0)
CURVE_PERIODS = np.geomspace(1.1, 1000, 40)
# The median, and the ends of the 95% credible interval.
SUMMARY_QUANTILES = (0.5, 0.025, 0.975)


class BlockExtremes(NonDetects):
    """Readings whose blocks are maxima or minima. Some may also be non-detects."""

    def keep_applicable_signs(self, signs: Signs, observed: Observed) -> Signs:
        """Ignore outliers and changes of spread, since a heavy tail looks like both."""
        return signs._replace(outliers=np.zeros_like(signs.outliers), spread=None)

    def hints(self, observed: Observed, residuals: Floats) -> list[str]:
        """Suggest no other kind, since the user has said that these are extremes."""
        return []

    def distribution(
        self, observed: Observed, answers: Answers, warnings: list[str]
    ) -> NormalBlocks:
        """Return the GEV of a block around the trend.

        The normal distribution stands in if the fit leaves no residuals, or if the blocks are too
        few.
        """
        if answers.posterior.exact[0]:
            return NormalBlocks(answers)
        specification = observed.survey.specification
        blocks = observed.survey.blocks
        periods = specification.questions.return_periods
        # Maxima with no dates are taken as those of years.
        are_undated = blocks.per is None and not blocks.calendar
        is_yearly = blocks.per == "year" or blocks.are_yearly_values or are_undated
        if periods and not is_yearly:
            per_year = spell_option("per", "year")
            raise InputError(f"{spell_option('return_period')} needs yearly blocks; add {per_year}")
        count = len(blocks.times)
        if count >= FEWEST_MAXIMA:
            if is_yearly and not periods:
                periods = USUAL_PERIODS
            return GevBlocks(answers, periods)
        problem = f"a distribution of extremes needs {FEWEST_MAXIMA} blocks, and there are {count}"
        if specification.requires_extremes:
            raise InputError(problem)
        if specification.questions.asks_chances:
            warnings.append(
                f"{problem}, so the chances take the noise as normal, which is not safe"
            )
        return NormalBlocks(answers)


def summarise_draws(draws: Floats) -> tuple[float, float, float]:
    """Return the median of posterior draws, and the ends of their 95% credible interval."""
    # This method does not interpolate, so it also works where some draws are infinite.
    quantiles = np.quantile(draws, SUMMARY_QUANTILES, method="inverted_cdf")
    median, lower, upper = quantiles.tolist()
    return median, lower, upper


def summarise_ratio(later: Floats, earlier: Floats) -> Ratio:
    """Summarise the draws of later / earlier chance, without those in which both are 0."""
    is_possible = (later > 0) | (earlier > 0)
    if not is_possible.any():
        return Ratio(np.nan, np.nan, np.nan)
    with np.errstate(divide="ignore", over="ignore"):
        ratios = later[is_possible] / earlier[is_possible]
        return Ratio(*summarise_draws(ratios))


class GevBlocks(NormalBlocks):
    """The distribution of an extreme block, as joint posterior draws of a GEV and of the trend.

    Attributes
    ----------
    sign
        1 for maxima. For minima it is -1, which mirrors them into maxima.
    gev
        The draws of the GEV of the mirrored residuals.
    curves, origin
        The trend relative to its mean, and that mean. The uncertainty of the mean is left out of
        the curves, because the GEV's location already holds it.
    components, scores
        The draws of the trend. Each is a component of its mixture, and a Student score within that.
    start, end
        The draws of the GEV of a mirrored block at the first time and at the last.
    drawn_periods
        A random return period for each draw. Its return level is a random block.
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
            mean_weights = answers.model.observed / len(answers.rows)
            self.curves = PosteriorCurves(answers.posterior, answers.model, last, mean_weights)
            self.origin = float(answers.table.trend.mean())

        generator = np.random.default_rng(design.specification.seed)
        self.gev = draw_from_posterior(self.sign * answers.table.residual, generator)
        self.components = generator.choice(len(self.curves.means), DRAWS, p=self.curves.weights[0])
        freedom = self.curves.model.freedom
        widths = np.sqrt(freedom / generator.chisquare(freedom, DRAWS))
        self.scores, independent_scores = widths * generator.standard_normal((2, DRAWS))
        # The trend at the first time is drawn jointly with that at the last.
        correlation = self.correlation_of_ends(first, last)
        early_scores = correlation * self.scores + np.sqrt(1 - correlation**2) * independent_scores

        shift_columns = design.model.others[:, design.shift_columns]
        shifts = shift_columns @ answers.weights[design.shift_columns]
        self.start = self.place_gev(TREND, first, early_scores, shifts[0])
        self.end = self.place_gev(TREND, last, self.scores, shifts[-1])
        self.drawn_periods = DRAWS / (generator.permutation(DRAWS) + 0.5)

    def correlation_of_ends(self, first: int, last: int) -> Floats:
        """Return, for each draw, the correlation of the trend a at the first row and b at the last.

        It follows from var(b - a) = var(a) + var(b) - 2 cov(a, b).
        """
        scales = self.curves.scales
        first_scale = scales[self.components, TREND, first]
        last_scale = scales[self.components, TREND, last]
        change_scale = scales[self.components, CHANGE, first]
        covariance = (first_scale**2 + last_scale**2 - change_scale**2) / 2
        return np.asarray(np.clip(covariance / (first_scale * last_scale), -1, 1))

    def place_gev(self, kind: int, row: int, scores: Floats, shift: float = 0.0) -> Gev:
        """Return the draws of the GEV of a mirrored block, located on the curve at one row.

        `kind` names the curve: TREND alone, or EXPECTED with the regressors and seasons.
        """
        means = self.curves.means[self.components, kind, row]
        scales = self.curves.scales[self.components, kind, row]
        level = self.origin + shift + means + scales * scores
        return self.gev._replace(location=self.gev.location + self.sign * level)

    def future_blocks(self) -> Mixture:
        """Return the usual forecasts, with prediction intervals from random blocks of the GEV."""
        summaries = []
        for row in self.answers.future.tolist():
            gev = self.place_gev(EXPECTED, row, self.scores)
            blocks = self.sign * gev.return_level(self.drawn_periods)
            summaries.append(summarise_draws(blocks))
        _, lower, upper = np.transpose(summaries)
        return super().future_blocks()._replace(lower=lower, upper=upper)

    def chance_beyond(self, gev: Gev, keyword: str, level: float) -> Floats:
        """Return each draw's chance that a block passes a level in the user's units.

        `keyword` is "exceed" or "below". Mirroring turns one into the other.
        """
        threshold = to_model_scale(keyword, level, self.answers.design.specification.log)
        mirrored = np.asarray(self.sign * threshold)
        is_above_when_mirrored = (keyword == "below") == (self.sign < 0)
        if is_above_when_mirrored:
            return gev.chance_above(mirrored)
        return gev.chance_below(mirrored)

    def chances(self, keyword: str, level: float) -> Exceedance:
        """Return each block's chance to pass a level, with its credible interval."""
        rows = self.answers.all_rows
        summaries = []
        for row in rows.tolist():
            gev = self.place_gev(EXPECTED, row, self.scores)
            summaries.append(summarise_draws(self.chance_beyond(gev, keyword, level)))
        chance, lower, upper = np.transpose(summaries)
        times = self.answers.model.times[rows]
        return Exceedance.of(level, times, chance, lower, upper, keyword == "below")

    def return_levels(self) -> tuple[ReturnLevel, ...]:
        """Return the level of each return period, at the last time and at the first.

        Its ratio says how many times more likely it has become to pass the first time's level.
        """
        results = []
        for period in self.return_periods:
            last_levels = self.end.return_level(period)
            first_levels = self.start.return_level(period)
            first_chances = np.full(DRAWS, 1 / period)
            ratio = summarise_ratio(self.end.chance_above(first_levels), first_chances)
            at_end = summarise_draws(self.sign * last_levels)
            at_start = summarise_draws(self.sign * first_levels)
            results.append(ReturnLevel(period, *at_end, *at_start, ratio))
        return tuple(results)

    def ratio_of_chances(self, keyword: str, level: float | None) -> Ratio | None:
        """Return how much more likely it has become that a block lies beyond a level."""
        if level is None:
            return None
        later = self.chance_beyond(self.end, keyword, level)
        earlier = self.chance_beyond(self.start, keyword, level)
        return summarise_ratio(later, earlier)

    def extremes(self) -> Extremes:
        """Return the parameters of the GEV at the last time, and its curve of return levels."""
        questions = self.answers.design.specification.questions
        curve = [
            summarise_draws(self.sign * self.end.return_level(period)) for period in CURVE_PERIODS
        ]
        levels, lower, upper = np.transpose(curve)
        shape, shape_lower, shape_upper = summarise_draws(self.gev.shape)
        return Extremes(
            location=self.sign * float(np.median(self.end.location)),
            scale=float(np.median(self.end.scale)),
            shape=shape,
            shape_lower=shape_lower,
            shape_upper=shape_upper,
            minima=self.sign < 0,
            exceed_ratio=self.ratio_of_chances("exceed", questions.exceed),
            below_ratio=self.ratio_of_chances("below", questions.below),
            periods=CURVE_PERIODS,
            levels=levels,
            lower=lower,
            upper=upper,
        )
