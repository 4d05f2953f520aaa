"""From files that store one map after another to series, reading each stored chunk once.

The values wait in a scratch file, in blocks of time. Within a block each cell's times lie together,
so some cells' whole series cost one read for each block.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import product
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from trendtools.formats.netcdf.field import Field
from trendtools.parallel import Progress

PIECE_VALUES = 4_000_000

Box = tuple[slice, ...]


def boxes(shape: Sequence[int], most: int, stored: Sequence[int] = ()) -> list[Box]:
    """Runs of about `most` cells that cover a grid in order, and split no `stored` chunk."""
    if not shape:
        return [()]
    stored = stored or [1] * len(shape)
    cut = next(
        axis
        for axis in range(len(shape))
        if math.prod(shape[axis + 1 :]) <= most or min(stored[axis], shape[axis]) > 1
    )
    stride = max(1, most // math.prod(shape[cut + 1 :]) // stored[cut]) * stored[cut]
    return [
        (
            *(slice(at, at + 1) for at in outer),
            slice(begin, min(begin + stride, shape[cut])),
            *(slice(0, size) for size in shape[cut + 1 :]),
        )
        for outer in product(*map(range, shape[:cut]))
        for begin in range(0, shape[cut], stride)
    ]


def pieces(field: Field) -> Iterator[tuple[slice, list[Box]]]:
    """Each block of times, with the boxes in which it is read."""
    chunking, names = field.variable.chunking(), field.variable.dimensions
    if not isinstance(chunking, list):
        # Stored in one run: whatever follows the time's axis is read whole.
        is_last = names[-1] == field.along
        chunking = [field.sizes[name] if name == field.along and is_last else 1 for name in names]
    stored, length = dict(zip(names, chunking)), field.sizes[field.along]
    step = (
        max(1, PIECE_VALUES // math.prod(field.shape) // stored[field.along]) * stored[field.along]
    )
    most = max(1, PIECE_VALUES // min(step, length))
    found = boxes(field.shape, most, [stored[name] for name in field.dimensions])
    for begin in range(0, length, step):
        yield slice(begin, min(begin + step, length)), found


class Turned:
    """The values of some fields, one after the other along time."""

    def __init__(self, fields: Sequence[Field], scratch: IO[bytes], progress: Progress) -> None:
        self.scratch = scratch
        self.blocks: list[tuple[int, int, np.dtype[Any]]] = []
        work = [(field, *piece) for field in fields for piece in pieces(field)]
        for done, (field, steps, parts) in enumerate(work, 1):
            offset = scratch.tell()
            for box in parts:
                values = np.ascontiguousarray(field.read(box, steps))
                scratch.write(values.data)
            self.blocks.append((offset, steps.stop - steps.start, values.dtype))
            progress(done, len(work))

    def series(self, begin: int, end: int) -> NDArray[np.floating[Any]]:
        """Cells x times."""
        parts = []
        for offset, length, kind in self.blocks:
            self.scratch.seek(offset + begin * length * kind.itemsize)
            data = self.scratch.read((end - begin) * length * kind.itemsize)
            parts.append(np.frombuffer(data, kind).reshape(-1, length))
        return np.hstack(parts)
