"""The input, one number on each line, and the output matrices, with 0 in unused cells."""

import math
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import astuple

import numpy as np

from trendtools.arrays import Floats
from trendtools.errors import InputError
from trendtools.formats.fortran import write
from trendtools.formats.fortran.numbers import parse_real
from trendtools.formats.tables.numbers import SPELLINGS, is_missing, is_mistyped
from trendtools.methods.breaks.noise import AR_ORDERS
from trendtools.methods.breaks.results import BreaksResult, Fit, NoiseModel
from trendtools.series.missing_codes import suspected_codes
from trendtools.series.series import Series
from trendtools.series.timeline import Timeline

DEFAULT_INPUT = "AVWINDE.DAT"
DEFAULT_FIRST_YEAR = 1960
PAPER_MOST_BREAKS = 5
TREND_FILES = ("MBPYEAR", "MSR", "MQR", "MCOEFF", "MARMBP")
# A 1 or 2 at the braces marks the file of that AR order.
NOISE_FILES = ("ME{}YTS", "MR{}YTS", "M{}STATISTICS")
MONTE_CARLO_FILES = (
    "MU{}BPYEAR",
    "STD{}BPYEAR",
    "MU{}COEFF",
    "STD{}COEFF",
    "MACSTD{}BPYEAR",
    "MACSTD{}COEFF",
)


def entry(line: str) -> str:
    return line.strip().removesuffix(",").strip().translate(SPELLINGS)


def is_bare(lines: Sequence[str]) -> bool:
    """Return whether this is meant as a bare column, slips included.

    With a title, header or comment it is a table.
    """
    entries = [entry(line) for line in lines[:1000] if line.strip()]
    if not entries or any(line.lstrip().startswith("#") for line in lines):
        return False
    first = entries[0]
    starts_well = (
        parse_real(first) is not None
        or is_missing(first)
        or (is_mistyped(first) and not first[0].isalpha())
    )
    # 1955-01 would read as a number with a bare exponent.
    numbers = sum(
        parse_real(text) is not None and not re.fullmatch("[0-9]+-[0-9]+", text) for text in entries
    )
    return starts_well and 2 * numbers >= len(entries)


def parse_column(lines: Sequence[str], source: str, count: int, warnings: list[str]) -> Series:
    """Return the first `count` values."""
    values: list[float] = []
    numbers = []
    for number, line in enumerate(lines, 1):
        if len(values) == count:
            break
        if line.strip():
            value = parse_real(entry(line))
            if (
                value is None
                or not math.isfinite(value)
                or re.fullmatch("[-+]?[0-9]+[-+][0-9]+", entry(line))
            ):
                raise InputError(
                    f"{source}, line {number}: {line.strip()[:40]!r} is not a number\n"
                    "A bare column has one number per line and no gaps; "
                    "for gaps, use a table with a time column."
                )
            values.append(value)
            numbers.append(number)
    series = Series(
        source, "value", Timeline.of_rows(len(values)), np.array(values), np.array(numbers)
    )
    for code, row in suspected_codes(series.values):
        warnings.append(
            f"{source}, line {numbers[row]}: {code:.10g} looks like a code for a missing value; "
            "see --missing"
        )
    return series


def file_names(with_monte_carlo: bool) -> list[str]:
    patterns = NOISE_FILES + MONTE_CARLO_FILES * with_monte_carlo
    variants = (pattern.format(order or "") for order in AR_ORDERS for pattern in patterns)
    return [f"{name}.DAT" for name in (*TREND_FILES, *variants)]


def matrices(result: BreaksResult) -> dict[str, Floats]:
    most = max(PAPER_MOST_BREAKS, len(result.fits) - 1)

    def by_breaks(rows: int, column: Callable[[Fit], Iterable[float]]) -> Floats:
        matrix = np.zeros((rows, most + 1))
        for fit in filter(None, result.fits):
            entries = list(column(fit))
            matrix[: len(entries), fit.breaks] = entries
        return np.nan_to_num(matrix)

    def by_noise(order: int, rows: int, column: Callable[[NoiseModel], Iterable[float]]) -> Floats:
        return by_breaks(rows, lambda fit: column(noise) if (noise := fit.noise[order]) else ())

    def block(order: int, rows: int, name: str, stage: int) -> Floats:
        return by_noise(
            order,
            rows,
            lambda noise: getattr(noise.monte_carlo[stage], name) if noise.monte_carlo else (),
        )

    def modelled(order: int) -> Floats:
        return by_breaks(
            len(result.values),
            lambda fit: (
                np.where(np.isnan(result.values), fit.trend, result.values - noise.residuals)
                if (noise := fit.noise[order])
                else ()
            ),
        )

    found = [
        by_breaks(most, lambda fit: fit.times),
        by_breaks(3, lambda fit: [noise.ssr if noise else 0 for noise in fit.noise]),
        by_breaks(3, lambda fit: [noise.bic if noise else 0 for noise in fit.noise]),
        by_breaks(most + 2, lambda fit: [*fit.slopes, fit.intercept]),
        np.array(
            [
                [choice.ar, choice.breaks] if choice else [0, 0]
                for choice in (result.primary, result.secondary)
            ]
        ),
    ]
    for order in AR_ORDERS:
        found += [
            modelled(order),
            by_noise(order, len(result.values), lambda noise: noise.residuals),
            by_noise(
                order, 11, lambda noise: astuple(noise.statistics) if noise.statistics else ()
            ),
        ]
        if result.sample_sizes:
            stages = range(len(result.sample_sizes))
            for rows, name in ((most, "times"), (most + 2, "coefficients")):
                for moment in ("mean", "sd"):
                    found.append(
                        np.vstack(
                            [block(order, rows, f"{name}_{moment}", stage) for stage in stages]
                        )
                    )
            found += [
                block(order, most, "times_sd", -1),
                block(order, most + 2, "coefficients_sd", -1),
            ]
    return dict(zip(file_names(bool(result.sample_sizes)), found, strict=True))


def matrix_lines(name: str, matrix: Floats) -> Iterator[str]:
    whole = name in ("MBPYEAR.DAT", "MARMBP.DAT") and (matrix == np.rint(matrix)).all()
    # Fortran drops the E of a three-digit exponent, which other programs cannot read.
    sizes = np.abs(matrix[matrix != 0])
    real = "ES18.10E3" if ((sizes < 1e-98) | (sizes > 1e98)).any() else "ES17.10"
    field = f"I{max(5, len(str(int(np.abs(matrix).max()))) + 1)}" if whole else real
    return (write(f"({matrix.shape[1]}(1X,{field}))", *row) for row in matrix.tolist())
