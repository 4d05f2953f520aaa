"""Backups of the outputs of an old program, and the record that tells them from our own outputs.

An old output may be somebody's only copy, so `formats.output` keeps it as NAME.orig before it
writes a new one. Our own outputs need no backup. But they have the same bytes as the old program's,
so each folder holds a record of their checksums, in the form of sha256sum. A file that is not in
that record, or that has changed since, counts as not ours.

`--check` also asks here which of an output and its backups it should compare with.
"""

import math
import os
import re
from collections.abc import Callable, Collection, Iterator, Mapping
from pathlib import Path

CHECKSUM_FILE = ".trendtools-checksums"
# A line of that file holds the hexadecimal SHA-256 checksum, two blanks and the file's name.
CHECKSUM_LENGTH = 64
CHECKSUM_SEPARATOR = b"  "
# The first backup is NAME.orig, and later ones are NAME.orig.2, NAME.orig.3 and so on.
BACKUP_SUFFIX = ".orig"
BACKUP_PATTERN = r"\.orig(?:\.(?P<number>[0-9]+))?"
# A refused run may write nothing but its log, so a log is known by its first line instead.
LOG_MARK = "an independent implementation of TrendSpotter"
# Files are read in bounded pieces, because a listing can be very large.
MAX_FIRST_LINE_BYTES = 200
BLOCK_BYTES = 1 << 20


def compute_checksum(path: Path) -> bytes:
    import hashlib

    digest = hashlib.sha256()
    with path.open("rb") as stream:
        while block := stream.read(BLOCK_BYTES):
            digest.update(block)
    return digest.hexdigest().encode()


def read_checksums(folder: Path) -> dict[bytes, bytes]:
    """Return the recorded checksums by file name.

    A record that is damaged or cannot be read is no error, since it only costs one more backup.
    """
    path = folder / CHECKSUM_FILE
    try:
        if not path.is_file():
            return {}
        lines = path.read_bytes().split(b"\n")
    except OSError:
        return {}
    checksums = {}
    for line in lines:
        checksum = line[:CHECKSUM_LENGTH]
        rest = line[CHECKSUM_LENGTH:]
        if rest.startswith(CHECKSUM_SEPARATOR):
            checksums[rest.removeprefix(CHECKSUM_SEPARATOR)] = checksum
    return checksums


def is_our_log(path: Path) -> bool:
    with path.open("rb") as stream:
        first_line = stream.readline(MAX_FIRST_LINE_BYTES).rstrip()
    return first_line.startswith(b"trendtools ") and first_line.endswith(LOG_MARK.encode())


def is_ours(path: Path) -> bool:
    """Return whether a file is our log, or an output that we wrote and that is unchanged since."""
    if is_our_log(path):
        return True
    # A copy from another system may have changed the letter case of the name.
    wanted = os.fsencode(path.name).lower()
    checksums = read_checksums(path.parent)
    recorded = [checksum for name, checksum in checksums.items() if name.lower() == wanted]
    return bool(recorded) and compute_checksum(path) in recorded


def find_files(folder: Path, pattern: str) -> list[Path]:
    """Return the files whose whole name matches a regular expression, in any letter case."""
    try:
        names = sorted(os.listdir(folder))  # noqa: PTH208 (far quicker in a large folder)
    except OSError:
        return []
    matches = re.compile(pattern, re.IGNORECASE).fullmatch
    paths = [folder / name for name in filter(matches, names)]
    return [path for path in paths if path.is_file()]


def find_namesakes(target: Path) -> list[Path]:
    """Return the files in the folder of `target` that have its name, in any letter case."""
    return find_files(target.parent, re.escape(target.name))


def choose_backup_paths(targets: Collection[Path], others: Collection[Path]) -> dict[Path, Path]:
    """Return a path for the backup of each target that we did not write.

    A backup never replaces a file. Its name differs, in any letter case, from those in its folder
    and from `others`, which are about to be written.
    """
    backups: dict[Path, Path] = {}
    for target in targets:
        if is_ours(target):
            continue
        in_use = (*target.parent.iterdir(), *others, *backups.values())
        taken = {path.name.casefold() for path in in_use}
        name = target.name + BACKUP_SUFFIX
        number = 1
        while name.casefold() in taken:
            number += 1
            name = f"{target.name}{BACKUP_SUFFIX}.{number}"
        backups[target] = target.with_name(name)
    return backups


def make_copier(source: Path) -> Callable[[Path], None]:
    """Return a function that copies `source` to a given path, and keeps its date."""

    def copy(destination: Path) -> None:
        import shutil

        shutil.copy2(source, destination)

    return copy


def update_checksums(staged: Mapping[Path, Path]) -> Iterator[tuple[Path, bytes]]:
    """Yield the path and the new content of the checksum file of each folder that gets outputs.

    `staged` maps each output to the temporary file that holds its new content.
    """
    outputs = {
        target: temporary for target, temporary in staged.items() if not is_our_log(temporary)
    }
    for folder in sorted({target.parent for target in outputs}):
        checksums = read_checksums(folder)
        for target, temporary in outputs.items():
            if target.parent == folder:
                checksums[os.fsencode(target.name)] = compute_checksum(temporary)
        lines = [checksums[name] + CHECKSUM_SEPARATOR + name + b"\n" for name in sorted(checksums)]
        yield folder / CHECKSUM_FILE, b"".join(lines)


def read_backup_number(path: Path) -> float:
    """Return which backup a file is, from 1. The output itself is newer, and gets infinity."""
    match = re.search(rf"{BACKUP_PATTERN}$", path.name, re.IGNORECASE)
    if not match:
        return math.inf
    return int(match["number"] or 1)


def is_backup(path: Path) -> bool:
    return read_backup_number(path) < math.inf


def find_earlier_output(target: Path) -> Path | None:
    """Return the newest file that we did not write, among an output and its backups.

    If all are ours, the newest of those is returned. The names tell which is newest, since copying
    a folder can change every date. The date only decides between names that differ in letter case.
    """

    def rank(path: Path) -> tuple[bool, float, float]:
        return not is_ours(path), read_backup_number(path), path.stat().st_mtime

    if target.is_symlink():
        target = target.resolve()
    candidates = find_files(target.parent, f"{re.escape(target.name)}(?:{BACKUP_PATTERN})?")
    return max(candidates, key=rank, default=None)
