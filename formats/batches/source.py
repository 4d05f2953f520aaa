"""Many series, handed out in chunks whose boundaries depend on the input alone."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from trendtools.parallel import Progress
from trendtools.series.averaging import Averaging, averaged
from trendtools.series.series import Series

if TYPE_CHECKING:
    from trendtools.formats.netcdf.field import Field


class Entry(NamedTuple):
    """A series, or why it cannot be read. With neither, it is a masked cell of a grid.

    A group is some rows of a long table, and not a column.
    """

    name: str
    series: Series | None = None
    regressors: Sequence[Series] = ()
    error: str | None = None
    warnings: tuple[str, ...] = ()
    is_group: bool = False

    def in_blocks(self, averaging: Averaging) -> "Entry":
        if not (self.series and averaging.is_asked):
            return self
        notes: list[str] = []
        series, *regressors = averaged([self.series, *self.regressors], averaging, notes)
        return self._replace(
            series=series, regressors=regressors, warnings=(*self.warnings, *notes)
        )


class Source(NamedTuple):
    """`chunks` reads those with the given rising numbers, and may use a scratch folder.

    `field` is that of a grid, or of its first file if it `is_joined` from several.
    """

    chunk_count: int
    chunks: Callable[[Sequence[int], Path, Progress], Iterator[list[Entry]]]
    warnings: Sequence[str]
    name: str = ""
    units: str = ""
    field: "Field | None" = None
    is_joined: bool = False
