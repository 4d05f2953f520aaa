"""The series of a batch's input files, with what is known of them all."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from trendtools.arrays import Integers
from trendtools.batching.supply import Supply, chunk_count, chunk_positions
from trendtools.parallel import Progress

if TYPE_CHECKING:
    from trendtools.formats.netcdf.field import Field

Loader = Callable[[Path, Progress, ExitStack], Integers]
"""Gets a supply ready in a scratch folder until the stack closes. Returns the series that vary."""


class BatchInput(NamedTuple):
    """`field` is that of a grid, or of its first file if it `is_joined` from several."""

    series: Supply
    warnings: Sequence[str]
    name: str = ""
    units: str = ""
    field: "Field | None" = None
    is_joined: bool = False
    load: Loader | None = None

    @property
    def chunk_count(self) -> int:
        return chunk_count(self.series)

    def chunk(self, index: int) -> Integers:
        return chunk_positions(self.series, index)
