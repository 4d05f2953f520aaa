"""The finished chunks of a batch, kept on disk until all results are written.

`run_batch` saves each chunk as soon as it is fitted, so that a killed run can go on where it
stopped. A chunk's file is named by a fingerprint of the input and flags, and by its number. It
holds a SHA-256 checksum, followed by the rows in Python's marshal format.
"""

import errno
import hashlib
import marshal
import os
import re
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from trendtools import __version__
from trendtools.batching.rows import BatchCurves, Rows
from trendtools.errors import InputError
from trendtools.formats import decoding, system
from trendtools.formats.output import naming_in_errors

FOLDER = ".trendtools-chunks"
# A fingerprint has so many hexadecimal digits, which keeps the names of the files short.
KEY_DIGITS = 24
# Only files with such names are ever deleted from the folder.
CHUNK_FILE = re.compile(rf"[0-9a-f]{{{KEY_DIGITS}}}-[0-9]+\.(json|rows|part)")
CHECKSUM_BYTES = 32
# An input is hashed in blocks of so many bytes, since it may be larger than the memory.
BLOCK_BYTES = 1 << 22


def list_files(path: Path) -> list[Path]:
    """Return the files of a zarr folder, or else the path itself."""
    if path.is_dir():
        return sorted(filter(Path.is_file, path.rglob("*")))
    return [path]


def fingerprint(paths: Sequence[Path], flags: object) -> str:
    """Return a key that changes with the input's bytes, the flags and the version.

    A pipe cannot be read twice, so it gets a random key that matches no earlier run.
    """
    digest = hashlib.sha256(f"{__version__} {flags!r}".encode("utf-8", "replace"))
    for path in (file for given in paths for file in list_files(given)):
        if path.is_file():
            digest.update(os.fsencode(path))
            with decoding.open_binary(path) as stream:
                while block := stream.read(BLOCK_BYTES):
                    digest.update(block)
        else:
            digest.update(os.urandom(16))
    return digest.hexdigest()[:KEY_DIGITS]


def pack_array(array: NDArray[Any]) -> object:
    """Return an array of floats as its bytes, and any other as a list."""
    if array.dtype == float:
        return array.tobytes()
    return array.tolist()


def pack_rows(rows: Rows) -> bytes:
    """Return the rows in the marshal format, which unlike pickle holds plain values only."""
    columns = {name: pack_array(column) for name, column in rows.columns.items()}
    curves = [
        (pack_array(curve.series), curve.labels, pack_array(curve.starts), pack_array(curve.values))
        for curve in rows.curves
    ]
    return marshal.dumps((columns, curves, rows.count, rows.orders, rows.ends, rows.time_unit))


def unpack_rows(data: memoryview) -> Rows:
    """Return the rows that `pack_rows` was given."""
    columns, curves, count, orders, ends, time_unit = marshal.loads(data)
    rows = Rows(count, orders=orders, ends=ends, time_unit=time_unit)
    for name, cells in columns.items():
        if isinstance(cells, bytes):
            rows.columns[name] = np.frombuffer(cells)
        else:
            rows.columns[name] = np.array(cells, object)
    for series, labels, starts, values in curves:
        table = np.frombuffer(values).reshape(3, len(labels), len(series))
        rows.curves.append(BatchCurves(np.array(series), labels, np.frombuffer(starts), table))
    return rows


class Checkpoints:
    """The saved chunks in a folder that belong to the run with the fingerprint `key`."""

    def __init__(self, folder: Path, key: str) -> None:
        self.folder = folder
        self.key = key

    def path(self, index: int) -> Path:
        return self.folder / f"{self.key}-{index}.rows"

    def save(self, index: int, rows: Rows) -> None:
        """Write a chunk under another name first, so that a kill never leaves half of one."""
        partial = self.path(index).with_suffix(".part")
        data = pack_rows(rows)
        with naming_in_errors(self.folder):
            partial.write_bytes(hashlib.sha256(data).digest() + data)
            system.replace(partial, self.path(index))

    def load(self, index: int) -> Rows | None:
        """Return a chunk's rows, or None if it is absent or damaged."""
        with suppress(OSError, ValueError, EOFError, TypeError):
            stored = memoryview(self.path(index).read_bytes())
            checksum = stored[:CHECKSUM_BYTES]
            data = stored[CHECKSUM_BYTES:]
            if hashlib.sha256(data).digest() == checksum:
                return unpack_rows(data)
        return None

    def load_all(self, count: int) -> Iterator[Rows]:
        """Yield the rows of `count` chunks in order, all of which must have been saved."""
        for index in range(count):
            chunk = self.load(index)
            if chunk is None:
                message = "a finished chunk has gone; run the batch again"
                raise OSError(errno.ENOENT, message, str(self.path(index)))
            yield chunk

    def list_chunk_files(self) -> list[Path]:
        """Return the chunks of any run that lie in the folder."""
        return [path for path in self.folder.iterdir() if CHUNK_FILE.fullmatch(path.name)]

    def discard_other_runs(self) -> None:
        for path in self.list_chunk_files():
            if not path.name.startswith(self.key):
                path.unlink()

    def discard_all(self) -> None:
        for path in self.list_chunk_files():
            path.unlink()


@contextmanager
def open_checkpoints(out: Path, key: str) -> Iterator[Checkpoints]:
    """Yield the checkpoints of the run with this key, and lock out any other batch meanwhile.

    They are deleted when the block ends well. After a kill or an error they stay, for the next run.
    """
    store = Checkpoints(out / FOLDER, key)
    store.folder.mkdir(parents=True, exist_ok=True)
    lock = ExitStack()
    try:
        lock.enter_context(system.folder_lock(store.folder, patience=0))
    except BlockingIOError:
        raise InputError(
            f"another batch is writing to {out}; wait for it, or choose another --out"
        ) from None
    try:
        with lock:
            store.discard_other_runs()
            yield store
            store.discard_all()
    finally:
        # The folder goes only if it is empty.
        with suppress(OSError):
            store.folder.rmdir()
