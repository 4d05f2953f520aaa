"""Checking the files of a zarr array's chunks before the library reads them.

Blosc, the usual compressor, trusts the length in its own header. From a file that was cut short
it makes numbers out of whatever lies next in memory.
"""

import json
import math
import struct
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

from trendtools import caps

# After four bytes of settings come the sizes of the values, of a block, and of the whole file.
BLOSC_HEADER = struct.Struct("<4xIII")


class Chunks(NamedTuple):
    """The chunks of an array of some `shape`, each of which has the shape `each`.

    The name of a chunk's file is its `prefix` and its indices, with the `separator` between them.
    """

    folder: Path
    shape: tuple[int, ...]
    each: tuple[int, ...]
    prefix: tuple[str, ...]
    separator: str
    is_blosc: bool

    def find_indices(self, part: Any) -> Iterator[tuple[int, ...]]:
        """Yield the indices of the chunks that hold a part of the array."""
        if part is Ellipsis:
            part = ()
        if not isinstance(part, tuple):
            part = (part,)
        whole_axes = (slice(None),) * (len(self.shape) - len(part))
        spans = []
        for wanted, size, step in zip(part + whole_axes, self.shape, self.each):
            rows = range(size)[wanted]
            if isinstance(rows, int):
                rows = range(rows, rows + 1)
            if not rows:
                return
            spans.append(range(rows[0] // step, rows[-1] // step + 1))
        caps.MAX_READINGS.check(math.prod(map(len, spans)))
        yield from product(*spans)

    def check(self, part: Any, is_coordinate: bool) -> None:
        """Raise ValueError if a chunk that holds this part is damaged."""
        for index in self.find_indices(part):
            name = self.separator.join([*self.prefix, *map(str, index)]) or "0"
            if (self.folder / name).is_file():
                self.check_file(name)
            elif is_coordinate and self.count_entries(index) > 1:
                # zarr leaves out a chunk of nothing but the fill value, and coordinates differ.
                raise ValueError(f"its chunk {name} is absent")

    def count_entries(self, index: tuple[int, ...]) -> int:
        """Count the entries of a chunk that lie within the array."""
        axes = zip(index, self.shape, self.each)
        return math.prod(min(step, size - at * step) for at, size, step in axes)

    def check_file(self, name: str) -> None:
        path = self.folder / name
        size = path.stat().st_size
        if not size:
            raise ValueError(f"its chunk {name} is empty")
        if not self.is_blosc:
            return
        if size < BLOSC_HEADER.size:
            raise ValueError(f"its chunk {name} has only {size} bytes")
        with path.open("rb") as stream:
            *_, promised = BLOSC_HEADER.unpack(stream.read(BLOSC_HEADER.size))
        if size < promised:
            raise ValueError(f"its chunk {name} has {size:,} of {promised:,} bytes")


def read_chunks(folder: Path, version: int) -> Chunks:
    """Read how an array is stored. The library's own account of that differs by its release."""
    if version == 2:
        about = json.loads((folder / ".zarray").read_bytes())
        compressor = about.get("compressor") or {}
        return Chunks(
            folder,
            shape=tuple(about["shape"]),
            each=tuple(about["chunks"]),
            prefix=(),
            separator=about.get("dimension_separator") or ".",
            is_blosc=compressor.get("id") == "blosc",
        )
    about = json.loads((folder / "zarr.json").read_bytes())
    naming = about["chunk_key_encoding"]
    prefix: tuple[str, ...] = ("c",)
    separator = "/"
    if naming["name"] == "v2":
        prefix = ()
        separator = "."
    return Chunks(
        folder,
        shape=tuple(about["shape"]),
        each=tuple(about["chunk_grid"]["configuration"]["chunk_shape"]),
        prefix=prefix,
        separator=naming.get("configuration", {}).get("separator", separator),
        is_blosc=about["codecs"][-1]["name"].endswith("blosc"),
    )
