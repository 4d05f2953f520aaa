"""The comparison of `breaks --check`: our matrices against the .DAT files that lie in a folder.

The old program's number format and random draws are unknown, so bytes cannot be compared. The files
are compared by their numbers, and a difference is excused if rounding explains it, or sampling
error in a Monte-Carlo file.
"""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from trendtools.arrays import Floats
from trendtools.formats.legacy.backups import find_earlier_output
from trendtools.formats.legacy.comparison import (
    LAST_DIGIT,
    Difference,
    FileCheck,
    RunCheck,
    check_file,
    parse_printed_number,
)
from trendtools.formats.legacy.liu_jacobi.matrices import (
    format_matrix,
    list_file_names,
    make_matrices,
)
from trendtools.formats.output import encode_lines
from trendtools.methods.breaks.noise import AR_ORDERS
from trendtools.methods.breaks.results import BreaksResult, MonteCarlo

# A run has about a thousand Monte-Carlo numbers, so each may lie this many standard errors off.
STANDARD_ERRORS = 4.5
# Estimates now and then jump far. The other sample may hold this many more such draws than ours.
FAR_DRAWS = 3
DOUBT = (
    "Doubt us first: no output of the old program is known, "
    "so these files are our reading of its paper. "
    "Its parameters were compiled in; see that the flags match them."
)
# A far draw of a coefficient is taken to lie at least this many standard deviations out.
FAR_SDS = 10
# Sums over a series in single precision can be wrong by this share of their size.
SINGLE_PRECISION = 1e-5
# A mean of residuals is rounding noise around 0, so its own size is no scale for its error. Every
# number's size is therefore taken as at least this share of the largest in its column.
LEAST_COLUMN_SHARE = 1e-2
# Our own files have eleven digits, so numbers that agree to this share are the same.
SAME_NUMBER = 1e-10
# A difference of one unit in the last digit can come out a little larger in binary arithmetic.
LAST_DIGIT_UNITS = 1.001


class SamplingMargins(NamedTuple):
    """How far chance can move Monte-Carlo means and sds: of the times, then the coefficients."""

    of_mean: Floats
    of_sd: Floats


class MatrixEntry(NamedTuple):
    """The text of one number in an earlier file, and the line that it is on."""

    line: int
    text: str


def make_margin_matrices(result: BreaksResult, matrices: Mapping[str, Floats]) -> dict[str, Floats]:
    """Return, for each Monte-Carlo file, the difference in each cell that chance explains."""
    margins: dict[str, Floats] = {}
    if not result.sample_sizes:
        return margins
    for order in AR_ORDERS:
        for kind in ("BPYEAR", "COEFF"):
            ending = f"{order if order else ''}{kind}.DAT"
            block_shape = matrices[f"MACSTD{ending}"].shape
            blocks = make_margin_blocks(result, order, kind, block_shape)
            margins[f"MU{ending}"] = np.vstack(list(blocks.of_mean))
            margins[f"STD{ending}"] = np.vstack(list(blocks.of_sd))
            margins[f"MACSTD{ending}"] = blocks.of_sd[-1]
    return margins


def make_margin_blocks(
    result: BreaksResult, order: int, kind: str, block_shape: tuple[int, ...]
) -> SamplingMargins:
    """Lay out the margins of one AR order like its files: sample sizes x rows x numbers of breaks.

    `kind` is "BPYEAR" for the break times, or "COEFF" for the coefficients.
    """
    shape = (len(result.sample_sizes), *block_shape)
    blocks = SamplingMargins(np.zeros(shape), np.zeros(shape))
    for fit in filter(None, result.fits):
        noise = fit.noise[order]
        if noise is None:
            continue
        part = slice(fit.breaks) if kind == "BPYEAR" else slice(fit.breaks, None)
        for stage, sample in enumerate(noise.monte_carlo):
            margins = sampling_margins(sample, noise.monte_carlo[-1], result)
            rows = len(margins.of_mean[part])
            blocks.of_mean[stage, :rows, fit.breaks] = margins.of_mean[part]
            blocks.of_sd[stage, :rows, fit.breaks] = margins.of_sd[part]
    return blocks


def sampling_margins(
    sample: MonteCarlo, largest: MonteCarlo, result: BreaksResult
) -> SamplingMargins:
    """Return how far the moments of another sample of this size may lie from those of `sample`.

    A margin is STANDARD_ERRORS of the difference between two independent samples, plus the effect
    of FAR_DRAWS outlying draws. `largest` is our largest sample of the same model, which shows the
    spread and the tails best.
    """
    assert largest.farthest is not None
    sample_sd = np.append(sample.times_sd, sample.coefficients_sd)
    largest_sd = np.append(largest.times_sd, largest.coefficients_sd)
    sd = np.fmax(sample_sd, largest_sd)
    count = max(sample.kept, 1)
    breaks = len(sample.times_sd)

    # `reach` is how far out a far draw lies. A break can jump across half the series.
    reach = np.fmax(largest.farthest, FAR_SDS * sd)
    reach[:breaks] = np.fmax(largest.farthest[:breaks], np.ptp(result.time) / 2)
    of_mean = STANDARD_ERRORS * sd * np.sqrt(2 / count) + FAR_DRAWS * reach / count

    # The error of a variance scales with the root of the fourth moment. This is about that root,
    # for a normal distribution or for one with a far tail.
    root_fourth_moment = np.fmax(2 * sd**2, sd * largest.farthest / 2)
    of_variance = STANDARD_ERRORS * root_fourth_moment * np.sqrt(2 / count)
    of_variance += FAR_DRAWS * reach**2 / count
    sd_rise = np.sqrt(sd**2 + of_variance) - sd
    sd_fall = sd - np.sqrt(np.fmax(sd**2 - of_variance, 0))
    return SamplingMargins(of_mean, of_sd=np.fmax(sd_rise, sd_fall))


def check_matrices(
    result: BreaksResult, folder: Path, newline: str, warnings: Sequence[str]
) -> RunCheck:
    """Compare every matrix of a result with its file in `folder`, and list the absent files."""
    matrices = make_matrices(result)
    margins = make_margin_matrices(result, matrices)
    checks = []
    absent = []
    for name, matrix in matrices.items():
        check = check_matrix(folder / name, matrix, margins.get(name), newline)
        if check is None:
            absent.append(folder / name)
        else:
            checks.append(check)
    not_made = [name for name in list_file_names() if name not in matrices]
    if any(find_earlier_output(folder / name) for name in not_made):
        warnings = [*warnings, "the Monte-Carlo files are not compared, since --maxcycle is 0"]
    return RunCheck(checks, absent, DOUBT, warnings)


def split_entries(lines: Sequence[str]) -> list[MatrixEntry]:
    """Return the numbers of a file in order, as text.

    As in Fortran's list-directed output, a row may run over lines, and 3*0.0 means three zeros.
    """
    entries: list[MatrixEntry] = []
    for line_number, line in enumerate(lines, 1):
        for word in re.findall(r"[^\s,]+", line):
            repeat = re.fullmatch(r"(?P<count>[0-9]{1,3})\*(?P<text>.+)", word)
            if repeat:
                entries += [MatrixEntry(line_number, repeat["text"])] * int(repeat["count"])
            else:
                entries.append(MatrixEntry(line_number, word))
    return entries


def check_matrix(
    target: Path, matrix: Floats, margins: Floats | None, newline: str
) -> FileCheck | None:
    """Compare a matrix with the earlier file at `target`, or return None if there is none.

    `margins` has the sampling margin of each cell of a Monte-Carlo file, and else is None.
    """
    rows, columns = matrix.shape
    least_sizes = LEAST_COLUMN_SHARE * np.abs(matrix).max(axis=0)

    def compare(check: FileCheck, _: bytes, lines: list[str]) -> None:
        entries = split_entries(lines)
        if len(entries) != matrix.size:
            check.differ(Difference(1, f"{len(entries)} numbers", f"{rows} rows of {columns}"))
            return
        for (row, column), entry in zip(np.ndindex(rows, columns), entries):
            new = float(matrix[row, column])
            # `old` is None if the text is no number, and nothing excuses that.
            old = parse_printed_number(entry.text)
            gap = abs(old.value - new) if old else np.inf
            last_digit = old.unit if old else 0.0
            if gap <= SAME_NUMBER * abs(new):
                continue
            if gap <= LAST_DIGIT_UNITS * last_digit:
                check.excuse(LAST_DIGIT)
            elif gap <= SINGLE_PRECISION * max(abs(new), least_sizes[column]):
                check.excuse("single precision")
            elif margins is not None and gap <= margins[row, column] + last_digit:
                check.excuse("sampling error")
            else:
                place = f"column {column + 1}"
                difference = Difference(entry.line, entry.text, f"{new:.8g}", column=place)
                check.differ(difference, gap if old else None)
        # This function runs only if the bytes differ, so equal numbers were written another way.
        if not check.excuses:
            check.excuse("the layout")

    contents = b"".join(encode_lines(format_matrix(target.name, matrix), newline))
    return check_file(target, contents, compare)
