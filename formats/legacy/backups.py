"""Telling an old program's outputs from ours, so that they can be backed up.

Our listings have the old bytes, so each folder holds a record of their checksums, in the form of
sha256sum. A file that is not in it, or has changed since, is taken for somebody's only copy.
"""

import os
from collections.abc import Callable, Collection, Iterator, Mapping
from itertools import count
from pathlib import Path

RECORD = ".trendtools-checksums"
BACKUP = ".orig"
# A refused run may write nothing but its log, so a log is known by its first line.
LOG_MARK = "an independent implementation of TrendSpotter"


def checksum(path: Path) -> bytes:
    import hashlib

    digest = hashlib.sha256()
    with path.open("rb") as stream:
        while block := stream.read(1 << 20):
            digest.update(block)
    return digest.hexdigest().encode()


def read_record(folder: Path) -> dict[bytes, bytes]:
    """Return the checksums by file name. A damaged record only costs one more backup."""
    path = folder / RECORD
    try:
        lines = path.read_bytes().split(b"\n") if path.is_file() else []
    except OSError:
        return {}
    return {line[66:]: line[:64] for line in lines if line[64:66] == b"  "}


def is_our_log(path: Path) -> bool:
    with path.open("rb") as stream:
        first = stream.readline(200)
    return first.startswith(b"trendtools ") and first.rstrip().endswith(LOG_MARK.encode())


def is_ours(path: Path) -> bool:
    recorded = read_record(path.parent).get(os.fsencode(path.name))
    return is_our_log(path) or (recorded is not None and recorded == checksum(path))


def backup_names(targets: Collection[Path], others: Collection[Path]) -> dict[Path, Path]:
    """Return a name that is free in any letter case, for each target that we did not write."""
    backups = {}
    for target in targets:
        if target.is_file() and not is_ours(target):
            taken = {path.name.casefold() for path in (*target.parent.iterdir(), *others)}
            names = (target.name + BACKUP + (f".{n}" if n > 1 else "") for n in count(1))
            backups[target] = target.with_name(next(n for n in names if n.casefold() not in taken))
    return backups


def copier(source: Path) -> Callable[[Path], None]:
    """Return a function that copies a file and keeps its date."""

    def copy(destination: Path) -> None:
        import shutil

        shutil.copy2(source, destination)

    return copy


def new_records(staged: Mapping[Path, Path]) -> Iterator[tuple[Path, bytes]]:
    """Yield each folder's record, once its targets have the content of their `staged` files."""
    listings = {target: new for target, new in staged.items() if not is_our_log(new)}
    for folder in sorted({target.parent for target in listings}):
        record = read_record(folder)
        for target, new in listings.items():
            if target.parent == folder:
                record[os.fsencode(target.name)] = checksum(new)
        yield (
            folder / RECORD,
            b"".join(b"%s  %s\n" % (record[name], name) for name in sorted(record)),
        )


def earlier_output(target: Path) -> Path | None:
    """Return what to compare a rerun with: the first backup, else a file of that name, in any
    letter case.

    Of `UITVOER` and our own `uitvoer` beside it, the first is the one that can tell something.
    """
    if target.is_symlink():
        target = target.resolve()
    if not target.parent.is_dir():
        return None
    entries = sorted(target.parent.iterdir())
    for name in (target.name + BACKUP, target.name):
        found = [
            path for path in entries if path.name.casefold() == name.casefold() and path.is_file()
        ]
        if found:
            return min(found, key=lambda path: (is_ours(path), path.name != name))
    return None
