"""Many series, handed out in chunks whose boundaries depend on the input alone."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from trendtools.dated.averaging import Averaging, averaged
from trendtools.dated.series import Series
from trendtools.formats.tidy import Record

CHUNK_VALUES = 250_000


class Entry(NamedTuple):
    """A series, or why it cannot be read. With neither, it is a masked cell of a grid."""

    name: str
    series: Series | None = None
    regressors: Sequence[Series] = ()
    error: str | None = None
    warnings: tuple[str, ...] = ()

    def in_blocks(self, averaging: Averaging) -> "Entry":
        if not (self.series and averaging.is_asked):
            return self
        notes: list[str] = []
        series, *regressors = averaged([self.series, *self.regressors], averaging, notes)
        return Entry(self.name, series, regressors, warnings=(*self.warnings, *notes))


class Source(NamedTuple):
    """`chunks` reads those with the given rising numbers.

    A grid can also write its rows as maps.
    """

    chunk_count: int
    chunks: Callable[[Sequence[int]], Iterator[list[Entry]]]
    warnings: Sequence[str]
    write_maps: Callable[[Iterable[Record | None], Path], None] | None = None


def chunk_size(most: int, length: int) -> int:
    return max(1, min(most, CHUNK_VALUES // length))
