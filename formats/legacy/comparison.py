"""The outcome of `--check` against old outputs, in words and as JSON."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from trendtools.errors import InputError
from trendtools.formats import decoding
from trendtools.formats.fortran.numbers import REAL, parse_real
from trendtools.formats.legacy import backups
from trendtools.formats.reports.wording import format_count
from trendtools.formats.tidy import Record

LAST_DIGIT = "the last printed digit"
IDENTICAL, AGREES, DIFFERENT, UNCHECKED = "identical", "agrees", "different", "unchecked"
OWN_OUTPUT = "written by trendtools, so this says nothing of the old program"
TALLIED = {
    IDENTICAL: "the same bytes",
    AGREES: "the same but for trifles",
    DIFFERENT: "different",
    UNCHECKED: "with no outputs to compare",
}


class Printed(NamedTuple):
    """`unit` is the worth of the last digit. It is 0 for a whole number, which is exact."""

    value: float
    unit: float


def printed(text: str) -> Printed | None:
    found, value = REAL.fullmatch(text), parse_real(text)
    if not found or value is None or not math.isfinite(value):
        return None
    fraction, power = found[4] or "", int(found[5] or found[6] or 0)
    # The exponent of 0.000E+00 says nothing of its precision.
    if not fraction or (value == 0 and (found[5] or found[6])):
        return Printed(value, 0.0)
    return Printed(value, 10.0 ** min(power - len(fraction), 300))


def within_last_digit(old: Printed, new: Printed) -> bool:
    return abs(old.value - new.value) <= 1.001 * min(old.unit, new.unit)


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
    """Compare one file with its earlier output, or return None if there is none."""
    path = backups.earlier_output(target)
    if path is None:
        return None
    old = decoding.read_bytes(path)
    check = FileCheck(path, backups.is_ours(path), identical=old == new)
    if not check.identical:
        try:
            lines = decoding.decode_legacy(old, str(path), []).lines
        except InputError:
            check.differ(Difference(1, "bytes that are no text", "text"))
        else:
            compare(check, old, lines)
    return check


def listed(items: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))


def sameness(files: Sequence[FileCheck]) -> str:
    excuses = list(dict.fromkeys(excuse for file in files for excuse in file.excuses))
    return f"the same but for {listed(excuses)}" if excuses else "the same bytes"


def against(files: Sequence[FileCheck]) -> str:
    """Name the backups that were compared, since the reader expects the outputs themselves."""
    names = [file.path.name for file in files if backups.backup_number(file.path) < math.inf]
    return f" (compared with {listed(shortened(names))})" if names else ""


def shortened(names: Sequence[str]) -> Sequence[str]:
    return names if len(names) <= 3 else [*names[:2], f"{len(names) - 2} more"]


def first_difference(file: FileCheck) -> str:
    first = file.first
    assert first
    place = [f"line {first.line}", first.time and f"time {first.time}", first.column]
    old, new = (" ".join(text.split())[:90] or "no such line" for text in (first.old, first.new))
    return f"{', '.join(filter(None, place))}: it has {old}, and we get {new}"


def file_names(check: RunCheck) -> str:
    return listed(shortened([str(path) for path in check.absent]))


def one_line(check: RunCheck) -> str:
    if check.verdict == UNCHECKED:
        return f"nothing to compare with: {file_names(check)} are not there"
    differing = next((file for file in check.files if file.first), None)
    text = (
        f"different: {differing.path.name}, {first_difference(differing)}"
        if differing
        else f"{sameness(check.files)}{against(check.files)}"
    )
    if check.absent:
        text += f"; not there: {file_names(check)}"
    return f"{text} ({OWN_OUTPUT})" if all(file.ours for file in check.files) else text


def check_summary(check: RunCheck) -> list[str]:
    differing = [file for file in check.files if file.first]
    agreeing = [file for file in check.files if not file.first]
    lines = []
    for file in differing:
        lines += [f"{file.path}: different", f"  first at {first_difference(file)}"]
        if file.largest:
            lines.append("  largest differences:")
            lines += [f"    {column}: {size:.4g}" for column, size in file.largest.items()]
    if len(agreeing) > 3:
        count = format_count(len(agreeing), "other file" if differing else "file")
        lines.append(f"{count}: {sameness(agreeing)}{against(agreeing)}")
    else:
        lines += [f"{file.path}: {sameness([file])}" for file in agreeing]
    if check.absent:
        lines.append(f"Not there: {file_names(check)}")
    if all(file.ours for file in check.files):
        lines.append(f"These files were {OWN_OUTPUT}.")
    elif differing:
        lines += ["", check.doubt]
    return lines


def check_record(check: RunCheck) -> Record:
    files = [
        {
            "file": str(file.path),
            "verdict": file.verdict,
            "written_by_trendtools": file.ours,
            "but_for": [] if file.first else file.excuses,
            "first_difference": file.first,
            "largest_differences": file.largest,
        }
        for file in check.files
    ]
    absent = list(map(str, check.absent))
    return {
        "verdict": check.verdict,
        "files": files,
        "absent": absent,
        "warnings": list(check.warnings),
    }


def tally_line(counts: Mapping[str, int]) -> str:
    order = [*TALLIED, *(status for status in counts if status not in TALLIED)]
    parts = (
        f"{counts[status]:,} {TALLIED.get(status, status)}"
        for status in order
        if counts.get(status)
    )
    return f"{format_count(sum(counts.values()), 'run')}: {', '.join(parts)}"
