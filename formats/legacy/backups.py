"""Telling an old program's outputs from ours, so that they can be backed up.

Our listings have the old bytes, so each folder holds a record of their checksums, in the form of
sha256sum. A file that is not in it, or has changed since, is taken for somebody's only copy.
"""

import math
import os
import re
from collections.abc import Callable, Collection, Iterator, Mapping
from itertools import count
from pathlib import Path

RECORD = ".trendtools-checksums"
BACKUP = ".orig"
BACKUP_ENDING = r"\.orig(?:\.([0-9]+))?"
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
    record, name = read_record(path.parent), os.fsencode(path.name).lower()
    recorded = [value for key, value in record.items() if key.lower() == name]
    return is_our_log(path) or bool(recorded and checksum(path) in recorded)


def files_named(folder: Path, pattern: str) -> list[Path]:
    """Return the files whose whole name matches a regular expression, in any letter case."""
    try:
        names = sorted(os.listdir(folder))  # noqa: PTH208 (far quicker in a large folder)
    except OSError:
        return []
    found = (folder / name for name in filter(re.compile(pattern, re.IGNORECASE).fullmatch, names))
    return [path for path in found if path.is_file()]


def namesakes(target: Path) -> list[Path]:
    """Return the files that lie there under this name, in any letter case."""
    return files_named(target.parent, re.escape(target.name))


def backup_names(targets: Collection[Path], others: Collection[Path]) -> dict[Path, Path]:
    """Return a name that is free in any letter case, for each target that we did not write."""
    backups: dict[Path, Path] = {}
    for target in targets:
        if not is_ours(target):
            present = (*target.parent.iterdir(), *others, *backups.values())
            taken = {path.name.casefold() for path in present}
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


def backup_number(path: Path) -> float:
    """Return which backup a file is, from 1. The output itself comes after them all."""
    found = re.search(rf"{BACKUP_ENDING}$", path.name, re.IGNORECASE)
    return int(found[1] or 1) if found else math.inf


def earlier_output(target: Path) -> Path | None:
    """Return the newest of an output and its backups that we did not write, else our own.

    Their names tell the order, since copying a folder can change every date.
    """
    if target.is_symlink():
        target = target.resolve()
    found = files_named(target.parent, f"{re.escape(target.name)}(?:{BACKUP_ENDING})?")
    return max(
        found,
        key=lambda path: (not is_ours(path), backup_number(path), path.stat().st_mtime),
        default=None,
    )
