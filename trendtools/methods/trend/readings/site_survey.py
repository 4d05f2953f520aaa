"""The survey of many sites, which are not all visited at each time.

`kinds.observe` chooses it for the option `site`. A plain mean would follow the choice of sites, so
the value of a block is its effect in a fit of site + month + block. `sites` has that algebra.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from trendtools.arguments import spell_option
from trendtools.arrays import Booleans, Floats, Integers
from trendtools.errors import InputError
from trendtools.methods.trend.blocks import make_blocks
from trendtools.methods.trend.design import BlockRegressors, check_size
from trendtools.methods.trend.readings import local_weights, sites
from trendtools.methods.trend.readings.local_weights import LocalWeights
from trendtools.methods.trend.readings.survey import (
    BlockValues,
    Survey,
    find_usable_rows,
    take_logs_of_readings,
)
from trendtools.methods.trend.sample import Sample
from trendtools.methods.trend.specification import TrendSpecification
from trendtools.series.calendar import is_dated
from trendtools.series.intake import place_stamps
from trendtools.series.series import Series
from trendtools.series.spellings import find_first_spellings, spelling_warnings

# From so many years on, sites get yearly effects, because their visits seldom share a finer block.
FEWEST_YEARS = 8
# Residuals under this share of the readings' range are rounding errors.
ROUNDING = 1e-7
# Values of a regressor that differ by at most this share of its size count as equal.
EQUAL_SHARE = 1e-12


def merge_spellings(site: Series, present: Booleans, notes: list[str]) -> Series:
    """Give one number to the names of sites that differ only in blanks or letter case."""
    is_nameless = present & np.isnan(site.values)
    if is_nameless.any():
        raise InputError("the site is missing", int(is_nameless.argmax()))
    codes = site.values[present].astype(np.intp)
    codes_in_order = dict.fromkeys(codes.tolist())
    spellings = find_first_spellings(site.labels[code] for code in codes_in_order)
    notes += spelling_warnings(spellings, "site")
    numbers = {name: number for number, name in enumerate(site.labels)}
    merged = np.array([numbers[spellings.get(name, name)] for name in site.labels], float)
    values = np.full(len(present), np.nan)
    values[present] = merged[codes]
    return site._replace(values=values)


def average_by_time(series: Series, is_used: Booleans) -> tuple[Series, Integers]:
    """Return the series of the mean of the used rows at each distinct time.

    Also return the row of that series to which each given row belongs, or -1 if it is not used.
    """
    timeline = series.timeline
    rows = np.flatnonzero(is_used)
    places = np.full(len(is_used), -1)
    if timeline.even:
        places[rows] = rows
        return series._replace(values=np.where(is_used, series.values, np.nan)), places
    stamps: NDArray[Any] = timeline.values[rows]
    if timeline.dates is not None:
        stamps = timeline.dates[rows]
    distinct, first, inverse = np.unique(stamps, return_index=True, return_inverse=True)
    placement = place_stamps(distinct, len(distinct), [], even=False, name=timeline.name)
    places[rows] = placement.places[inverse]
    means = np.bincount(inverse, series.values[rows]) / np.bincount(inverse)
    averaged = series._replace(
        timeline=placement.timeline,
        values=placement.spread(means),
        lines=placement.origins(series.lines[rows[first]]),
        row_labels=None,
        sides=None,
    )
    return averaged, places


def prefers_years(series: Series) -> bool:
    """Return whether a dated series has enough years for yearly blocks, and finer times."""
    times = series.timeline.values[~np.isnan(series.values)]
    years = len(np.unique(np.floor(times)))
    return is_dated(series.timeline) and FEWEST_YEARS <= years < len(times)


def is_constant_within(groups: Integers, column: Floats) -> bool:
    """Return whether a column has one value within each group, apart from rounding."""
    # Each group keeps one of its values. It does not matter which.
    group_values = np.zeros(groups.max() + 1)
    group_values[groups] = column
    largest_difference = np.abs(column - group_values[groups]).max()
    return bool(largest_difference <= EQUAL_SHARE * np.abs(column).max())


@dataclass(frozen=True, eq=False)
class SiteSurvey(Survey):
    """The readings of many sites in their blocks. Its `series` is their plain mean at each time."""

    @classmethod
    def from_sample(
        cls, sample: Sample, specification: TrendSpecification, notes: list[str]
    ) -> "SiteSurvey":
        """Make blocks of the distinct times, and keep the readings whose block is kept."""
        series, time_of_row = average_by_time(sample.series, find_usable_rows(sample, notes))
        averaging = specification.averaging
        if averaging.per == "auto" and prefers_years(series):
            averaging = averaging._replace(per="year")
        times = np.flatnonzero(~np.isnan(series.values))
        blocks = make_blocks(series.timeline, times, averaging, notes)
        check_size(blocks)
        # The last entry serves the rows that are not used, whose time is -1.
        place_of_time = np.full(len(series.values) + 1, -1)
        is_kept = blocks.members >= 0
        place_of_time[blocks.rows[is_kept]] = np.flatnonzero(is_kept)
        places = place_of_time[time_of_row]
        rows = np.flatnonzero(places >= 0)
        return cls(sample, specification, series, blocks, rows, places[rows])

    @cached_property
    def sites(self) -> Integers:
        """The number of each reading's site, counted from 0 without gaps."""
        assert self.sample.site
        _, numbers = np.unique(self.sample.site.values[self.rows], return_inverse=True)
        return numbers

    def check_connected(self, is_link: Booleans) -> None:
        """Refuse sites that share no block with the rest, counting the readings in `is_link`."""
        site = self.sample.site
        assert site
        names = [site.labels[int(code)] for code in np.unique(site.values[self.rows])]
        sites.check_connected(self.indices, is_link, names)

    @cached_property
    def local_regressors(self) -> list[int]:
        """The positions of the regressors that differ between sites at one time.

        Their weights are fitted to the readings. A regressor that is constant at each site is
        refused.
        """
        names = self.sample.regressor_names
        # Where no two visits share a time, nothing shows that a regressor is common to the sites.
        has_common_times = len(np.unique(self.places)) < len(self.places)
        local = []
        for position, column in enumerate(self.regressors.T):
            if np.ptp(column) > 0 and is_constant_within(self.sites, column):
                raise InputError(
                    f"{names[position]} is constant at each site, so the effects of "
                    f"{spell_option('site')} hold it already, and it has no weight; leave it out"
                )
            is_common = has_common_times and is_constant_within(self.places, column)
            has_one_site = not self.sites.any()
            if is_common or has_one_site:
                continue
            if local_weights.varies_by_itself(self.indices, column):
                local.append(position)
        local_names = [names[position] for position in local]
        local_weights.check_distinct(self.indices, self.regressors[:, local], local_names)
        return local

    def average_regressors(self, variances: Floats | None = None) -> BlockRegressors:
        """Return the block means of the regressors that are not local. No variances are used."""
        names = self.sample.regressor_names
        common = [index for index in range(len(names)) if index not in self.local_regressors]
        values = sites.fit_block_means(self.indices, self.regressors[:, common])
        # The rows of many sites hold no future values.
        no_future = np.zeros((0, len(common)))
        return BlockRegressors([names[index] for index in common], values, no_future)

    def remove_site_effects(self, values: Floats) -> Floats:
        """Return a value for each reading, less the least-squares effect of its site."""
        site_effects = sites.fit_additive(self.indices, values).sites
        return np.asarray(values - site_effects[self.sites])

    def make_block_values(
        self, versions: Floats, errors: Floats | None, warnings: list[str]
    ) -> BlockValues:
        """Return the block effects of a least-squares fit to each version, with their errors.

        All readings count equally. Given standard `errors` are only carried through the fit.
        Without them, the errors of the blocks are estimated from the residuals.
        """
        indices = self.indices
        self.check_connected(np.ones(len(self.rows), bool))
        if self.specification.log:
            if errors is not None:
                # To first order, the error of a logarithm is the relative error.
                errors = errors / versions[:, 0]
            versions = take_logs_of_readings(versions, self.rows)

        local = self.regressors[:, self.local_regressors]
        local_parts = local_weights.remove_effects(indices, local)
        local_means = sites.fit_block_means(indices, local - local.mean(axis=0))
        effects = []
        weights = []
        residual_sums = []
        for version in versions.T:
            fit = sites.fit_additive(indices, version)
            weight = local_weights.fit_least_squares(indices, local_parts, fit.residuals)
            effects.append(fit.blocks - local_means @ weight.values)
            weights.append(weight)
            residual_sums.append(np.sum((fit.residuals - local_parts @ weight.values) ** 2))
        pooled = LocalWeights.pool(weights)
        blocks = BlockValues(
            np.transpose(effects),
            self.average_regressors(),
            local_weights=self.name_weights(pooled),
        )

        freedom = indices.freedom - local.shape[1]
        variance = 0.0
        if freedom > 0:
            variance = float(np.mean(residual_sums)) / freedom
        if errors is not None:
            block_errors = sites.propagate_errors(indices, errors**2)
        elif self.sites.any() and variance > (ROUNDING * np.ptp(versions)) ** 2:
            block_errors = sites.estimate_block_errors(indices, np.ones(len(self.rows)), variance)
        else:
            # With one site or an exact fit, the sites tell nothing about the errors.
            return blocks
        block_errors = block_errors.add_shared(pooled.error_patterns(local_means))
        return blocks._replace(errors=block_errors, errors_replace_extra=True)
