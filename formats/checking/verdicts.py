"""What a comparison finds."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from trendtools.errors import InputError
from trendtools.formats import decoding, originals

IDENTICAL, AGREES, DIFFERENT, UNCHECKED = "identical", "agrees", "different", "unchecked"


@dataclass(frozen=True)
class Difference:
    """`line` counts in the old file. `time` and `column` are known in tables."""

    line: int
    old: str
    new: str
    time: str | None = None
    column: str | None = None


@dataclass
class FileCheck:
    """One file's comparison, filled in as it goes.

    `excuses` are the harmless ways in which it differs.
    """

    path: Path
    ours: bool
    identical: bool = False
    excuses: list[str] = field(default_factory=list)
    first: Difference | None = None
    largest: dict[str, float] = field(default_factory=dict)

    @property
    def verdict(self) -> str:
        return DIFFERENT if self.first else IDENTICAL if self.identical else AGREES

    def excuse(self, what: str) -> None:
        if what not in self.excuses:
            self.excuses.append(what)

    def differ(self, difference: Difference, size: float | None = None) -> None:
        self.first = self.first or difference
        if difference.column and size is not None:
            self.largest[difference.column] = max(size, self.largest.get(difference.column, 0.0))


class RunCheck(NamedTuple):
    """`absent` are the outputs with nothing to compare.

    `doubt` says whom to suspect of a difference.
    """

    files: Sequence[FileCheck]
    absent: Sequence[Path]
    doubt: str
    warnings: Sequence[str]

    @property
    def verdict(self) -> str:
        found = {file.verdict for file in self.files}
        return next(
            (verdict for verdict in (DIFFERENT, AGREES, IDENTICAL) if verdict in found), UNCHECKED
        )


Comparer = Callable[[FileCheck, bytes, list[str]], None]
"""Fills in the check of a file that is not identical, from its bytes and lines."""


def check_file(target: Path, new: bytes, compare: Comparer) -> FileCheck | None:
    """None if no earlier output lies at `target`."""
    path = originals.earlier_output(target)
    if path is None:
        return None
    old = decoding.read_bytes(path)
    check = FileCheck(path, originals.is_ours(path), identical=old == new)
    if not check.identical:
        try:
            lines = decoding.decode(old, str(path)).lines
        except InputError:
            check.differ(Difference(1, "bytes that are no text", "text"))
        else:
            compare(check, old, lines)
    return check
