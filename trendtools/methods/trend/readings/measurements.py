"""Plain measurements, which are the base of every kind of readings.

A kind takes its readings to the blocks of the one model, and says what differs for it afterwards:
which signs of misfit apply, what the Kendall test ranks, how a block is distributed, and the words.
Each other kind overrides only what differs from plain measurements.
"""

from dataclasses import dataclass, replace

import numpy as np

from trendtools.arrays import Floats, Integers
from trendtools.methods.trend.design import TrendDesign, harmonics_needed, make_design
from trendtools.methods.trend.model import TrendModel
from trendtools.methods.trend.questions import Answers, NormalBlocks
from trendtools.methods.trend.readings import hints
from trendtools.methods.trend.readings.block_errors import with_errors
from trendtools.methods.trend.readings.survey import BlockValues, Survey
from trendtools.methods.trend.sample import Sample
from trendtools.methods.trend.warnings import Signs
from trendtools.series.averaging import ADJECTIVES


@dataclass(frozen=True, eq=False)
class Observed:
    """Readings as the model takes them.

    Attributes
    ----------
    model
        That of the `design`, with any known errors and drawings of hidden values.
    blocks
        Its `values` are what the model is fitted to.
    measured
        The blocks as they are shown.
    exposure
        For counts, the effort behind each block.
    hidden
        The number of readings that lie beyond a limit of detection.
    """

    kind: "Measurements"
    survey: Survey
    design: TrendDesign
    model: TrendModel
    blocks: BlockValues
    measured: Floats
    exposure: Floats | None = None
    hidden: int = 0

    def less_regressors(self, weights: Floats) -> Floats:
        """Return the measured blocks less the regressors, from the weights of all regressors."""
        of_blocks = np.delete(weights, list(self.blocks.local_weights))
        columns = self.model.others[:, self.design.regressor_columns]
        return np.asarray(self.measured - columns @ of_blocks)


def design_for(survey: Survey, blocks: BlockValues, warnings: list[str]) -> TrendDesign:
    setting = (survey.series.timeline, survey.blocks, survey.specification, blocks.regressors)
    (harmonics,) = harmonics_needed(*setting, blocks.values.mean(axis=1, keepdims=True))
    return make_design(*setting, int(harmonics), warnings)


def medians_by(cells: Integers, values: Floats) -> Floats:
    """Return the median of each cell, in their order. One beside an infinite value is infinite."""
    sizes = np.unique(cells, return_counts=True)[1]
    ordered = values[np.lexsort((values, cells))]
    starts = np.cumsum(sizes) - sizes
    low = ordered[starts + (sizes - 1) // 2]
    high = ordered[starts + sizes // 2]
    return np.asarray((low + np.where(np.isinf(low), low, high)) / 2)


class Measurements:
    """Readings that are exact, equally good, and normal around the trend."""

    def prepare(self, sample: Sample, notes: list[str]) -> Sample:
        """Check the readings, and mend what this kind allows."""
        return sample

    def observe(self, survey: Survey, notes: list[str], warnings: list[str]) -> Observed:
        """Make the blocks and their model."""
        versions = self.versions(survey, notes, warnings)
        blocks = survey.measure(versions, self.errors(survey), warnings)
        design = design_for(survey, blocks, warnings)
        model = design.model
        if versions.shape[1] > 1:
            model = replace(model, completions=versions.shape[1])
        if blocks.errors_replace_extra:
            model = replace(model, extra=np.zeros(len(model.extra)))
        if blocks.errors:
            model = with_errors(model, blocks.values[:, 0], blocks.errors)
        return Observed(self, survey, design, model, blocks, blocks.values.mean(axis=1))

    def versions(self, survey: Survey, notes: list[str], warnings: list[str]) -> Floats:
        """Return the readings, in a column for each version of them that is to be fitted."""
        return survey.values[:, None]

    def errors(self, survey: Survey) -> Floats | None:
        """Return the standard error of each reading, if it is known."""
        return None

    def applicable(self, signs: Signs, observed: Observed) -> Signs:
        """Drop the signs of misfit that this kind shows by its nature."""
        return signs

    def distribution(
        self, observed: Observed, answers: Answers, warnings: list[str]
    ) -> NormalBlocks:
        """Return the distribution of a block around the trend."""
        return NormalBlocks(answers)

    def ranked_readings(self, survey: Survey, weights: Floats) -> Floats:
        """Return the readings on the model's scale, less the regressors and the sites' effects."""
        values = survey.values
        if survey.specification.log:
            # A zero has no logarithm, but it still ranks as the lowest value.
            with np.errstate(divide="ignore"):
                values = np.log(np.maximum(values, 0))
        return survey.without_sites(values - survey.regressors @ weights)

    def ranked_cells(self, observed: Observed, cells: Integers, weights: Floats) -> Floats:
        """Return what the seasonal Kendall test ranks. `cells` has the cell of each reading."""
        return medians_by(cells, self.ranked_readings(observed.survey, weights))

    def ranked_blocks(self, observed: Observed, weights: Floats) -> Floats:
        """Return what the Kendall test ranks for each block."""
        return observed.less_regressors(weights)

    def tied_share(self, survey: Survey) -> float:
        """Return the share of readings that the Kendall test must tie at a limit of detection."""
        return 0.0

    def hints(self, observed: Observed, residuals: Floats) -> list[str]:
        """Return warnings where the readings look like another kind."""
        survey = observed.survey
        found = []
        if survey.sites is None:
            found += hints.count_hints(survey.values[None], len(residuals))[0]
        if survey.blocks.are_yearly_values:
            found += hints.maxima_hints(survey.series.name)
        if survey.specification.questions.asks_chances:
            found += hints.skewness_hints(residuals)
        return found

    reading_noun = "reading"
    site_fit = "least squares"

    def block_noun(self, observed: Observed) -> str:
        """Return what the value of a block is, such as "yearly mean"."""
        blocks = observed.survey.blocks
        if observed.survey.sites is not None:
            return f"{period_adjective(observed.survey)} mean".strip()
        if blocks.per is None:
            return "reading"
        mean = "geometric mean" if observed.blocks.are_geometric_means else "mean"
        if blocks.per == "span":
            return f"span {mean}"
        averaging = observed.survey.specification.averaging
        return averaging._replace(per=blocks.per).noun.replace("mean", mean)

    def level_notes(self, observed: Observed) -> list[str]:
        """Say what the levels stand for, where that is not plain."""
        survey = observed.survey
        if survey.sites is None:
            return []
        mean = "geometric mean" if survey.specification.log else "mean"
        return [f"levels are the {mean} of all {survey.site_count:,} sites"]

    def sentences(self, observed: Observed) -> list[str]:
        """Return what this kind adds to the methods."""
        survey = observed.survey
        if survey.sites is None:
            return []
        names = [weight.name for weight in observed.blocks.local_weights.values()]
        regressors = f", with {' and '.join(names)}," if names else ""
        return [
            f"Effects of {survey.site_count:,} sites and of the times{regressors} were first "
            f"fitted by {self.site_fit}, and the covariance of the time effects was carried into "
            "the trend."
        ]


def period_adjective(survey: Survey) -> str:
    """Return a word such as "yearly" for the blocks, or "" if they have no calendar period."""
    blocks = survey.blocks
    if blocks.per is None and blocks.timeline.unit == "year":
        return ADJECTIVES["year"]
    return ADJECTIVES.get(blocks.per or "", "")
