"""writeall.out, the table for plotting."""

from collections.abc import Iterator, Sequence

import numpy as np

from trendtools.arrays import Floats
from trendtools.errors import InputError
from trendtools.formats.fortran.numbers import parse_real
from trendtools.formats.legacy.trendspotter.listing import (
    NO_VALUE,
    KalmanRun,
    ListingColumn,
    file_header,
    headings,
    laid_out,
    table_rows,
)

WIDTH = 11
# These headings do not stand over their columns in the published file.
HEADING_WIDTHS = {"mutNN": 7, "SDmutNN": 9, "sdinc": 8}
FIRST_NAMES = ["time", "measured", "model", "residual", "stinnov"]


def leftover(run: KalmanRun) -> float:
    """Return what the old program leaves in the first sdinc: cov(mu(1), mu(0)) over sigma2."""
    parts = run.result.estimates
    if run.result.specification.trend != "irw" or not (
        parts.trend and parts.increment and parts.previous_trend
    ):
        return NO_VALUE
    now, before, between = (
        part.sd[0] ** 2 for part in (parts.trend, parts.previous_trend, parts.increment)
    )
    return float((now + before - between) / 2 / run.result.sigma2)


def writeall_fields(run: KalmanRun) -> list[ListingColumn]:
    columns = run.columns()
    columns["measured"] = run.coded(columns["measured"])
    if "increment" in columns:
        columns["increment"][0], columns["sdinc"][0] = 0.0, leftover(run)
    decimals = {"increment": 4, "sdinc": 4}
    return laid_out(
        run,
        [
            ListingColumn(name, values, WIDTH, decimals.get(name, 3))
            for name, values in columns.items()
        ],
    )


def writeall_lines(run: KalmanRun) -> Iterator[str]:
    fields = writeall_fields(run)
    yield from file_header(run)
    published = "".join(field.name.rjust(HEADING_WIDTHS.get(field.name, WIDTH)) for field in fields)
    yield headings(fields) if run.wide else published
    yield from table_rows(fields)


def parse_writeall(lines: Sequence[str], source: str) -> dict[str, Floats]:
    """Return the columns, with NaN for stars, missing readings and the tune-in."""
    top = next(
        (index for index, line in enumerate(lines[:20]) if line.split()[:5] == FIRST_NAMES), None
    )
    if top is None:
        raise InputError(
            f"{source}: this is not a writeall.out, which has the columns {' '.join(FIRST_NAMES)}"
        )
    names = lines[top].split()
    rows = [
        parse_row(line, len(names), f"{source}, line {number}")
        for number, line in enumerate(lines[top + 1 :], top + 2)
        if line.strip()
    ]
    if not rows:
        raise InputError(f"{source}: the file has no rows")
    columns = dict(zip(names, np.array(rows).T))
    if np.isnan(columns["time"]).any():
        raise InputError(f"{source}: some times are stars, so the rows cannot be placed")
    # A true residual of -1 still equals measured - model.
    missing = (columns["residual"] == NO_VALUE) & ~(
        np.abs(columns["measured"] - columns["model"] - NO_VALUE) < 2e-3
    )
    missing |= (
        (columns["measured"] == NO_VALUE)
        & (columns["stinnov"] == NO_VALUE)
        & (~(np.abs(columns["measured"] - columns["model"] - columns["residual"]) < 2e-3))
    )
    for name in ("measured", "residual", "stinnov"):
        columns[name][missing] = np.nan
    columns["stinnov"][np.logical_and.accumulate(missing | (columns["stinnov"] == NO_VALUE))] = (
        np.nan
    )
    for name, values in columns.items():
        if name in ("increment", "sdinc"):
            values[0] = np.nan
        if name.lower().startswith("sd"):
            values[values < 0] = np.nan
    return columns


def parse_row(line: str, count: int, where: str) -> list[float]:
    cells = line.split()
    if len(cells) != count and len(line.rstrip()) == count * WIDTH:
        cells = [line[begin : begin + WIDTH].strip() for begin in range(0, count * WIDTH, WIDTH)]
    values = [parse_real(cell) if cell.strip("*") else np.nan for cell in cells]
    numbers = [value for value in values if value is not None and not abs(value) > 1e100]
    if len(numbers) != count or len(cells) != count:
        raise InputError(f"{where}: expected {count} numbers, found {line.strip()[:50]!r}")
    return numbers


def data_name(lines: Sequence[str]) -> str:
    """Return the data file that the header names, if it does."""
    return next((line.partition(":")[2].strip() for line in lines[:4] if "INPUT DATA" in line), "")
