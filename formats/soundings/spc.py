"""The tabular format of the Storm Prediction Center, which SHARPpy also writes.

`files.py` passes the lines of a file that `recognises` accepts. The station and time follow
%TITLE%, and the levels stand between %RAW% and %END%, with commas between their values.
"""

import re
from collections.abc import Iterable, Iterator

from trendtools.errors import InputError
from trendtools.formats.decoding import NumberedLine
from trendtools.formats.soundings.quantities import KNOT
from trendtools.formats.soundings.sounding import (
    BLANKS,
    Sounding,
    make_levels,
    parse_number,
    parse_short_time,
)

# The station, and then the time as YYMMDD/HHMM.
TITLE = re.compile(r"\s*(?P<station>\S+)\s+(?P<time>[0-9]{6}/[0-9]{4})")
# A remark runs from a comment sign on, or is a line that starts with a word and is no row of
# values.
REMARK = re.compile(r"[%#!].*|\A[^\W\d]{2}(?!.*,.*,.*,).*")
# The columns of a level. The fifth is the wind's direction, which is not used.
QUANTITIES = ("pressure", "height", "temperature", "dewpoint", None, "wind_speed")


def recognises(head: str) -> bool:
    """Return whether the start of a file is in this format."""
    return "%RAW%" in head or "%TITLE%" in head


def read_soundings(lines: Iterable[str]) -> Iterator[Sounding]:
    """Yield a sounding for each %RAW% section, under the title that came before it."""
    title = Sounding(None, None)
    # This is None outside a %RAW% section.
    rows: list[NumberedLine] | None = None
    awaits_title = True
    for line_number, line in enumerate(lines, 1):
        text = line.strip(BLANKS)
        if text in ("%END%", "%TITLE%", "%RAW%"):
            if rows is not None:
                yield assemble(title, rows, has_end=text == "%END%")
                title = Sounding(None, None)
            rows = [] if text == "%RAW%" else None
            awaits_title = text == "%TITLE%"
        elif rows is not None:
            level = REMARK.sub("", text)
            if level:
                rows.append(NumberedLine(line_number, level))
        elif awaits_title:
            match = TITLE.match(line)
            if match:
                time = parse_short_time(match["time"])
                title = Sounding(match["station"], time, date_text=match["time"])
                awaits_title = False
    if rows is not None:
        yield assemble(title, rows, has_end=False)


def assemble(title: Sounding, lines: list[NumberedLine], has_end: bool) -> Sounding:
    """Give the levels to the sounding of a title. A fault becomes its `error`."""
    rows = []
    try:
        for line_number, line in lines:
            cells = line.split(",")
            if len(cells) < len(QUANTITIES):
                raise InputError(
                    f"line {line_number}: {len(cells)} values where a level has {len(QUANTITIES)}"
                )
            rows.append([parse_number(cell, line_number) for cell in cells[: len(QUANTITIES)]])
    except InputError as error:
        return title._replace(error=str(error))
    levels = make_levels(QUANTITIES, rows, KNOT)
    sounding = title._replace(levels=levels, lines=[line.number for line in lines])
    if not has_end:
        return sounding.with_warning("%END% is missing, so the file may be cut short")
    return sounding
