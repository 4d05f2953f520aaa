"""Counts, which are fitted on the log scale as readings with known errors.

This is iteratively reweighted least squares: each pass linearises the logarithm of the counts about
the trend of the pass before.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from trendtools import arguments
from trendtools.arguments import option, uses_flags
from trendtools.arrays import Floats, Integers
from trendtools.errors import InputError
from trendtools.kernels.columns import EXPECTED, READING
from trendtools.methods.trend.model import TrendModel
from trendtools.methods.trend.posterior import PosteriorCurves, TrendPosterior
from trendtools.methods.trend.questions import Answers, NormalBlocks
from trendtools.methods.trend.readings import local_weights, sites
from trendtools.methods.trend.readings.block_errors import BlockErrors, with_errors
from trendtools.methods.trend.readings.measurements import (
    Measurements,
    Observed,
    design_for,
    period_adjective,
)
from trendtools.methods.trend.readings.survey import BlockValues, Survey
from trendtools.methods.trend.sample import Sample
from trendtools.methods.trend.warnings import Signs
from trendtools.stats.distributions import chi_squared_tail
from trendtools.stats.exceedance import Exceedance

PASSES = 3
# No expected count is taken to be under this number, or under this share of the mean if that is
# less. A floor that grew with the mean would hold a collapse up.
FLOOR = 0.1
FLOOR_SHARE = 1 / 30
# The trend between two passes needs only a small sample of the nodes.
SAMPLED = 100
# The level at which the counts must show that they follow a regressor within a block.
WITHIN_LEVEL = 0.001


def check_counts(values: Floats) -> None:
    if not (is_wrong := (values < 0) | (values % 1 > 0)).any():
        return
    row = int(is_wrong.argmax())
    shown = f"{values[row]:.10g}"
    advice = f"for a count per visit or area, give the count and {option('effort')}"
    if values[row] < 0:
        way = f"give --missing {shown}" if uses_flags() else "make it NaN"
        advice = f"if it marks a missed visit, {way}"
    raise InputError(f"a count must be a whole number from 0, but this is {shown}; {advice}", row)


def check_effort(effort: Floats, counts: Floats) -> None:
    if (is_wrong := ~np.isnan(counts) & ~(effort > 0)).any():
        row = int(is_wrong.argmax())
        found = "missing" if np.isnan(effort[row]) else f"{effort[row]:.6g}"
        raise InputError(
            f"the effort must be positive wherever there is a value, but it is {found}", row
        )


def without_empty_sites(sample: Sample, notes: list[str]) -> Sample:
    assert sample.site
    counts = sample.series.values
    present = ~np.isnan(counts)
    codes = np.where(present, sample.site.values, 0).astype(np.intp)
    totals = np.bincount(codes, np.where(present, counts, 0))
    is_empty = present & (totals[codes] == 0)
    if not is_empty.any():
        return sample
    number = len(np.unique(codes[is_empty]))
    notes.append(f"sites at which every count is 0 tell nothing of the trend: {number} left out")
    return replace(sample, series=sample.series._replace(values=np.where(is_empty, np.nan, counts)))


def fit_poisson_line(columns: Floats, counts: Floats, effort: Floats) -> Floats:
    """Return the expected counts of a log-linear model, by Newton's method."""
    expected = (counts + counts.mean()) / 2
    negligible = 1e-8 * counts.mean()
    for _ in range(50):
        before = expected
        root = np.sqrt(expected)
        working = np.log(expected / effort) + (counts - expected) / expected
        weights = np.linalg.lstsq(columns * root[:, None], working * root, rcond=None)[0]
        expected = effort * np.exp(np.minimum(columns @ weights, 300))
        # Where only zeros lie on one side, the fit would fall without end.
        expected = np.maximum(expected, negligible)
        if np.abs(expected - before).max() < negligible:
            break
    return np.asarray(expected)


def fit_counts(
    model: TrendModel, counts: Floats, effort: Floats, errors_at: Callable[[Floats], BlockErrors]
) -> tuple[TrendModel, Floats]:
    """Return the model with its errors, and the working logarithms of count per effort.

    `errors_at` takes the expected counts of the blocks to the errors of their logarithms.
    """
    # Thin blocks need no extra variance, because their lower effort already gives them less weight.
    model = replace(model, extra=np.zeros(len(counts)))
    expected = fit_poisson_line(model.basis, counts, effort)
    floor = min(FLOOR, FLOOR_SHARE * counts.mean())
    for done in range(1, PASSES + 1):
        expected = np.maximum(expected, floor)
        # This is the moment estimate of a in the negative binomial variance m + a m^2.
        excess = max(np.sum((counts - expected) ** 2 - expected) / np.sum(expected**2), 0)
        # With variance beyond Poisson's, a block's own mean lies between the trend and its count.
        own = expected * (1 + excess * counts) / (1 + excess * expected)
        working = np.log(own / effort) + (counts - own) / own
        fitted = with_errors(model, working, errors_at(own))
        if done < PASSES:
            posterior = TrendPosterior(fitted, working[:, None])
            curves = PosteriorCurves(posterior, fitted, 0, np.zeros(len(counts)), SAMPLED)
            expected = effort * np.exp(curves.mean(EXPECTED))
    return fitted, working[:, None]


def effort_of(survey: Survey) -> Floats:
    effort = survey.sample.effort
    return effort.values[survey.rows] if effort else np.ones(len(survey.rows))


def factors_within_blocks(survey: Survey, counts: Floats, effort: Floats) -> Floats:
    """Return the factor by which each count follows the regressors within its block.

    The total of a block is not log-linear in the mean of a regressor. So if the counts follow it
    within the blocks too, its scatter about that mean must join the effort.
    """
    layout = survey.layout
    columns = np.delete(survey.regressors[survey.is_kept], survey.local_regressors, axis=1)
    columns = columns[:, [local_weights.varies_by_itself(layout, one) for one in columns.T]]
    parts = local_weights.own_parts(layout, columns)
    count = columns.shape[1]
    if not count or layout.freedom <= count or np.linalg.matrix_rank(parts) < count:
        return np.ones(len(counts))
    weights = local_weights.fit_poisson(layout, columns - columns.mean(axis=0), counts, effort)
    wald = float(weights.values @ np.linalg.solve(weights.covariance, weights.values))
    if chi_squared_tail(wald, count) > WITHIN_LEVEL:
        return np.ones(len(counts))
    within = columns - sites.block_means(layout, columns)[layout.blocks]
    return np.asarray(np.exp(within @ weights.values))


class Counts(Measurements):
    """Whole numbers from 0, which are Poisson around a mean that has noise of its own."""

    reading_noun = "count"
    site_fit = "a Poisson model"

    def prepare(self, sample: Sample, notes: list[str]) -> Sample:
        check_counts(sample.series.values)
        if sample.effort:
            check_effort(sample.effort.values, sample.series.values)
        if sample.site and np.nansum(sample.series.values):
            return without_empty_sites(sample, notes)
        return sample

    def observe(self, survey: Survey, notes: list[str], warnings: list[str]) -> Observed:
        layout = survey.layout
        counts = survey.values[survey.is_kept]
        effort = effort_of(survey)[survey.is_kept]
        totals = np.bincount(layout.blocks, counts).astype(float)
        if not totals.any():
            raise InputError("every count that is used is 0, so there is no trend to fit")
        # A block in which nothing was counted says nothing of how its sites compare.
        survey.check_connected(totals[layout.blocks] > 0)

        local = survey.regressors[survey.is_kept][:, survey.local_regressors]
        local = local - local.mean(axis=0)
        effort = effort * factors_within_blocks(survey, counts, effort)
        weights = local_weights.fit_poisson(layout, local, counts, effort)
        fit = sites.fit_proportional(layout, counts, effort * np.exp(local @ weights.values))
        exposure = np.bincount(layout.blocks, fit.exposure).astype(float)
        dispersion = fit.dispersion(counts, layout.freedom - local.shape[1])
        shares = fit.exposure / exposure[layout.blocks]
        patterns = weights.error_patterns(sites.block_means(layout, local, shares))

        def errors_at(expected: Floats) -> BlockErrors:
            if layout.site_count == 1:
                return BlockErrors.independent(1 / expected)
            information = shares * expected[layout.blocks]
            return sites.estimated_errors(layout, information, dispersion).also_sharing(patterns)

        # Half a count keeps the logarithms finite while the season is chosen.
        rough = np.log((totals + 0.5) / exposure)[:, None]
        blocks = BlockValues(rough, survey.block_regressors(), local_weights=survey.named(weights))
        design = design_for(survey, blocks, warnings)
        model, working = fit_counts(design.model, totals, exposure, errors_at)
        with np.errstate(divide="ignore"):
            measured = np.log(totals / exposure)
        blocks = blocks._replace(values=working)
        return Observed(self, per_effort(survey), design, model, blocks, measured, exposure)

    def applicable(self, signs: Signs, observed: Observed) -> Signs:
        """A zero is no outlier, and the spread of counts changes with their mean."""
        return signs._replace(outliers=signs.outliers & np.isfinite(observed.measured), spread=None)

    def distribution(
        self, observed: Observed, answers: Answers, warnings: list[str]
    ) -> NormalBlocks:
        if answers.baseline.any():
            # A level is then a ratio to the baseline, and no count.
            return NormalBlocks(answers)
        assert observed.exposure is not None
        if observed.survey.sites is not None:
            # The level of many sites is their total, however many of them were visited.
            return PoissonBlocks(answers, np.ones(len(observed.exposure)))
        return PoissonBlocks(answers, observed.exposure)

    def ranked_cells(self, observed: Observed, cells: Integers, weights: Floats) -> Floats:
        """Return the log of each cell's total count over its total exposure."""
        survey = observed.survey
        regressors = survey.regressors - survey.regressors.mean(axis=0)
        exposure = effort_of(survey) * np.exp(regressors @ weights)
        if survey.sites is not None:
            exposure = sites.fit_proportional(survey.layout, survey.values, exposure).exposure
        members = np.unique(cells, return_inverse=True)[1]
        with np.errstate(divide="ignore"):
            return np.log(np.bincount(members, survey.values) / np.bincount(members, exposure))

    def hints(self, observed: Observed, residuals: Floats) -> list[str]:
        return []

    def block_noun(self, observed: Observed) -> str:
        noun = "count" if observed.survey.sites is None else "total"
        return f"{period_adjective(observed.survey)} {noun}".strip()

    def level_notes(self, observed: Observed) -> list[str]:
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
        counts = "Counts per effort" if observed.survey.sample.effort else "Counts"
        own = f"{counts} were modelled on the log scale, with Poisson and further variation."
        return [*super().sentences(observed), own]


def per_effort(survey: Survey) -> Survey:
    """Return the survey whose `series` shows the counts per unit of effort."""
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
    """Counts per effort, which are Poisson around a lognormal mean.

    Forecasts have the effort of the last block.
    """

    def __init__(self, answers: Answers, effort: Floats) -> None:
        super().__init__(answers)
        self.effort = np.append(effort, np.full(len(answers.future), effort[-1]))

    def chances(self, keyword: str, level: float) -> Exceedance:
        is_below = keyword == "below"
        if level < 0 or (level == 0 and is_below):
            raise arguments.wrong(keyword, "a count that can be passed", level)
        answers = self.answers
        expected = np.array(answers.curves.of(EXPECTED, answers.all_rows).with_limits)
        chances = count_chances(expected, answers.noise_sd, self.effort, level, is_below)
        ahead = slice(len(answers.rows), None)
        future = answers.curves.of(READING, answers.future)
        chances[0, ahead] = count_chances(
            future.value, future.sd, self.effort[ahead], level, is_below
        )
        times = answers.model.times[answers.all_rows]
        lower = chances.min(axis=0)
        upper = chances.max(axis=0)
        return Exceedance.of(level, times, chances[0], lower, upper, is_below)


def count_chances(
    logs: Floats, sd: Floats | float, effort: Floats, level: float, is_below: bool
) -> Floats:
    """Return the chance that count per effort lies beyond a level, by Gauss-Hermite quadrature."""
    from scipy.special import pdtr, pdtrc

    points, weights = np.polynomial.hermite_e.hermegauss(61)
    log_rates = logs[..., None] + np.multiply.outer(sd, points)
    means = effort[:, None] * np.exp(np.minimum(log_rates, 300))
    if is_below:
        chances = pdtr(np.ceil(level * effort - 1e-9)[:, None] - 1, means)
    else:
        chances = pdtrc(np.floor(level * effort + 1e-9)[:, None], means)
    return np.asarray(np.clip(chances @ weights / weights.sum(), 0, 1))
