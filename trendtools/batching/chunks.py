"""The unit of work in a batch: a chunk of series goes in, and a row for each comes out."""

import math
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from trendtools.arguments import as_flags
from trendtools.arrays import Floats
from trendtools.errors import InputError
from trendtools.methods.kalman.warnings import BARE_ADVICE
from trendtools.parallel import Progress, no_progress
from trendtools.series.series import Series
from trendtools.stats.classification import Classification
from trendtools.stats.exceedance import Exceedance

Record = dict[str, Any]
OK, CONSTANT = "ok", "constant"
# The key of a row's trend through time, which is no column.
CURVE = "curve"
# Nor is this one: the names of the first and last time, and whether times count in years.
PERIOD = "period names"
SERIES_PER_CHUNK = {"trend": 1024, "kalman": 500, "breaks": 10, "seasonal": 10}
CHUNK_VALUES = 500_000


class Item(NamedTuple):
    """`keywords` are those of this series alone. `advice` says what to run for a fit in doubt."""

    series: Series
    keywords: Mapping[str, Any] = {}
    advice: str = BARE_ADVICE


class Chunk(NamedTuple):
    method: str
    keywords: Mapping[str, Any]
    items: list[Item]
    curves: bool = False
    names_flags: bool = True

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle the cells of a grid as one matrix, which is far quicker to send."""
        if not self.items or not all(are_alike(self.items[0], item) for item in self.items):
            return Chunk, tuple(self)
        matrix = np.array([item.series.values for item in self.items])
        return unpacked, (self._replace(items=[]), self.items[0], matrix)


def are_alike(first: Item, other: Item) -> bool:
    one, two = first.series, other.series
    is_same_axis = one.timeline is two.timeline and one.lines is two.lines
    is_plain = not other.keywords and two.sides is None
    return is_same_axis and is_plain and first.advice == other.advice


def unpacked(empty: Chunk, like: Item, matrix: Floats) -> Chunk:
    source, name, timeline, _, lines, *_ = like.series
    every = (Series(source, name, timeline, values, lines) for values in matrix)
    return empty._replace(items=[Item(series, {}, like.advice) for series in every])


class Failure(NamedTuple):
    message: str
    reading: int | None


def curve_of(labels: list[str], times: Any, trend: Any, lower: Any, upper: Any) -> Record:
    """Return the entry of a row that holds its trend through time.

    `times` are where the `labels` begin.
    """
    numbers = {"start": times, "trend": trend, "lower": lower, "upper": upper}
    return {CURVE: {"time": labels} | {name: one.tolist() for name, one in numbers.items()}}


def chunk_size(method: str, length: int) -> int:
    return max(1, min(SERIES_PER_CHUNK[method], CHUNK_VALUES // max(length, 1)))


def run_chunk(chunk: Chunk, progress: Progress = no_progress) -> list[Record]:
    """Return a row for each series, starting with its `status`. A failed one has no more."""
    progress(0, 0)
    with as_flags(chunk.names_flags):
        outcomes = outcomes_of(chunk, progress)
        labels = Labels()
        return [row_of(item, found, labels) for item, found in zip(chunk.items, outcomes)]


def outcomes_of(chunk: Chunk, progress: Progress) -> Iterator[Record | Failure]:
    shared: dict[int, Record] = {}
    fit = fitter(chunk, progress)
    if chunk.method == "trend":
        from trendtools.methods.trend.rows import side_by_side

        shared = side_by_side(chunk, progress)
    for index, item in enumerate(chunk.items):
        try:
            yield shared.get(index) or plain_numbers(fit(item))
        except InputError as error:
            yield Failure(str(error), error.index)


def plain_numbers(row: Record) -> Record:
    """Replace numpy's scalars by Python's, which print and store differently."""
    return {name: one.item() if isinstance(one, np.generic) else one for name, one in row.items()}


def fitter(chunk: Chunk, progress: Progress) -> Callable[[Item], Record]:
    """Return the function that fits one series. Only that method is loaded."""
    if chunk.method == "trend":
        from trendtools.methods.trend.rows import trend_row

        return partial(trend_row, chunk, progress)
    if chunk.method == "kalman":
        from trendtools.methods.kalman.rows import KalmanFitter

        return KalmanFitter(chunk, progress).fit
    if chunk.method == "breaks":
        from trendtools.methods.breaks.rows import breaks_row

        return partial(breaks_row, chunk, progress)
    from trendtools.methods.seasonal.rows import seasonal_row

    return partial(seasonal_row, chunk, progress)


class Labels(dict[tuple[int, int], tuple[float, str]]):
    """Times and their names, which most series of a chunk share."""

    def of(self, item: Item, index: int) -> tuple[float, str]:
        timeline = item.series.timeline
        key = id(timeline), index
        if key not in self:
            time = float(timeline.values[index])
            name = timeline.label(index)
            if timeline.unit == "year" and not time.is_integer():
                name = f"{math.floor(100 * time) / 100:.2f}"
            self[key] = int(time) if time.is_integer() else time, name
        return self[key]


def row_of(item: Item, outcome: Record | Failure, labels: Labels) -> Record:
    values = item.series.values
    values = values[: len(values) - item.keywords.get("held_back", 0)]
    present = np.isfinite(values).nonzero()[0]
    is_level = len(present) > 2 and values[present[0]] == values[present[-1]]
    is_constant = is_level and np.fmin.reduce(values) == np.fmax.reduce(values)
    if isinstance(outcome, Failure):
        if not is_constant:
            place = "" if outcome.reading is None else item.series.place(outcome.reading)
            return {"status": ": ".join(filter(None, [place.strip(", "), outcome.message]))}
        outcome = {"warnings": ""}
    first, begins = labels.of(item, int(present[0]))
    last, ends = labels.of(item, int(present[-1]))
    span = {"first": first, "last": last, "readings": len(present)}
    period = begins, ends, item.series.timeline.in_years
    return {"status": CONSTANT if is_constant else OK, **outcome, **span, PERIOD: period}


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
