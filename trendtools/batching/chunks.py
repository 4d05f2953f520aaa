"""The unit of work in a batch: a chunk of series goes in, and a row for each comes out."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from trendtools.arguments import as_flags
from trendtools.arrays import Floats, Integers
from trendtools.batching.methods import BatchMethod
from trendtools.batching.rows import CONSTANT, Record, Rows
from trendtools.errors import InputError
from trendtools.parallel import Progress, no_progress
from trendtools.series.series import Series
from trendtools.series.timeline import Timeline
from trendtools.stats.classification import Classification
from trendtools.stats.exceedance import Exceedance


class Item(NamedTuple):
    """`keywords` are those of this series alone. `advice` says what to run for a fit in doubt."""

    series: Series
    keywords: Mapping[str, Any] = {}
    advice: str | None = None


@dataclass
class Cells:
    """Items that differ from `like` in their `values` alone (series x times), as a grid's do."""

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
    """`pool` is what the method has learnt from a sample of all the series."""

    method: BatchMethod
    items: list[Item] | Cells
    curves: bool = False
    names_flags: bool = True
    pool: Any = None

    def name_of(self, index: int) -> str:
        return (self.items.like if isinstance(self.items, Cells) else self.items[index]).series.name

    def by_timeline(self) -> Iterator[tuple[Timeline, Integers, Floats]]:
        """Yield each timeline, with the positions and the values of the series that have it."""
        if isinstance(self.items, Cells):
            values = self.items.values.astype(float, copy=False)
            yield self.items.like.series.timeline, np.arange(len(values)), values
            return
        groups: dict[tuple[object, ...], list[int]] = {}
        keys: dict[int, tuple[object, ...]] = {}
        for index, item in enumerate(self.items):
            line = item.series.timeline
            if id(line) not in keys:
                dates = None if line.dates is None else (line.dates.dtype, line.dates.tobytes())
                keys[id(line)] = tuple(line._replace(values=line.values.tobytes(), dates=dates))  # type: ignore[arg-type]
            groups.setdefault(keys[id(line)], []).append(index)
        for members in groups.values():
            values = np.array([self.items[index].series.values for index in members])
            yield self.items[members[0]].series.timeline, np.array(members), values


def run_chunk(chunk: Chunk, progress: Progress = no_progress) -> Rows:
    """Return a row for each series, with its `status`. A failed one has no more."""
    progress(0, 0)
    rows = Rows(len(chunk.items))
    records = {}
    with as_flags(chunk.names_flags):
        chunk.method.fit_together(chunk, rows, progress)
        fit = chunk.method.fitter(chunk, progress)
        for index in np.flatnonzero(~rows.are_fitted).tolist():
            item = chunk.items[index]
            try:
                records[index] = fit(item)
            except InputError as error:
                place = "" if error.index is None else item.series.place(error.index)
                reason = ": ".join(filter(None, [place.strip(", "), str(error)]))
                rows.put([index], {"status": reason})
    rows.add_records(records)
    add_spans(chunk, rows)
    return rows


def add_spans(chunk: Chunk, rows: Rows) -> None:
    """Add each series' first and last time, and mark those that are constant.

    The readings are counted here, unless the method has given their number.
    """
    is_fitted = rows.are_fitted
    is_counted = ~np.isnan(rows.numbers("readings"))
    for timeline, members, given in chunk.by_timeline():
        values = chunk.method.considered(chunk, timeline, members, given)
        present = np.isfinite(values)
        counts = np.count_nonzero(present, axis=1)
        is_level = np.fmin.reduce(values, axis=1) == np.fmax.reduce(values, axis=1)
        is_constant = is_level & (counts > 2)
        rows.put(members[is_constant], {"status": CONSTANT})
        rows.put(members[is_constant & ~is_fitted[members]], {"warnings": ""})
        kept = is_constant | is_fitted[members]
        first = present.argmax(axis=1)
        last = present.shape[1] - 1 - present[:, ::-1].argmax(axis=1)
        for name, indices in (("first", first), ("last", last)):
            distinct, which = np.unique(indices[kept], return_inverse=True)
            named = [named_time(timeline, index) for index in distinct.tolist()]
            rows.ends.update(named)
            times = np.array([time for time, _ in named], object)
            rows.put(members[kept], {name: times[which]})
        is_uncounted = kept & ~is_counted[members]
        rows.put(members[is_uncounted], {"readings": counts[is_uncounted]})
        if kept.any():
            rows.time_unit = rows.time_unit or timeline.time_unit


def named_time(timeline: Timeline, index: int) -> tuple[float, str]:
    time, name = float(timeline.values[index]), timeline.label(index)
    if timeline.unit == "year" and not time.is_integer():
        name = f"{math.floor(100 * time) / 100:.2f}"
    return int(time) if time.is_integer() else time, name


def chance_entries(exceed: Exceedance | None, below: Exceedance | None, last: int) -> Record:
    return {
        f"{side}_{name}": getattr(chances, name)[last]
        for side, chances in (("exceed", exceed), ("below", below))
        if chances
        for name in ("chance", "lower", "upper")
    }


def class_entries(found: Classification | None, name: str) -> Record:
    """Return a row's entries for the factor of change from the first time to the last."""
    if found is None:
        return {}
    limits = {f"{name}_lower": found.lower[0], f"{name}_upper": found.upper[0]}
    return {name: found.rate[0], **limits, "class": found.classes[0]}
