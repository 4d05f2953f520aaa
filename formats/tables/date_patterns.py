"""Reading dates by a strptime pattern, and finding a pattern that fits some dates.

`times` reads a column with `read_dates` when the user gives --date-format. Where dates are in no
known spelling, `find_date_pattern` supplies the pattern that the message advises.
"""

import re
from collections.abc import Iterator, Sequence
from datetime import datetime
from itertools import permutations

import numpy as np

from trendtools.errors import InputError
from trendtools.formats.tables.numbers import MAX_QUOTED_LENGTH
from trendtools.series.dates import Dates, add_century, from_ordinal, from_weeks, parse_month_name

# A date is cut into runs of digits, runs of letters and single other characters.
PIECE = re.compile(r"[0-9]+|[^\W\d_]+|.")
# strptime is slow, so these bound the cells that are tried and the patterns that one cell suggests.
TRIED_CELLS = 200
MAX_DATE_LENGTH = 60
MAX_PIECES = 30
MAX_TEMPLATES = 50
# Dates count as ordered if less than this share of their steps go the other way.
DISORDER_SHARE = 0.1
# In a template, this holds the place of one or two digits, which could be almost any part.
SHORT_NUMBER = "\0"
# These are the directives that a longer run of so many digits may stand for.
LONG_NUMBERS = {
    3: ("%j",),
    4: ("%Y", "%H%M"),
    6: ("%Y%m", "%m%Y", "%H%M%S", "%d%m%y", "%y%m%d"),
    8: ("%Y%m%d", "%d%m%Y", "%m%d%Y"),
}
# numpy counts days from Thursday 1 January 1970, so these days are a Sunday and a Monday.
A_SUNDAY = 3
A_MONDAY = 4


def read_dates(cells: Sequence[str], pattern: str) -> Dates:
    """Read each cell by a strptime pattern. An error's index is the row at fault."""
    if not re.search("%[YyGcx]", pattern):
        raise InputError(f"the date format {pattern!r} has no year, such as %Y")
    has_week = re.search("%[UVW]", pattern)
    has_day = re.search("%[aAuwdj]", pattern)
    if has_week and not has_day:
        return read_weeks(cells, pattern)

    parsed: dict[str, datetime] = {}
    for row, cell in enumerate(cells):
        if cell in parsed:
            continue
        try:
            parsed[cell] = datetime.strptime(cell, pattern)
        except (ValueError, re.error):
            raise make_misfit_error(cell, pattern, row) from None
    moments = [parsed[cell] for cell in cells]
    if "%y" in pattern:
        # strptime has a fixed rule for the century, which old records would break.
        years = add_century(np.array([moment.year % 100 for moment in moments], float))
        moments = [moment.replace(year=int(year)) for moment, year in zip(moments, years)]
    # Time zones matter only to readings within the day. A daily series keeps its local dates.
    clock_times = {moment.time() for moment in parsed.values()}
    if len(clock_times) > 1:
        moments = list(map(shift_to_utc, moments))
    return np.array([moment.replace(tzinfo=None) for moment in moments], "datetime64[s]")


def make_misfit_error(cell: str, pattern: str, row: int | None) -> InputError:
    return InputError(f"{cell[:MAX_QUOTED_LENGTH]!r} does not fit the date format {pattern!r}", row)


def shift_to_utc(moment: datetime) -> datetime:
    offset = moment.utcoffset()
    return moment - offset if offset else moment


def read_weeks(cells: Sequence[str], pattern: str) -> Dates:
    """Return a date for each year and week. With no weekday, strptime would ignore the week."""
    if re.search("%[HIM]", pattern):
        raise InputError(f"the date format {pattern!r} has a week and a clock, but no weekday")
    # The week is parsed as if it were the minute, whose range of 0 to 59 covers all weeks.
    minute_pattern = re.sub("%[UVW]", "%M", pattern).replace("%G", "%Y")
    try:
        moments = read_dates(cells, minute_pattern)
    except InputError as error:
        raise make_misfit_error(cells[error.index or 0], pattern, error.index) from None
    years = moments.astype("datetime64[Y]").astype(float) + 1970
    weeks = moments.astype("datetime64[m]").astype(float) % 60

    is_iso_week = "%V" in pattern
    if is_iso_week:
        days = from_weeks(years, weeks)
    else:
        # Week 1 begins on the year's first Monday or Sunday, and the days before it are week 0.
        first_weekday = A_MONDAY if "%W" in pattern else A_SUNDAY
        new_year = moments.astype("datetime64[Y]").astype("datetime64[D]").astype(float)
        days_before_week_one = (first_weekday - new_year) % 7
        days_before_week = np.maximum(days_before_week_one + 7 * (weeks - 1), 0)
        days = from_ordinal(years, days_before_week + 1)
    if np.isnat(days).any():
        row = int(np.isnat(days).argmax())
        raise InputError(f"{cells[row][:MAX_QUOTED_LENGTH]!r} is not a week in the calendar", row)
    return days


def fits_pattern(pattern: str, cells: Sequence[str]) -> bool:
    """Return whether all the cells can be read by a pattern."""
    try:
        read_dates(cells, pattern)
    except InputError:
        return False
    return True


def list_directives(piece: str) -> tuple[str, ...]:
    """Return what may stand in a pattern for one piece of a date."""
    if piece.isdigit():
        if len(piece) <= 2:
            return (SHORT_NUMBER,)
        return LONG_NUMBERS.get(len(piece), ())
    if piece.upper() in ("AM", "PM"):
        return ("%p",)
    if len(piece) > 2 and parse_month_name(piece):
        return ("%b", "%B")
    return (piece.replace("%", "%%"),)


def propose_patterns(cell: str) -> Iterator[str]:
    """Yield the patterns that have the form of this cell, the more usual orders first."""
    templates = [""]
    for piece in PIECE.findall(cell)[:MAX_PIECES]:
        directives = list_directives(piece)
        templates = [template + directive for template in templates for directive in directives]
        del templates[MAX_TEMPLATES:]
    for template in templates:
        yield from fill_template(template)


def fill_template(template: str) -> Iterator[str]:
    """Yield a pattern for each way to give the short numbers of a template their meaning.

    They are the parts of the date that it still lacks, and then the hour, minute and second.
    """
    # A day of the year gives both month and day, and a month's name gives the month.
    spelt_out = template.lower().replace("%j", "%m%d").replace("%b", "%m")
    lacking = [letter for letter in "dmy" if f"%{letter}" not in spelt_out]
    clock = "IMS" if "%p" in template else "HMS"
    count = template.count(SHORT_NUMBER)
    letters = [*lacking, *clock][:count]
    if lacking == ["d", "m"] and count == 1:
        # A single number beside a year is the month.
        letters = ["m"]
    if len(letters) < count:
        return
    clock_letters = [letter for letter in letters if letter in clock]
    for order in permutations(letters):
        # The parts of a clock time always keep their order.
        if [letter for letter in order if letter in clock] != clock_letters:
            continue
        pattern = template
        for letter in order:
            pattern = pattern.replace(SHORT_NUMBER, f"%{letter}", 1)
        yield pattern


def find_date_pattern(cells: Sequence[str]) -> str | None:
    """Return the pattern that puts the first cells in order at the evenest steps, if any does.

    Swapping day and month makes the steps uneven, so this finds their true order. Of equally even
    patterns, the one that gives the shortest series wins.
    """
    top = cells[:TRIED_CELLS]
    costs = {}
    for pattern in propose_patterns(top[0][:MAX_DATE_LENGTH]):
        # Two cells are enough to reject most patterns.
        if not fits_pattern(pattern, top[:2]) or not fits_pattern(pattern, top):
            continue
        steps = np.diff(read_dates(top, pattern)).astype(float)
        if not steps.any():
            continue
        disorder = min(np.mean(steps > 0), np.mean(steps < 0))
        if disorder < DISORDER_SHARE:
            # On a rounded log scale, steps of 28 to 31 days count as one size.
            step_sizes = np.unique(np.round(np.log1p(np.abs(steps))))
            costs[pattern] = (len(step_sizes), np.abs(steps).sum())
    if not costs:
        return None
    best = min(costs, key=lambda pattern: costs[pattern])
    spread_cells = cells[:: max(len(cells) // TRIED_CELLS, 1)]
    return best if fits_pattern(best, spread_cells) else None
