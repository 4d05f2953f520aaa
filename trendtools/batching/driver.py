"""The one driver of a batch, for the command line and for Python.

It asks a supply for series, turns them into chunks of work, has those run, and yields their rows.
Where the series come from and where the chunks run is the caller's choice.
"""

from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from trendtools.arguments import as_flags, uses_flags
from trendtools.arrays import Integers
from trendtools.batching.chunks import Cells, Chunk, Item, run_chunk
from trendtools.batching.methods import BatchMethod
from trendtools.batching.rows import Roster, Rows
from trendtools.batching.supply import Entry, GridEntries, Supply, chunk_positions
from trendtools.errors import InputError
from trendtools.parallel import Progress, no_progress
from trendtools.series.averaging import Averaging

Mapper = Callable[[Callable[..., Any], Iterable[Any]], Iterator[Any]]
"""Like `map`: outcomes in order, with only a few pieces drawn ahead.

The work may be given `progress`.
"""

# The pool's sample goes out in chunks of at most this size, so that several workers share it.
SAMPLE_CHUNK = 250


class Prepared(NamedTuple):
    """A chunk of work, with the names of all the series that were read for it and their fate."""

    chunk: Chunk
    names: list[str]
    roster: Roster


def as_item(entry: Entry) -> Item:
    assert entry.series
    regressors = {"regressors": list(entry.regressors)} if entry.regressors else {}
    return Item(entry.series, {**entry.keywords, **regressors})


def gather_evidence(chunk: Chunk, progress: Progress = no_progress) -> list[Any]:
    with as_flags(chunk.names_flags):
        return chunk.method.evidence(chunk, progress)


@dataclass
class Driver:
    """Runs one method on the series of a supply.

    Attributes
    ----------
    averaging
        The blocks that are made for a method that does not make its own.
    prepare
        Turns a series into work, or raises InputError.
    announce
        Called once, with the first item and an estimate of how many there are.
    """

    method: BatchMethod
    supply: Supply
    averaging: Averaging
    prepare: Callable[[Entry], Item] = as_item
    curves: bool = False
    announce: Callable[[Item, int], None] | None = None
    pool: Any = None

    def find_pool(self, informative: Integers, run: Mapper) -> None:
        """Pool a sample that depends on the input alone, so that a resumed run finds the same."""
        sample = informative[self.method.pool_sample(len(informative))]
        size = min(SAMPLE_CHUNK, self.supply.size)
        parts = (sample[begin : begin + size] for begin in range(0, len(sample), size))
        chunks = (self.read(part, keep=True).chunk for part in parts)
        self.pool = self.method.pool_of(chain.from_iterable(run(gather_evidence, chunks)))

    def rows(self, wanted: Sequence[int], run: Mapper) -> Generator[Rows, None, None]:
        """Yield the rows of each `wanted` chunk."""
        waiting: deque[tuple[list[str], Roster]] = deque()

        def chunks() -> Iterator[Chunk]:
            for index in wanted:
                prepared = self.read(chunk_positions(self.supply, index))
                waiting.append((prepared.names, prepared.roster))
                yield prepared.chunk

        for fitted in run(run_chunk, chunks()):
            names, roster = waiting.popleft()
            rows = roster.rows(fitted)
            failed = np.flatnonzero(rows["status"].astype(bool) & ~rows.are_fitted)
            reasons = [" ".join(reason.splitlines()) for reason in rows["status"][failed]]
            rows.put(failed, {"status": reasons})
            rows.put(np.arange(rows.count), {"series": names})
            yield rows

    def read(self, positions: Integers, keep: bool = False) -> Prepared:
        """Read some series. With `keep`, they will be asked for once more."""
        found = self.supply.read(positions, keep)
        roster = Roster(len(positions))
        items: list[Item] | Cells
        if isinstance(found, GridEntries) and self.method.takes_raw_readings:
            # Such a method needs nothing prepared, so the cells stay one matrix.
            roster.positions = np.flatnonzero(~found.is_empty).tolist()
            roster.warnings.update(found.warnings)
            values = found.values[~found.is_empty] if found.is_empty.any() else found.values
            names = found.names
            items = Cells(Item(found.like), values)
        else:
            entries = found.entries() if isinstance(found, GridEntries) else found
            names = [entry.name for entry in entries]
            items = self.items_of(entries, roster)
        if len(items) and self.announce:
            self.announce(items[0], self.supply.count * len(items) // len(positions))
            self.announce = None
        chunk = Chunk(self.method, items, self.curves, uses_flags(), self.pool)
        return Prepared(chunk, names, roster)

    def items_of(self, entries: list[Entry], roster: Roster) -> list[Item]:
        items = []
        for position, entry in enumerate(entries):
            try:
                if entry.series:
                    entry = entry.in_blocks(self.averaging)
                    items.append(self.prepare(entry))
                    roster.accept(position, entry.warnings)
                elif entry.error:
                    roster.errors[position] = entry.error
            except InputError as error:
                roster.errors[position] = str(error)
        return items
