"""IGRA 2 station files, after NOAA's igra2-data-format.txt."""

import re
from collections.abc import Iterable, Iterator
from datetime import datetime

import numpy as np

from trendtools.errors import InputError
from trendtools.formats.soundings.sounding import Sounding, TimeWindow, moment
from trendtools.methods.mixheight.thermodynamics import FREEZING

HEADER = re.compile(
    r"#(\w{11}) ([0-9]{4}) ([0-9]{2}) ([0-9]{2}) ([0-9]{2}) ([0-9]{2})([0-9]{2}) ([ 0-9]{3}[0-9])"
)
# Pressure, height, temperature, relative humidity, dewpoint depression and wind speed, without
# their flags.
FIELDS = (slice(9, 15), slice(16, 21), slice(22, 27), slice(28, 33), slice(34, 39), slice(46, 51))
MISSING = (-9999, -8888)
UNKNOWN = 99


def recognises(head: str) -> bool:
    return HEADER.match(head.lstrip()) is not None


def nominal_time(header: re.Match[str]) -> datetime | None:
    """Return the nominal hour; failing that the release time, and failing that midnight."""
    year, month, day, hour, release_hour, release_minute = map(int, header.groups()[1:7])
    if hour != UNKNOWN or release_hour == UNKNOWN:
        return moment(year, month, day, hour % UNKNOWN)
    return moment(year, month, day, release_hour, release_minute % UNKNOWN)


def soundings(lines: Iterable[str], period: TimeWindow) -> Iterator[Sounding]:
    """Yield the soundings. Levels outside the period are skipped without being parsed."""
    heading: tuple[int, str] | None = None
    levels: list[tuple[int, str]] = []
    for number, line in enumerate(lines, 1):
        if line.startswith("#"):
            if heading:
                yield assemble(heading, levels)
            header = HEADER.match(line)
            heading, levels = (
                (number, line) if not (header and period.excludes(nominal_time(header))) else None,
                [],
            )
        elif heading and len(levels) < 10_000 and line.strip(" \t\x1a"):
            levels.append((number, line))
    if heading:
        yield assemble(heading, levels)


def parse_level(number: int, line: str) -> list[int]:
    try:
        if len(line) < FIELDS[-1].stop or line[FIELDS[-1].stop :].strip():
            raise ValueError
        return [int(line[1]), *(int(line[field]) for field in FIELDS)]
    except ValueError:
        raise InputError(f"line {number}: {line.strip()[:55]!r} is not an IGRA level") from None


def assemble(heading: tuple[int, str], lines: list[tuple[int, str]]) -> Sounding:
    header = HEADER.match(heading[1])
    if not header:
        return Sounding(
            None, None, error=f"line {heading[0]}: {heading[1][:40]!r} is not an IGRA header"
        )
    sounding = Sounding(header[1], nominal_time(header), date_text=heading[1][13:26])
    try:
        if len(lines) != int(header[8].replace(" ", "")):
            raise InputError(
                f"line {heading[0]}: {header[8].strip()} levels are "
                f"announced and {len(lines)} follow"
            )
        rows = np.array([parse_level(*line) for line in lines], dtype=float).reshape(
            -1, len(FIELDS) + 1
        )
    except InputError as error:
        return sounding._replace(error=str(error))
    rows[np.isin(rows, MISSING)] = np.nan
    surface = rows[rows[:, 0] == 1]
    if len(surface):
        rows[rows[:, 1] > surface[0, 1]] = np.nan  # standard levels below the ground
    _, pressure, height, temperature, humidity, depression, wind = rows.T
    levels = {
        "height": height,
        "pressure": pressure / 100,
        "temperature": temperature / 10 + FREEZING,
        "dewpoint": (temperature - depression) / 10 + FREEZING,
        "relative_humidity": humidity / 10,
        "wind_speed": wind / 10,
    }
    grounded = len(surface) and not np.isnan(surface[0, [1, 3]]).any()
    warnings = (
        [] if grounded else ["there is no surface reading, so heights count from the lowest level"]
    )
    return sounding._replace(
        levels=levels, lines=[number for number, _ in lines], warnings=warnings
    )
