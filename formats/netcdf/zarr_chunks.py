"""Checking the files of a zarr array's chunks before the library reads them.

A `ZarrVariable` calls `Chunks.check` before each read. zarr stores an array as a file per chunk.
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
    """The chunks of an array of some `shape`, each of which has the `chunk_shape`.

    The name of a chunk's file is its `prefix` and its indices, with the `separator` between them.
    """

    folder: Path
    shape: tuple[int, ...]
    chunk_shape: tuple[int, ...]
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
        for wanted, size, step in zip(part + whole_axes, self.shape, self.chunk_shape):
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
            # A single value has no indices, and version 2 names its chunk 0.
            name = self.separator.join([*self.prefix, *map(str, index)]) or "0"
            if (self.folder / name).is_file():
                self.check_file(name)
            elif is_coordinate and self.count_entries(index) > 1:
                # zarr may leave out a chunk that holds only the fill value. But the entries of a
                # coordinate all differ, so this chunk has been lost.
                raise ValueError(f"its chunk {name} is absent")

    def count_entries(self, index: tuple[int, ...]) -> int:
        """Count the entries of a chunk that lie within the array."""
        axes = zip(index, self.shape, self.chunk_shape)
        return math.prod(min(step, size - position * step) for position, size, step in axes)

    def check_file(self, name: str) -> None:
        """Raise ValueError if a chunk's file is empty, or shorter than its Blosc header says."""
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
        metadata = json.loads((folder / ".zarray").read_bytes())
        compressor = metadata.get("compressor") or {}
        return Chunks(
            folder,
            shape=tuple(metadata["shape"]),
            chunk_shape=tuple(metadata["chunks"]),
            prefix=(),
            separator=metadata.get("dimension_separator") or ".",
            is_blosc=compressor.get("id") == "blosc",
        )
    metadata = json.loads((folder / "zarr.json").read_bytes())
    naming = metadata["chunk_key_encoding"]
    prefix: tuple[str, ...] = ("c",)
    separator = "/"
    if naming["name"] == "v2":
        prefix = ()
        separator = "."
    return Chunks(
        folder,
        shape=tuple(metadata["shape"]),
        chunk_shape=tuple(metadata["chunk_grid"]["configuration"]["chunk_shape"]),
        prefix=prefix,
        separator=naming.get("configuration", {}).get("separator", separator),
        is_blosc=metadata["codecs"][-1]["name"].endswith("blosc"),
    )
