"""Many series, handed out in chunks whose boundaries depend on the input alone."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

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
