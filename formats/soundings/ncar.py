"""NCAR's text formats: ESC, the older CLASS, and EOL. A file may hold many soundings.

`files.py` passes the lines of a file that `recognises` accepts. Each sounding has a header of
facts, a line of names, a line of units, a rule of dashes, and then its levels.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from functools import partial

import numpy as np

from trendtools.arrays import Floats
from trendtools.errors import InputError
from trendtools.formats.decoding import NumberedLine
from trendtools.formats.soundings.columns import (
    ColumnChoices,
    SoundingColumn,
    find_roles,
    read_levels,
)
from trendtools.formats.soundings.sounding import BLANKS, Sounding, make_time, parse_number

START = re.compile(r"\W{0,3}Data Type(/Direction)?:")
RULE = re.compile(r"\s*-{3,}( +-+){4,}\s*")
LAUNCH = re.compile(r"(?:UTC|GMT) (?:Release|Launch) Time[^:]*:(.*)")
SITE = re.compile(r"(?:Release|Launch) Site[^:]*:(.*)")
# The last number of the location is its height.
LOCATION = re.compile(r"(?:Release|Launch) Location[^:]*:.*[ ,](-?[0-9]+\.?[0-9]*)\s*$")
# ESC and CLASS fill a field with nines, so 999 is a real pressure and 9999 a real height.
# EOL has -999 throughout.
MISSING = {"Press": 9999, "Ucmp": 9999, "Vcmp": 9999, "Uwind": 9999, "Vwind": 9999, "Alt": 99999}
USUALLY_MISSING = 999
# ESC's codes are 1 good, 2 doubtful, 3 bad, 4 estimated, 9 missing and 99 unchecked.
QUALITY = {"Press": "Qp", "Temp": "Qt", "Dewpt": "Qrh", "RH": "Qrh", "spd": "Qu"}
BAD = 3
# ESC's checks call any steep lapse rate bad, even over a hot surface. So its codes are not heeded
# within this many metres of the lowest level.
SURFACE_LAYER = 50


def recognises(head: str) -> bool:
    """Return whether the start of a file is in one of these formats."""
    lines = head.lstrip().splitlines()
    return bool(lines and START.match(lines[0])) and any(map(RULE.fullmatch, lines))


def read_soundings(lines: Iterable[str], chosen: ColumnChoices) -> Iterator[Sounding]:
    """Yield a sounding for each block of lines that begins with "Data Type"."""
    block: list[NumberedLine] = []
    for line_number, line in enumerate(lines, 1):
        if START.match(line) and block:
            yield assemble(block, chosen)
            block = []
        # Files that were joined may each begin with a byte order mark.
        if line.strip(BLANKS + "\ufeff"):
            block.append(NumberedLine(line_number, line))
    if block:
        yield assemble(block, chosen)


def find_fact(header: Sequence[str], pattern: re.Pattern[str]) -> str:
    """Return the value on the first line that fits a pattern, or else an empty text."""
    for line in header:
        match = pattern.match(line)
        if match:
            return match[1].strip()
    return ""


def read_header(header: Sequence[str]) -> Sounding:
    """Return a sounding with the station, time and ground of a header, and as yet no levels."""
    launch = find_fact(header, LAUNCH)
    parts = [int(part) for part in re.findall(r"[0-9]{1,9}", launch)]
    time = None
    # A time needs at least the year, month, day, hour and minute.
    if len(parts) >= 5:
        time = make_time(*parts)
    # A dropsonde is released from an aircraft, whose height is not that of the ground.
    data_type = header[0].lower()
    is_dropped = "descending" in data_type or "drop" in data_type
    release_height = find_fact(header, LOCATION)
    ground = None
    if release_height and not is_dropped:
        ground = float(release_height)
    return Sounding(find_fact(header, SITE) or None, time, ground=ground, date_text=launch)


def find_rule(texts: Sequence[str]) -> int | None:
    """Return where the dashes are, which follow at least the data type, the names and the units."""
    for index in range(3, len(texts)):
        if RULE.fullmatch(texts[index]):
            return index
    return None


def assemble(block: Sequence[NumberedLine], chosen: ColumnChoices) -> Sounding:
    """Make a sounding from its lines. A fault becomes its `error`."""
    texts = [line.text for line in block]
    rule = find_rule(texts)
    sounding = read_header(texts[:rule])
    if rule is None:
        return sounding._replace(error=f"line {block[0].number}: the header has no table of levels")
    names = texts[rule - 2].split()
    units = texts[rule - 1].split()
    if len(units) != len(names):
        units = [""] * len(names)
    body = block[rule + 1 :]
    is_eol = "/Direction" in texts[0]
    warnings: list[str] = []
    try:
        table = dict(zip(names, parse_rows(body, len(names)).T))
        columns = []
        for name, unit in zip(names, units):
            read = partial(screen_column, table, name, warnings)
            if is_eol:
                # EOL has no quality codes, and `parse_number` knows its missing code.
                read = partial(table.__getitem__, name)
            is_empty = bool(np.isnan(table[name]).all())
            columns.append(SoundingColumn(name, unit, read, is_empty))
        levels = read_levels(columns, find_roles(columns, chosen), warnings)
    except InputError as error:
        return sounding._replace(error=str(error))
    return sounding._replace(levels=levels, lines=[line.number for line in body], warnings=warnings)


def parse_rows(body: Sequence[NumberedLine], width: int) -> Floats:
    """Return the levels as an array with `width` columns."""
    rows = []
    for line_number, line in body:
        cells = line.split()
        if len(cells) != width:
            raise InputError(f"line {line_number}: {len(cells)} values where a level has {width}")
        rows.append([parse_number(cell, line_number) for cell in cells])
    return np.array(rows, dtype=float).reshape(-1, width)


def screen_column(table: dict[str, Floats], name: str, warnings: list[str]) -> Floats:
    """Return a column of ESC or CLASS, with NaN for its missing code and where it is marked bad."""
    values = np.where(table[name] == MISSING.get(name, USUALLY_MISSING), np.nan, table[name])
    if QUALITY.get(name) in table and "Alt" in table:
        height = table["Alt"]
        is_aloft = height > np.fmin.reduce(height, initial=np.inf) + SURFACE_LAYER
        bad = (table[QUALITY[name]] == BAD) & is_aloft & ~np.isnan(values)
        values[bad] = np.nan
        if bad.any() and name == "Temp":
            warnings.append(f"temperatures that the file marks as bad are left out ({bad.sum()})")
    return values
