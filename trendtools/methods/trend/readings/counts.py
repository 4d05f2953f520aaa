"""Counts, which are fitted on the log scale as readings with known errors.

`kinds.observe` chooses this kind for the option `counts`. The method is iteratively reweighted
least squares. Each pass linearises the logarithm of the block totals about the trend of the pass
before, which gives working values with known Poisson variances. The usual trend model fits those.

Effort is the time, area or visits behind a count. Exposure is the effort times the fitted effects
of site, month and regressors, so that count / exposure is comparable between blocks.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from trendtools import arguments
from trendtools.arguments import spell_option, uses_flags
from trendtools.arrays import Floats, Integers
from trendtools.errors import InputError
from trendtools.kernels.columns import EXPECTED, READING
from trendtools.methods.trend.curves import PosteriorCurves
from trendtools.methods.trend.misfit import Signs
from trendtools.methods.trend.model import TrendModel
from trendtools.methods.trend.posterior import TrendPosterior
from trendtools.methods.trend.questions import Answers, NormalBlocks
from trendtools.methods.trend.readings import local_weights, sites
from trendtools.methods.trend.readings.block_errors import BlockErrors, add_known_errors
from trendtools.methods.trend.readings.measurements import (
    Measurements,
    Observed,
    choose_design,
    name_period,
)
from trendtools.methods.trend.readings.survey import BlockValues, Survey
from trendtools.methods.trend.sample import Sample
from trendtools.stats.distributions import chi_squared_tail
from trendtools.stats.exceedance import Exceedance

# The number of passes of reweighting. Each but the last costs a further fit of the trend.
PASSES = 3
# No expected count is taken to be under FLOOR, or under FLOOR_SHARE of the mean if that is less.
# A floor that kept growing with the mean would hide the collapse of a large population.
FLOOR = 0.1
FLOOR_SHARE = 1 / 30
# The trend between two passes is only a starting point, so it uses this small sample of the nodes.
SAMPLED_NODES = 100
# The significance level at which the counts must show that they follow a regressor within a block.
WITHIN_LEVEL = 0.001
# Newton's method stops after this many steps, or when no expected count moves by more than this
# share of the mean count.
MAX_NEWTON_STEPS = 50
NEGLIGIBLE_SHARE = 1e-8
# Logarithms of rates are cut off here, so that their exponentials do not overflow.
MAX_LOG_RATE = 300
# The number of Gauss-Hermite points over which a Poisson chance is averaged.
QUADRATURE_POINTS = 61
# A product of level and effort this close to a whole number is taken as that number.
ROUNDING = 1e-9


def check_counts(values: Floats) -> None:
    """Refuse the first value that is negative or not whole, with advice for its likely cause."""
    is_wrong = (values < 0) | (values % 1 > 0)
    if not is_wrong.any():
        return
    row = int(is_wrong.argmax())
    shown = f"{values[row]:.10g}"
    if values[row] < 0:
        remedy = f"give --missing {shown}" if uses_flags() else "make it NaN"
        advice = f"if it marks a missed visit, {remedy}"
    else:
        advice = f"for a count per visit or area, give the count and {spell_option('effort')}"
    raise InputError(f"a count must be a whole number from 0, but this is {shown}; {advice}", row)


def check_effort(effort: Floats, counts: Floats) -> None:
    """Refuse the first count whose effort is missing or not positive."""
    is_wrong = ~np.isnan(counts) & ~(effort > 0)
    if not is_wrong.any():
        return
    row = int(is_wrong.argmax())
    shown = "missing" if np.isnan(effort[row]) else f"{effort[row]:.6g}"
    raise InputError(
        f"the effort must be positive wherever there is a value, but it is {shown}", row
    )


def drop_empty_sites(sample: Sample, notes: list[str]) -> Sample:
    """Return the sample with NaN at the sites where every count is 0.

    The fitted effect of such a site is 0, whatever the trend.
    """
    assert sample.site
    counts = sample.series.values
    present = ~np.isnan(counts)
    codes = np.where(present, sample.site.values, 0).astype(np.intp)
    totals = np.bincount(codes, np.where(present, counts, 0))
    is_empty = present & (totals[codes] == 0)
    if not is_empty.any():
        return sample
    empty_count = len(np.unique(codes[is_empty]))
    notes.append(
        f"sites at which every count is 0 tell nothing of the trend: {empty_count} left out"
    )
    series = sample.series._replace(values=np.where(is_empty, np.nan, counts))
    return replace(sample, series=series)


def fit_poisson_line(columns: Floats, counts: Floats, effort: Floats) -> Floats:
    """Return the expected counts of the Poisson model ln(expected / effort) = columns @ weights.

    Each step of Newton's method is a weighted least-squares fit to the working logarithms.
    """
    expected = (counts + counts.mean()) / 2
    negligible = NEGLIGIBLE_SHARE * counts.mean()
    for _step in range(MAX_NEWTON_STEPS):
        previous = expected
        root = np.sqrt(expected)
        working = linearise_logs(counts, expected, effort)
        weights, *_details = np.linalg.lstsq(columns * root[:, None], working * root, rcond=None)
        expected = effort * np.exp(np.minimum(columns @ weights, MAX_LOG_RATE))
        # Where one end of the series has only zeros, the fit would fall without end.
        expected = np.maximum(expected, negligible)
        if np.abs(expected - previous).max() < negligible:
            break
    return np.asarray(expected)


def linearise_logs(counts: Floats, expected: Floats, effort: Floats) -> Floats:
    """Return ln(counts / effort) to first order about the `expected` counts.

    Unlike the logarithm itself, this working value is finite for a count of 0. Its Poisson variance
    is 1 / expected.
    """
    return np.log(expected / effort) + (counts - expected) / expected


def fit_counts(
    model: TrendModel, counts: Floats, effort: Floats, errors_at: Callable[[Floats], BlockErrors]
) -> tuple[TrendModel, Floats]:
    """Return the model with its known errors, and the working logarithms of count per effort.

    Both come from the last pass of the reweighting, which starts from a log-linear fit.
    `errors_at` takes the expected counts of the blocks to the errors of their logarithms.
    """
    # Thin blocks need no extra variance, because their lower effort already gives them less weight.
    model = replace(model, extra=np.zeros(len(counts)))
    expected = fit_poisson_line(model.basis, counts, effort)
    floor = min(FLOOR, FLOOR_SHARE * counts.mean())
    for pass_number in range(1, PASSES + 1):
        expected = np.maximum(expected, floor)
        # This is the moment estimate of a in the negative binomial variance m + a m^2.
        excess_squares = np.sum((counts - expected) ** 2 - expected)
        overdispersion = max(excess_squares / np.sum(expected**2), 0)
        # With variance beyond Poisson's, a block's own mean lies between the trend m and its count
        # y. In the gamma-Poisson model, its posterior mean is m (1 + a y) / (1 + a m).
        block_means = expected * (1 + overdispersion * counts) / (1 + overdispersion * expected)
        working = linearise_logs(counts, block_means, effort)
        fitted = add_known_errors(model, working, errors_at(block_means))
        if pass_number < PASSES:
            posterior = TrendPosterior(fitted, working[:, None])
            curves = PosteriorCurves(posterior, fitted, 0, np.zeros(len(counts)), SAMPLED_NODES)
            expected = effort * np.exp(curves.mean(EXPECTED))
    return fitted, working[:, None]


def get_effort(survey: Survey) -> Floats:
    """Return the effort of each reading, which is 1 if none is given."""
    effort = survey.sample.effort
    if not effort:
        return np.ones(len(survey.rows))
    return effort.values[survey.rows]


def fit_factors_within_blocks(survey: Survey, counts: Floats, effort: Floats) -> Floats:
    """Return the factor by which each count follows the regressors within its block.

    The trend model sees only each block's mean of a regressor, and the total of a block is not
    log-linear in that mean. So the caller multiplies the effort by these factors. They are all 1,
    unless a Wald test shows that the counts do follow the regressors within the blocks.
    """
    indices = survey.indices
    # The local regressors are left out here, because they get a fit of their own.
    columns = np.delete(survey.regressors[survey.is_kept], survey.local_regressors, axis=1)
    varies = [local_weights.varies_by_itself(indices, column) for column in columns.T]
    columns = columns[:, varies]
    parts = local_weights.remove_effects(indices, columns)
    count = columns.shape[1]
    if not count or indices.freedom <= count or np.linalg.matrix_rank(parts) < count:
        return np.ones(len(counts))

    weights = local_weights.fit_poisson(indices, columns - columns.mean(axis=0), counts, effort)
    wald = float(weights.values @ np.linalg.solve(weights.covariance, weights.values))
    if chi_squared_tail(wald, count) > WITHIN_LEVEL:
        return np.ones(len(counts))
    deviations = columns - sites.fit_block_means(indices, columns)[indices.blocks]
    return np.asarray(np.exp(deviations @ weights.values))


class Counts(Measurements):
    """Whole numbers from 0, which are Poisson around a mean that has noise of its own."""

    reading_noun = "count"
    site_fit = "a Poisson model"

    def prepare(self, sample: Sample, notes: list[str]) -> Sample:
        """Check the counts and their effort, and leave out the sites that are always 0."""
        check_counts(sample.series.values)
        if sample.effort:
            check_effort(sample.effort.values, sample.series.values)
        if sample.site and np.nansum(sample.series.values):
            return drop_empty_sites(sample, notes)
        return sample

    def observe(self, survey: Survey, notes: list[str], warnings: list[str]) -> Observed:
        """Make the blocks and their model, from each block's total count and total exposure.

        A Poisson fit of the sites, months and local regressors gives the exposure. The totals are
        then turned into working logarithms with known errors.
        """
        indices = survey.indices
        counts = survey.values[survey.is_kept]
        effort = get_effort(survey)[survey.is_kept]
        totals = np.bincount(indices.blocks, counts).astype(float)
        if not totals.any():
            raise InputError("every count that is used is 0, so there is no trend to fit")
        # A block in which nothing was counted says nothing of how its sites compare.
        survey.check_connected(totals[indices.blocks] > 0)

        local = survey.regressors[survey.is_kept][:, survey.local_regressors]
        local = local - local.mean(axis=0)
        effort = effort * fit_factors_within_blocks(survey, counts, effort)
        weights = local_weights.fit_poisson(indices, local, counts, effort)
        adjusted_effort = effort * np.exp(local @ weights.values)
        fit = sites.fit_proportional(indices, counts, adjusted_effort)
        exposure = np.bincount(indices.blocks, fit.exposure).astype(float)
        dispersion = fit.dispersion(counts, indices.freedom - local.shape[1])
        shares = fit.exposure / exposure[indices.blocks]
        local_means = sites.fit_block_means(indices, local, shares)
        patterns = weights.error_patterns(local_means)

        def errors_at(expected: Floats) -> BlockErrors:
            """Return the errors of the blocks' logarithms, given their expected totals."""
            if indices.site_count == 1:
                return BlockErrors.independent(1 / expected)
            information = shares * expected[indices.blocks]
            errors = sites.estimate_block_errors(indices, information, dispersion)
            return errors.add_shared(patterns)

        # Half a count keeps the logarithms finite while the season is chosen.
        rough_logs = np.log((totals + 0.5) / exposure)[:, None]
        blocks = BlockValues(
            rough_logs, survey.average_regressors(), local_weights=survey.name_weights(weights)
        )
        design = choose_design(survey, blocks, warnings)
        model, working = fit_counts(design.model, totals, exposure, errors_at)
        with np.errstate(divide="ignore"):
            measured = np.log(totals / exposure)
        blocks = blocks._replace(values=working)
        return Observed(self, divide_by_effort(survey), design, model, blocks, measured, exposure)

    def keep_applicable_signs(self, signs: Signs, observed: Observed) -> Signs:
        """Call no zero an outlier, and ignore the spread, which changes with the mean count."""
        is_positive = np.isfinite(observed.measured)
        return signs._replace(outliers=signs.outliers & is_positive, spread=None)

    def distribution(
        self, observed: Observed, answers: Answers, warnings: list[str]
    ) -> NormalBlocks:
        """Return the Poisson distribution of a block, wherever a level is a count."""
        if answers.baseline.any():
            # A level is then a ratio to the baseline, and no count.
            return NormalBlocks(answers)
        assert observed.exposure is not None
        if observed.survey.sites is not None:
            # The level of many sites is their total, however many of them were visited.
            return PoissonBlocks(answers, np.ones(len(observed.exposure)))
        return PoissonBlocks(answers, observed.exposure)

    def choose_cells_to_rank(self, observed: Observed, cells: Integers, weights: Floats) -> Floats:
        """Return the log of each cell's total count over its total exposure."""
        survey = observed.survey
        regressors = survey.regressors - survey.regressors.mean(axis=0)
        exposure = get_effort(survey) * np.exp(regressors @ weights)
        if survey.sites is not None:
            exposure = sites.fit_proportional(survey.indices, survey.values, exposure).exposure
        _, members = np.unique(cells, return_inverse=True)
        total_counts = np.bincount(members, survey.values)
        total_exposure = np.bincount(members, exposure)
        with np.errstate(divide="ignore"):
            return np.log(total_counts / total_exposure)

    def hints(self, observed: Observed, residuals: Floats) -> list[str]:
        """Suggest no other kind, since the user has said that these are counts."""
        return []

    def block_noun(self, observed: Observed) -> str:
        """Return what the value of a block is, such as "yearly count" or "yearly total"."""
        noun = "count" if observed.survey.sites is None else "total"
        return f"{name_period(observed.survey)} {noun}".strip()

    def level_notes(self, observed: Observed) -> list[str]:
        """Say what a level stands for, if there are several sites or several visits to a block."""
        survey = observed.survey
        notes = []
        if survey.sites is not None:
            notes.append(f"levels are the total of all {survey.site_count:,} sites")
        one_visit_each = len(observed.measured) * (survey.site_count or 1)
        if survey.sample.effort is None and survey.reading_count > one_visit_each:
            what = "one count" if survey.sites is None else "one count at each site"
            notes.append(f"levels stand for {what}, and not for the sum of all visits")
        return notes

    def sentences(self, observed: Observed) -> list[str]:
        """Add how the counts were modelled to the description of the method."""
        counts = "Counts per effort" if observed.survey.sample.effort else "Counts"
        sentence = f"{counts} were modelled on the log scale, with Poisson and further variation."
        return [*super().sentences(observed), sentence]


def divide_by_effort(survey: Survey) -> Survey:
    """Return the survey whose `series`, which is shown to the user, is per unit of effort.

    For many sites only its name changes.
    """
    effort = survey.sample.effort
    if effort is None:
        return survey
    series = survey.series._replace(
        name=f"{survey.series.name} per unit of {effort.name or 'effort'}"
    )
    if survey.sites is None:
        series = series._replace(values=series.values / effort.values)
    return replace(survey, series=series)


class PoissonBlocks(NormalBlocks):
    """The distribution of a block's count per effort: Poisson around a lognormal mean.

    Forecasts have the effort of the last block.
    """

    def __init__(self, answers: Answers, effort: Floats) -> None:
        super().__init__(answers)
        future_effort = np.full(len(answers.future), effort[-1])
        self.effort = np.append(effort, future_effort)

    def chances(self, keyword: str, level: float) -> Exceedance:
        """Return each block's chance to lie beyond a level. `keyword` is "exceed" or "below".

        The interval spans the chances at the expected value and at both ends of its credible
        interval.
        """
        is_below = keyword == "below"
        if level < 0 or (level == 0 and is_below):
            raise arguments.make_option_error(keyword, "a count that can be passed", level)
        answers = self.answers
        expected = np.array(answers.curves.get_mixture(EXPECTED, answers.all_rows).with_interval)
        chances = integrate_poisson_chances(
            expected, answers.noise_sd, self.effort, level, is_below
        )
        # Row 0 is the estimate. For forecasts, it includes the uncertainty of the trend.
        ahead = slice(len(answers.rows), None)
        future = answers.curves.get_mixture(READING, answers.future)
        chances[0, ahead] = integrate_poisson_chances(
            future.value, future.sd, self.effort[ahead], level, is_below
        )
        times = answers.model.times[answers.all_rows]
        lower = chances.min(axis=0)
        upper = chances.max(axis=0)
        return Exceedance.of(level, times, chances[0], lower, upper, is_below)


def integrate_poisson_chances(
    logs: Floats, sd: Floats | float, effort: Floats, level: float, is_below: bool
) -> Floats:
    """Return the chance that count / effort lies strictly below, or strictly above, a level.

    The count is Poisson with the mean effort * exp(x), where x is normal around `logs` with this
    `sd`. Gauss-Hermite quadrature averages the Poisson tail over x.
    """
    from scipy.special import pdtr, pdtrc

    points, weights = np.polynomial.hermite_e.hermegauss(QUADRATURE_POINTS)
    log_rates = logs[..., None] + np.multiply.outer(sd, points)
    means = effort[:, None] * np.exp(np.minimum(log_rates, MAX_LOG_RATE))
    if is_below:
        highest_count_below = np.ceil(level * effort - ROUNDING)[:, None] - 1
        chances = pdtr(highest_count_below, means)
    else:
        highest_count_not_above = np.floor(level * effort + ROUNDING)[:, None]
        chances = pdtrc(highest_count_not_above, means)
    return np.asarray(np.clip(chances @ weights / weights.sum(), 0, 1))
