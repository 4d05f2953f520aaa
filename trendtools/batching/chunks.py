"""The work that goes to a process or a cluster: a chunk of series in, a row for each out."""

import math
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from trendtools.batching.items import CONSTANT, OK, PERIOD, Chunk, Failure, Item, Record
from trendtools.errors import InputError
from trendtools.parallel import Progress, no_progress
from trendtools.spelling import as_flags

SERIES_PER_CHUNK = {"trend": 1024, "kalman": 500, "breaks": 10, "seasonal": 10}
CHUNK_VALUES = 500_000


def chunk_size(method: str, length: int) -> int:
    return max(1, min(SERIES_PER_CHUNK[method], CHUNK_VALUES // max(length, 1)))


def run_chunk(chunk: Chunk, progress: Progress = no_progress) -> list[Record]:
    """A row starts with its `status`. One that failed has nothing else."""
    progress(0, 0)
    with as_flags(chunk.names_flags):
        outcomes = outcomes_of(chunk, progress)
        labels = Labels()
        return [row_of(item, found, labels) for item, found in zip(chunk.items, outcomes)]


def outcomes_of(chunk: Chunk, progress: Progress) -> Iterator[Record | Failure]:
    shared: dict[int, Record] = {}
    fit = fitter(chunk, progress)
    if chunk.method == "trend":
        from trendtools.batching.trend_rows import side_by_side

        shared = side_by_side(chunk, progress)
    for index, item in enumerate(chunk.items):
        try:
            yield shared.get(index) or plain_numbers(fit(item))
        except InputError as error:
            yield Failure(str(error), error.index)


def plain_numbers(row: Record) -> Record:
    """numpy's scalars would not print or store as Python's do."""
    return {name: one.item() if isinstance(one, np.generic) else one for name, one in row.items()}


def fitter(chunk: Chunk, progress: Progress) -> Callable[[Item], Record]:
    """Only the method that is asked for is loaded."""
    if chunk.method == "trend":
        from trendtools.batching.trend_rows import trend_row

        return partial(trend_row, chunk, progress)
    if chunk.method == "kalman":
        from trendtools.batching.kalman_rows import KalmanFitter

        return KalmanFitter(chunk, progress).fit
    if chunk.method == "breaks":
        from trendtools.batching.breaks_rows import breaks_row

        return partial(breaks_row, chunk, progress)
    from trendtools.batching.seasonal_rows import seasonal_row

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
