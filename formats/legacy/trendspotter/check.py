"""Comparing uitvoer and writeall.out, line by line and number by number."""

import re
from collections.abc import Iterable, Iterator, Sequence
from difflib import SequenceMatcher
from itertools import accumulate, pairwise, zip_longest
from pathlib import Path, PureWindowsPath

import numpy as np

from trendtools.formats.legacy.comparison import (
    LAST_DIGIT,
    Difference,
    FileCheck,
    RunCheck,
    check_file,
    printed,
    within_last_digit,
)
from trendtools.formats.legacy.trendspotter.listing import KalmanRun, ListingRow
from trendtools.formats.legacy.trendspotter.parset import Parset
from trendtools.formats.legacy.trendspotter.uitvoer import uitvoer_lines
from trendtools.formats.legacy.trendspotter.writeall import writeall_lines
from trendtools.formats.output import encode_lines

COUNTERS = ("! FCN-EVALUATIONS", "! ESTIMATED SIGNIFICANCE")
FILE_NAMES = (" INPUT DATA ", " INPUT OPTIONS ")
NUMBER = re.compile(r"(-?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:E[-+][0-9]+)?)")


def check_listings(
    run: KalmanRun, files: Parset, newline: str, encoding: str, warnings: Sequence[str]
) -> RunCheck:
    listings = {files.uitvoer: uitvoer_lines(run), files.writeall: writeall_lines(run)}
    checks = {
        path: check_listing(path, lines, newline, encoding) for path, lines in listings.items()
    }
    absent = [path for path, check in checks.items() if check is None]
    return RunCheck(list(filter(None, checks.values())), absent, whom_to_doubt(run), warnings)


def whom_to_doubt(run: KalmanRun) -> str:
    model = run.result.specification
    readings = {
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
    if model.start != "legacy":
        return (
            "The old program had no diffuse start, so its outputs differ; "
            "--start legacy gives its own."
        )
    if used := [name for name, applies in readings.items() if applies]:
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
    lines = list(listing)
    new = b"".join(encode_lines(lines, newline, encoding))

    def compare(check: FileCheck, old: bytes, old_lines: list[str]) -> None:
        if line_end(old) != line_end(new):
            check.excuse("line ends")
        if blank_space(old_lines) != blank_space(lines):
            check.excuse("blank lines")
        for number, old_line, new_line in paired(old_lines, lines):
            compare_line(check, number, old_line, new_line)
        if not check.excuses:
            check.excuse("the encoding")

    return check_file(target, new, compare)


def line_end(data: bytes) -> tuple[bool, bytes]:
    return b"\r" in data, data[-1:]


def blank_space(lines: Sequence[str]) -> list[tuple[bool, str]]:
    return [(bool(line.strip()), line[len(line.rstrip()) :]) for line in lines]


def paired(old: Sequence[str], new: Sequence[str]) -> Iterator[tuple[int, str, str]]:
    """Yield the non-blank lines, each with its counterpart or with "", and its number in `old`."""
    numbers = [number for number, line in enumerate(old, 1) if line.strip()] + [len(old) + 1]
    old, new = ([line for line in lines if line.strip()] for lines in (old, new))
    spans = [(0, len(old), 0, len(new))]
    if len(old) != len(new):
        matcher = SequenceMatcher(None, list(map(kind_of, old)), list(map(kind_of, new)))
        spans = [operation[1:] for operation in matcher.get_opcodes()]
    for begin, end, new_begin, new_end in spans:
        for index, line in zip_longest(range(begin, end), new[new_begin:new_end]):
            yield (
                (numbers[end], "", line)
                if index is None
                else (numbers[index], old[index], line or "")
            )


def kind_of(line: str) -> str:
    """Return what identifies a line: the time of a row, or the words of any other line."""
    words = "".join(NUMBER.sub("", line).split())
    if words or not line.strip():
        return words
    return line.split()[0]


def compare_line(check: FileCheck, number: int, old: str, new: str) -> None:
    if old.rstrip() == new.rstrip():
        return
    if old.startswith(COUNTERS) and kind_of(old) == kind_of(new):
        check.excuse("the two counters")
    elif old.startswith(FILE_NAMES) and bare_name(old) == bare_name(new):
        check.excuse("the spelling of file names")
    elif isinstance(new, ListingRow) and NUMBER.match(old.lstrip()):
        olds, news = cells(old, new), cells(new, new)
        names = [field.name for field in new.fields]
        if not compare_cells(check, number, olds, news, names, news[0]):
            check.differ(Difference(number, old, new, news[0]))
    else:
        olds, news = NUMBER.split(old), NUMBER.split(new)
        same_words = [text.split() for text in olds[::2]] == [text.split() for text in news[::2]]
        label = " ".join(news[0].strip("! :=").split()) or "a matrix"
        labels = [label] * (len(news) // 2)
        if not (same_words and compare_cells(check, number, olds[1::2], news[1::2], labels, None)):
            check.differ(Difference(number, old, new))


def bare_name(line: str) -> tuple[str, str]:
    key, _, name = line.partition(":")
    return key.strip(), PureWindowsPath(name.strip()).name.casefold()


def cells(line: str, like: ListingRow) -> list[str]:
    """Split at blanks, or by the widths where numbers touch."""
    words = line.split()
    edges = [0, *accumulate(field.width for field in like.fields)]
    if len(words) >= len(like.fields) or len(line.rstrip()) != edges[-1]:
        return words
    return [line[begin:end].strip() for begin, end in pairwise(edges)]


def compare_cells(
    check: FileCheck,
    number: int,
    olds: Sequence[str],
    news: Sequence[str],
    names: Sequence[str],
    time: str | None,
) -> bool:
    """Return whether the cells account for the difference between their lines.

    If not, it is one of layout.
    """
    if len(olds) != len(news) or olds == news:
        return False
    for old, new, name in zip(olds, news, names):
        if old == new:
            continue
        was, now = printed(old), printed(new)
        if was and now and within_last_digit(was, now):
            check.excuse(LAST_DIGIT)
        else:
            size = abs(was.value - now.value) if was and now else None
            check.differ(Difference(number, old, new, time, name), size)
    return True
