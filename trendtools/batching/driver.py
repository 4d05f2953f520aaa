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

from trendtools.arguments import naming_options_as_flags, uses_flags
from trendtools.arrays import Integers
from trendtools.batching.chunks import Cells, Chunk, Item, run_chunk
from trendtools.batching.methods import BatchMethod
from trendtools.batching.rows import Roster, Rows
from trendtools.batching.supply import Entry, GridEntries, Supply, chunk_positions
from trendtools.errors import InputError
from trendtools.parallel import Progress, ignore_progress
from trendtools.series.averaging import Averaging

Mapper = Callable[[Callable[..., Any], Iterable[Any]], Iterator[Any]]
"""Runs a function on pieces of work, like `map`, but perhaps on other threads or processes.

It yields the outcomes in order, and takes only a few pieces ahead, which bounds the memory. It may
pass the function a keyword `progress`.
"""

# The pool's sample goes out in chunks of at most this size, so that several workers share it.
MAX_SAMPLE_CHUNK = 250


class PreparedChunk(NamedTuple):
    """A chunk of work, with the names of all series read for it, and which were left out."""

    chunk: Chunk
    names: list[str]
    roster: Roster


def make_item(entry: Entry) -> Item:
    """Return the work for an entry that needs no further preparation."""
    assert entry.series
    keywords = dict(entry.keywords)
    if entry.regressors:
        keywords["regressors"] = list(entry.regressors)
    return Item(entry.series, keywords)


def gather_evidence(chunk: Chunk, progress: Progress = ignore_progress) -> list[Any]:
    """Return what the series of a chunk tell about all series. This runs in a worker."""
    with naming_options_as_flags(chunk.names_flags):
        return chunk.method.gather_evidence(chunk, progress)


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
    pool
        What the method has learnt from a sample of the series. `find_pool` sets it.
    """

    method: BatchMethod
    supply: Supply
    averaging: Averaging
    prepare: Callable[[Entry], Item] = make_item
    curves: bool = False
    announce: Callable[[Item, int], None] | None = None
    pool: Any = None

    def find_pool(self, informative: Integers, run: Mapper) -> None:
        """Let the method learn what the series share, from a sample of the `informative` ones.

        The sample depends on the input alone, so that a resumed run finds the same pool.
        """
        sample = informative[self.method.choose_pool_sample(len(informative))]
        size = min(MAX_SAMPLE_CHUNK, self.supply.size)
        parts = (sample[begin : begin + size] for begin in range(0, len(sample), size))
        chunks = (self.read(part, keep=True).chunk for part in parts)
        evidence = chain.from_iterable(run(gather_evidence, chunks))
        self.pool = self.method.combine_evidence(evidence)

    def fit_chunks(self, wanted: Sequence[int], run: Mapper) -> Generator[Rows, None, None]:
        """Read and fit the chunks with the `wanted` numbers, and yield the rows of each in turn."""
        # `run` reads some chunks ahead, so their names and rosters wait here for the results.
        waiting: deque[tuple[list[str], Roster]] = deque()

        def read_chunks() -> Iterator[Chunk]:
            for index in wanted:
                prepared = self.read(chunk_positions(self.supply, index))
                waiting.append((prepared.names, prepared.roster))
                yield prepared.chunk

        for fitted in run(run_chunk, read_chunks()):
            names, roster = waiting.popleft()
            rows = roster.merge(fitted)
            # The reason for a failure must fit on one line of the table.
            failed = np.flatnonzero(rows["status"].astype(bool) & ~rows.are_fitted)
            reasons = [" ".join(reason.splitlines()) for reason in rows["status"][failed]]
            rows.put(failed, {"status": reasons})
            rows.put(np.arange(rows.count), {"series": names})
            yield rows

    def read(self, positions: Integers, keep: bool = False) -> PreparedChunk:
        """Read some series, and make a chunk of them. With `keep`, they will be read again."""
        supplied = self.supply.read(positions, keep)
        roster = Roster(len(positions))
        items: list[Item] | Cells
        if isinstance(supplied, GridEntries) and self.method.takes_raw_readings:
            # Such a method needs nothing prepared, so the cells stay one matrix.
            roster.positions = np.flatnonzero(~supplied.is_empty).tolist()
            roster.warnings.update(supplied.warnings)
            values = supplied.values
            if supplied.is_empty.any():
                values = values[~supplied.is_empty]
            names = supplied.names
            items = Cells(Item(supplied.template), values)
        else:
            entries = supplied.to_entries() if isinstance(supplied, GridEntries) else supplied
            names = [entry.name for entry in entries]
            items = self.prepare_items(entries, roster)
        if len(items) and self.announce:
            # The other chunks are assumed to have the same share of usable series.
            expected_count = self.supply.count * len(items) // len(positions)
            self.announce(items[0], expected_count)
            self.announce = None
        chunk = Chunk(self.method, items, self.curves, uses_flags(), self.pool)
        return PreparedChunk(chunk, names, roster)

    def prepare_items(self, entries: list[Entry], roster: Roster) -> list[Item]:
        """Return the work for the usable entries, and record the fate of each in the roster."""
        items = []
        for position, entry in enumerate(entries):
            try:
                if entry.series:
                    entry = entry.average_into_blocks(self.averaging)
                    items.append(self.prepare(entry))
                    roster.accept(position, entry.warnings)
                elif entry.error:
                    roster.errors[position] = entry.error
            except InputError as error:
                roster.errors[position] = str(error)
        return items
