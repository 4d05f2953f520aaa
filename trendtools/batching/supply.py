"""Many series, handed out in chunks whose boundaries depend on the input alone."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from trendtools.arrays import Booleans, Integers
from trendtools.series.averaging import Averaging, averaged
from trendtools.series.series import Series


class Entry(NamedTuple):
    """A series, or why it cannot be read. With neither, it is a masked cell of a grid.

    A group is some rows of a long table, and not a column. `keywords` are the method's options
    that have a value for each reading.
    """

    name: str
    series: Series | None = None
    regressors: Sequence[Series] = ()
    error: str | None = None
    warnings: tuple[str, ...] = ()
    is_group: bool = False
    keywords: Mapping[str, Any] = {}

    def in_blocks(self, averaging: Averaging) -> "Entry":
        if not (self.series and averaging.is_asked):
            return self
        notes: list[str] = []
        series, *regressors = averaged([self.series, *self.regressors], averaging, notes)
        return self._replace(
            series=series, regressors=regressors, warnings=(*self.warnings, *notes)
        )


class GridEntries(NamedTuple):
    """The entries of a grid's cells, as one matrix. `warnings` are by position."""

    names: list[str]
    like: Series
    values: NDArray[np.floating[Any]]
    is_empty: Booleans
    warnings: dict[int, tuple[str, ...]]

    def entries(self) -> list[Entry]:
        found = list(map(Entry, self.names))
        for at in np.flatnonzero(~self.is_empty).tolist():
            series = self.like._replace(values=self.values[at].astype(float))
            found[at] = Entry(self.names[at], series, warnings=self.warnings.get(at, ()))
        return found


class Supply(Protocol):
    """`count` series, which go into chunks of `size`."""

    count: int
    size: int

    def read(self, positions: Integers, keep: bool = False) -> list[Entry] | GridEntries:
        """Return these series. With `keep`, they will be asked for once more."""


def chunk_count(supply: Supply) -> int:
    return -(-supply.count // supply.size)


def chunk_positions(supply: Supply, index: int) -> Integers:
    """Return the positions of a chunk's series."""
    return np.arange(index * supply.size, min((index + 1) * supply.size, supply.count))


class ListedSeries:
    """Series that are read one by one. Only the first reading of one gives its warnings."""

    def __init__(self, count: int, size: int, entry: Callable[[int], Entry]) -> None:
        self.count = count
        self.size = size
        self.entry = entry
        self.kept: dict[int, Entry] = {}

    def read(self, positions: Integers, keep: bool = False) -> list[Entry]:
        found = [
            self.kept.pop(at) if at in self.kept else self.entry(at) for at in positions.tolist()
        ]
        if keep:
            self.kept.update(zip(positions.tolist(), found))
        return found
