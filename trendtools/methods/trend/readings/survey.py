"""The survey of one site, which is also the base class of the survey of many.

A survey knows which reading lies in which block, and how measurements become the values of blocks.
`kinds.observe` makes one from the sample, and hands it to the kind of readings.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from trendtools.arguments import spell_option
from trendtools.arrays import Booleans, Floats, Integers
from trendtools.errors import InputError
from trendtools.methods.trend.blocks import Blocks, make_blocks
from trendtools.methods.trend.design import BlockRegressors, check_size
from trendtools.methods.trend.readings.block_errors import BlockErrors
from trendtools.methods.trend.readings.local_weights import LocalWeights
from trendtools.methods.trend.readings.sites import SurveyIndices
from trendtools.methods.trend.results import Weight
from trendtools.methods.trend.sample import Sample
from trendtools.methods.trend.specification import TrendSpecification
from trendtools.methods.trend.times import is_after_shift
from trendtools.series.grouping import SEASONS, Runs
from trendtools.series.series import Series


class BlockValues(NamedTuple):
    """The blocks on the model's scale, with a column for each drawing of any non-detects.

    `local_weights` are those of the regressors that were fitted to the readings, by their position
    among all regressors. They are already taken out of the `values`. If `errors_replace_extra`, the
    errors allow for thin blocks, which then need no extra variance.
    """

    values: Floats
    regressors: BlockRegressors
    errors: BlockErrors | None = None
    errors_replace_extra: bool = False
    local_weights: dict[int, Weight] = {}  # noqa: RUF012 (never changed)
    are_geometric_means: bool = False


def make_log_error(what: str, row: int) -> InputError:
    """Return the error for a value that has no logarithm, with the options that may help."""
    counts_option = spell_option("counts", True)
    return InputError(
        f"cannot take the log of {what}; leave out {spell_option('log', True)}, or give "
        f"{counts_option} for counts. If it is a non-detect, write its limit, as in <0.5, "
        f"or mark it with {spell_option('censored')}",
        row,
    )


def take_logs_of_readings(values: Floats, rows: Integers) -> Floats:
    """Return the logs of readings (rows x versions), which lie at these rows of the sample."""
    if (values <= 0).any():
        position, version = np.argwhere(values <= 0)[0]
        raise make_log_error(f"the reading {values[position, version]:.6g}", int(rows[position]))
    return np.log(values)


def take_logs_of_blocks(values: Floats, blocks: Blocks) -> Floats:
    """Return the logs of blocks (blocks x versions), or refuse the first that is not positive."""
    if (values <= 0).any():
        block, version = np.argwhere(values <= 0)[0]
        what = f"the {blocks.per}'s" if blocks.per else "the reading"
        raise make_log_error(f"{what} {values[block, version]:.6g}", int(blocks.starts[block]))
    return np.log(values)


def find_usable_rows(sample: Sample, notes: list[str]) -> Booleans:
    """Return which rows have a reading and all its regressors."""
    present = ~np.isnan(sample.series.values)
    # The regressors may go on beyond the readings, for forecasts.
    regressors = sample.regressor_table[: len(present)]
    usable = present & ~np.isnan(regressors).any(axis=1)
    if not usable.any():
        problem = "lacks a regressor" if present.any() else "is missing"
        raise InputError(f"every reading {problem}")
    lost = int(np.count_nonzero(present & ~usable))
    if lost:
        notes.append(f"readings that lack a regressor are left out: {lost}")
    return usable


@dataclass(frozen=True, eq=False)
class Survey:
    """The readings of one site in their blocks.

    Attributes
    ----------
    series
        One value at each time. The `blocks` count the rows of its timeline.
    rows
        The rows of the sample from which the blocks are made. Arrays "for each reading" go with
        these. They may include the readings of a thin block that is left out.
    places
        The position of each reading's time in `blocks.rows`.
    """

    sample: Sample
    specification: TrendSpecification
    series: Series
    blocks: Blocks
    rows: Integers
    places: Integers

    @classmethod
    def from_sample(
        cls, sample: Sample, specification: TrendSpecification, notes: list[str]
    ) -> "Survey":
        """Place the usable readings of a sample in the blocks that the specification asks for."""
        usable = np.flatnonzero(find_usable_rows(sample, notes))
        blocks = make_blocks(sample.series.timeline, usable, specification.averaging, notes)
        check_size(blocks)
        places = np.arange(len(blocks.rows))
        return cls(sample, specification, sample.series, blocks, blocks.rows, places)

    @property
    def values(self) -> Floats:
        return self.sample.series.values[self.rows]

    @property
    def members(self) -> Integers:
        """The block of each reading, or -1 if that is left out."""
        return self.blocks.members[self.places]

    @property
    def is_kept(self) -> Booleans:
        """Whether each reading lies in a block that is fitted."""
        return self.members >= 0

    @property
    def reading_count(self) -> int:
        return int(np.count_nonzero(self.is_kept))

    @property
    def sites(self) -> Integers | None:
        """The number of each reading's site, or None if no sites are named."""
        return None

    @property
    def site_count(self) -> int | None:
        return None if self.sites is None else int(self.sites.max()) + 1

    @cached_property
    def regressors(self) -> Floats:
        return self.sample.regressor_table[self.rows]

    @cached_property
    def shifts(self) -> Floats:
        """A column for each shift, which is 1 for the readings from that time on."""
        texts = self.specification.shifts
        columns = [is_after_shift(text, self.series.timeline, self.blocks) for text in texts]
        return np.column_stack([np.zeros((len(self.blocks.rows), 0)), *columns])[self.places]

    @cached_property
    def indices(self) -> SurveyIndices:
        """The site, month, block and season of each reading that is kept."""
        blocks = self.blocks
        members = self.members[self.is_kept]
        zeros = np.zeros(len(members), np.intp)
        months = zeros
        seasons = zeros
        # Only blocks of several months can tell the effects of the months from their own.
        if blocks.per in ("year", "quarter"):
            assert blocks.calendar and blocks.keys is not None
            months = blocks.calendar.months[self.places[self.is_kept]] % 12
            seasons = blocks.keys[members] % SEASONS[blocks.per]
        sites = zeros
        if self.sites is not None:
            sites = self.sites[self.is_kept]
        return SurveyIndices.from_codes(sites, months, members, seasons)

    @property
    def local_regressors(self) -> list[int]:
        """The positions of the regressors whose weights are fitted to the readings."""
        return []

    def name_weights(self, weights: LocalWeights) -> dict[int, Weight]:
        """Return the weights of the `local_regressors` as results, by their positions."""
        names = [self.sample.regressor_names[position] for position in self.local_regressors]
        return dict(zip(self.local_regressors, weights.to_results(names)))

    def check_connected(self, is_link: Booleans) -> None:
        """Refuse sites that share no block with the rest. One site has nothing to check."""

    def average_regressors(self, variances: Floats | None = None) -> BlockRegressors:
        """Return the regressors of the blocks, averaged as readings with these `variances` are."""
        names = self.sample.regressor_names
        if not names:
            return BlockRegressors.none(self.blocks)
        values = self.average(self.regressors, variances, log=False)
        return BlockRegressors(names, values, self.sample.regressor_table)

    def remove_site_effects(self, values: Floats) -> Floats:
        """Return the values less the effects of their sites. One site has no such effect."""
        return values

    def make_block_values(
        self, versions: Floats, errors: Floats | None, warnings: list[str]
    ) -> BlockValues:
        """Average measurements (readings x versions) and any standard `errors` into blocks.

        On the log scale, the logs are usually taken after the averaging.
        """
        log = self.specification.log
        logs_first = self.should_take_logs_first(versions, warnings)
        variances = None if errors is None else errors**2
        if logs_first:
            if variances is not None:
                variances = variances / versions[:, 0] ** 2
            values = self.average(np.log(versions), variances, log=False)
        elif log:
            values = take_logs_of_blocks(self.average(versions, variances, log=True), self.blocks)
        else:
            values = self.average(versions, variances, log=False)
        regressors = self.average_regressors(variances)
        blocks = BlockValues(values, regressors, are_geometric_means=logs_first)
        if variances is None:
            return blocks

        block_variances = self.combine_variances(variances)
        if log and not logs_first:
            # To first order, the error of a logarithm is the relative error.
            block_variances = block_variances * np.exp(-2 * values[:, 0])
        return blocks._replace(errors=BlockErrors.independent(block_variances))

    def should_take_logs_first(self, versions: Floats, warnings: list[str]) -> bool:
        """Return whether the logs are taken before the mean, and not after it.

        The log of a mean is not linear in the mean of a regressor. Where the regressor scatters
        more in some years, that would pass for a trend.
        """
        are_averaged = len(self.rows) > len(self.blocks.times)
        is_mean = are_averaged and self.specification.averaging.how == "mean"
        if not (self.specification.log and self.sample.regressors and is_mean):
            return False
        if (versions > 0).all():
            return True
        warnings.append(
            "some readings are not positive, so the logs are taken after the averaging; the trend "
            "may then be biased, if a regressor scatters more in some periods than in others"
        )
        return False

    @cached_property
    def weighted_parts(self) -> Runs:
        """The runs of readings within which each is weighted by its precision.

        A run is at most a month long, so that a precise season cannot outweigh the rest of the
        year.
        """
        blocks = self.blocks
        if blocks.calendar and blocks.per in ("year", "quarter"):
            return Runs(blocks.calendar.months)
        return Runs(blocks.members)

    def average(self, table: Floats, variances: Floats | None, *, log: bool) -> Floats:
        """Return a row for each block, from a `table` with a row for each reading.

        With `variances`, each reading is first replaced by the precision-weighted mean of its part.
        `log` tells the blocks that the caller will take logarithms of the result.
        """
        if variances is not None and self.specification.averaging.how == "mean":
            parts = self.weighted_parts
            precisions = 1 / variances[:, None]
            part_means = parts.total(table * precisions) / parts.total(precisions)
            table = part_means[parts.members]
        return self.blocks.average(table, log)

    def combine_variances(self, variances: Floats) -> Floats:
        """Return the variance of each kept block, from those of its independent readings.

        A sum has the sum of the variances. A part's weighted mean has 1 / sum(1 / variance), and a
        block is the plain mean of its parts.
        """
        if self.specification.averaging.how == "sum":
            runs = Runs(self.blocks.members)
            return np.asarray(runs.total(variances)[runs.keys >= 0])
        parts = self.weighted_parts
        part_variances = 1 / parts.total(1 / variances)
        runs = Runs(self.blocks.members[parts.starts])
        block_variances = runs.total(part_variances) / runs.sizes**2
        return np.asarray(block_variances[runs.keys >= 0])
