"""The unit of work in a batch: a chunk of series goes in, and a row for each comes out.

The driver makes each `Chunk`, and a worker calls `run_chunk` on it. The worker may be another
process or machine, so a chunk holds all that the fit needs.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from trendtools.arguments import naming_options_as_flags
from trendtools.arrays import Floats, Integers
from trendtools.batching.methods import BatchMethod
from trendtools.batching.rows import CONSTANT, Record, Rows
from trendtools.errors import InputError
from trendtools.parallel import Progress, ignore_progress
from trendtools.series.series import Series
from trendtools.series.timeline import Timeline
from trendtools.stats.classification import Classification
from trendtools.stats.exceedance import Exceedance

# One or two equal readings are too few to call a series constant.
FEWEST_CONSTANT_READINGS = 3


class Item(NamedTuple):
    """One series that is ready to be fitted.

    `keywords` are the options of this series alone. `advice` names a command to run instead, for
    the warning that is given if the fit is in doubt.
    """

    series: Series
    keywords: Mapping[str, Any] = {}
    advice: str | None = None


@dataclass
class Cells:
    """The items of a grid, which differ from `like` in their `values` alone (series x times).

    It acts as a list of items, but keeps one matrix, so that a method can fit all cells at once.
    """

    like: Item
    values: NDArray[np.floating[Any]]

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, index: int) -> Item:
        series = self.like.series._replace(values=self.values[index].astype(float))
        return self.like._replace(series=series)

    def __iter__(self) -> Iterator[Item]:
        return map(self.__getitem__, range(len(self)))


class Chunk(NamedTuple):
    """Some series, with the method that is to fit them.

    Attributes
    ----------
    curves
        Whether to return each trend through time as well.
    names_flags
        Whether messages name options as flags of the command line, and not as Python keywords.
    pool
        What the method has learnt from a sample of all the series.
    """

    method: BatchMethod
    items: list[Item] | Cells
    curves: bool = False
    names_flags: bool = True
    pool: Any = None

    def name_of(self, index: int) -> str:
        """Return the name of one series, without making an item of a grid's cell."""
        if isinstance(self.items, Cells):
            return self.items.like.series.name
        return self.items[index].series.name

    def group_by_timeline(self) -> Iterator[tuple[Timeline, Integers, Floats]]:
        """Yield each timeline, with the positions and the values of the series that have it."""
        if isinstance(self.items, Cells):
            values = self.items.values.astype(float, copy=False)
            yield self.items.like.series.timeline, np.arange(len(values)), values
            return
        groups: dict[tuple[object, ...], list[int]] = {}
        # Many series share one timeline object, whose key is then made only once.
        keys: dict[int, tuple[object, ...]] = {}
        for index, item in enumerate(self.items):
            timeline = item.series.timeline
            if id(timeline) not in keys:
                keys[id(timeline)] = make_timeline_key(timeline)
            groups.setdefault(keys[id(timeline)], []).append(index)
        for members in groups.values():
            values = np.array([self.items[index].series.values for index in members])
            yield self.items[members[0]].series.timeline, np.array(members), values


def make_timeline_key(timeline: Timeline) -> tuple[object, ...]:
    """Return a key that is the same for equal timelines, whose arrays cannot be hashed."""
    fields = timeline._asdict()
    fields["values"] = timeline.values.tobytes()
    if timeline.dates is not None:
        fields["dates"] = (timeline.dates.dtype, timeline.dates.tobytes())
    return tuple(fields.values())


def run_chunk(chunk: Chunk, progress: Progress = ignore_progress) -> Rows:
    """Fit a chunk, and return a row for each series. A failed one has the reason as its status.

    The method first fits what it can side by side. The remaining series are fitted one by one.
    """
    progress(0, 0)
    rows = Rows(len(chunk.items))
    records = {}
    with naming_options_as_flags(chunk.names_flags):
        chunk.method.fit_together(chunk, rows, progress)
        fit = chunk.method.make_fitter(chunk, progress)
        for index in np.flatnonzero(~rows.are_fitted).tolist():
            item = chunk.items[index]
            try:
                records[index] = fit(item)
            except InputError as error:
                rows.put([index], {"status": describe_failure(item.series, error)})
    rows.add_records(records)
    add_spans(chunk, rows)
    return rows


def describe_failure(series: Series, error: InputError) -> str:
    """Return the message of an error, after the place of the reading at fault if there is one."""
    place = ""
    if error.index is not None:
        place = series.place(error.index).strip(", ")
    return ": ".join(filter(None, [place, str(error)]))


def add_spans(chunk: Chunk, rows: Rows) -> None:
    """Add each series' first and last time and its number of readings, and mark constant series.

    A constant series counts as no failure, even if the method refused it. A number of readings that
    the method has already given is kept.
    """
    is_fitted = rows.are_fitted
    is_counted = ~np.isnan(rows.numbers("readings"))
    for timeline, members, given in chunk.group_by_timeline():
        values = chunk.method.select_fitted_values(chunk, timeline, members, given)
        present = np.isfinite(values)
        counts = np.count_nonzero(present, axis=1)

        is_level = np.fmin.reduce(values, axis=1) == np.fmax.reduce(values, axis=1)
        is_constant = is_level & (counts >= FEWEST_CONSTANT_READINGS)
        rows.put(members[is_constant], {"status": CONSTANT})
        rows.put(members[is_constant & ~is_fitted[members]], {"warnings": ""})

        has_row = is_constant | is_fitted[members]
        first = present.argmax(axis=1)
        last = present.shape[1] - 1 - present[:, ::-1].argmax(axis=1)
        put_times(rows, "first", members[has_row], timeline, first[has_row])
        put_times(rows, "last", members[has_row], timeline, last[has_row])
        is_uncounted = has_row & ~is_counted[members]
        rows.put(members[is_uncounted], {"readings": counts[is_uncounted]})
        if has_row.any() and not rows.time_unit:
            rows.time_unit = timeline.time_unit


def put_times(
    rows: Rows, column: str, positions: Integers, timeline: Timeline, indices: Integers
) -> None:
    """Fill a column with the times at these indices, and record them for the batch's period."""
    # Most series begin and end alike, so each distinct time is named only once.
    distinct, inverse = np.unique(indices, return_inverse=True)
    named = [name_time(timeline, index) for index in distinct.tolist()]
    rows.ends.update(named)
    times = np.array([time for time, _ in named], object)
    rows.put(positions, {column: times[inverse]})


def name_time(timeline: Timeline, index: int) -> tuple[float, str]:
    """Return a time as a number for the table, and as a text for the summary."""
    time = float(timeline.values[index])
    name = timeline.label(index)
    if time.is_integer():
        return int(time), name
    if timeline.unit == "year":
        # Rounding down keeps the last days of a year within that year.
        name = f"{math.floor(100 * time) / 100:.2f}"
    return time, name


def make_chance_entries(exceed: Exceedance | None, below: Exceedance | None, last: int) -> Record:
    """Return a row's entries for the chances that were asked for, at the index `last`."""
    entries: Record = {}
    for side, chances in (("exceed", exceed), ("below", below)):
        if chances:
            entries[f"{side}_chance"] = chances.chance[last]
            entries[f"{side}_lower"] = chances.lower[last]
            entries[f"{side}_upper"] = chances.upper[last]
    return entries


def make_class_entries(classification: Classification | None, name: str) -> Record:
    """Return a row's entries for the factor of change from first to last, and for its class."""
    if classification is None:
        return {}
    return {
        name: classification.rate[0],
        f"{name}_lower": classification.lower[0],
        f"{name}_upper": classification.upper[0],
        "class": classification.classes[0],
    }
