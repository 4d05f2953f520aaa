"""IGRA 2 station files, after NOAA's igra2-data-format.txt.

`files.py` passes the lines of a file that `recognises` accepts. Each sounding is a header, which
starts with #, and then a line of fixed width for each level.
"""

import re
from collections.abc import Iterable, Iterator
from datetime import datetime

import numpy as np

from trendtools.errors import InputError
from trendtools.formats.decoding import NumberedLine
from trendtools.formats.soundings.sounding import BLANKS, Sounding, TimeWindow, make_time
from trendtools.methods.mixheight.thermodynamics import FREEZING

HEADER = re.compile(
    r"#(?P<station>\w{11}) (?P<year>[0-9]{4}) (?P<month>[0-9]{2}) (?P<day>[0-9]{2}) "
    r"(?P<hour>[0-9]{2}) (?P<release_hour>[0-9]{2})(?P<release_minute>[0-9]{2}) "
    r"(?P<levels>[ 0-9]{3}[0-9])"
)
# Where a header has its date and nominal hour.
DATE = slice(13, 26)
# Pressure, height, temperature, relative humidity, dewpoint depression and wind speed, without
# their flags.
FIELDS = (slice(9, 15), slice(16, 21), slice(22, 27), slice(28, 33), slice(34, 39), slice(46, 51))
# The second character of a level is its type, which is this for the surface.
SURFACE = 1
# The codes for a value that is missing, and for one that quality control has removed.
MISSING = (-9999, -8888)
# The code for an hour or a minute that is not known.
UNKNOWN = 99
# A header counts its levels in four digits, so more than this are never needed.
MAX_LEVELS = 10_000


def recognises(head: str) -> bool:
    """Return whether the start of a file is in this format."""
    return HEADER.match(head.lstrip()) is not None


def read_time(header: re.Match[str]) -> datetime | None:
    """Return the nominal hour; failing that the release time, and failing that midnight."""
    year, month, day = map(int, header.group("year", "month", "day"))
    hour = int(header["hour"])
    if hour != UNKNOWN:
        return make_time(year, month, day, hour)
    release_hour = int(header["release_hour"])
    if release_hour == UNKNOWN:
        return make_time(year, month, day)
    release_minute = int(header["release_minute"])
    if release_minute == UNKNOWN:
        release_minute = 0
    return make_time(year, month, day, release_hour, release_minute)


def read_soundings(lines: Iterable[str], period: TimeWindow) -> Iterator[Sounding]:
    """Yield the soundings. Levels outside the period are skipped without being parsed."""
    heading: NumberedLine | None = None
    # Plain pairs of a line's number and text are quicker to make, and there are millions.
    levels: list[tuple[int, str]] = []
    for number, line in enumerate(lines, 1):
        if line.startswith("#"):
            if heading:
                yield assemble(heading, levels)
            heading = NumberedLine(number, line)
            levels = []
            header = HEADER.match(line)
            if header and period.excludes(read_time(header)):
                heading = None
        elif heading and len(levels) < MAX_LEVELS and line.strip(BLANKS):
            levels.append((number, line))
    if heading:
        yield assemble(heading, levels)


def parse_level(number: int, line: str) -> list[int]:
    """Return a level's type, followed by its FIELDS."""
    width = FIELDS[-1].stop
    try:
        if len(line) < width or line[width:].strip():
            raise ValueError
        return [int(line[1]), *(int(line[field]) for field in FIELDS)]
    except ValueError:
        raise InputError(f"line {number}: {line.strip()[:55]!r} is not an IGRA level") from None


def assemble(heading: NumberedLine, lines: list[tuple[int, str]]) -> Sounding:
    """Make a sounding from its header and levels. A fault becomes its `error`."""
    header = HEADER.match(heading.text)
    if not header:
        fault = f"line {heading.number}: {heading.text[:40]!r} is not an IGRA header"
        return Sounding(None, None, error=fault)
    sounding = Sounding(header["station"], read_time(header), date_text=heading.text[DATE])
    if len(lines) != int(header["levels"].replace(" ", "")):
        announced = header["levels"].strip()
        fault = f"line {heading.number}: {announced} levels are announced and {len(lines)} follow"
        return sounding._replace(error=fault)
    try:
        rows = np.array([parse_level(number, line) for number, line in lines], dtype=float)
    except InputError as error:
        return sounding._replace(error=str(error))
    rows = rows.reshape(-1, len(FIELDS) + 1)
    rows[np.isin(rows, MISSING)] = np.nan
    level_type, pressure, height, temperature, humidity, depression, wind = rows.T

    has_surface_reading = False
    surfaces = np.flatnonzero(level_type == SURFACE)
    if len(surfaces):
        surface = surfaces[0]
        has_surface_reading = not np.isnan(pressure[surface] + temperature[surface])
        # Standard levels are reported even below the ground. The columns are views of `rows`.
        rows[pressure > pressure[surface]] = np.nan
    if not has_surface_reading:
        sounding = sounding.with_warning(
            "there is no surface reading, so heights count from the lowest level"
        )
    # The file has pressures in Pa, and tenths of a degree, of a percent and of a metre per second.
    levels = {
        "height": height,
        "pressure": pressure / 100,
        "temperature": temperature / 10 + FREEZING,
        "dewpoint": (temperature - depression) / 10 + FREEZING,
        "relative_humidity": humidity / 10,
        "wind_speed": wind / 10,
    }
    return sounding._replace(levels=levels, lines=[number for number, _ in lines])
