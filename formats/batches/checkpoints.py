"""The finished chunks of a batch, kept on disk until the whole is written."""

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
CHUNK_FILE = re.compile(r"[0-9a-f]{24}-[0-9]+\.(json|rows|part)")


def files_of(path: Path) -> list[Path]:
    """Return the files of a zarr folder, or else the path itself."""
    return sorted(filter(Path.is_file, path.rglob("*"))) if path.is_dir() else [path]


def fingerprint(paths: Sequence[Path], flags: object) -> str:
    """Return a key that changes with the input's bytes, the flags and the version.

    A pipe never matches an earlier run.
    """
    digest = hashlib.sha256(f"{__version__} {flags!r}".encode("utf-8", "replace"))
    for path in (file for given in paths for file in files_of(given)):
        if path.is_file():
            digest.update(os.fsencode(path))
            with decoding.open_binary(path) as stream:
                while block := stream.read(1 << 22):
                    digest.update(block)
        else:
            digest.update(os.urandom(16))
    return digest.hexdigest()[:24]


def packed(rows: Rows) -> tuple[Any, ...]:
    def plain(array: NDArray[Any]) -> Any:
        return array.tobytes() if array.dtype == float else array.tolist()

    columns = {name: plain(column) for name, column in rows.columns.items()}
    curves = [
        (plain(one.series), one.labels, plain(one.starts), plain(one.values)) for one in rows.curves
    ]
    return columns, curves, rows.count, rows.orders, rows.ends, rows.time_unit


def unpacked(columns: Any, curves: Any, count: int, orders: Any, ends: Any, time_unit: str) -> Rows:
    found = Rows(count, {}, orders, [], ends, time_unit)
    for name, cells in columns.items():
        is_float = isinstance(cells, bytes)
        found.columns[name] = np.frombuffer(cells) if is_float else np.array(cells, object)
    for series, labels, starts, values in curves:
        table = np.frombuffer(values).reshape(3, len(labels), len(series))
        found.curves.append(BatchCurves(np.array(series), labels, np.frombuffer(starts), table))
    return found


class Checkpoints:
    def __init__(self, folder: Path, key: str) -> None:
        self.folder, self.key = folder, key

    def path(self, index: int) -> Path:
        return self.folder / f"{self.key}-{index}.rows"

    def save(self, index: int, rows: Rows) -> None:
        partial = self.path(index).with_suffix(".part")
        # Unlike pickle, marshal holds plain values only.
        data = marshal.dumps(packed(rows))
        with naming_in_errors(self.folder):
            partial.write_bytes(hashlib.sha256(data).digest() + data)
            system.replace(partial, self.path(index))

    def load(self, index: int) -> Rows | None:
        """Return a chunk's rows, or None if it is absent or was cut short."""
        with suppress(OSError, ValueError, EOFError, TypeError):
            stored = memoryview(self.path(index).read_bytes())
            if hashlib.sha256(stored[32:]).digest() == stored[:32]:
                return unpacked(*marshal.loads(stored[32:]))
        return None

    def rows(self, count: int) -> Iterator[Rows]:
        for index in range(count):
            chunk = self.load(index)
            if chunk is None:
                raise OSError(
                    2, "a finished chunk has gone; run the batch again", str(self.path(index))
                )
            yield chunk

    def discard(self, *, keep_own: bool) -> None:
        for path in self.folder.iterdir():
            if CHUNK_FILE.fullmatch(path.name) and not (
                keep_own and path.name.startswith(self.key)
            ):
                path.unlink()


@contextmanager
def checkpoints(out: Path, key: str) -> Iterator[Checkpoints]:
    """Yield those of this input and these flags.

    They outlive a kill or a failure, but not a finished run.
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
            store.discard(keep_own=True)
            yield store
            store.discard(keep_own=False)
    finally:
        with suppress(OSError):
            store.folder.rmdir()
