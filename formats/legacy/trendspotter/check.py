"""The comparison of our uitvoer and writeall.out with old ones, for `kalman --check`.

The command calls `check_listings` after the fit. Lines are paired first, and then compared number
by number. A harmless difference, such as one in the last printed digit, is excused.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from difflib import SequenceMatcher
from itertools import accumulate, pairwise, zip_longest
from pathlib import Path, PureWindowsPath
from typing import NamedTuple

import numpy as np

from trendtools.formats.legacy.comparison import (
    LAST_DIGIT,
    Difference,
    FileCheck,
    RunCheck,
    check_file,
    is_within_last_digit,
    parse_printed_number,
)
from trendtools.formats.legacy.trendspotter.listing import KalmanRun, ListingColumn, ListingRow
from trendtools.formats.legacy.trendspotter.parset import RunFiles
from trendtools.formats.legacy.trendspotter.uitvoer import format_uitvoer
from trendtools.formats.legacy.trendspotter.writeall import format_writeall
from trendtools.formats.output import encode_lines

# These lines describe the optimiser's work. Ours is another optimiser, so they may differ.
COUNTER_LINES = ("! FCN-EVALUATIONS", "! ESTIMATED SIGNIFICANCE")
FILE_NAME_LINES = (" INPUT DATA ", " INPUT OPTIONS ")
# The brackets make `split` return the numbers too, between the texts around them.
NUMBER = re.compile(r"(-?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:E[-+][0-9]+)?)")


class LinePair(NamedTuple):
    """An old line with its number, and our counterpart. Either is "" if that file lacks it."""

    number: int
    old: str
    new: str


def check_listings(
    run: KalmanRun, files: RunFiles, newline: str, encoding: str, warnings: Sequence[str]
) -> RunCheck:
    """Compare both listings of a run with the old files, where those exist."""
    listings = {files.uitvoer: format_uitvoer(run), files.writeall: format_writeall(run)}
    checks = []
    absent = []
    for path, lines in listings.items():
        check = check_listing(path, lines, newline, encoding)
        if check is None:
            absent.append(path)
        else:
            checks.append(check)
    return RunCheck(checks, absent, name_likely_cause(run), warnings)


def name_likely_cause(run: KalmanRun) -> str:
    """Return advice on where to look first if the listings differ.

    Only one kind of run has been compared with output of the old program. For any other feature we
    follow its manual as we understand it, so the fault may well be ours.
    """
    model = run.result.specification
    if model.start != "legacy":
        return (
            "The old program had no diffuse start, so its outputs differ; "
            "--start legacy gives its own."
        )
    unverified_features = {
        "this trend model": model.trend != "irw",
        "a cycle": model.cycle,
        "regressors": model.regressors,
        "missing readings": np.isnan(run.result.measured).any(),
        "ln": model.log,
        "standardising": model.standardise != "none",
        "filtering": not model.smooth,
        "forecasts": run.result.forecast,
        "a fixed q": not run.result.optimisation.evaluations,
        "a table without increments": not run.increment,
    }
    used = [name for name, is_used in unverified_features.items() if is_used]
    if used:
        return (
            f"Doubt us first: for {', '.join(used)} our outputs are a reading of the manual, "
            "and no old output has verified them."
        )
    return (
        "This kind of run is verified against the old program. "
        "Look for inputs that changed after that run, "
        "or for a q at which the old optimiser stopped early."
    )


def check_listing(
    target: Path, listing: Iterable[str], newline: str, encoding: str
) -> FileCheck | None:
    """Compare our `listing` with the old file for `target`, or return None if there is none."""
    new_lines = list(listing)
    new_bytes = b"".join(encode_lines(new_lines, newline, encoding))

    def compare(check: FileCheck, old_bytes: bytes, old_lines: list[str]) -> None:
        if describe_line_ends(old_bytes) != describe_line_ends(new_bytes):
            check.excuse("line ends")
        if describe_blank_space(old_lines) != describe_blank_space(new_lines):
            check.excuse("blank lines")
        for pair in pair_lines(old_lines, new_lines):
            compare_lines(check, pair)
        if not check.excuses:
            # The bytes differ. If the text does not, only its encoding is left as the cause.
            check.excuse("the encoding")

    return check_file(target, new_bytes, compare)


def describe_line_ends(data: bytes) -> tuple[bool, bytes]:
    """Return, for comparison, whether a file has carriage returns, and its last byte."""
    return b"\r" in data, data[-1:]


def describe_blank_space(lines: Sequence[str]) -> list[tuple[bool, str]]:
    """Return, for comparison, whether each line has text, and the blanks at its end."""
    description = []
    for line in lines:
        text = line.rstrip()
        description.append((bool(text), line[len(text) :]))
    return description


def pair_lines(old_lines: Sequence[str], new_lines: Sequence[str]) -> Iterator[LinePair]:
    """Yield the lines that are not blank, each with its counterpart in the other file.

    If the files have equally many, they are paired in order. Otherwise they are aligned first, so
    that one extra line does not make all later lines differ.
    """
    old = [line for line in old_lines if line.strip()]
    new = [line for line in new_lines if line.strip()]
    numbers = [number for number, line in enumerate(old_lines, 1) if line.strip()]
    # This number serves for lines of ours that come after the end of the old file.
    numbers.append(len(old_lines) + 1)

    if len(old) == len(new):
        blocks = [(0, len(old), 0, len(new))]
    else:
        old_keys = [identify_line(line) for line in old]
        new_keys = [identify_line(line) for line in new]
        opcodes = SequenceMatcher(None, old_keys, new_keys).get_opcodes()
        # The first item of an opcode names the edit, and the other four give the two ranges.
        blocks = [opcode[1:] for opcode in opcodes]
    for old_begin, old_end, new_begin, new_end in blocks:
        for index, new_line in zip_longest(range(old_begin, old_end), new[new_begin:new_end]):
            if index is None:
                yield LinePair(numbers[old_end], "", new_line)
            else:
                yield LinePair(numbers[index], old[index], new_line or "")


def identify_line(line: str) -> str:
    """Return what stays the same in a line when its results differ.

    For a row of a table that is its first number, the time. For any other line it is the words.
    """
    words = "".join(NUMBER.sub("", line).split())
    if words or not line.strip():
        return words
    return line.split()[0]


def compare_lines(check: FileCheck, pair: LinePair) -> None:
    """Record in `check` how two lines differ, if they do."""
    old = pair.old
    new = pair.new
    if old.rstrip() == new.rstrip():
        return
    if old.startswith(COUNTER_LINES) and identify_line(old) == identify_line(new):
        check.excuse("the two counters")
    elif old.startswith(FILE_NAME_LINES) and parse_file_line(old) == parse_file_line(new):
        check.excuse("the spelling of file names")
    elif isinstance(new, ListingRow) and NUMBER.match(old.lstrip()):
        compare_table_rows(check, pair, new.columns)
    else:
        compare_labelled_numbers(check, pair)


def parse_file_line(line: str) -> tuple[str, str]:
    """Return the key of a line that names a file, and that name without folder or letter case."""
    key, _, name = line.partition(":")
    return key.strip(), PureWindowsPath(name.strip()).name.casefold()


def compare_table_rows(check: FileCheck, pair: LinePair, columns: Sequence[ListingColumn]) -> None:
    """Record how two rows of a table differ: cell by cell, or as whole lines if the layout does."""
    old_cells = split_row(pair.old, columns)
    new_cells = split_row(pair.new, columns)
    time = new_cells[0]
    if differs_in_cells(old_cells, new_cells):
        names = [column.name for column in columns]
        compare_cells(check, pair.number, old_cells, new_cells, names, time)
    else:
        check.differ(Difference(pair.number, pair.old, pair.new, time))


def compare_labelled_numbers(check: FileCheck, pair: LinePair) -> None:
    """Record how two lines outside the tables differ: by number, if their words are the same."""
    old_words, old_numbers = split_words_and_numbers(pair.old)
    new_words, new_numbers = split_words_and_numbers(pair.new)
    if old_words == new_words and differs_in_cells(old_numbers, new_numbers):
        text_before_numbers = NUMBER.split(pair.new)[0]
        label = " ".join(text_before_numbers.strip("! :=").split())
        if not label:
            label = "a matrix"
        names = [label] * len(new_numbers)
        compare_cells(check, pair.number, old_numbers, new_numbers, names, time=None)
    else:
        check.differ(Difference(pair.number, pair.old, pair.new))


def split_words_and_numbers(line: str) -> tuple[list[list[str]], list[str]]:
    """Return the words before, between and after the numbers of a line, and those numbers."""
    pieces = NUMBER.split(line)
    words = [text.split() for text in pieces[::2]]
    numbers = pieces[1::2]
    return words, numbers


def split_row(line: str, columns: Sequence[ListingColumn]) -> list[str]:
    """Split a row at its blanks, or by the widths of the columns if some numbers touch."""
    words = line.split()
    edges = [0, *accumulate(column.width for column in columns)]
    has_touching_numbers = len(words) < len(columns) and len(line.rstrip()) == edges[-1]
    if not has_touching_numbers:
        return words
    return [line[begin:end].strip() for begin, end in pairwise(edges)]


def differs_in_cells(old_cells: Sequence[str], new_cells: Sequence[str]) -> bool:
    """Return whether two unequal lines differ in what their cells hold, and not in their layout."""
    return len(old_cells) == len(new_cells) and old_cells != new_cells


def compare_cells(
    check: FileCheck,
    line_number: int,
    old_cells: Sequence[str],
    new_cells: Sequence[str],
    names: Sequence[str],
    time: str | None,
) -> None:
    """Record each cell that differs. A difference of 1 in the last digit is excused as rounding."""
    for old, new, name in zip(old_cells, new_cells, names):
        if old == new:
            continue
        difference = Difference(line_number, old, new, time, name)
        old_number = parse_printed_number(old)
        new_number = parse_printed_number(new)
        if old_number is None or new_number is None:
            check.differ(difference)
        elif is_within_last_digit(old_number, new_number):
            check.excuse(LAST_DIGIT)
        else:
            check.differ(difference, abs(old_number.value - new_number.value))
