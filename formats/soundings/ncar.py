"""NCAR's text formats: ESC, the older CLASS, and EOL. A file may hold many soundings."""

import re
from collections.abc import Iterable, Iterator, Sequence
from functools import partial

import numpy as np

from trendtools.arrays import Floats
from trendtools.errors import InputError
from trendtools.formats.soundings.columns import Chosen, Column, find_roles, levels_of
from trendtools.formats.soundings.sounding import Sounding, moment, number

START = re.compile(r"\W{0,3}Data Type(/Direction)?:")
RULE = re.compile(r"\s*-{3,}( +-+){4,}\s*")
LAUNCH = re.compile(r"(?:UTC|GMT) (?:Release|Launch) Time[^:]*:(.*)")
SITE = re.compile(r"(?:Release|Launch) Site[^:]*:(.*)")
LOCATION = re.compile(r"(?:Release|Launch) Location[^:]*:.*[ ,](-?[0-9]+\.?[0-9]*)\s*$")
# ESC and CLASS fill a field with nines, so 999 is a real pressure and 9999 a real height.
# EOL has -999 throughout.
MISSING = {"Press": 9999, "Ucmp": 9999, "Vcmp": 9999, "Uwind": 9999, "Vwind": 9999, "Alt": 99999}
USUALLY_MISSING = 999
# ESC's codes are 1 good, 2 doubtful, 3 bad, 4 estimated, 9 missing and 99 unchecked.
QUALITY = {"Press": "Qp", "Temp": "Qt", "Dewpt": "Qrh", "RH": "Qrh", "spd": "Qu"}
BAD = 3
# Its checks call any steep lapse rate bad, as over a hot surface, so they are not heeded this low.
SURFACE_LAYER = 50


def recognises(head: str) -> bool:
    lines = head.lstrip().splitlines()
    return bool(lines and START.match(lines[0])) and any(map(RULE.fullmatch, lines))


def soundings(lines: Iterable[str], chosen: Chosen) -> Iterator[Sounding]:
    block: list[tuple[int, str]] = []
    for line_number, line in enumerate(lines, 1):
        if START.match(line) and block:
            yield assemble(block, chosen)
            block = []
        if line.strip(" \t\x1a\ufeff"):
            block.append((line_number, line))
    if block:
        yield assemble(block, chosen)


def about(header: Sequence[str]) -> Sounding:
    def stated(pattern: re.Pattern[str]) -> str:
        return next((found[1].strip() for line in header if (found := pattern.match(line))), "")

    parts = [int(part) for part in re.findall(r"[0-9]{1,9}", stated(LAUNCH))]
    is_dropped = "descending" in header[0].lower() or "drop" in header[0].lower()
    ground = float(stated(LOCATION)) if stated(LOCATION) and not is_dropped else None
    time = moment(*parts) if len(parts) > 4 else None
    return Sounding(stated(SITE) or None, time, ground=ground, date_text=stated(LAUNCH))


def assemble(block: Sequence[tuple[int, str]], chosen: Chosen) -> Sounding:
    texts = [line for _, line in block]
    rule = next((at for at, line in enumerate(texts) if RULE.fullmatch(line) and at > 2), None)
    sounding, warnings = about(texts[:rule]), list[str]()
    if rule is None:
        return sounding._replace(error=f"line {block[0][0]}: the header has no table of levels")
    names, units, body = texts[rule - 2].split(), texts[rule - 1].split(), block[rule + 1 :]
    try:
        table = dict(zip(names, parse_rows(body, len(names)).T))
        is_eol = "/Direction" in texts[0]
        read = table.__getitem__ if is_eol else partial(checked_values, table, warnings)
        units = units if len(units) == len(names) else [""] * len(names)
        columns = [
            Column(name, unit, partial(read, name), bool(np.isnan(table[name]).all()))
            for name, unit in zip(names, units)
        ]
        levels = levels_of(columns, find_roles(columns, chosen), warnings)
    except InputError as error:
        return sounding._replace(error=str(error))
    return sounding._replace(levels=levels, lines=[line for line, _ in body], warnings=warnings)


def parse_rows(body: Sequence[tuple[int, str]], width: int) -> Floats:
    rows = []
    for line_number, line in body:
        cells = line.split()
        if len(cells) != width:
            raise InputError(f"line {line_number}: {len(cells)} values where a level has {width}")
        rows.append([number(cell, line_number) for cell in cells])
    return np.array(rows, dtype=float).reshape(-1, width)


def checked_values(table: dict[str, Floats], warnings: list[str], name: str) -> Floats:
    values = np.where(table[name] == MISSING.get(name, USUALLY_MISSING), np.nan, table[name])
    if QUALITY.get(name) in table and "Alt" in table:
        height = table["Alt"]
        is_aloft = height > np.fmin.reduce(height, initial=np.inf) + SURFACE_LAYER
        bad = (table[QUALITY[name]] == BAD) & is_aloft & ~np.isnan(values)
        values[bad] = np.nan
        if bad.any() and name == "Temp":
            warnings.append(f"temperatures that the file marks as bad are left out ({bad.sum()})")
    return values
