"""Dates in a spelling that the user gives as a strptime pattern, and finding such a pattern."""

import re
from collections.abc import Iterator, Sequence
from datetime import datetime
from itertools import permutations

import numpy as np

from trendtools.errors import InputError
from trendtools.series.dates import Dates, from_ordinal, from_weeks, month_number, with_century

PIECE = re.compile(r"[0-9]+|[^\W\d_]+|.")
TRIED = 200
# The directives that a run of so many digits may stand for, beside the short ones.
LONG_RUNS = {
    3: ("%j",),
    4: ("%Y", "%H%M"),
    6: ("%Y%m", "%m%Y", "%H%M%S", "%d%m%y", "%y%m%d"),
    8: ("%Y%m%d", "%d%m%Y", "%m%d%Y"),
}


def read_dates(cells: Sequence[str], pattern: str) -> Dates:
    """Read each cell by the pattern. An error's index is the row at fault."""
    if not re.search("%[YyGcx]", pattern):
        raise InputError(f"the date format {pattern!r} has no year, such as %Y")
    if re.search("%[UVW]", pattern) and not re.search("%[aAuwdj]", pattern):
        return read_weeks(cells, pattern)
    known: dict[str, datetime] = {}
    for index, cell in enumerate(cells):
        try:
            known[cell] = known.get(cell) or datetime.strptime(cell, pattern)
        except (ValueError, re.error):
            raise InputError(
                f"{cell[:40]!r} does not fit the date format {pattern!r}", index
            ) from None
    moments = [known[cell] for cell in cells]
    if "%y" in pattern:
        years = with_century(np.array([moment.year % 100 for moment in moments], float))
        moments = [moment.replace(year=int(year)) for moment, year in zip(moments, years)]
    # Zones matter only to readings within the day; a daily series keeps its local dates.
    if len({moment.time() for moment in known.values()}) > 1:
        moments = [
            moment - offset if (offset := moment.utcoffset()) else moment for moment in moments
        ]
    return np.array([moment.replace(tzinfo=None) for moment in moments], "datetime64[s]")


def read_weeks(cells: Sequence[str], pattern: str) -> Dates:
    """Read a year and a week with no day, of which strptime would ignore the week."""
    if re.search("%[HIM]", pattern):
        raise InputError(f"the date format {pattern!r} has a week and a clock, but no weekday")
    # The minutes have the range that the weeks need.
    stand_in = re.sub("%[UVW]", "%M", pattern).replace("%G", "%Y")
    try:
        moments = read_dates(cells, stand_in)
    except InputError as error:
        cell = cells[error.index or 0][:40]
        raise InputError(
            f"{cell!r} does not fit the date format {pattern!r}", error.index
        ) from None
    years = moments.astype("datetime64[Y]").astype(float) + 1970
    weeks = moments.astype("datetime64[m]").astype(float) % 60
    if "%V" in pattern:
        found = from_weeks(years, weeks)
    else:
        # Week 1 begins on the year's first Monday or Sunday, and the days before it are week 0.
        new_year = moments.astype("datetime64[Y]").astype("datetime64[D]").astype(float)
        first = ((4 if "%W" in pattern else 3) - new_year) % 7
        found = from_ordinal(years, np.maximum(first + 7 * (weeks - 1), 0) + 1)
    if np.isnat(found).any():
        row = int(np.isnat(found).argmax())
        raise InputError(f"{cells[row][:40]!r} is not a week in the calendar", row)
    return found


def fits(pattern: str, cells: Sequence[str]) -> bool:
    try:
        read_dates(cells, pattern)
    except InputError:
        return False
    return True


def candidates(cell: str) -> Iterator[str]:
    """Yield patterns with the shape of this cell, the more usual orders first."""
    patterns = [""]
    for piece in PIECE.findall(cell)[:30]:
        ways: tuple[str, ...] = (piece.replace("%", "%%"),)
        if piece.isdigit():
            ways = ("\0",) if len(piece) < 3 else LONG_RUNS.get(len(piece), ())
        elif piece.upper() in ("AM", "PM") or (len(piece) > 2 and month_number(piece)):
            ways = ("%p",) if len(piece) == 2 else ("%b", "%B")
        patterns = [pattern + way for pattern in patterns for way in ways][:50]
    for pattern in patterns:
        has = set(pattern.lower().replace("%j", "%m%d").replace("%b", "%m").split("%")[1:])
        free = [part for part in "dmy" if not any(one[:1] == part for one in has)]
        clock = "IMS" if "%p" in pattern else "HMS"
        short = (
            ["m"]
            if free == ["d", "m"] and pattern.count("\0") == 1
            else [*free, *clock][: pattern.count("\0")]
        )
        if len(short) == pattern.count("\0"):
            for order in permutations(short):
                if [part for part in order if part in clock] == [
                    part for part in short if part in clock
                ]:
                    yield (
                        "".join(f"{text}%{part}" for text, part in zip(pattern.split("\0"), order))
                        + pattern.split("\0")[-1]
                    )


def fitting_pattern(cells: Sequence[str]) -> str | None:
    """Return the pattern that puts the first cells in order at the evenest steps, if any does."""
    top, spans = cells[:TRIED], {}
    for pattern in candidates(top[0][:60]):
        if fits(pattern, top[:2]) and fits(pattern, top):
            steps = np.diff(read_dates(top, pattern)).astype(float)
            if steps.any() and min(np.mean(steps > 0), np.mean(steps < 0)) < 0.1:
                spans[pattern] = (
                    len(np.unique(np.round(np.log1p(np.abs(steps))))),
                    np.abs(steps).sum(),
                )
    best = min(spans, key=lambda pattern: spans[pattern], default=None)
    return best if best and fits(best, cells[:: max(len(cells) // TRIED, 1)]) else None
