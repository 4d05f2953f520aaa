"""Soundings in a table, whose header names the quantities and may name their units."""

import re
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import groupby

import numpy as np

from trendtools.arrays import Floats
from trendtools.dated.dates import match_date
from trendtools.errors import InputError
from trendtools.formats.soundings import launch, station_tables
from trendtools.formats.soundings.columns import (
    Chosen,
    Column,
    Found,
    Named,
    find_roles,
    levels_of,
    suffices,
)
from trendtools.formats.soundings.quantities import meaning_of, words
from trendtools.formats.soundings.sounding import Sounding
from trendtools.formats.tables import reading, roles
from trendtools.formats.tables.numbers import is_number
from trendtools.formats.tables.options import TableOptions
from trendtools.formats.tables.sentinels import declared_codes
from trendtools.formats.tables.table import Provenance, Table

LABELS = re.compile(r"station|site|sounding|profile|id|launch|date|time|date ?time")
# Meteomodem's U is the humidity, where others mean a wind.
METEOMODEM = {"windf", "windd", "u", "press"}
NO_THETA_V = re.compile(r"temp|theta ?[ew]|thte")
# In K/m. Over a whole profile theta_v never falls like this, and a temperature always does.
TEMPERATURE_LAPSE = -0.002


def columns_of(table: Table) -> list[Column]:
    """Text is no quantity, whatever its name."""
    columns = []
    for at, name in enumerate(table.names):
        is_empty = not table.sample(at)
        has_numbers = table.is_numeric(at) or any(map(is_number, table.sample(at)))
        is_text = not (is_empty or has_numbers) or table.holds_dates(at)
        unit = table.units[at] if at < len(table.units) else ""
        read = partial(table.numbers, at)
        columns.append(Column(name, unit, read, is_empty, "text" if is_text else ""))
    return columns


def roles_of(table: Table, columns: Sequence[Column], chosen: Chosen) -> dict[str, Found]:
    if set(map(words, table.headings)) >= METEOMODEM:
        chosen = chosen or {"dewpoint": Named("DP"), "relative_humidity": Named("U")}
    found = find_roles(columns, chosen)
    numeric = [columns[at] for at in roles.value_columns(table, ())]
    if len(numeric) != 2 or suffices(found):
        return found
    # Two columns can only be height and theta_v, unless their names say otherwise.
    height = found["height"].column if "height" in found else None
    if height == numeric[1] or ("theta_v" in found and found["theta_v"].column == numeric[0]):
        numeric.reverse()
    if set(found) <= {"height", "theta_v"} and not NO_THETA_V.search(words(numeric[1].name)):
        return {"height": Found(numeric[0], None), "theta_v": Found(numeric[1], None)} | found
    return found


def table_in(
    data: bytes, source: str, options: TableOptions, chosen: Chosen
) -> tuple[Table, list[str]]:
    """The table and its preamble: by the usual reader, or else from a station's header."""
    lines, provenance, warnings = reading.decode(data, source, options)
    try:
        table = reading.parse_table(lines, source, options._replace(grouped=True), provenance)
        if not suffices(roles_of(table, columns_of(table), chosen)):
            table = station_table(lines, source, options, chosen) or table
    except InputError:
        if (found := station_table(lines, source, options, chosen)) is None:
            raise
        table = found
    table.warnings[:0] = [f"{source}: {warning}" for warning in warnings]
    return table, lines[: int(table.lines[0]) - 1] if len(table.lines) else []


def station_table(
    lines: Sequence[str], source: str, options: TableOptions, chosen: Chosen
) -> Table | None:
    body = None if options.lines or options.format else station_tables.find_body(lines, chosen)
    if body is None:
        return None
    # DigiCORA marks what is missing by the least 16-bit number.
    codes = [-32768.0, *declared_codes(lines[: int(body.lines[0]) - 1])]
    return Table(source, body, options, Provenance(codes=codes))


def table_levels(table: Table, chosen: Chosen, warnings: list[str]) -> dict[str, Floats]:
    columns = columns_of(table)
    found = roles_of(table, columns, chosen)
    levels = levels_of(columns, found, warnings)
    if "theta_v" in found and not ("theta_v" in chosen or meaning_of(found["theta_v"].column.name)):
        known = ~np.isnan(levels["height"] + levels["theta_v"])
        height, values = levels["height"][known], levels["theta_v"][known]
        if len(set(height)) > 1 and np.cov(height, values)[0, 1] < TEMPERATURE_LAPSE * height.var():
            raise InputError(
                "the second column falls with height, as a temperature does and theta_v does not; "
                "a temperature needs a column of pressure"
            )
    return levels


def with_first_row(table: Table, about: Sounding) -> Sounding:
    """The launch time, where only the rows have it."""
    names = list(map(words, table.headings))
    if {"utc date", "utc time"} <= set(names):
        text = " ".join(table.text(names.index(name))[0] for name in ("utc date", "utc time"))
        return about._replace(time=launch.time_of(text, "mdy"), date_text=text)
    if set(names) >= METEOMODEM and "time" in names:
        seconds = float(table.raw_numbers(names.index("time"))[0])
        return about._replace(time=launch.from_file_name(table.source, seconds))
    return about


def is_dated(label: str) -> bool:
    return len(label) > 7 and match_date(label.strip("[]")) is not None


def soundings(
    data: bytes, source: str, options: TableOptions, chosen: Chosen
) -> Iterator[Sounding]:
    """One sounding, or one per run of rows with the same station and time."""
    table, preamble = table_in(data, source, options, chosen)
    warnings: list[str] = []
    levels = table_levels(table, chosen, warnings)
    warnings += table.warnings
    about = with_first_row(table, launch.from_preamble(preamble))
    labels = [
        table.text(at) for at, name in enumerate(table.headings) if LABELS.fullmatch(words(name))
    ]
    # A time that ticks on with the levels does not tell soundings apart.
    steady = [column for column in labels if len(set(column)) <= len(column) / 3]
    begin = 0
    for key, run in groupby(zip(*steady) if steady else [()] * len(table.lines)):
        rows = slice(begin, begin + sum(1 for _ in run))
        first = [column[begin] for column in labels]
        names = (label for label in key if not (launch.time_of(label) or is_dated(label)))
        yield about._replace(
            station=next(names, about.station),
            time=next(filter(None, map(launch.time_of, first)), about.time),
            date_text=next(filter(is_dated, first), about.date_text),
            levels={name: values[rows] for name, values in levels.items()},
            lines=table.lines[rows].tolist(),
            warnings=warnings,
        )
        begin = rows.stop
