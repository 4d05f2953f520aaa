"""The University of Wyoming's soundings: the list, its web page, and the CSV.

`files.py` passes the lines of a file that `is_list` or `is_csv` accepts. A list has a title, a
table in columns of fixed width, and then facts about the station. A file may hold many of them.
"""

import re
from collections.abc import Iterable, Iterator
from datetime import datetime

import numpy as np

from trendtools.errors import InputError
from trendtools.formats.decoding import NumberedLine
from trendtools.formats.soundings.columns import ColumnChoices
from trendtools.formats.soundings.plain import read_table_levels
from trendtools.formats.soundings.preamble import parse_time
from trendtools.formats.soundings.quantities import KNOT
from trendtools.formats.soundings.sounding import (
    BLANKS,
    Sounding,
    make_levels,
    make_time,
    parse_number,
    parse_short_time,
)
from trendtools.formats.tables.options import TableOptions
from trendtools.formats.tables.reading import parse_table
from trendtools.methods.mixheight.profile import STANDARD_PRESSURES
from trendtools.series.dates import parse_month_name

# The characters in each column of a list.
WIDTH = 7
COLUMNS = re.compile(r"\bPRES\s+HGHT\s+TEMP\b")
TITLE = re.compile(
    r"Observations .{0,40}?at (?P<hour>[0-9]{2}) ?(?:Z|UTC) "
    r"(?P<day>[0-9]{1,2}) (?P<month>\w{3}) (?P<year>[0-9]{4})"
)
WMO_NUMBER = re.compile(r"\b[0-9]{5}\b")
HTML_TAG = re.compile("<[^<>]*>")
# A line that starts like this comes after the table.
FOOTERS = ("Station ", "Description of", "Sounding Indices", "Interested in")
# No land lies as low as this, in metres, so such an elevation is a missing code.
LOWEST_GROUND = -500
# A standard level that is this many metres below the station is an extrapolation.
GROUND_TOLERANCE = 5
# The server answers with such a page where it has no sounding.
REFUSAL = re.compile(r"Can't get|Sorry|Unable to retrieve", re.IGNORECASE)
QUANTITIES = {
    "PRES": "pressure",
    "HGHT": "height",
    "TEMP": "temperature",
    "DWPT": "dewpoint",
    "RELH": "relative_humidity",
    "SKNT": "wind_speed",
    "SPED": "wind_speed",
}


def is_list(head: str) -> bool:
    """Return whether a file starts like a list. Any web page counts, since it may be a refusal."""
    is_page = re.search("<html", head, re.IGNORECASE)
    return bool(COLUMNS.search(head) or TITLE.search(head) or is_page)


class WyomingList:
    """One sounding of a list, which is gathered line by line."""

    def __init__(self, title: str = "") -> None:
        self.title = title
        wmo_number = WMO_NUMBER.search(title)
        self.station = wmo_number[0] if wmo_number else None
        self.time: datetime | None = None
        self.date_text = ""
        date = TITLE.search(title)
        if date:
            # Month 0 is impossible, so an unknown name gives no time.
            month = parse_month_name(date["month"]) or 0
            self.time = make_time(int(date["year"]), month, int(date["day"]), int(date["hour"]))
            self.date_text = " ".join(date.groups())
        self.ground: float | None = None
        self.names: list[str] = []
        self.rows: list[NumberedLine] = []
        self.table_has_ended = False

    @property
    def has_begun(self) -> bool:
        return bool(self.names or self.title)

    def add_line(self, line_number: int, line: str) -> None:
        """Take a line that is no title or heading: a level, or a fact about the station."""
        key, _, value = line.partition(":")
        key = key.strip()
        self.read_fact(key, value.strip())
        if key.startswith(FOOTERS):
            self.table_has_ended = True
        if self.names and not self.table_has_ended and re.search("[0-9]", line):
            self.rows.append(NumberedLine(line_number, line))

    def read_fact(self, key: str, value: str) -> None:
        """Keep the station's number, its elevation or the time, if that is what a line gives."""
        if key == "Station number" and value:
            self.station = value.zfill(5)
        elif key == "Station elevation" and re.fullmatch(r"-?[0-9]{1,4}(\.[0-9]*)?", value):
            elevation = float(value)
            self.ground = elevation if elevation > LOWEST_GROUND else None
        elif key == "Observation time" and re.fullmatch("[0-9]{6}/[0-9]{4}", value):
            # The title's time is better, since its year has four digits.
            self.time = self.time or parse_short_time(value)

    def parse_row(self, line_number: int, line: str) -> list[float]:
        """Return the values of a level. A row with blank cells is cut at the columns' edges."""
        cells = line.split()
        full_width = WIDTH * len(self.names)
        ends_at_edge = len(line) % WIDTH == 0 and len(line) <= full_width
        if len(cells) != len(self.names) and ends_at_edge:
            cut = [line[begin : begin + WIDTH] for begin in range(0, full_width, WIDTH)]
            # Values are aligned to the right, so a blank after one shows that the row has slipped.
            if not any(cell.strip() and cell.endswith(" ") for cell in cut):
                cells = cut
        if len(cells) != len(self.names):
            raise InputError(f"line {line_number}: {line.strip()[:40]!r} does not fit the columns")
        return [parse_number(cell, line_number) for cell in cells]

    def assemble(self) -> Sounding:
        """Make the sounding, once all its lines are in. A fault becomes its `error`."""
        if not self.names:
            fault = f"the page says {self.title.strip()[:80]!r}, and has no table"
            return Sounding(self.station, self.time, error=fault)
        try:
            rows = [self.parse_row(row.number, row.text) for row in self.rows]
        except InputError as error:
            return Sounding(self.station, self.time, error=str(error))
        roles = [QUANTITIES.get(name) for name in self.names]
        wind_unit = KNOT if "SKNT" in self.names else 1.0
        levels = make_levels(roles, rows, wind_unit)
        if self.ground is not None:
            is_standard = np.isin(levels["pressure"], STANDARD_PRESSURES)
            below = is_standard & (levels["height"] < self.ground - GROUND_TOLERANCE)
            levels = {name: np.where(below, np.nan, values) for name, values in levels.items()}
        lines = [row.number for row in self.rows]
        return Sounding(
            self.station, self.time, levels, lines, ground=self.ground, date_text=self.date_text
        )


def strip_html(line: str) -> str:
    """Return a line without its tags, and with plain blanks for those that do not break."""
    text = HTML_TAG.sub("", line)
    return text.replace("&nbsp;", " ").replace("\xa0", " ").rstrip(BLANKS)


def read_list_soundings(lines: Iterable[str]) -> Iterator[Sounding]:
    """Yield the soundings of a list. A title begins a new one, and so does a second heading."""
    current = WyomingList()
    for line_number, raw in enumerate(lines, 1):
        line = strip_html(raw)
        is_title = bool(TITLE.search(line) or REFUSAL.search(line))
        heading = COLUMNS.search(line)
        if is_title or (heading and current.names):
            if current.has_begun:
                yield current.assemble()
            current = WyomingList(line if is_title else "")
        if heading:
            current.names = line[heading.start() :].split()
            current.table_has_ended = False
        elif not is_title:
            # On a web page the table ends with </pre>, and other text may follow on that line.
            before, closing_tag, _ = raw.lower().partition("</pre>")
            if closing_tag:
                line = HTML_TAG.sub("", raw[: len(before)]).rstrip()
            current.add_line(line_number, line)
            if closing_tag and current.rows:
                current.table_has_ended = True
    if current.has_begun:
        yield current.assemble()


def is_csv(text: str) -> bool:
    """Return whether a line, or the start of a file, holds the header of Wyoming's CSV."""
    lowered = text.lower()
    return "pressure_hpa" in lowered and "geopotential height_m" in lowered


def read_csv_soundings(
    lines: Iterable[str], options: TableOptions, chosen: ColumnChoices
) -> Iterator[Sounding]:
    """Yield the soundings of a CSV file, which may join several downloads with their headers."""
    block: list[str] = []
    first = 0
    for index, line in enumerate(lines):
        if is_csv(line):
            if block:
                yield assemble_csv(block, first, options, chosen)
            block = [line]
            first = index
        elif block:
            block.append(line.rstrip("\x1a"))
    if block:
        yield assemble_csv(block, first, options, chosen)


def assemble_csv(
    block: list[str], first: int, options: TableOptions, chosen: ColumnChoices
) -> Sounding:
    """Make a sounding from one table, which has `first` lines of the file before it."""
    source = f"the table from line {first + 1}" if first else "the table"
    options = options._replace(missing=(*options.missing, "-9999"))
    warnings: list[str] = []
    try:
        table = parse_table(block, source, options)
        levels = read_table_levels(table, chosen, warnings)
    except InputError as error:
        return Sounding(None, None, error=str(error))
    date_columns = [column for column in range(len(table.names)) if table.holds_dates(column)]
    time = None
    if date_columns:
        time = parse_time(table.text(date_columns[0])[0])
    if time is None:
        warnings.append(
            "the launch time cannot be read; a spreadsheet may have turned it into a number"
        )
    lines = np.add(table.lines, first).tolist()
    return Sounding(None, time, levels, lines, warnings=[*table.warnings, *warnings])
