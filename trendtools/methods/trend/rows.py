"""`trend` in a batch: how the series of a chunk are fitted, and the columns of their rows.

The batch driver calls `TrendBatch`. Plain series, of which only the main figures are wanted, are
fitted side by side in the groups of `groups.py`. Any other series gets the same run as in `trend`.
Both ways must give the same row. Before that, the driver may collect evidence for `pooling.py`.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, suppress
from functools import partial
from typing import Any, Protocol

import numpy as np

from trendtools.arguments import check_options
from trendtools.arrays import LARGEST, Floats, Integers
from trendtools.batching.chunks import Cells, Chunk, Item, make_chance_entries, make_class_entries
from trendtools.batching.methods import BatchMethod
from trendtools.batching.rows import BatchCurves, Record, Rows, make_curve_entry
from trendtools.errors import InputError
from trendtools.methods.trend.analysis import Observation, analyse, observe_readings
from trendtools.methods.trend.design import FEWEST_BLOCKS
from trendtools.methods.trend.fit import trend
from trendtools.methods.trend.groups import SeriesGroup, group_series
from trendtools.methods.trend.misfit import Signs, find_signs, has_slow_noise
from trendtools.methods.trend.mixture import Mixture
from trendtools.methods.trend.model import CHANGE, CONTRAST, LEVEL, RATE
from trendtools.methods.trend.pooling import Evidence, Pool, choose_sample, gather_evidence
from trendtools.methods.trend.posterior import TrendPosterior
from trendtools.methods.trend.readings.hints import maxima_warnings
from trendtools.methods.trend.results import TrendResult
from trendtools.methods.trend.specification import resolve_options
from trendtools.methods.trend.warnings import SLOW_NOISE_NOTE, MisfitContext, describe_misfit
from trendtools.parallel import Progress
from trendtools.series import grouping
from trendtools.series.calendar import is_dated, make_calendar
from trendtools.series.timeline import Timeline


class TrendBatch(BatchMethod):
    """The method `trend`, with the options that all series of a batch share."""

    name = "trend"
    series_per_chunk = 1024
    fewest_times = FEWEST_BLOCKS
    takes_raw_readings = True
    has_span_first = True

    def __init__(self, keywords: Mapping[str, Any]) -> None:
        # The options that name columns are only resolved here. Each item brings its own values.
        self.specification = resolve_options(check_options(trend, keywords))
        self.keywords = {}
        self.log = self.specification.log

    def make_groups(self, chunk: Chunk, progress: Progress) -> Iterator[SeriesGroup]:
        """Yield the groups of a chunk. Any other series gets its own run, and so its own error."""
        if not self.specification.is_plain:
            return
        is_plain = np.ones(len(chunk.items), bool)
        # The cells of a grid are always plain. Other items may have columns or non-detects.
        if not isinstance(chunk.items, Cells):
            is_plain[:] = [not item.keywords and item.series.sides is None for item in chunk.items]
        for timeline, members, readings in chunk.group_by_timeline():
            lowest = np.fmin.reduce(readings, axis=1)
            highest = np.fmax.reduce(readings, axis=1)
            is_usable = is_plain[members] & (highest <= LARGEST) & (lowest >= -LARGEST)
            if self.log:
                is_usable &= lowest > 0
            if not is_usable.all():
                members = members[is_usable]
                readings = readings[is_usable]
            for group in group_series(timeline, readings.T, self.specification):
                # This reports no work, but lets the caller stop the batch.
                progress(0, 0)
                yield group._replace(members=members[group.members])

    def fit_together(self, chunk: Chunk, rows: Rows, progress: Progress) -> None:
        """Add to `rows` the results of all series of the chunk that can be fitted side by side."""
        for group in self.make_groups(chunk, progress):
            posterior = TrendPosterior(group.model, group.values)
            # After an error the members have no rows, so each is run alone and gets its message.
            with suppress(InputError):
                if chunk.curves:
                    rows.curves.append(make_group_curves(group, posterior))
                counts = [facts.reading_count for facts in group.facts]
                columns = make_group_columns(group, posterior, chunk, self.log)
                rows.add_results(group.members, self.make_count_column(counts) | columns)

    def make_count_column(self, used: int | list[int]) -> Record:
        """Return the number of readings that were `used`, if the user keeps only some months.

        Otherwise the row keeps the driver's own count, of all readings in its span.
        """
        if self.specification.averaging.months:
            return {"readings": used}
        return {}

    def observe(self, item: Item) -> AbstractContextManager[Observation]:
        """Make the blocks and the model of one series, as a single run does."""
        return observe_readings(item.series, None, item.keywords, self.specification)

    def make_fitter(self, chunk: Chunk, progress: Progress) -> Callable[[Item], Record]:
        """Return the function that gives the row of a series which is in no group."""
        return partial(self.fit_alone, chunk, progress)

    def fit_alone(self, chunk: Chunk, progress: Progress, item: Item) -> Record:
        """Run `trend` on one series, and return its row."""
        with self.observe(item) as observation:
            result, posterior = analyse(observation, progress)
        pooled = {}
        if chunk.pool:
            slope = chunk.pool.estimate_slopes(posterior).at(0)
            columns = make_test_columns("pooled_slope", slope.value, slope)
            pooled = {name: float(value) for name, value in columns.items()}
        row = self.make_count_column(result.n) | make_result_columns(result, pooled)
        if result.log != self.log:
            # Counts that are all 0 have no logarithm, which is what the batch's columns hold.
            return row | dict.fromkeys(("level", "level_lower", "level_upper"), np.nan)
        if chunk.curves:
            blocks = observation.observed.design.blocks.timeline
            table = result.table
            row |= make_curve_entry(
                blocks.labels(), blocks.values, table.trend, table.lower, table.upper
            )
        return row

    def select_fitted_values(
        self, chunk: Chunk, timeline: Timeline, members: Integers, values: Floats
    ) -> Floats:
        """Return the readings (series x times) as the fit sees them, with NaN for unused months."""
        if self.specification.columns & {"minus", "effort"}:
            for row, index in enumerate(members.tolist()):
                values[row] = self.combine_columns(chunk.items[index])
        months = self.specification.averaging.months
        if months and is_dated(timeline):
            is_chosen = grouping.is_in_months(make_calendar(timeline).months, months)
            return np.where(is_chosen, values, np.nan)
        return values

    def combine_columns(self, item: Item) -> Floats:
        """Return the readings per unit of effort, or less the `minus` series, or over it."""
        values = item.series.values
        other = item.keywords.get("effort")
        if other is None:
            other = item.keywords["minus"]
        # Effort goes with counts, which are always on the log scale.
        with np.errstate(all="ignore"):
            return np.asarray(values / other.values if self.log else values - other.values)

    def choose_pool_sample(self, count: int) -> Integers:
        """Return the positions of the series from which the pooled prior is learnt."""
        return choose_sample(count)

    def gather_evidence(self, chunk: Chunk, progress: Progress) -> list[Evidence]:
        """Return what each series tells the pool, in their order.

        A series that cannot be fitted, or that has no noise, tells nothing.
        """
        by_position: dict[int, Evidence] = {}
        is_grouped = np.zeros(len(chunk.items), bool)
        for group in self.make_groups(chunk, progress):
            posterior = TrendPosterior(group.model, group.values)
            starts = group.timeline.values[group.places]
            for series, evidence in gather_evidence(posterior, starts).items():
                by_position[int(group.members[series])] = evidence
            is_grouped[group.members] = True

        for position in np.flatnonzero(~is_grouped).tolist():
            with suppress(InputError), self.observe(chunk.items[position]) as observation:
                observed = observation.observed
                posterior = TrendPosterior(observed.model, observed.blocks.values, progress)
                gathered = gather_evidence(posterior, observed.design.blocks.timeline.values)
                if gathered:
                    by_position[position] = gathered[0]
        return [by_position[position] for position in sorted(by_position)]

    def combine_evidence(self, evidence: Iterable[Evidence]) -> Pool:
        """Learn the pooled prior from the evidence of the whole sample."""
        return Pool.from_sample(list(evidence))


BATCH_METHOD = TrendBatch


class HasInterval(Protocol):
    """Any estimate with a credible or confidence interval, for one series or for many."""

    @property
    def lower(self) -> object: ...
    @property
    def upper(self) -> object: ...


class HasTest(HasInterval, Protocol):
    """Such an estimate that also has a p-value."""

    @property
    def p_value(self) -> object: ...


def make_interval_columns(name: str, value: object, estimate: HasInterval) -> Record:
    """Return the columns NAME, NAME_lower and NAME_upper."""
    return {name: value, f"{name}_lower": estimate.lower, f"{name}_upper": estimate.upper}


def make_test_columns(name: str, value: object, estimate: HasTest) -> Record:
    """Return the columns NAME, NAME_lower, NAME_upper and NAME_p."""
    return make_interval_columns(name, value, estimate) | {f"{name}_p": estimate.p_value}


def make_group_columns(
    group: SeriesGroup, posterior: TrendPosterior, chunk: Chunk, log: bool
) -> Record:
    """Return the columns of a group's rows, with the figures of each series' own run."""
    # Tail areas take time, so they are only asked for where there is a p-value.
    untested = posterior.estimate_at_end(slice(LEVEL, RATE + 1))
    level = untested.at(LEVEL)
    rate = untested.at(RATE)
    tested = posterior.estimate_at_end(slice(CHANGE, CONTRAST + 1), tails=True)
    change = tested.at(0)
    slope = tested.at(1)
    spans = np.ptp(group.model.times, axis=-1)

    columns: Record = {"per": group.per}
    columns |= make_interval_columns("level", level.value, level)
    columns |= make_interval_columns("rate", rate.value, rate)
    columns["mean_rate"] = change.value / spans
    columns["mean_rate_lower"] = change.lower / spans
    columns["mean_rate_upper"] = change.upper / spans
    columns |= make_test_columns("change", change.value, change)
    columns |= make_test_columns("slope", slope.value, slope)
    if chunk.pool:
        pooled = chunk.pool.estimate_slopes(posterior)
        columns |= make_test_columns("pooled_slope", pooled.value, pooled)

    all_signs = find_signs(posterior, change, slope)
    columns["outliers"] = np.count_nonzero([signs.outliers for signs in all_signs], axis=1)
    columns["notes"] = join_group_notes(group, posterior, level)
    columns["warnings"] = join_group_warnings(group, all_signs, change, chunk, log)
    return columns


def join_group_notes(group: SeriesGroup, posterior: TrendPosterior, level: Mixture) -> list[str]:
    """Return the notes of each series as one text, in the order of a single run."""
    is_slow = np.zeros(len(group.members), bool)
    if not group.model.assumed.independent:
        level_if_independent = posterior.with_independent_noise().estimate_at_end([LEVEL]).at(0)
        is_slow = has_slow_noise(level, level_if_independent)
    texts = []
    for series, facts in enumerate(group.facts):
        notes = [*facts.notes, *facts.sampling.notes]
        if is_slow[series]:
            notes.append(SLOW_NOISE_NOTE)
        texts.append("; ".join(notes))
    return texts


def join_group_warnings(
    group: SeriesGroup, all_signs: list[Signs], change: Mixture, chunk: Chunk, log: bool
) -> list[str]:
    """Return the warnings of each series as one text, in the order of a single run."""
    texts = []
    for series, (facts, signs) in enumerate(zip(group.facts, all_signs)):
        # Several series may share one list, so it is copied.
        warnings = list(facts.warnings)
        if facts.has_yearly_values:
            warnings += maxima_warnings(chunk.name_of(group.members[series]))
        if facts.sampling.confounded_season or signs.need_warning:
            context = MisfitContext(
                log=log,
                confounded_season=facts.sampling.confounded_season,
                label=partial(group.label, series),
                change=change.value[series],
                is_positive=bool(group.values[:, series].min() > 0),
            )
            warnings += describe_misfit(signs, context).values()
        texts.append("; ".join(warnings))
    return texts


def make_group_curves(group: SeriesGroup, posterior: TrendPosterior) -> BatchCurves:
    """Return the trends of a group on all its blocks, with NaN where a series lacks one."""
    rows, places = np.unique(group.places, return_inverse=True)
    places = places.reshape(group.places.shape)
    series = np.arange(len(group.members))
    # The first axis has the trend, its lower limit and its upper limit.
    values = np.full((3, len(rows), len(series)), np.nan)
    values[:, places.T, series] = posterior.smooth_trends()
    timeline = group.timeline.only(rows)
    return BatchCurves(group.members, timeline.labels(), timeline.values, values)


def make_result_columns(result: TrendResult, pooled: Record) -> Record:
    """Return the row of a series that was run alone. `pooled` has any pooled slope's columns."""
    row: Record = {"per": result.per}
    row |= make_interval_columns("level", result.level.value, result.level)
    row |= make_interval_columns("rate", result.rate.value, result.rate)
    row |= make_interval_columns("mean_rate", result.mean_rate.value, result.mean_rate)
    row |= make_test_columns("change", result.change.difference, result.change)
    row |= make_test_columns("slope", result.slope.value, result.slope)
    row |= pooled
    if result.kendall:
        row["kendall_s"] = result.kendall.s
        row["kendall_tau"] = result.kendall.tau
        row["kendall_p"] = result.kendall.p_value
        row |= make_interval_columns("sen_slope", result.kendall.slope, result.kendall)
    if result.baseline:
        row["baseline"] = result.baseline.value
    if result.reaches:
        row |= make_interval_columns("reaches", result.reaches.time, result.reaches)
    for number, weight in enumerate(result.weights, 1):
        row |= make_test_columns(f"weight{number}", weight.value, weight)
    if result.compare:
        row |= make_test_columns("compare", result.compare.difference, result.compare)
    if result.sites:
        row["sites"] = result.sites
    if result.censored:
        row["censored"] = result.censored
    if result.extremes:
        row["gev_location"] = result.extremes.location
        row["gev_scale"] = result.extremes.scale
        row["gev_shape"] = result.extremes.shape
    for level in result.return_levels:
        name = f"return_level_{level.period:g}".replace(".", "_")
        row |= make_interval_columns(name, level.value, level)
    if result.forecast:
        row["forecast"] = result.forecast.value[-1]
        row["forecast_lower"] = result.forecast.lower[-1]
        row["forecast_upper"] = result.forecast.upper[-1]
    row |= make_chance_entries(result.exceed, result.below, result.blocks - 1)
    row |= make_class_entries(result.classify, "factor")
    row["outliers"] = len(result.outliers)
    row["notes"] = "; ".join(result.notes)
    row["warnings"] = "; ".join(result.warnings)
    return row
