"""Plain measurements, which are the base class of every kind of readings.

`kinds.observe` calls a kind's `prepare` and `observe` before the fit, to get the blocks and their
model. After the fit, the analysis asks it which signs of misfit apply, what the Kendall test ranks,
how a block is distributed, and which words describe it. Other kinds override only what differs.
"""

from dataclasses import dataclass, replace

import numpy as np

from trendtools.arrays import Floats, Integers
from trendtools.methods.trend.design import TrendDesign, count_needed_harmonics, make_design
from trendtools.methods.trend.misfit import Signs
from trendtools.methods.trend.model import TrendModel
from trendtools.methods.trend.questions import Answers, NormalBlocks
from trendtools.methods.trend.readings import hints
from trendtools.methods.trend.readings.block_errors import add_known_errors
from trendtools.methods.trend.readings.survey import BlockValues, Survey
from trendtools.methods.trend.sample import Sample
from trendtools.series.averaging import ADJECTIVES


@dataclass(frozen=True, eq=False)
class Observed:
    """The readings made into blocks, with the model that will be fitted to them.

    Attributes
    ----------
    model
        The model of the `design`, with any known errors and the number of versions to pool.
    blocks
        Its `values` are what the model is fitted to.
    measured
        One value for each block, to show. For counts it differs from the fitted working value.
    exposure
        For counts, the effort behind each block.
    hidden
        The number of non-detects.
    """

    kind: "Measurements"
    survey: Survey
    design: TrendDesign
    model: TrendModel
    blocks: BlockValues
    measured: Floats
    exposure: Floats | None = None
    hidden: int = 0

    def subtract_regressors(self, weights: Floats) -> Floats:
        """Return the measured blocks less the effect of the regressors.

        `weights` are those of all regressors. The local ones are skipped, since the blocks already
        lack their effect.
        """
        block_weights = np.delete(weights, list(self.blocks.local_weights))
        columns = self.model.others[:, self.design.regressor_columns]
        return np.asarray(self.measured - columns @ block_weights)


def choose_design(survey: Survey, blocks: BlockValues, warnings: list[str]) -> TrendDesign:
    """Return the design of the trend model, with as many annual harmonics as the blocks need."""
    timeline = survey.series.timeline
    specification = survey.specification
    mean_version = blocks.values.mean(axis=1, keepdims=True)
    (harmonics,) = count_needed_harmonics(
        timeline, survey.blocks, specification, blocks.regressors, mean_version
    )
    return make_design(
        timeline, survey.blocks, specification, blocks.regressors, int(harmonics), warnings
    )


def take_cell_medians(cells: Integers, values: Floats) -> Floats:
    """Return the median of the values in each cell, in rising order of the cells' numbers.

    `cells` has the cell of each value. A median is infinite if one of its two middle values is, as
    for tied non-detects.
    """
    _, sizes = np.unique(cells, return_counts=True)
    ordered = values[np.lexsort((values, cells))]
    starts = np.cumsum(sizes) - sizes
    low = ordered[starts + (sizes - 1) // 2]
    high = ordered[starts + sizes // 2]
    # The mean of -inf and inf would be NaN, so the lower one decides.
    high = np.where(np.isinf(low), low, high)
    return np.asarray((low + high) / 2)


class Measurements:
    """Readings that are exact, equally good, and normal around the trend."""

    # The words of the reports for one reading, and for how the effects of sites are fitted.
    reading_noun = "reading"
    site_fit = "least squares"

    def prepare(self, sample: Sample, notes: list[str]) -> Sample:
        """Check the readings, and mend what this kind allows."""
        return sample

    def observe(self, survey: Survey, notes: list[str], warnings: list[str]) -> Observed:
        """Average the readings into blocks, and set up the model for those."""
        versions = self.make_versions(survey, notes, warnings)
        blocks = survey.make_block_values(versions, self.get_errors(survey), warnings)
        design = choose_design(survey, blocks, warnings)
        model = design.model
        if versions.shape[1] > 1:
            model = replace(model, completions=versions.shape[1])
        if blocks.errors_replace_extra:
            model = replace(model, extra=np.zeros(len(model.extra)))
        if blocks.errors:
            model = add_known_errors(model, blocks.values[:, 0], blocks.errors)
        measured = blocks.values.mean(axis=1)
        return Observed(self, survey, design, model, blocks, measured)

    def make_versions(self, survey: Survey, notes: list[str], warnings: list[str]) -> Floats:
        """Return the readings, in a column for each version of them that is to be fitted."""
        return survey.values[:, None]

    def get_errors(self, survey: Survey) -> Floats | None:
        """Return the standard error of each reading, if it is known."""
        return None

    def keep_applicable_signs(self, signs: Signs, observed: Observed) -> Signs:
        """Drop the signs of misfit that this kind shows by its nature."""
        return signs

    def distribution(
        self, observed: Observed, answers: Answers, warnings: list[str]
    ) -> NormalBlocks:
        """Return the distribution of a block around the trend."""
        return NormalBlocks(answers)

    def adjust_readings(self, survey: Survey, weights: Floats) -> Floats:
        """Return the readings to rank: on the model's scale, less regressors and site effects."""
        values = survey.values
        if survey.specification.log:
            # A zero has no logarithm, but it still ranks as the lowest value.
            with np.errstate(divide="ignore"):
                values = np.log(np.maximum(values, 0))
        return survey.remove_site_effects(values - survey.regressors @ weights)

    def choose_cells_to_rank(self, observed: Observed, cells: Integers, weights: Floats) -> Floats:
        """Return what the seasonal Kendall test ranks. `cells` has the cell of each reading."""
        return take_cell_medians(cells, self.adjust_readings(observed.survey, weights))

    def choose_blocks_to_rank(self, observed: Observed, weights: Floats) -> Floats:
        """Return what the Kendall test ranks for each block."""
        return observed.subtract_regressors(weights)

    def tied_share(self, survey: Survey) -> float:
        """Return the share of readings that the Kendall test must tie at a limit of detection."""
        return 0.0

    def hints(self, observed: Observed, residuals: Floats) -> list[str]:
        """Return warnings where the readings look like another kind."""
        survey = observed.survey
        warnings = []
        if survey.sites is None:
            (count_warnings,) = hints.count_warnings_by_series(survey.values[None], len(residuals))
            warnings += count_warnings
        if survey.blocks.are_yearly_values:
            warnings += hints.maxima_warnings(survey.series.name)
        if survey.specification.questions.asks_chances:
            warnings += hints.skewness_warnings(residuals)
        return warnings

    def block_noun(self, observed: Observed) -> str:
        """Return what the value of a block is, such as "yearly mean"."""
        blocks = observed.survey.blocks
        if observed.survey.sites is not None:
            return f"{name_period(observed.survey)} mean".strip()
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
        """Return the sentences that this kind adds to the description of the method."""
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


def name_period(survey: Survey) -> str:
    """Return a word such as "yearly" for the blocks, or "" if they have no calendar period."""
    blocks = survey.blocks
    if blocks.per is None and blocks.timeline.unit == "year":
        return ADJECTIVES["year"]
    return ADJECTIVES.get(blocks.per or "", "")
