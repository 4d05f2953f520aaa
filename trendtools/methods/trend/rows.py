"""`trend` in a batch. Series that need only their main figures are fitted side by side."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, suppress
from functools import partial
from typing import Any, Protocol

import numpy as np

from trendtools.arguments import checked
from trendtools.arrays import LARGEST, Floats, Integers
from trendtools.batching.chunks import Cells, Chunk, Item, chance_entries, class_entries
from trendtools.batching.methods import BatchMethod
from trendtools.batching.rows import BatchCurves, Record, Rows, curve_of
from trendtools.errors import InputError
from trendtools.methods.trend import pooling
from trendtools.methods.trend.analysis import Observation, analyse, observe_readings
from trendtools.methods.trend.design import FEWEST_BLOCKS
from trendtools.methods.trend.fit import trend
from trendtools.methods.trend.groups import SeriesGroup, groups_of
from trendtools.methods.trend.model import CHANGE, CONTRAST, LEVEL, RATE, Mixture
from trendtools.methods.trend.pooling import Evidence, Pool, evidence_of
from trendtools.methods.trend.posterior import TrendPosterior
from trendtools.methods.trend.readings.hints import maxima_hints
from trendtools.methods.trend.results import TrendResult
from trendtools.methods.trend.specification import specify
from trendtools.methods.trend.warnings import (
    SLOW_NOISE_NOTE,
    Setting,
    find_signs,
    has_slow_noise,
    named_warnings,
)
from trendtools.parallel import Progress
from trendtools.series import grouping
from trendtools.series.calendar import calendar_of, is_dated
from trendtools.series.timeline import Timeline


class TrendBatch(BatchMethod):
    name = "trend"
    series_per_chunk = 1024
    fewest_times = FEWEST_BLOCKS
    takes_raw_readings = True
    has_span_first = True

    def __init__(self, keywords: Mapping[str, Any]) -> None:
        # The options that name columns are only resolved here. Each item brings its own values.
        self.specification = specify(checked(trend, keywords))
        self.keywords = {}
        self.log = self.specification.log

    def groups(self, chunk: Chunk, progress: Progress) -> Iterator[SeriesGroup]:
        """Yield the groups of a chunk. Any other series gets its own run, and so its own error."""
        if not self.specification.is_plain:
            return
        is_plain = np.ones(len(chunk.items), bool)
        if not isinstance(chunk.items, Cells):
            is_plain[:] = [not one.keywords and one.series.sides is None for one in chunk.items]
        for timeline, members, readings in chunk.by_timeline():
            lowest = np.fmin.reduce(readings, axis=1)
            highest = np.fmax.reduce(readings, axis=1)
            usable = is_plain[members] & (highest <= LARGEST) & (lowest >= -LARGEST)
            if self.log:
                usable &= lowest > 0
            if not usable.all():
                members = members[usable]
                readings = readings[usable]
            for group in groups_of(timeline, readings.T, self.specification):
                progress(0, 0)
                yield group._replace(members=members[group.members])

    def fit_together(self, chunk: Chunk, rows: Rows, progress: Progress) -> None:
        for group in self.groups(chunk, progress):
            posterior = TrendPosterior(group.model, group.values)
            with suppress(InputError):
                if chunk.curves:
                    rows.curves.append(curves_of(group, posterior))
                counts = [remarks.readings for remarks in group.remarks]
                columns = group_columns(group, posterior, chunk, self.log)
                rows.add_results(group.members, self.reading_count(counts) | columns)

    def reading_count(self, used: int | list[int]) -> Record:
        """A row counts all the readings of its span, or with chosen months those that are used."""
        return {"readings": used} if self.specification.averaging.months else {}

    def observe(self, item: Item) -> AbstractContextManager[Observation]:
        return observe_readings(item.series, None, item.keywords, self.specification)

    def fitter(self, chunk: Chunk, progress: Progress) -> Callable[[Item], Record]:
        return partial(self.fit_alone, chunk, progress)

    def fit_alone(self, chunk: Chunk, progress: Progress, item: Item) -> Record:
        with self.observe(item) as observation:
            result, posterior = analyse(observation, progress)
        pooled = {}
        if chunk.pool:
            found = tested_figures("pooled_slope", chunk.pool.slopes(posterior).at(0))
            pooled = {name: float(value) for name, value in found.items()}
        row = self.reading_count(result.n) | result_columns(result, pooled)
        if result.log != self.log:
            # Counts that are all 0 have no logarithm, which is what the batch's columns hold.
            return row | dict.fromkeys(("level", "level_lower", "level_upper"), np.nan)
        if chunk.curves:
            blocks = observation.observed.design.blocks.timeline
            table = result.table
            row |= curve_of(blocks.labels(), blocks.values, table.trend, table.lower, table.upper)
        return row

    def considered(
        self, chunk: Chunk, timeline: Timeline, members: Integers, values: Floats
    ) -> Floats:
        if self.specification.columns & {"minus", "effort"}:
            for row, index in enumerate(members.tolist()):
                values[row] = self.as_fitted(chunk.items[index])
        months = self.specification.averaging.months
        if months and is_dated(timeline):
            is_chosen = grouping.in_months(calendar_of(timeline).months, months)
            return np.where(is_chosen, values, np.nan)
        return values

    def as_fitted(self, item: Item) -> Floats:
        """Return the readings per unit of effort, or less the other series, or over it."""
        values = item.series.values
        other = (item.keywords.get("effort") or item.keywords["minus"]).values
        with np.errstate(all="ignore"):
            return np.asarray(values / other if self.log else values - other)

    def pool_sample(self, count: int) -> Integers:
        return pooling.evenly_spread(count)

    def evidence(self, chunk: Chunk, progress: Progress) -> list[Evidence]:
        """Return what each series tells the pool. One that cannot be fitted tells nothing."""
        found: dict[int, Evidence] = {}
        is_left = np.ones(len(chunk.items), bool)
        for group in self.groups(chunk, progress):
            starts = group.timeline.values[group.places]
            told = evidence_of(TrendPosterior(group.model, group.values), starts)
            found |= {int(group.members[series]): one for series, one in told.items()}
            is_left[group.members] = False
        for index in np.flatnonzero(is_left).tolist():
            with suppress(InputError), self.observe(chunk.items[index]) as observation:
                observed = observation.observed
                posterior = TrendPosterior(observed.model, observed.blocks.values, progress)
                if told := evidence_of(posterior, observed.design.blocks.timeline.values):
                    found[index] = told[0]
        return [found[index] for index in sorted(found)]

    def pool_of(self, evidence: Iterable[Evidence]) -> Pool:
        return Pool.of(list(evidence))


BATCH_METHOD = TrendBatch


class HasLimits(Protocol):
    @property
    def lower(self) -> object: ...
    @property
    def upper(self) -> object: ...


def with_limits(name: str, value: object, found: HasLimits) -> Record:
    return {name: value, f"{name}_lower": found.lower, f"{name}_upper": found.upper}


def figures(name: str, found: Mixture, per: Floats | float = 1.0) -> Record:
    columns = with_limits(name, found.value, found)
    return {heading: values / per for heading, values in columns.items()}


def tested_figures(name: str, found: Mixture) -> Record:
    return figures(name, found) | {f"{name}_p": found.p_value}


def group_columns(group: SeriesGroup, posterior: TrendPosterior, chunk: Chunk, log: bool) -> Record:
    """Return the columns of a group's rows, with the figures of each series' own run."""
    ends = posterior.at_end(slice(LEVEL, RATE + 1))
    tested = posterior.at_end(slice(CHANGE, CONTRAST + 1), tails=True)
    level = ends.at(LEVEL)
    change = tested.at(0)
    slope = tested.at(1)
    columns: Record = {"per": group.per}
    columns |= figures("level", level)
    columns |= figures("rate", ends.at(RATE))
    columns |= figures("mean_rate", change, np.ptp(group.model.times, axis=-1))
    columns |= tested_figures("change", change)
    columns |= tested_figures("slope", slope)
    if chunk.pool:
        columns |= tested_figures("pooled_slope", chunk.pool.slopes(posterior))

    is_slow = np.zeros(len(group.members), bool)
    if not group.model.assumed.independent:
        is_slow = has_slow_noise(level, posterior.with_independent_noise().at_end([LEVEL]).at(0))
    all_signs = find_signs(posterior, change, slope)
    notes = []
    warnings = []
    for series, (remarks, signs) in enumerate(zip(group.remarks, all_signs)):
        sampling = remarks.sampling
        noted = [*remarks.notes, *sampling.notes]
        if is_slow[series]:
            noted.append(SLOW_NOISE_NOTE)
        notes.append("; ".join(noted))
        said = remarks.warnings
        if remarks.has_yearly_values:
            said = said + maxima_hints(chunk.name_of(group.members[series]))
        if sampling.confounded_season or signs.tell:
            setting = Setting(log, sampling.confounded_season, partial(group.label, series))
            is_positive = bool(group.values[:, series].min() > 0)
            doubts = named_warnings(setting, signs, change.value[series], is_positive)
            said = [*said, *doubts.values()]
        warnings.append("; ".join(said))
    outliers = np.count_nonzero([signs.outliers for signs in all_signs], axis=1)
    return columns | {"outliers": outliers, "notes": notes, "warnings": warnings}


def curves_of(group: SeriesGroup, posterior: TrendPosterior) -> BatchCurves:
    rows, places = np.unique(group.places, return_inverse=True)
    values = np.full((3, len(rows), len(group.members)), np.nan)
    series = np.arange(len(group.members))
    values[:, places.reshape(group.places.shape).T, series] = posterior.trends()
    named = group.timeline.only(rows)
    return BatchCurves(group.members, named.labels(), named.values, values)


def result_columns(result: TrendResult, pooled: Record) -> Record:
    row: Record = {"per": result.per}
    row |= with_limits("level", result.level.value, result.level)
    row |= with_limits("rate", result.rate.value, result.rate)
    row |= with_limits("mean_rate", result.mean_rate.value, result.mean_rate)
    row |= with_limits("change", result.change.difference, result.change)
    row["change_p"] = result.change.p_value
    row |= with_limits("slope", result.slope.value, result.slope)
    row["slope_p"] = result.slope.p_value
    row |= pooled
    if ranks := result.kendall:
        row |= {"kendall_s": ranks.s, "kendall_tau": ranks.tau, "kendall_p": ranks.p_value}
        row |= with_limits("sen_slope", ranks.slope, ranks)
    if result.baseline:
        row["baseline"] = result.baseline.value
    if passage := result.reaches:
        row |= with_limits("reaches", passage.time, passage)
    for number, weight in enumerate(result.weights, 1):
        row |= with_limits(f"weight{number}", weight.value, weight)
        row[f"weight{number}_p"] = weight.p_value
    if compared := result.compare:
        row |= with_limits("compare", compared.difference, compared)
        row["compare_p"] = compared.p_value
    if result.sites:
        row["sites"] = result.sites
    if result.censored:
        row["censored"] = result.censored
    if extremes := result.extremes:
        row |= {f"gev_{name}": getattr(extremes, name) for name in ("location", "scale", "shape")}
    for level in result.return_levels:
        row |= with_limits(f"return_level_{level.period:g}".replace(".", "_"), level.value, level)
    if ahead := result.forecast:
        row["forecast"] = ahead.value[-1]
        row |= {"forecast_lower": ahead.lower[-1], "forecast_upper": ahead.upper[-1]}
    row |= chance_entries(result.exceed, result.below, result.blocks - 1)
    row |= class_entries(result.classify, "factor")
    row["outliers"] = len(result.outliers)
    return row | {"notes": "; ".join(result.notes), "warnings": "; ".join(result.warnings)}
