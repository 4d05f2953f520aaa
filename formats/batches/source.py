"""The series of a batch's input files, with what is known of them all.

`tables.open_table` and `grid.open_grid` both return a `BatchInput`, so that the rest of a run need
not know which kind of file it reads.
"""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from trendtools.arrays import Integers
from trendtools.batching.supply import Supply, chunk_positions, count_chunks
from trendtools.parallel import Progress

if TYPE_CHECKING:
    from trendtools.formats.netcdf.field import Field

Loader = Callable[[Path, Progress, ExitStack], Integers]
"""Gets a supply ready in a scratch folder until the stack closes. Returns the series that vary."""


class BatchInput(NamedTuple):
    """An input that is open for reading.

    Attributes
    ----------
    warnings
        Those about the input as a whole. Each series brings its own.
    field
        The netCDF variable of a grid, or that of its first file if it `is_joined` from several.
    load
        What must be called before the series of a grid are read.
    """

    series: Supply
    warnings: Sequence[str]
    name: str = ""
    units: str = ""
    field: "Field | None" = None
    is_joined: bool = False
    load: Loader | None = None

    @property
    def chunk_count(self) -> int:
        return count_chunks(self.series)

    def positions_in_chunk(self, index: int) -> Integers:
        return chunk_positions(self.series, index)
