"""Comparing the files of `breaks`. Their old layout is not known, so only the numbers count."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from trendtools.arrays import Floats
from trendtools.formats.checking.digits import LAST_DIGIT, printed
from trendtools.formats.checking.verdicts import Difference, FileCheck, RunCheck, check_file
from trendtools.formats.liu_jacobi.matrices import file_names, matrices, matrix_lines
from trendtools.formats.liu_jacobi.sampling import sampling_margins
from trendtools.formats.originals import earlier_output
from trendtools.formats.output import encode_lines
from trendtools.piecewise.results import BreaksResult

DOUBT = (
    "Doubt us first: no output of the old program is known, "
    "so these files are our reading of its paper. "
    "Its parameters were compiled in; see that the flags match them."
)
# What single precision leaves of sums over a series, as a share of a column's size.
SINGLE_PRECISION = 1e-5


def check_matrices(
    result: BreaksResult, folder: Path, newline: str, warnings: Sequence[str]
) -> RunCheck:
    found = matrices(result)
    margins = sampling_margins(result, found)
    checks = {
        name: check_matrix(folder / name, matrix, margins.get(name), newline)
        for name, matrix in found.items()
    }
    absent = [folder / name for name, check in checks.items() if check is None]
    if any(earlier_output(folder / name) for name in file_names(True) if name not in found):
        warnings = [*warnings, "the Monte-Carlo files are not compared, since --maxcycle is 0"]
    return RunCheck(list(filter(None, checks.values())), absent, DOUBT, warnings)


def entries(lines: Sequence[str]) -> list[tuple[int, str]]:
    """Each number's line and text.

    A row may run over lines, and 3*0.0 is a repeat, as in list-directed output.
    """
    found: list[tuple[int, str]] = []
    for number, line in enumerate(lines, 1):
        for word in re.findall(r"[^\s,]+", line):
            repeat = re.fullmatch(r"([0-9]{1,3})\*(.+)", word)
            found += [(number, repeat[2])] * int(repeat[1]) if repeat else [(number, word)]
    return found


def check_matrix(
    target: Path, matrix: Floats, margins: Floats | None, newline: str
) -> FileCheck | None:
    rows, columns = matrix.shape
    # A mean of residuals is rounding noise around 0, on the scale of its neighbours.
    noise = 1e-2 * np.abs(matrix).max(axis=0)

    def compare(check: FileCheck, _: bytes, lines: list[str]) -> None:
        cells = entries(lines)
        if len(cells) != matrix.size:
            check.differ(Difference(1, f"{len(cells)} numbers", f"{rows} rows of {columns}"))
            return
        for (row, column), (line, text) in zip(np.ndindex(rows, columns), cells):
            new, old = float(matrix[row, column]), printed(text)
            gap = abs(old.value - new) if old else np.inf
            unit = old.unit if old else 0.0
            if gap <= 1e-10 * abs(new):
                continue
            if gap <= 1.001 * unit:
                check.excuse(LAST_DIGIT)
            elif gap <= SINGLE_PRECISION * max(abs(new), noise[column]):
                check.excuse("single precision")
            elif margins is not None and gap <= margins[row, column] + unit:
                check.excuse("sampling error")
            else:
                difference = Difference(line, text, f"{new:.8g}", column=f"column {column + 1}")
                check.differ(difference, gap if old else None)
        if not check.excuses:
            check.excuse("the layout")

    return check_file(
        target, b"".join(encode_lines(matrix_lines(target.name, matrix), newline)), compare
    )
