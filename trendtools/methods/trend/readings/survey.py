"""Placing the readings in their blocks, at one site or at many.

A survey knows which reading lies in which block, and how measurements become the values of blocks.
Every kind of readings passes through one, so the kinds need not ask whether there are sites.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from trendtools.arguments import option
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
from trendtools.methods.trend.times import is_after
from trendtools.series.grouping import SEASONS, Runs
from trendtools.series.series import Series


class BlockValues(NamedTuple):
    """The blocks on the model's scale, with a column for each drawing of any hidden values.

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


def no_log(what: str, row: int) -> InputError:
    return InputError(
        f"cannot take the log of {what}; leave out {option('log', True)}, or give "
        f"{option('counts', True)} for counts. If it is a non-detect, write its limit, as in <0.5, "
        f"or mark it with {option('censored')}",
        row,
    )


def log_of_readings(values: Floats, rows: Integers) -> Floats:
    """Return the logs of readings (rows x versions), which lie at these rows of the sample."""
    if (values <= 0).any():
        position, version = np.argwhere(values <= 0)[0]
        raise no_log(f"the reading {values[position, version]:.6g}", int(rows[position]))
    return np.log(values)


def log_of_blocks(values: Floats, blocks: Blocks) -> Floats:
    if (values <= 0).any():
        block, version = np.argwhere(values <= 0)[0]
        what = f"the {blocks.per}'s" if blocks.per else "the reading"
        raise no_log(f"{what} {values[block, version]:.6g}", int(blocks.starts[block]))
    return np.log(values)


def usable_rows(sample: Sample, notes: list[str]) -> Booleans:
    """Return which rows have a reading and all its regressors."""
    present = ~np.isnan(sample.series.values)
    usable = present & ~np.isnan(sample.regressor_table[: len(present)]).any(axis=1)
    if not usable.any():
        lack = "lacks a regressor" if present.any() else "is missing"
        raise InputError(f"every reading {lack}")
    if lost := int(np.count_nonzero(present & ~usable)):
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
    def of(cls, sample: Sample, specification: TrendSpecification, notes: list[str]) -> "Survey":
        usable = np.flatnonzero(usable_rows(sample, notes))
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
        columns = [is_after(text, self.series.timeline, self.blocks) for text in texts]
        return np.column_stack([np.zeros((len(self.blocks.rows), 0)), *columns])[self.places]

    @cached_property
    def layout(self) -> SurveyIndices:
        """The layout of the readings that are kept."""
        blocks = self.blocks
        members = self.members[self.is_kept]
        months = seasons = np.zeros(len(members), np.intp)
        if blocks.per in ("year", "quarter"):
            assert blocks.calendar and blocks.keys is not None
            months = blocks.calendar.months[self.places[self.is_kept]] % 12
            seasons = blocks.keys[members] % SEASONS[blocks.per]
        sites = np.zeros(len(members), np.intp) if self.sites is None else self.sites[self.is_kept]
        return SurveyIndices.numbered(sites, months, members, seasons)

    @property
    def local_regressors(self) -> list[int]:
        """The positions of the regressors whose weights are fitted to the readings."""
        return []

    def named(self, weights: LocalWeights) -> dict[int, Weight]:
        """Return the weights of the `local_regressors` as results, by their positions."""
        names = [self.sample.regressor_names[at] for at in self.local_regressors]
        return dict(zip(self.local_regressors, weights.results(names)))

    def check_connected(self, is_link: Booleans) -> None:
        """Refuse sites that share no block with the rest, by the readings that can link them."""

    def block_regressors(self, variances: Floats | None = None) -> BlockRegressors:
        """Return the regressors of the blocks, averaged as readings with these `variances` are."""
        names = self.sample.regressor_names
        if not names:
            return BlockRegressors.none(self.blocks)
        values = self.average(self.regressors, variances, log=False)
        return BlockRegressors(names, values, self.sample.regressor_table)

    def without_sites(self, values: Floats) -> Floats:
        """Return a value for each reading, less the effect of its site."""
        return values

    def measure(self, versions: Floats, errors: Floats | None, warnings: list[str]) -> BlockValues:
        """Make the blocks of measurements (readings x versions) with any standard `errors`."""
        log = self.specification.log
        in_logs = self.averages_logs(versions, warnings)
        variances = None if errors is None else errors**2
        if in_logs:
            variances = None if variances is None else variances / versions[:, 0] ** 2
            values = self.average(np.log(versions), variances, log=False)
        elif log:
            values = log_of_blocks(self.average(versions, variances, log=True), self.blocks)
        else:
            values = self.average(versions, variances, log=False)
        found = BlockValues(values, self.block_regressors(variances), are_geometric_means=in_logs)
        if variances is None:
            return found
        of_blocks = self.block_variances(variances)
        if log and not in_logs:
            # To first order, the error of a logarithm is the relative error.
            of_blocks = of_blocks * np.exp(-2 * values[:, 0])
        return found._replace(errors=BlockErrors.independent(of_blocks))

    def averages_logs(self, versions: Floats, warnings: list[str]) -> bool:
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
        """The sets of readings within which each counts by its precision: at most a month."""
        blocks = self.blocks
        if blocks.calendar and blocks.per in ("year", "quarter"):
            return Runs(blocks.calendar.months)
        return Runs(blocks.members)

    def average(self, table: Floats, variances: Floats | None, *, log: bool) -> Floats:
        """Return a row for each block, from a row for each reading. With `log`, logs follow."""
        if variances is not None and self.specification.averaging.how == "mean":
            parts = self.weighted_parts
            precisions = 1 / variances[:, None]
            table = (parts.total(table * precisions) / parts.total(precisions))[parts.members]
        return self.blocks.average(table, log)

    def block_variances(self, variances: Floats) -> Floats:
        """Return the variance of each block, from those of the readings."""
        if self.specification.averaging.how == "sum":
            runs = Runs(self.blocks.members)
            return np.asarray(runs.total(variances)[runs.keys >= 0])
        parts = self.weighted_parts
        of_parts = 1 / parts.total(1 / variances)
        runs = Runs(self.blocks.members[parts.starts])
        return np.asarray((runs.total(of_parts) / runs.sizes**2)[runs.keys >= 0])
