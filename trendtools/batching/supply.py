"""Where the driver of a batch gets its series from.

A `Supply` hands out series by their positions, from a file or from an array. The boundaries of the
chunks depend on the input alone, so that a stopped batch can go on from its finished chunks.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from trendtools.arrays import Booleans, Integers
from trendtools.series.averaging import Averaging, average_into_blocks
from trendtools.series.series import Series


class Entry(NamedTuple):
    """One series as it was read, or the `error` that kept it from being read.

    With neither, it is a masked cell of a grid. `is_group` says that it is some rows of a long
    table, and not a column. `keywords` are the method's options that have a value for each reading.
    """

    name: str
    series: Series | None = None
    regressors: Sequence[Series] = ()
    error: str | None = None
    warnings: tuple[str, ...] = ()
    is_group: bool = False
    keywords: Mapping[str, Any] = {}

    def average_into_blocks(self, averaging: Averaging) -> "Entry":
        """Return the entry with its series and regressors averaged, if that is asked for."""
        if not (self.series and averaging.is_asked):
            return self
        warnings: list[str] = []
        series, *regressors = average_into_blocks(
            [self.series, *self.regressors], averaging, warnings
        )
        return self._replace(
            series=series, regressors=regressors, warnings=(*self.warnings, *warnings)
        )


class GridEntries(NamedTuple):
    """The entries of a grid's cells, as one matrix of `values` (cells x times).

    `template` is a series with the name and times that all share. `warnings` are by position.
    """

    names: list[str]
    template: Series
    values: NDArray[np.floating[Any]]
    is_empty: Booleans
    warnings: dict[int, tuple[str, ...]]

    def to_entries(self) -> list[Entry]:
        """Return an entry for each cell. That of an empty cell has only a name."""
        entries = list(map(Entry, self.names))
        for cell in np.flatnonzero(~self.is_empty).tolist():
            series = self.template._replace(values=self.values[cell].astype(float))
            entries[cell] = Entry(self.names[cell], series, warnings=self.warnings.get(cell, ()))
        return entries


class Supply(Protocol):
    """A source of `count` series, which go into chunks of `size`."""

    count: int
    size: int

    def read(self, positions: Integers, keep: bool = False) -> list[Entry] | GridEntries:
        """Return these series. With `keep`, they will be asked for once more."""


def count_chunks(supply: Supply) -> int:
    """Return the number of chunks, of which the last may be short."""
    return (supply.count + supply.size - 1) // supply.size


def chunk_positions(supply: Supply, index: int) -> Integers:
    """Return the positions of a chunk's series."""
    return np.arange(index * supply.size, min((index + 1) * supply.size, supply.count))


class ListedSeries:
    """A `Supply` that reads its series one by one, with the function `read_entry`.

    Only the first reading of a series gives its warnings. So an entry that will be asked for again
    is kept until then.
    """

    def __init__(self, count: int, size: int, read_entry: Callable[[int], Entry]) -> None:
        self.count = count
        self.size = size
        self.read_entry = read_entry
        self.kept: dict[int, Entry] = {}

    def read(self, positions: Integers, keep: bool = False) -> list[Entry]:
        entries = []
        for position in positions.tolist():
            if position in self.kept:
                entries.append(self.kept.pop(position))
            else:
                entries.append(self.read_entry(position))
        if keep:
            self.kept.update(zip(positions.tolist(), entries))
        return entries
