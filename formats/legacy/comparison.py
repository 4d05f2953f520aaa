"""The outcome of `--check`, which compares our outputs with those of an old program.

The `check` module of each old program calls `check_file` for every output, and gathers the answers
in a `RunCheck`. The commands print that in words or as JSON with the functions at the end.
"""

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

# These are the verdicts. A file "agrees" if it differs only in harmless ways.
IDENTICAL = "identical"
AGREES = "agrees"
DIFFERENT = "different"
UNCHECKED = "unchecked"
VERDICT_WORDS = {
    IDENTICAL: "the same bytes",
    AGREES: "the same but for trifles",
    DIFFERENT: "different",
    UNCHECKED: "with no outputs to compare",
}
LAST_DIGIT = "the last printed digit"
OWN_OUTPUT = "written by trendtools, so this says nothing of the old program"

# A difference of exactly one last digit can come out slightly larger in binary arithmetic.
LAST_DIGIT_SLACK = 1.001
# A much larger power of ten would overflow.
MAX_POWER = 300
# These two keep a message short.
MAX_NAMED_FILES = 3
MAX_QUOTED_CHARACTERS = 90


class PrintedNumber(NamedTuple):
    """A number from an output. `unit` is the worth of its last digit, or 0 if it is exact."""

    value: float
    unit: float


def parse_printed_number(text: str) -> PrintedNumber | None:
    """Return the value and precision of a Fortran number, or None if `text` is no finite number."""
    match = REAL.fullmatch(text)
    value = parse_real(text)
    if not match or value is None or not math.isfinite(value):
        return None
    fraction = match["fraction"]
    exponent = match["exponent"] or match["bare_exponent"]
    # A whole number is exact, and the exponent of 0.000E+00 says nothing of its precision.
    if not fraction or (value == 0 and exponent):
        return PrintedNumber(value, unit=0.0)
    power = int(exponent or 0) - len(fraction)
    return PrintedNumber(value, unit=10.0 ** min(power, MAX_POWER))


def is_within_last_digit(old: PrintedNumber, new: PrintedNumber) -> bool:
    """Return whether two numbers differ by at most 1 in the last digit of the more precise."""
    return abs(old.value - new.value) <= LAST_DIGIT_SLACK * min(old.unit, new.unit)


@dataclass(frozen=True)
class Difference:
    """A place where two outputs differ, with the old text and ours.

    `line` counts in the old file. `time` and `column` are known only in tables.
    """

    line: int
    old: str
    new: str
    time: str | None = None
    column: str | None = None


@dataclass
class FileCheck:
    """The comparison of one old file with our output, which is filled in as it goes.

    `ours` tells whether trendtools wrote the old file too. `excuses` are the harmless ways in which
    it differs. `first` is the first real difference, and `largest` has the largest in each column.
    """

    path: Path
    ours: bool
    identical: bool = False
    excuses: list[str] = field(default_factory=list)
    first: Difference | None = None
    largest: dict[str, float] = field(default_factory=dict)

    @property
    def verdict(self) -> str:
        if self.first:
            return DIFFERENT
        if self.identical:
            return IDENTICAL
        return AGREES

    def excuse(self, what: str) -> None:
        """Record a harmless kind of difference, such as "line ends"."""
        if what not in self.excuses:
            self.excuses.append(what)

    def differ(self, difference: Difference, size: float | None = None) -> None:
        """Record a real difference, with its absolute size if it is between two numbers."""
        if self.first is None:
            self.first = difference
        if difference.column and size is not None:
            self.largest[difference.column] = max(size, self.largest.get(difference.column, 0.0))


class RunCheck(NamedTuple):
    """The comparisons of all outputs of one run.

    `absent` are the outputs that have no old file. `likely_cause` is shown if a file differs.
    """

    files: Sequence[FileCheck]
    absent: Sequence[Path]
    likely_cause: str
    warnings: Sequence[str]

    @property
    def verdict(self) -> str:
        """The worst verdict of any file."""
        verdicts = {file.verdict for file in self.files}
        for verdict in (DIFFERENT, AGREES, IDENTICAL):
            if verdict in verdicts:
                return verdict
        return UNCHECKED


Comparer = Callable[[FileCheck, bytes, list[str]], None]
"""A function that fills in the check of a file, given the old file's bytes and lines."""


def check_file(target: Path, new: bytes, compare: Comparer) -> FileCheck | None:
    """Compare the `new` content of `target` with the old output, or return None if there is none.

    `compare` knows the layout of the file, and is called only if the bytes differ.
    """
    path = backups.find_earlier_output(target)
    if path is None:
        return None
    old = decoding.read_bytes(path)
    check = FileCheck(path, ours=backups.is_ours(path), identical=old == new)
    if check.identical:
        return check
    try:
        lines = decoding.decode_legacy(old, str(path), []).lines
    except InputError:
        check.differ(Difference(1, "bytes that are no text", "text"))
    else:
        compare(check, old, lines)
    return check


def join_with_and(items: Sequence[str]) -> str:
    """Return one or more items as "a, b and c"."""
    *others, last = items
    if not others:
        return last
    return f"{', '.join(others)} and {last}"


def format_names(names: Sequence[str]) -> str:
    """Return a few file names in full, and many as "a, b and 5 more"."""
    if len(names) <= MAX_NAMED_FILES:
        return join_with_and(names)
    shown = names[: MAX_NAMED_FILES - 1]
    return join_with_and([*shown, f"{len(names) - len(shown)} more"])


def format_agreement(files: Sequence[FileCheck]) -> str:
    """Say how well files agree that have no real difference."""
    excuses = [excuse for file in files for excuse in file.excuses]
    if not excuses:
        return "the same bytes"
    distinct = list(dict.fromkeys(excuses))
    return f"the same but for {join_with_and(distinct)}"


def format_compared_backups(files: Sequence[FileCheck]) -> str:
    """Name any backups that were compared, since the reader expects the outputs themselves."""
    names = [file.path.name for file in files if backups.is_backup(file.path)]
    if not names:
        return ""
    return f" (compared with {format_names(names)})"


def quote_line(text: str) -> str:
    """Return a line or cell for a message, shortened and with single blanks."""
    words = text.split()
    if not words:
        return "no such line"
    return " ".join(words)[:MAX_QUOTED_CHARACTERS]


def format_first_difference(file: FileCheck) -> str:
    first = file.first
    assert first
    place = f"line {first.line}"
    if first.time:
        place += f", time {first.time}"
    if first.column:
        place += f", {first.column}"
    return f"{place}: it has {quote_line(first.old)}, and we get {quote_line(first.new)}"


def format_absent(check: RunCheck) -> str:
    return format_names([str(path) for path in check.absent])


def format_check_line(check: RunCheck) -> str:
    """Return the outcome of a check in one line, as it appears in a list of many runs."""
    if check.verdict == UNCHECKED:
        return f"nothing to compare with: {format_absent(check)} are not there"
    differing = [file for file in check.files if file.first]
    if differing:
        text = f"different: {differing[0].path.name}, {format_first_difference(differing[0])}"
    else:
        text = format_agreement(check.files) + format_compared_backups(check.files)
    if check.absent:
        text += f"; not there: {format_absent(check)}"
    if all(file.ours for file in check.files):
        text += f" ({OWN_OUTPUT})"
    return text


def format_check_summary(check: RunCheck) -> list[str]:
    """Return the lines that report the check of a single run, with the differing files first."""
    differing = [file for file in check.files if file.first]
    agreeing = [file for file in check.files if not file.first]
    lines = []
    for file in differing:
        lines.append(f"{file.path}: different")
        lines.append(f"  first at {format_first_difference(file)}")
        if file.largest:
            lines.append("  largest differences:")
            lines += [f"    {column}: {size:.4g}" for column, size in file.largest.items()]
    if len(agreeing) > MAX_NAMED_FILES:
        count = format_count(len(agreeing), "other file" if differing else "file")
        lines.append(f"{count}: {format_agreement(agreeing)}{format_compared_backups(agreeing)}")
    else:
        lines += [f"{file.path}: {format_agreement([file])}" for file in agreeing]
    if check.absent:
        lines.append(f"Not there: {format_absent(check)}")
    if all(file.ours for file in check.files):
        lines.append(f"These files were {OWN_OUTPUT}.")
    elif differing:
        lines += ["", check.likely_cause]
    return lines


def make_check_record(check: RunCheck) -> Record:
    """Return the check of a run as --json prints it."""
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
    return {
        "verdict": check.verdict,
        "files": files,
        "absent": [str(path) for path in check.absent],
        "warnings": list(check.warnings),
    }


def format_tally(counts: Mapping[str, int]) -> str:
    """Return how many runs ended in each way: first the verdicts, then statuses like "refused"."""
    other_statuses = [status for status in counts if status not in VERDICT_WORDS]
    parts = []
    for status in [*VERDICT_WORDS, *other_statuses]:
        if counts.get(status):
            parts.append(f"{counts[status]:,} {VERDICT_WORDS.get(status, status)}")
    return f"{format_count(sum(counts.values()), 'run')}: {', '.join(parts)}"
