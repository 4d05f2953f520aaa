"""The survey of many sites, whose blocks are the effects of a fit of site + block."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from trendtools.arguments import option
from trendtools.arrays import Booleans, Floats, Integers
from trendtools.errors import InputError
from trendtools.methods.trend.blocks import make_blocks
from trendtools.methods.trend.design import BlockRegressors, check_size
from trendtools.methods.trend.readings import local_weights, sites
from trendtools.methods.trend.readings.local_weights import LocalWeights
from trendtools.methods.trend.readings.survey import (
    BlockValues,
    Survey,
    log_of_readings,
    usable_rows,
)
from trendtools.methods.trend.sample import Sample
from trendtools.methods.trend.specification import TrendSpecification
from trendtools.series.calendar import is_dated
from trendtools.series.intake import place
from trendtools.series.series import Series
from trendtools.series.spellings import first_spellings, spelling_notes

# From so many years on, sites get yearly effects, because their visits seldom share a finer block.
FEWEST_YEARS = 8
# Residuals under this share of the readings' range are rounding errors.
ROUNDING = 1e-7


def merge_spellings(site: Series, present: Booleans, notes: list[str]) -> Series:
    """Give one number to the names of sites that differ only in blanks or letter case."""
    if (is_nameless := present & np.isnan(site.values)).any():
        raise InputError("the site is missing", int(is_nameless.argmax()))
    codes = site.values[present].astype(np.intp)
    spellings = first_spellings(site.labels[code] for code in dict.fromkeys(codes.tolist()))
    notes += spelling_notes(spellings, "site")
    numbers = {name: number for number, name in enumerate(site.labels)}
    merged = np.array([numbers[spellings.get(name, name)] for name in site.labels], float)
    values = np.full(len(present), np.nan)
    values[present] = merged[codes]
    return site._replace(values=values)


def mean_by_time(series: Series, is_used: Booleans) -> tuple[Series, Integers]:
    """Return the mean of the used rows at each distinct time, and each row's place among those."""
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
    placement = place(distinct, len(distinct), [], even=False, name=timeline.name)
    places[rows] = placement.places[inverse]
    means = np.bincount(inverse, series.values[rows]) / np.bincount(inverse)
    found = series._replace(
        timeline=placement.timeline,
        values=placement.spread(means),
        lines=placement.origins(series.lines[rows[first]]),
        row_labels=None,
        sides=None,
    )
    return found, places


def prefers_years(series: Series) -> bool:
    times = series.timeline.values[~np.isnan(series.values)]
    years = len(np.unique(np.floor(times)))
    return is_dated(series.timeline) and FEWEST_YEARS <= years < len(times)


def is_constant_within(groups: Integers, column: Floats) -> bool:
    any_value = np.zeros(groups.max() + 1)
    any_value[groups] = column
    return bool(np.abs(column - any_value[groups]).max() <= 1e-12 * np.abs(column).max())


@dataclass(frozen=True, eq=False)
class SiteSurvey(Survey):
    """The readings of many sites in their blocks. Its `series` is their plain mean at each time."""

    @classmethod
    def of(
        cls, sample: Sample, specification: TrendSpecification, notes: list[str]
    ) -> "SiteSurvey":
        series, time_of_row = mean_by_time(sample.series, usable_rows(sample, notes))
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
        assert self.sample.site
        return np.unique(self.sample.site.values[self.rows], return_inverse=True)[1]

    def check_connected(self, is_link: Booleans) -> None:
        site = self.sample.site
        assert site
        names = [site.labels[int(code)] for code in np.unique(site.values[self.rows])]
        sites.check_connected(self.layout, is_link, names)

    @cached_property
    def local_regressors(self) -> list[int]:
        """The regressors that are not the same at all sites, and that the effects cannot hold."""
        names = self.sample.regressor_names
        # Where no two visits share a time, nothing shows that a regressor is common to the sites.
        has_common_times = len(np.unique(self.places)) < len(self.places)
        found = []
        for position, column in enumerate(self.regressors.T):
            if np.ptp(column) > 0 and is_constant_within(self.sites, column):
                raise InputError(
                    f"{names[position]} is constant at each site, so the effects of "
                    f"{option('site')} hold it already, and it has no weight; leave it out"
                )
            is_common = has_common_times and is_constant_within(self.places, column)
            if is_common or not self.sites.any():
                continue
            if local_weights.varies_by_itself(self.layout, column):
                found.append(position)
        local_names = [names[position] for position in found]
        local_weights.check_distinct(self.layout, self.regressors[:, found], local_names)
        return found

    def block_regressors(self, variances: Floats | None = None) -> BlockRegressors:
        names = self.sample.regressor_names
        common = [at for at in range(len(names)) if at not in self.local_regressors]
        values = sites.block_means(self.layout, self.regressors[:, common])
        # The rows of many sites hold no future values.
        return BlockRegressors([names[at] for at in common], values, np.zeros((0, len(common))))

    def without_sites(self, values: Floats) -> Floats:
        return np.asarray(values - sites.fit_additive(self.layout, values).sites[self.sites])

    def measure(self, versions: Floats, errors: Floats | None, warnings: list[str]) -> BlockValues:
        """Fit site + block by least squares. All sites count equally, whatever their errors."""
        layout = self.layout
        self.check_connected(np.ones(len(self.rows), bool))
        if self.specification.log:
            errors = None if errors is None else errors / versions[:, 0]
            versions = log_of_readings(versions, self.rows)
        local = self.regressors[:, self.local_regressors]
        local_parts = local_weights.own_parts(layout, local)
        local_means = sites.block_means(self.layout, local - local.mean(axis=0))
        effects, weights, squares = [], [], []
        for version in versions.T:
            fit = sites.fit_additive(layout, version)
            weight = local_weights.fit_least_squares(layout, local_parts, fit.residuals)
            effects.append(fit.blocks - local_means @ weight.values)
            weights.append(weight)
            squares.append(np.sum((fit.residuals - local_parts @ weight.values) ** 2))
        pooled = LocalWeights.pooled(weights)
        found = BlockValues(
            np.transpose(effects), self.block_regressors(), local_weights=self.named(pooled)
        )
        freedom = layout.freedom - local.shape[1]
        variance = float(np.mean(squares)) / freedom if freedom > 0 else 0.0
        if errors is not None:
            of_blocks = sites.carried_errors(layout, errors**2)
        elif self.sites.any() and variance > (ROUNDING * np.ptp(versions)) ** 2:
            of_blocks = sites.estimated_errors(layout, np.ones(len(self.rows)), variance)
        else:
            return found
        of_blocks = of_blocks.also_sharing(pooled.error_patterns(local_means))
        return found._replace(errors=of_blocks, errors_replace_extra=True)
