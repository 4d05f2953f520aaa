"""Soundings in a table, such as CSV, a workbook or the text file of a ground station.

`files.py` calls `read_soundings` for a file that has no other known format. One table may hold
several soundings, which columns of stations or launch times tell apart.
"""

import re
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import groupby

import numpy as np

from trendtools.arrays import Floats
from trendtools.errors import InputError
from trendtools.formats.soundings.columns import (
    ColumnChoice,
    ColumnChoices,
    RoleColumn,
    SoundingColumn,
    are_sufficient,
    find_roles,
    read_levels,
)
from trendtools.formats.soundings.preamble import find_meteomodem_time, parse_time, read_preamble
from trendtools.formats.soundings.quantities import find_meaning, normalise
from trendtools.formats.soundings.sounding import Sounding
from trendtools.formats.soundings.station_tables import read_station_table
from trendtools.formats.tables import reading, value_choice
from trendtools.formats.tables.column_values import read_values
from trendtools.formats.tables.numbers import is_number
from trendtools.formats.tables.options import TableOptions
from trendtools.formats.tables.table import Provenance, Table
from trendtools.series.dates import match_date

# Columns with these headings say which sounding a row belongs to.
LABELS = re.compile(r"station|site|sounding|profile|id|launch|date|time|date ?time")
# A label must last this many rows on average. A time that ticks on with the levels does not.
ROWS_PER_LABEL = 3
# A date has at least the digits of YYYYMMDD. A shorter number is that of a station.
SHORTEST_DATE = 8
# These headings mark a file from Meteomodem. Its U is the humidity, where others mean a wind.
METEOMODEM = {"windf", "windd", "u", "press"}
METEOMODEM_CHOICES = {"dewpoint": ColumnChoice("DP"), "relative_humidity": ColumnChoice("U")}
# These name other temperatures, which must never be taken for theta_v.
NO_THETA_V = re.compile(r"temp|theta ?[ew]|thte")
# In K/m. Over a whole profile theta_v never falls like this, and a temperature always does.
TEMPERATURE_LAPSE = -0.002


def read_soundings(
    data: bytes, source: str, options: TableOptions, chosen: ColumnChoices
) -> Iterator[Sounding]:
    """Yield one sounding, or one per run of rows with the same station and time."""
    lines, provenance, decoding_warnings = reading.decode_lines(data, source, options)
    table = find_table(lines, source, options, provenance, chosen)
    table = table.with_warnings(before=decoding_warnings)
    warnings: list[str] = []
    levels = read_table_levels(table, chosen, warnings)
    warnings += table.warnings

    preamble = lines[: int(table.lines[0]) - 1] if len(table.lines) else []
    common = add_time_of_first_row(read_preamble(preamble), table)
    labels = [
        table.text(column)
        for column, heading in enumerate(table.headings)
        if LABELS.fullmatch(normalise(heading))
    ]
    for key, rows in group_rows(labels, len(table.lines)):
        first_labels = [column[rows.start] for column in labels]
        stations = (label for label in key if not (parse_time(label) or is_date(label)))
        times = filter(None, map(parse_time, first_labels))
        yield common._replace(
            station=next(stations, common.station),
            time=next(times, common.time),
            date_text=next(filter(is_date, first_labels), common.date_text),
            levels={name: values[rows] for name, values in levels.items()},
            lines=table.lines[rows].tolist(),
            warnings=warnings,
        )


def group_rows(
    labels: Sequence[Sequence[str]], count: int
) -> Iterator[tuple[tuple[str, ...], slice]]:
    """Split `count` rows into soundings, and yield the labels and the rows of each."""
    steady = [column for column in labels if len(set(column)) <= len(column) / ROWS_PER_LABEL]
    if not steady:
        if count:
            yield (), slice(0, count)
        return
    begin = 0
    for key, run in groupby(zip(*steady)):
        end = begin + sum(1 for _ in run)
        yield key, slice(begin, end)
        begin = end


def is_date(label: str) -> bool:
    """Return whether a label has the form of a date, even an impossible or ambiguous one."""
    return len(label) >= SHORTEST_DATE and match_date(label.strip("[]")) is not None


def find_table(
    lines: list[str],
    source: str,
    options: TableOptions,
    provenance: Provenance,
    chosen: ColumnChoices,
) -> Table:
    """Return the table by the usual reader, or else by the header of a ground station."""
    try:
        table = reading.parse_table(lines, source, options._replace(grouped=True), provenance)
        roles = find_table_roles(table, list_columns(table, []), chosen)
        if are_sufficient(roles):
            return table
        return read_station_table(lines, source, options, chosen) or table
    except InputError:
        station_table = read_station_table(lines, source, options, chosen)
        if station_table is None:
            raise
        return station_table


def read_column(table: Table, column: int, warnings: list[str]) -> Floats:
    return read_values(table, column, warnings).values


def list_columns(table: Table, warnings: list[str]) -> list[SoundingColumn]:
    """Describe a table's columns. Those that are read later will add to `warnings`."""
    columns = []
    for index, name in enumerate(table.names):
        is_empty = not table.sample(index)
        has_numbers = table.is_numeric(index) or any(map(is_number, table.sample(index)))
        is_text = not (is_empty or has_numbers) or table.holds_dates(index)
        # Text is no quantity, whatever its heading. This standard name matches no role.
        standard_name = "text" if is_text else ""
        read = partial(read_column, table, index, warnings)
        unit = table.stated_units(index)
        columns.append(SoundingColumn(name, unit, read, is_empty, standard_name))
    return columns


def find_table_roles(
    table: Table, columns: Sequence[SoundingColumn], chosen: ColumnChoices
) -> dict[str, RoleColumn]:
    """Return the column of each role. A table of just two columns needs no known names."""
    if not chosen and set(map(normalise, table.headings)) >= METEOMODEM:
        chosen = METEOMODEM_CHOICES
    roles = find_roles(columns, chosen)
    numeric = [columns[index] for index in value_choice.list_value_columns(table, ())]
    if len(numeric) != 2 or are_sufficient(roles):
        return roles
    # Two columns can only be height and theta_v, in that order unless their names say otherwise.
    height, theta_v = numeric
    height_is_second = "height" in roles and roles["height"].column == theta_v
    theta_v_is_first = "theta_v" in roles and roles["theta_v"].column == height
    if height_is_second or theta_v_is_first:
        theta_v, height = numeric
    if set(roles) <= {"height", "theta_v"} and not NO_THETA_V.search(normalise(theta_v.name)):
        return {"height": RoleColumn(height, None), "theta_v": RoleColumn(theta_v, None)} | roles
    return roles


def read_table_levels(
    table: Table, chosen: ColumnChoices, warnings: list[str]
) -> dict[str, Floats]:
    """Return all the rows of a table as keywords of `mixheight`."""
    columns = list_columns(table, warnings)
    roles = find_table_roles(table, columns, chosen)
    levels = read_levels(columns, roles, warnings)
    if "theta_v" in roles:
        is_named = "theta_v" in chosen or find_meaning(roles["theta_v"].column.name)
        if not is_named:
            refuse_temperature(levels["height"], levels["theta_v"])
    return levels


def refuse_temperature(height: Floats, values: Floats) -> None:
    """Refuse a column that was guessed to be theta_v, if its slope is that of a temperature."""
    known = ~np.isnan(height + values)
    height = height[known]
    values = values[known]
    if len(set(height)) < 2:
        return
    if np.cov(height, values)[0, 1] < TEMPERATURE_LAPSE * height.var():
        raise InputError(
            "the second column falls with height, as a temperature does and theta_v does not; "
            "a temperature needs a column of pressure"
        )


def add_time_of_first_row(sounding: Sounding, table: Table) -> Sounding:
    """Give a sounding its launch time, for the formats that have it only in their rows."""
    names = list(map(normalise, table.headings))
    if {"utc date", "utc time"} <= set(names):
        date = table.text(names.index("utc date"))[0]
        clock = table.text(names.index("utc time"))[0]
        text = f"{date} {clock}"
        return sounding._replace(time=parse_time(text, "mdy"), date_text=text)
    if set(names) >= METEOMODEM and "time" in names:
        seconds = float(table.read_raw_numbers(names.index("time"))[0])
        return sounding._replace(time=find_meteomodem_time(table.source, seconds))
    return sounding
