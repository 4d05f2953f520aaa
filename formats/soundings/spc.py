"""The tabular format of the Storm Prediction Center, which SHARPpy also writes."""

import re
from collections.abc import Iterable, Iterator

from trendtools.errors import InputError
from trendtools.formats.soundings.quantities import KNOT
from trendtools.formats.soundings.sounding import Sounding, from_rows, moment, number

TITLE = re.compile(r"\s*(\S+)\s+([0-9]{2})([0-9]{2})([0-9]{2})/([0-9]{2})([0-9]{2})")
# From a comment sign on, or a whole line that starts with a word and is no row of values.
REMARK = re.compile(r"[%#!].*|\A[^\W\d]{2}(?!.*,.*,.*,).*")
QUANTITIES = ("pressure", "height", "temperature", "dewpoint", None, "wind_speed")


def recognises(head: str) -> bool:
    return "%RAW%" in head or "%TITLE%" in head


def soundings(lines: Iterable[str]) -> Iterator[Sounding]:
    title = Sounding(None, None)
    rows: list[tuple[int, str]] | None = None
    awaits_title = True
    for line_number, line in enumerate(lines, 1):
        marker = line.strip(" \t\x1a")
        if marker in ("%END%", "%TITLE%", "%RAW%"):
            if rows is not None:
                yield assemble(title, rows, marker == "%END%")
                title = Sounding(None, None)
            rows = [] if marker == "%RAW%" else None
            awaits_title = marker == "%TITLE%"
        elif rows is None:
            if awaits_title and (found := TITLE.match(line)):
                time = moment(*map(int, found.groups()[1:]))
                title = Sounding(found[1], time, date_text=found[0].split()[1])
                awaits_title = False
        elif level := REMARK.sub("", marker):
            rows.append((line_number, level))
    if rows is not None:
        yield assemble(title, rows, False)


def assemble(title: Sounding, lines: list[tuple[int, str]], complete: bool) -> Sounding:
    rows = []
    try:
        for line_number, line in lines:
            cells = line.split(",")
            if len(cells) < len(QUANTITIES):
                raise InputError(
                    f"line {line_number}: {len(cells)} values where a level has {len(QUANTITIES)}"
                )
            rows.append([number(cell, line_number) for cell in cells[: len(QUANTITIES)]])
    except InputError as error:
        return title._replace(error=str(error))
    return title._replace(
        levels=from_rows(QUANTITIES, rows, KNOT),
        lines=[line_number for line_number, _ in lines],
        warnings=[] if complete else ["%END% is missing, so the file may be cut short"],
    )
