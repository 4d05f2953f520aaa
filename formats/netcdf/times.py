"""Finding a variable's times, and reading them in any units and calendar."""

import re
from datetime import timedelta
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from trendtools.arrays import Floats
from trendtools.errors import InputError
from trendtools.formats.netcdf import values
from trendtools.formats.netcdf.files import in_scope, is_numeric, named_by, own_dimensions, text_of
from trendtools.formats.netcdf.leap_seconds import without_leap_seconds
from trendtools.formats.tables.options import TableOptions
from trendtools.series import dates, indexes, spacing
from trendtools.series.spacing import Placement, Stamps, off_grid, on_grid, repeats, sorted_stamps

SINCE = re.compile(
    r"(?:([0-9.]+) |[a-z]+[ _])?([a-z]+)(?:\(s\))?[\s_]+(?:since|after|from|ref)[\s_]+(.+)",
    re.IGNORECASE,
)
# Each unit that cftime knows, or that is counted here, with its spellings and a factor.
UNITS = (
    ("months", r"a|y|yrs?|years?", 12),
    ("months", r"mo|mons?|months?", 1),
    ("days", r"weeks?", 7),
    ("days", r"d|days?", 1),
    ("hours", r"h|hrs?|hours?", 1),
    ("minutes", r"mins?|minutes?", 1),
    ("seconds", r"s|secs?|seconds?", 1),
    ("seconds", r"ms|msecs?|milliseconds?", 1e-3),
    ("seconds", r"us|microseconds?", 1e-6),
    ("seconds", r"ns|nanoseconds?", 1e-9),
)
SECONDS = {"days": 86_400, "hours": 3600, "minutes": 60, "seconds": 1}
MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
DATES = (
    r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)(?!\d)",
    r"(?P<day>\d\d?)[- ](?P<month>[a-z]{3})[a-z]*[- ](?P<year>\d{4})",
    r"(?P<month>[a-z]{3})[a-z]* (?P<day>\d\d?),? (?P<year>\d{4})",
    r"(?P<year>-?\d{1,7})(?:[-/.](?P<month>\d\d?)(?:[-/.](?P<day>\d\d?))?)?(?![-/.]?\d)",
    r"(?P<year>\d{4})-(?P<month>\d\d)-(?P<day>\d\d)(?=-\d)",
)
CLOCK = re.compile(
    r"(?:[t_, ]+(\d\d?)(?::?(\d\d?)(?::?(\d\d?(?:\.\d*)?))?)?)?"
    r"\s*(?:utc|gmt)?\s*(?:([-+ ])(\d\d?):?(\d\d)?)?(?![:.]?\d)"
)
ABSOLUTE = re.compile(r"(day|month|year) as %Y")
BACKWARDS = re.compile(r"\b(before|ago|b\.?p|b2k)\b", re.IGNORECASE)
# Each calendar that cftime knows, with its spellings in letters and digits alone.
CALENDARS = {
    "standard": r"|standard|gregorian|utc",
    "proleptic_gregorian": r"prolepticgregorian|tai",
    "julian": r"julian",
    "noleap": r"noleap|365(days?)?",
    "all_leap": r"allleap|366(days?)?",
    "360_day": r"360(days?)?|thirtydaymonths",
}
# MATLAB's number of the first day of the Gregorian calendar.
GREGORIAN_DATENUM = 578_102
TIME_NAMES = re.compile(r"t|(valid_?|x)?times?|years?|date(time)?s?", re.IGNORECASE)


class Counting(NamedTuple):
    """Times are `factor` times so many of `unit`, from `seconds` after midnight on a date.

    That clock is `zone` seconds ahead of UTC. `has_zeros` says that the month or day was 0.
    """

    unit: str
    factor: float
    year: int
    month: int
    day: int
    seconds: float
    zone: int
    has_zeros: bool = False


def counting(units: str) -> Counting | None:
    """Read units such as "days since 1980-01-01", or return None if they name no date."""
    if not (since := SINCE.fullmatch(units)):
        return None
    spelt, origin = since[2].lower(), since[3].lower()
    if (entry := next((one for one in UNITS if re.fullmatch(one[1], spelt)), None)) is None:
        raise InputError(f"the unit {since[2]!r} is not known; days, hours, months and years are")
    date = next(filter(None, (re.match(pattern, origin) for pattern in DATES)), None)
    clock = CLOCK.match(origin, date.end()) if date else None
    month = (date["month"] if date else None) or "1"
    month = str(MONTHS.index(month) + 1) if month in MONTHS else month
    if not (date and clock and month.isdecimal() and int(month) <= 12):
        raise InputError(f"{since[3]!r} is no date to count from; write it as 1980-01-31")
    hour, minute, second = (float(part or 0) for part in clock.groups()[:3])
    zone = (3600 * int(clock[5] or 0) + 60 * int(clock[6] or 0)) * (-1 if clock[4] == "-" else 1)
    written = int(month), int(date["day"] or 1)
    day = int(date["year"]), max(written[0], 1), max(written[1], 1)
    factor = entry[2] * float(since[1] or 1)
    return Counting(entry[0], factor, *day, 3600 * hour + 60 * minute + second, zone, 0 in written)


class Times(NamedTuple):
    """`moments` are numbers, numpy's dates, or cftime's of one `calendar`.

    `warning` says how plain numbers might be mistaken.
    """

    name: str
    moments: NDArray[Any]
    calendar: str = ""
    warning: str = ""


def time_score(candidate: Any, variable: Any) -> int:
    """Score a variable as the time of another. 0 rules it out, and the likeliest is highest."""
    standard, units = text_of(candidate, "standard_name"), text_of(candidate, "units")
    is_dated = bool(SINCE.fullmatch(units) or ABSOLUTE.match(units))
    is_declared = standard == "time" or text_of(candidate, "axis") == "T"
    if not (is_dated or is_declared or TIME_NAMES.fullmatch(candidate.name)):
        return 0
    is_reference = "reference" in standard or candidate.name.lower().startswith("ref")
    is_coordinate = candidate.dimensions == (candidate.name,)
    is_listed = candidate.name in named_by(variable, "coordinates")
    if not (is_dated or is_declared or is_coordinate or is_listed or not is_numeric(candidate)):
        return 0
    # A date that is only data, such as the day on which a station opened, comes last.
    is_named = bool(TIME_NAMES.fullmatch(candidate.name))
    is_axis = not is_reference and (is_declared or is_coordinate or is_listed or is_named)
    is_along = any(map(TIME_NAMES.fullmatch, candidate.dimensions))
    merits: tuple[bool, ...] = (
        candidate.size > 1,
        is_axis,
        is_along or is_coordinate or is_declared,
    )
    merits += (not is_reference, is_dated)
    merits += (is_declared, is_coordinate, is_listed)
    return 1 + sum(merit << place for place, merit in enumerate(reversed(merits)))


def find_time(variable: Any, wanted: str | None) -> Any:
    """Return the variable that holds the times, or the name of a dimension with none; else None."""
    along = [
        other
        for other in in_scope(variable).values()
        if other.name != variable.name
        # Times over two axes are those of stations; on a grid of forecasts they are not used.
        and (len(own_dimensions(other)) == 1 or len(own_dimensions(other)) == 2 == variable.ndim)
        and set(own_dimensions(other)) <= set(variable.dimensions)
    ]
    if wanted is not None:
        for other in along:
            if other.name.casefold() == wanted.casefold():
                return other
        along = [one for one in along if wanted.casefold() == own_dimensions(one)[0].casefold()]
    best = max(along, key=lambda other: time_score(other, variable), default=None)
    if best is not None and time_score(best, variable):
        return best
    for name in variable.dimensions:
        if name.casefold() == wanted.casefold() if wanted else TIME_NAMES.fullmatch(name):
            return name
    return None


def exact(variable: Any) -> Floats:
    # Single precision prints 1950.1 for what it stores as 1950.0999756.
    found = values.numbers(variable)
    return (found.astype(str) if found.dtype == np.float32 else found).astype(float)


def read_times(axis: Any) -> tuple[Times, NDArray[np.bool_]]:
    """Return the times that are there, in the order stored, and where they are."""
    if not is_numeric(axis):
        texts = np.char.replace(values.labels(axis), "_", " ")
        present = texts != ""
        return Times(axis.name, indexes.as_stamps(texts[present])), present
    numbers, units = exact(axis), text_of(axis, "units")
    present = ~np.isnan(numbers)
    numbers, edges = numbers[present], None
    for name in named_by(axis, "bounds"):
        bounds = in_scope(axis).get(name)
        if bounds is not None and bounds.shape == (*axis.shape, 2) and is_numeric(bounds):
            edges = np.sort(exact(bounds)[present], axis=1)
    if edges is not None and not are_cells(edges, numbers):
        edges = None
    if absolute := ABSOLUTE.match(units):
        return absolute_times(axis, numbers, edges, absolute[1]), present
    if count := counting(units):
        read = counted_from_zeros if count.has_zeros else counted
        return read(axis, numbers if edges is None else edges.mean(axis=1), count), present
    moments = dates.from_digits(numbers)
    if moments is not None and not np.isnat(moments).any():
        return Times(axis.name, moments), present
    warning = f"{axis.name} counts backwards ({units}), so a rise in the results is a fall in time"
    return Times(axis.name, numbers, warning=warning if BACKWARDS.search(units) else ""), present


def are_cells(edges: Floats, numbers: Floats) -> bool:
    """Return whether bounds tell the times better than the stamps do.

    Some do not hold their times, as after a change of units. Those of sums from one start, or of
    a model's first instant before its daily means, would give uneven or repeated middles.
    """
    begin, end = edges.T
    holds = ((begin <= numbers) & (numbers <= end)).all()
    return bool(holds and len(np.unique(begin)) >= len(np.unique(numbers)))


def steps(dimension: str, count: int) -> Times:
    warning = (
        f"{dimension} has no coordinate, so times and rates count in steps from 0; "
        "if a variable holds the times, name it with --time"
    )
    return Times(dimension, np.arange(float(count)), warning=warning)


def calendar_of(axis: Any) -> str:
    given = text_of(axis, "calendar").lower()
    for calendar, spellings in CALENDARS.items():
        if re.fullmatch(spellings, re.sub(r"[-_ ]", "", given)):
            return calendar
    known_ones = "standard, proleptic_gregorian, julian, noleap, all_leap, 360_day, tai and utc"
    raise InputError(f"the calendar {given!r} is not known; {known_ones} are")


def absolute_times(axis: Any, numbers: Floats, edges: Floats | None, unit: str) -> Times:
    calendar = calendar_of(axis)
    if edges is None or unit != "day":
        return Times(axis.name, from_absolute(numbers, unit, calendar), calendar)
    begin, end = (from_absolute(edge, unit, calendar) for edge in edges.T)
    return Times(axis.name, begin + (end - begin) // 2, calendar)


def from_absolute(numbers: Floats, unit: str, calendar: str) -> NDArray[Any]:
    """Read cdo's absolute times, such as 20060416.5, 200604.5 and 2006.5."""
    found = []
    for number in numbers.tolist():
        whole, part = divmod(abs(number), 1)
        digits = int({"day": whole, "month": 100 * whole + 1, "year": 10_000 * whole + 101}[unit])
        year = digits // 10_000 * (-1 if number < 0 else 1)
        try:
            day = midnight(year, digits // 100 % 100, digits % 100, calendar)
        except ValueError:
            raise InputError(f"{number:.10g} is no date of the {calendar} calendar") from None
        found.append(day + timedelta(seconds=round(86_400 * part) * (unit == "day")))
    return np.array(found)


def midnight(year: int, month: int, day: int, calendar: str) -> Any:
    import cftime

    return cftime.datetime(year, month, day, calendar=calendar, has_year_zero=True)


def counted(axis: Any, numbers: Floats, count: Counting) -> Times:
    import cftime

    unit, numbers, calendar = count.unit, numbers * count.factor, calendar_of(axis)
    if not np.isfinite(numbers).all():
        raise InputError("a time is infinite")
    if unit == "months":
        months = 12 * count.year + count.month - 1 + numbers
        whole = np.floor(months + 0.002)  # twelfths of a year in single precision fall short
        if len(np.unique(whole)) < len(np.unique(months)) and axis.ndim == 1:
            return Times(axis.name, months / 12)
        found = [midnight(int(one // 12), int(one % 12) + 1, 1, calendar) for one in whole]
        return Times(axis.name, np.array(found), calendar)
    if text_of(axis, "calendar").lower() == "utc":
        start = np.datetime64(f"{count.year:04}-{count.month:02}-{count.day:02}")
        elapsed = numbers * SECONDS[unit] + count.seconds
        numbers = numbers - (elapsed - without_leap_seconds(elapsed, start)) / SECONDS[unit]
    # As in a table, a daily series keeps its local dates.
    is_daily = not (np.diff(numbers) * SECONDS[unit] % 86_400).any()
    shift = timedelta(seconds=count.seconds - (0 if is_daily else count.zone))
    origin = f"{unit} since {count.year}-{count.month}-{count.day}"
    zero = True if count.year == 0 else None
    moments = np.asarray(cftime.num2date(numbers, origin, calendar, has_year_zero=zero))
    return Times(axis.name, moments + shift if shift else moments, calendar)


def counted_from_zeros(axis: Any, numbers: Floats, count: Counting) -> Times:
    """Read times from an origin such as 0000-00-00, in which a month or day of 0 is the first.

    Days that reach our own era from the year 0 are MATLAB's, whose day 1 is 0000-01-01, unless
    the plain reading puts each on the first of a month.
    """
    import cftime

    found, rule = counted(axis, numbers, count), "a month or day of 0 is taken as the first"
    if found.moments.dtype.kind != "O" or not len(numbers):
        return found
    is_datenum = (count.unit, count.factor, count.year, count.month) == ("days", 1, 0, 1)
    is_datenum &= found.calendar in indexes.REAL_CALENDARS and numbers.min() >= GREGORIAN_DATENUM
    if is_datenum and any(moment.day != 1 for moment in found.moments):
        days = numbers - GREGORIAN_DATENUM
        moments = cftime.num2date(days, "days since 1582-10-15", found.calendar)
        found, rule = found._replace(moments=np.asarray(moments)), "days count as in MATLAB"
    first = found.moments.min().strftime("%Y-%m-%d")
    return found._replace(
        warning=f"{axis.name} counts from no real date, so {rule}; check that it starts on {first}"
    )


def as_stamps(moments: NDArray[Any]) -> Stamps:
    """Return dates where ours can hold them, and else decimal years."""
    if moments.dtype.kind != "O":
        return moments
    years = np.array([moment.year for moment in moments], dtype=float)
    if len(years) and 1 <= years.min() <= years.max() <= 9999:
        # Times in single precision or in fractions of a day miss the second by a little.
        half = np.timedelta64(500, "ms").item()
        return indexes.from_cftime([moment + half for moment in moments])
    months = years + (np.array([moment.month for moment in moments]) - 0.5) / 12
    for coarse in (years, months):
        if len(np.unique(coarse)) == len(np.unique(moments)):
            return coarse
    days = np.array([one.dayofyr - 1 + one.hour / 24 for one in moments])
    return np.asarray(years + days / indexes.YEAR_DAYS.get(moments[0].calendar, 365.25))


def exact_stamps(moments: NDArray[Any]) -> NDArray[Any]:
    """Return values that are equal where the times are."""
    if moments.dtype.kind != "O":
        return moments
    return np.array([round(86_400 * one.toordinal(fractional=True)) for one in moments])


def label_of(stamp: Any) -> str:
    return f"{stamp:.10g}" if isinstance(stamp, float) else str(stamp).removesuffix("T00:00:00")


def place(times: Times, options: TableOptions) -> Placement:
    given = as_stamps(times.moments)
    rising, rows = sorted_stamps(given, np.arange(len(given)))
    if len(repeated := repeats(rising)):
        raise InputError(f"{label_of(rising[repeated[0]])} is repeated")
    in_model_years = times.moments.dtype.kind == "O" and given.dtype.kind == "f"
    named_year = in_model_years or times.name.lower() in ("year", "years")
    try:
        if in_model_years and len(rows) > 1:
            timeline, places = spacing.model_year_grid(rising.astype(float))
            found = Placement(timeline, rows, places)
        else:
            found = on_grid(rising, rows, options.step, named_year)
    except InputError as error:
        if options.step or not (options.uneven or options.has_blocks):
            at = "" if error.index is None else f"{label_of(rising[error.index])} "
            raise InputError(f"{at}{error}; `trend` takes uneven times") from None
        found = off_grid(rising, rows, named_year)
    return found._replace(timeline=found.timeline._replace(name=times.name))
