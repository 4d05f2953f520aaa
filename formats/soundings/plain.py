"""Soundings in a table, with the station and launch time that its preamble gives."""

import re
from bisect import bisect_left
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from functools import partial
from itertools import groupby
from pathlib import PurePath

import numpy as np

from trendtools.arrays import Floats
from trendtools.errors import InputError
from trendtools.formats.soundings.columns import (
    Chosen,
    Column,
    FoundColumn,
    Named,
    find_roles,
    levels_of,
    suffices,
)
from trendtools.formats.soundings.quantities import meaning_of, words
from trendtools.formats.soundings.sounding import Sounding, moment
from trendtools.formats.tables import numbers, reading, splitting, value_choice
from trendtools.formats.tables.column_values import read_values
from trendtools.formats.tables.missing_codes import declared_codes
from trendtools.formats.tables.numbers import is_number
from trendtools.formats.tables.options import TableOptions
from trendtools.formats.tables.rows import Body
from trendtools.formats.tables.table import Provenance, Table
from trendtools.series import dates
from trendtools.series.dates import match_date

FACT = re.compile(r"[#\s]*([^:;,=\t]{2,60}?)\s*(?:[:;,=\t]|  )\s*(.*)")
STATION = re.compile(r"station( name| position| id)?|launch ?site|site( name)?")
GROUND = re.compile(r"(release point height from sea level|(station )?(altitude|elevation))( m)?")
LAUNCH = re.compile(r"(utc |balloon )?(release|launch|start) (date and time|date|time)( utc)?")
CLOCK_PARTS = ("year", "month", "day", "hour", "minute", "second")
LONGEST_PREAMBLE = 500
TOKEN = re.compile(r"\S+")
# Vaisala's DigiCORA lists its columns, each with its unit, in place of a header.
RECORD_NAMES = re.compile(r"\s*Record name:\s+Unit:")

Splitter = Callable[[str], list[str]]
LABELS = re.compile(r"station|site|sounding|profile|id|launch|date|time|date ?time")
# Meteomodem's U is the humidity, where others mean a wind.
METEOMODEM = {"windf", "windd", "u", "press"}
NO_THETA_V = re.compile(r"temp|theta ?[ew]|thte")
# In K/m. Over a whole profile theta_v never falls like this, and a temperature always does.
TEMPERATURE_LAPSE = -0.002


def time_of(text: str, order: str = "") -> datetime | None:
    """Read a launch time, or return None if it is no date or needs an `order` to be read."""
    with suppress(InputError, ValueError):
        found = dates.from_text([re.sub(r"(?<=:[0-9]{2})\.[0-9]+", "", text.strip(' []"'))])
        stamps = [found[order]] if order in found else found.values()
        moments = {stamp[0].item() for stamp in stamps} - {None}
        if len(moments) == 1 and isinstance(time := moments.pop(), datetime):
            return time
    return None


def facts_of(preamble: Sequence[str]) -> dict[str, str]:
    """Read lines of a key and a value. Of a repeated key the first counts."""
    found = (FACT.fullmatch(line[:300]) for line in reversed(preamble))
    return {words(match[1]): match[2].strip(' \t;,"') for match in found if match}


def stated_time(facts: Mapping[str, str]) -> tuple[datetime | None, str]:
    """Return the launch time, and the text that should give it."""
    if all(facts.get(part, "").isdecimal() for part in CLOCK_PARTS[:5]):
        parts = [facts.get(part, "0")[:4] for part in CLOCK_PARTS]
        return moment(*(int(part) for part in parts if part.isdecimal())), "-".join(parts)
    keys = sorted(filter(LAUNCH.fullmatch, facts), key=lambda key: "date" not in key)
    text = " ".join(facts[key] for key in keys[:2])
    # With points the day comes first, which also places a year of two digits.
    if dotted := re.fullmatch(r"(\d\d)\.(\d\d)\.(\d\d|\d{4}) (\d\d):(\d\d):(\d\d)", text):
        day, month, year, *clock = map(int, dotted.groups())
        return moment(year, month, day, *clock), text
    return (time_of(text) if ":" in text else None), text


def from_preamble(preamble: Sequence[str]) -> Sounding:
    facts = facts_of(preamble)
    station = next((facts[key] for key in facts if STATION.fullmatch(key) and facts[key]), None)
    heights = (
        re.match(r"-?[0-9]+(\.[0-9]+)?(?! ?f)", facts[key])
        for key in facts
        if GROUND.fullmatch(key)
    )
    ground = min((float(found[0]) for found in heights if found), default=None)
    time, text = stated_time(facts)
    return Sounding(station, time, ground=ground, date_text=text)


def from_file_name(source: str, seconds: float) -> datetime | None:
    """Return Meteomodem's launch time, from the file's name and the seconds since midnight."""
    found = re.search(r"(\d{4})(\d\d)(\d\d)(\d\d)(?!\d)", PurePath(source).name)
    nominal = moment(*map(int, found.groups())) if found else None
    if nominal is None or not 0 <= seconds < 86_400:
        return None
    late = (seconds - 3600 * nominal.hour + 43_200) % 86_400 - 43_200
    return nominal + timedelta(seconds=round(late))


def is_header(cells: Sequence[str], chosen: Chosen) -> bool:
    spelt = set(map(words, cells))
    roles = {meaning.role: cell for cell in cells if (meaning := meaning_of(cell))}
    roles |= {role: named.name for role, named in chosen.items() if words(named.name) in spelt}
    return suffices(roles) and not any(map(numbers.is_number, cells))


def is_row(line: str) -> bool:
    cells = re.split(r"[\s,;]+", line[:1000].strip())
    return sum(map(numbers.is_number, cells)) >= max(2, len(cells) / 3)


def by_right_edges(header: str, row: str) -> Splitter:
    """Split rows whose cells are aligned to the right, and may hold blanks or be empty."""
    ends = {token.end() for token in TOKEN.finditer(row)}
    names = [token.end() for token in TOKEN.finditer(header)]
    edges = [edge for edge in names if edge in ends]
    if len(edges) < 0.7 * len(names):
        return str.split

    def split(line: str) -> list[str]:
        cells = [""] * len(edges)
        for token in TOKEN.finditer(line):
            place = min(bisect_left(edges, token.end()), len(edges) - 1)
            cells[place] = f"{cells[place]} {token[0]}".lstrip()
        return cells

    return split


def splitter(header: str, row: str) -> Splitter:
    for separator in "\t;,":
        if separator in header and separator in row:
            return lambda line: splitting.split(line, separator)
    return by_right_edges(header, row)


def body_of(
    lines: Sequence[str], first: int, split: Splitter, names: list[str], units: Sequence[str]
) -> Body:
    """Read the rows from `first` on. Any other line among them is an error."""
    last = max(
        index for index in range(first, len(lines)) if index == first or is_row(lines[index])
    )
    rows, places = [], []
    for index in range(first, last + 1):
        if lines[index].strip() and not splitting.is_comment(lines[index]):
            cells = split(lines[index])
            if any(cells[len(names) :]) or len(cells) < len(names):
                raise InputError(
                    f"line {index + 1}: {len(cells)} values where a level has {len(names)}"
                )
            rows.append(cells[: len(names)])
            places.append(index + 1)
    return Body([list(cells) for cells in zip(*rows)], np.array(places), names, units=units)


def find_body(lines: Sequence[str], chosen: Chosen) -> Body | None:
    rows = [index for index, line in enumerate(lines[:LONGEST_PREAMBLE]) if is_row(line)]
    for index, line in enumerate(lines[:LONGEST_PREAMBLE]):
        if RECORD_NAMES.match(line):
            return listed_records(lines, index)
        first = next((row for row in rows if index < row <= index + 4), None)
        if first is None or index in rows:
            continue
        split = splitter(line, lines[first])
        if is_header(names := split(line), chosen):
            while not names[-1]:
                names.pop()
            between = [other for other in lines[index + 1 : first] if other.strip(" \t-=")]
            units = split(between[0]) if between else []
            return body_of(lines, first, split, names, units if len(units) >= len(names) else ())
    return None


def listed_records(lines: Sequence[str], start: int) -> Body | None:
    end = next((at for at in range(start, len(lines)) if lines[at].startswith("***")), len(lines))
    listed = [line.split() for line in lines[start + 2 : end] if len(line.split()) > 2]
    first = next((at for at in range(end + 1, len(lines)) if is_row(lines[at])), None)
    if first is None or not listed:
        return None
    names, units = ([record[part] for record in listed] for part in (0, 1))
    return body_of(lines, first, str.split, names, units)


def numbers_in(table: Table, column: int, warnings: list[str]) -> Floats:
    return read_values(table, column, warnings).values


def columns_of(table: Table, warnings: list[str]) -> list[Column]:
    """Return the columns of numbers. Text is no quantity, whatever its name."""
    columns = []
    for at, name in enumerate(table.names):
        is_empty = not table.sample(at)
        has_numbers = table.is_numeric(at) or any(map(is_number, table.sample(at)))
        is_text = not (is_empty or has_numbers) or table.holds_dates(at)
        unit = table.stated_units(at)
        read = partial(numbers_in, table, at, warnings)
        columns.append(Column(name, unit, read, is_empty, "text" if is_text else ""))
    return columns


def roles_of(table: Table, columns: Sequence[Column], chosen: Chosen) -> dict[str, FoundColumn]:
    if set(map(words, table.headings)) >= METEOMODEM:
        chosen = chosen or {"dewpoint": Named("DP"), "relative_humidity": Named("U")}
    found = find_roles(columns, chosen)
    numeric = [columns[at] for at in value_choice.value_columns(table, ())]
    if len(numeric) != 2 or suffices(found):
        return found
    # Two columns can only be height and theta_v, unless their names say otherwise.
    height = found["height"].column if "height" in found else None
    if height == numeric[1] or ("theta_v" in found and found["theta_v"].column == numeric[0]):
        numeric.reverse()
    if set(found) <= {"height", "theta_v"} and not NO_THETA_V.search(words(numeric[1].name)):
        return {
            "height": FoundColumn(numeric[0], None),
            "theta_v": FoundColumn(numeric[1], None),
        } | found
    return found


def table_in(
    data: bytes, source: str, options: TableOptions, chosen: Chosen
) -> tuple[Table, list[str]]:
    """Return the table and its preamble: by the usual reader, or else from a station's header."""
    lines, provenance, warnings = reading.decode(data, source, options)
    try:
        table = reading.parse_table(lines, source, options._replace(grouped=True), provenance)
        if not suffices(roles_of(table, columns_of(table, []), chosen)):
            table = station_table(lines, source, options, chosen) or table
    except InputError:
        if (found := station_table(lines, source, options, chosen)) is None:
            raise
        table = found
    table = table.with_warnings(before=warnings)
    return table, lines[: int(table.lines[0]) - 1] if len(table.lines) else []


def station_table(
    lines: Sequence[str], source: str, options: TableOptions, chosen: Chosen
) -> Table | None:
    body = None if options.lines or options.format else find_body(lines, chosen)
    if body is None:
        return None
    # DigiCORA marks what is missing by the least 16-bit number.
    codes = [-32768.0, *declared_codes(lines[: int(body.lines[0]) - 1])]
    return Table(source, body, options, Provenance(codes=codes))


def table_levels(table: Table, chosen: Chosen, warnings: list[str]) -> dict[str, Floats]:
    columns = columns_of(table, warnings)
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
    """Return the launch time, where only the rows have it."""
    names = list(map(words, table.headings))
    if {"utc date", "utc time"} <= set(names):
        text = " ".join(table.text(names.index(name))[0] for name in ("utc date", "utc time"))
        return about._replace(time=time_of(text, "mdy"), date_text=text)
    if set(names) >= METEOMODEM and "time" in names:
        seconds = float(table.raw_numbers(names.index("time"))[0])
        return about._replace(time=from_file_name(table.source, seconds))
    return about


def is_dated(label: str) -> bool:
    return len(label) > 7 and match_date(label.strip("[]")) is not None


def soundings(
    data: bytes, source: str, options: TableOptions, chosen: Chosen
) -> Iterator[Sounding]:
    """Yield one sounding, or one per run of rows with the same station and time."""
    table, preamble = table_in(data, source, options, chosen)
    warnings: list[str] = []
    levels = table_levels(table, chosen, warnings)
    warnings += table.warnings
    about = with_first_row(table, from_preamble(preamble))
    labels = [
        table.text(at) for at, name in enumerate(table.headings) if LABELS.fullmatch(words(name))
    ]
    # A time that ticks on with the levels does not tell soundings apart.
    steady = [column for column in labels if len(set(column)) <= len(column) / 3]
    begin = 0
    for key, run in groupby(zip(*steady) if steady else [()] * len(table.lines)):
        rows = slice(begin, begin + sum(1 for _ in run))
        first = [column[begin] for column in labels]
        names = (label for label in key if not (time_of(label) or is_dated(label)))
        yield about._replace(
            station=next(names, about.station),
            time=next(filter(None, map(time_of, first)), about.time),
            date_text=next(filter(is_dated, first), about.date_text),
            levels={name: values[rows] for name, values in levels.items()},
            lines=table.lines[rows].tolist(),
            warnings=warnings,
        )
        begin = rows.stop
