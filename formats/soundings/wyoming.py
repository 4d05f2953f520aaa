"""The University of Wyoming's soundings: the list, its web page, and the CSV."""

import re
from collections.abc import Iterable, Iterator
from datetime import datetime

import numpy as np

from trendtools.errors import InputError
from trendtools.formats.soundings.columns import Chosen
from trendtools.formats.soundings.plain import table_levels, time_of
from trendtools.formats.soundings.quantities import KNOT
from trendtools.formats.soundings.sounding import Sounding, from_rows, moment, number
from trendtools.formats.tables.options import TableOptions
from trendtools.formats.tables.reading import parse_table
from trendtools.methods.mixheight.profile import STANDARD_PRESSURES
from trendtools.series.dates import month_number

WIDTH = 7
COLUMNS = re.compile(r"\bPRES\s+HGHT\s+TEMP\b")
TITLE = re.compile(r"Observations .{0,40}?at ([0-9]{2}) ?(?:Z|UTC) ([0-9]{1,2}) (\w{3}) ([0-9]{4})")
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
    return bool(
        COLUMNS.search(head) or TITLE.search(head) or re.search("<html", head, re.IGNORECASE)
    )


class Listing:
    """One sounding's lines, as they come."""

    def __init__(self, title: str = "") -> None:
        self.title = title
        found, station = TITLE.search(title), re.search(r"\b[0-9]{5}\b", title)
        self.station = station[0] if station else None
        self.time: datetime | None = None
        if found:
            self.time = moment(
                int(found[4]), month_number(found[3]) or 0, int(found[2]), int(found[1])
            )
        self.date_text = " ".join(found.groups()) if found else ""
        self.ground: float | None = None
        self.names: list[str] = []
        self.rows: list[tuple[int, str]] = []
        self.ended = False

    def take(self, line_number: int, line: str) -> None:
        key, _, value = (part.strip() for part in line.partition(":"))
        if key == "Station number" and value:
            self.station = value.zfill(5)
        elif key == "Station elevation" and re.fullmatch(r"-?[0-9]{1,4}(\.[0-9]*)?", value):
            self.ground = float(value) if float(value) > -500 else None
        elif (
            key == "Observation time" and not self.time and re.fullmatch("[0-9]{6}/[0-9]{4}", value)
        ):
            self.time = moment(*map(int, re.findall("[0-9]{2}", value)))
        self.ended |= key.startswith(
            ("Station ", "Description of", "Sounding Indices", "Interested in")
        )
        if self.names and not self.ended and re.search("[0-9]", line):
            self.rows.append((line_number, line))

    def cells(self, line_number: int, line: str) -> list[float]:
        cells = line.split()
        if len(cells) != len(self.names) and not (
            len(line) % WIDTH or len(line) > WIDTH * len(self.names)
        ):
            cells = [
                line[begin : begin + WIDTH] for begin in range(0, WIDTH * len(self.names), WIDTH)
            ]
            cells = cells if not any(cell.strip() and cell.endswith(" ") for cell in cells) else []
        if len(cells) != len(self.names):
            raise InputError(f"line {line_number}: {line.strip()[:40]!r} does not fit the columns")
        return [number(cell, line_number) for cell in cells]

    def sounding(self) -> Sounding:
        try:
            if not self.names:
                raise InputError(f"the page says {self.title.strip()[:80]!r}, and has no table")
            rows = [self.cells(*row) for row in self.rows]
        except InputError as error:
            return Sounding(self.station, self.time, error=str(error))
        levels = from_rows(
            [QUANTITIES.get(name) for name in self.names],
            rows,
            KNOT if "SKNT" in self.names else 1.0,
        )
        if self.ground is not None:
            is_standard = np.isin(levels["pressure"], STANDARD_PRESSURES)
            below = is_standard & (levels["height"] < self.ground - 5)
            levels = {name: np.where(below, np.nan, values) for name, values in levels.items()}
        lines = [line_number for line_number, _ in self.rows]
        facts = Sounding(self.station, self.time, ground=self.ground, date_text=self.date_text)
        return facts._replace(levels=levels, lines=lines)


def list_soundings(lines: Iterable[str]) -> Iterator[Sounding]:
    listing = Listing()
    for line_number, raw in enumerate(lines, 1):
        line = (
            re.sub("<[^<>]*>", "", raw)
            .replace("&nbsp;", " ")
            .replace("\xa0", " ")
            .rstrip(" \t\x1a")
        )
        titled, headed = TITLE.search(line) or REFUSAL.search(line), COLUMNS.search(line)
        if titled or (headed and listing.names):
            if listing.names or listing.title:
                yield listing.sounding()
            listing = Listing(line if titled else "")
        if headed:
            listing.names, listing.ended = line[headed.start() :].split(), False
        elif not titled:
            before, closed, _ = raw.lower().partition("</pre>")
            listing.take(
                line_number,
                line if not closed else re.sub("<[^<>]*>", "", raw[: len(before)]).rstrip(),
            )
            listing.ended |= bool(closed and listing.rows)
    if listing.names or listing.title:
        yield listing.sounding()


def is_header(line: str) -> bool:
    lowered = line.lower()
    return "pressure_hpa" in lowered and "geopotential height_m" in lowered


def is_csv(head: str) -> bool:
    return is_header(head)


def csv_soundings(
    lines: Iterable[str], options: TableOptions, chosen: Chosen
) -> Iterator[Sounding]:
    """Yield the soundings of a CSV file, which may join several downloads with their headers."""
    block: list[str] = []
    first = 0
    for index, line in enumerate(lines):
        if is_header(line):
            if block:
                yield assemble(block, first, options, chosen)
            block, first = [line], index
        elif block:
            block.append(line.rstrip("\x1a"))
    if block:
        yield assemble(block, first, options, chosen)


def assemble(block: list[str], first: int, options: TableOptions, chosen: Chosen) -> Sounding:
    source = f"the table from line {first + 1}" if first else "the table"
    try:
        table = parse_table(block, source, options._replace(missing=(*options.missing, "-9999")))
        warnings: list[str] = []
        levels = table_levels(table, chosen, warnings)
    except InputError as error:
        return Sounding(None, None, error=str(error))
    times = [column for column in range(len(table.names)) if table.holds_dates(column)]
    time = time_of(table.text(times[0])[0]) if times else None
    if time is None:
        warnings.append(
            "the launch time cannot be read; a spreadsheet may have turned it into a number"
        )
    return Sounding(
        None,
        time,
        levels,
        np.add(table.lines, first).tolist(),
        warnings=[*table.warnings, *warnings],
    )
