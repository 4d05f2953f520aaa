"""Units that the text around a table states, for the whole table or in a legend of its columns.

`reading` passes the lines above and below the data. Units in the heading itself are read by
`heading`.
"""

import re
from collections.abc import Sequence

from trendtools.formats.tables.missing_codes import MAX_LINE_LENGTH
from trendtools.formats.tables.vocabulary import UNIT

# A legend has lines such as "TG = Mean temperature (in 0.1 degrees Celsius)".
LEGEND_ENTRY = re.compile(r"\W*(?P<name>[^\s=:]{1,40}) *[=:](?P<description>.*)")
IN_BRACKETS = re.compile(r"(\bin )?[(\[](in )?([^()\[\]]{1,40})[)\]]")
UNITS_LINE = re.compile(r'\bunits?(?: of measure)? ?[:=] ?([^,;"]{1,30})$', re.IGNORECASE)


def find_table_units(lines: Sequence[str]) -> str:
    """Return the units from the first line such as "Units: mm", or else an empty text."""
    for line in lines:
        # A tab after a word ends a cell, so it must end the units as a comma does.
        cells = re.sub(r"(?<=[^\s:=])\t", ",", line).rstrip(' \t,;"')
        # With single blanks the pattern needs no repeats, and so takes linear time.
        match = UNITS_LINE.search(" ".join(cells.split()))
        if match:
            return match[1]
    return ""


def find_legend_units(lines: Sequence[str], names: Sequence[str]) -> list[str]:
    """Return the units that a legend gives for each name, with an empty text where it gives none.

    A text in brackets counts as units if it is a known unit, or if it comes with the word "in".
    """
    units_by_name: dict[str, str] = {}
    for line in lines:
        entry = LEGEND_ENTRY.fullmatch(line[:MAX_LINE_LENGTH])
        if not entry:
            continue
        for in_before, in_inside, units in IN_BRACKETS.findall(entry["description"]):
            if in_before or in_inside or UNIT.fullmatch(units):
                units_by_name.setdefault(entry["name"], units.strip())
    return [units_by_name.get(name, "") for name in names]
