"""The University of Wyoming's CSV. It names no station, and its first row has the launch time."""

from collections.abc import Iterable, Iterator

import numpy as np

from trendtools.errors import InputError
from trendtools.formats.soundings.columns import Chosen
from trendtools.formats.soundings.launch import time_of
from trendtools.formats.soundings.plain import table_levels
from trendtools.formats.soundings.sounding import Sounding
from trendtools.formats.tables.options import TableOptions
from trendtools.formats.tables.reading import parse_table


def is_header(line: str) -> bool:
    lowered = line.lower()
    return "pressure_hpa" in lowered and "geopotential height_m" in lowered


def recognises(head: str) -> bool:
    return is_header(head)


def soundings(lines: Iterable[str], options: TableOptions, chosen: Chosen) -> Iterator[Sounding]:
    """Downloads that were joined into one file each keep their header."""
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
