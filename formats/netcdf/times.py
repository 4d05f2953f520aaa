"""Finding a variable's times, and reading them in any calendar."""

import re
import warnings
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from trendtools.arrays import Floats
from trendtools.dated import dates, placing, spacing, stamps
from trendtools.dated.placing import Placement, Stamps
from trendtools.errors import InputError
from trendtools.formats.netcdf import values
from trendtools.formats.netcdf.files import in_scope, is_numeric, named_by, own_dimensions, text_of
from trendtools.formats.tables.options import TableOptions

SINCE = re.compile(r"(\w+)\s+(?:since|after|from|ref)\s+(.+)", re.IGNORECASE)
ABSOLUTE = re.compile(r"(day|month|year) as %Y")
# Each unit that cftime knows, or that is counted here, with its spellings and a factor.
UNITS = (
    ("months", r"(common_)?(a|y|yrs?|years?)", 12),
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
CALENDARS = {"gregorian": "standard", "365_day": "noleap", "366_day": "all_leap", "": "standard"}
TIME_NAMES = re.compile(r"t|(valid_?|x)?times?|years?|date(time)?s?", re.IGNORECASE)


class Times(NamedTuple):
    """`moments` are numbers, numpy's dates, or cftime's of one `calendar`."""

    name: str
    moments: NDArray[Any]
    calendar: str = ""


def time_score(candidate: Any, variable: Any) -> int:
    """Above 0 for what may be the variable's time; the likeliest scores highest."""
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
    merits = (candidate.size > 1, not is_reference, is_dated, is_declared, is_coordinate, is_listed)
    return 1 + sum(merit << place for place, merit in enumerate(reversed(merits)))


def find_time(variable: Any, wanted: str | None) -> Any:
    """The variable that holds the times, or the name of a dimension with none; else None."""
    along = [
        other
        for other in in_scope(variable).values()
        if other.name != variable.name
        and 1 <= len(own_dimensions(other)) <= 2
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
    """The times that are there, in the order stored, and where they are."""
    if not is_numeric(axis):
        texts = np.char.replace(values.labels(axis), "_", " ")
        present = texts != ""
        return Times(axis.name, stamps.as_stamps(texts[present])), present
    numbers, units = exact(axis), text_of(axis, "units")
    present = ~np.isnan(numbers)
    numbers, edges = numbers[present], None
    for name in named_by(axis, "bounds"):
        bounds = in_scope(axis).get(name)
        if bounds is not None and bounds.shape == (*axis.shape, 2) and is_numeric(bounds):
            edges = np.sort(exact(bounds)[present], axis=1)
    # Bounds that do not hold their times, as after a change of units, say nothing.
    if edges is not None and not ((edges[:, 0] <= numbers) & (numbers <= edges[:, 1])).all():
        edges = None
    if absolute := ABSOLUTE.match(units):
        if edges is None or absolute[1] != "day":
            return Times(axis.name, from_absolute(numbers, absolute[1])), present
        begin, end = (from_absolute(edge, "day") for edge in edges.T)
        return Times(axis.name, begin + (end - begin) // 2), present
    if since := SINCE.fullmatch(units):
        middles = numbers if edges is None else edges.mean(axis=1)
        return counted(axis, middles, since[1], since[2]), present
    moments = dates.from_digits(numbers)
    is_dated = moments is not None and not np.isnat(moments).any()
    return Times(axis.name, moments if moments is not None and is_dated else numbers), present


def from_absolute(numbers: Floats, unit: str) -> NDArray[Any]:
    """cdo's 20060416.5, 200604.5 and 2006.5."""
    whole, part = np.divmod(numbers, 1)
    digits = {"day": whole, "month": 100 * whole + 1, "year": 10_000 * whole + 101}[unit]
    year, month, day = digits // 10_000, digits // 100 % 100, digits % 100
    if len(np.unique(digits // 100)) == len(digits):
        day = np.minimum(day, 28)  # a model's February may have 30
    moments = dates.from_parts(year, month, day, np.rint(86_400 * part) * (unit == "day"))
    if np.isnat(moments).any():
        raise InputError(f"{numbers[np.isnat(moments)][0]:.10g} is no date")
    return moments


def counted(axis: Any, numbers: Floats, spelt: str, origin: str) -> Times:
    import cftime

    known = (entry for entry in UNITS if re.fullmatch(entry[1], spelt, re.IGNORECASE))
    if (entry := next(known, None)) is None:
        raise InputError(f"the unit {spelt!r} is not known; days, hours, months and years are")
    unit, numbers = entry[0], numbers * entry[2]
    calendar = text_of(axis, "calendar").lower()
    calendar = CALENDARS.get(calendar, calendar)
    if calendar not in (*stamps.YEAR_DAYS, *stamps.REAL_CALENDARS, "julian"):
        known_ones = "standard, proleptic_gregorian, julian, noleap, all_leap and 360_day"
        raise InputError(f"the calendar {calendar!r} is not known; {known_ones} are")
    if (start := re.match(r"(-?[0-9]+)(?:-([0-9]+))?(-[0-9]+)?", origin)) is None:
        raise InputError(f"{origin!r} is no date to count from")
    year, month = int(start[1]), int(start[2] or 1)
    if not start[3]:
        origin = f"{year}-{month}-1"
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        if unit == "months":
            months = np.floor(12 * year + month - 1 + numbers + 1e-6).astype(int).tolist()
            kind: dict[str, Any] = {"calendar": calendar, "has_year_zero": True}
            found = [cftime.datetime(one // 12, one % 12 + 1, 1, **kind) for one in months]
            return Times(axis.name, np.array(found), calendar)
        zero = True if year == 0 else None
        moments = cftime.num2date(numbers, f"{unit} since {origin}", calendar, has_year_zero=zero)
    return Times(axis.name, np.asarray(moments), calendar)


def as_stamps(moments: NDArray[Any]) -> Stamps:
    """Dates where ours can hold them, and else decimal years."""
    if moments.dtype.kind != "O":
        return moments
    years = np.array([moment.year for moment in moments], dtype=float)
    if 1 <= years.min() <= years.max() <= 9999:
        # Times in single precision or in fractions of a day miss the second by a little.
        half = np.timedelta64(500, "ms").item()
        return stamps.from_cftime([moment + half for moment in moments])
    months = years + (np.array([moment.month for moment in moments]) - 0.5) / 12
    for coarse in (years, months):
        if len(np.unique(coarse)) == len(np.unique(moments)):
            return coarse
    days = np.array([one.dayofyr - 1 + one.hour / 24 for one in moments])
    return np.asarray(years + days / stamps.YEAR_DAYS.get(moments[0].calendar, 365.25))


def exact_stamps(moments: NDArray[Any]) -> NDArray[Any]:
    """Values that are equal where the times are."""
    if moments.dtype.kind != "O":
        return moments
    return np.array([round(86_400 * one.toordinal(fractional=True)) for one in moments])


def label_of(stamp: Any) -> str:
    return f"{stamp:.10g}" if isinstance(stamp, float) else str(stamp).removesuffix("T00:00:00")


def place(times: Times, options: TableOptions) -> Placement:
    given = as_stamps(times.moments)
    rising, rows = placing.in_order(given, np.arange(len(given)))
    if len(repeated := placing.repeats(rising)):
        raise InputError(f"{label_of(rising[repeated[0]])} is repeated")
    in_model_years = times.moments.dtype.kind == "O" and given.dtype.kind == "f"
    named_year = in_model_years or times.name.lower() in ("year", "years")
    try:
        if in_model_years and len(rows) > 1:
            timeline, places = spacing.model_year_grid(rising.astype(float))
            found = Placement(timeline, rows, places)
        else:
            found = placing.on_grid(rising, rows, options.step, named_year)
    except InputError as error:
        if options.step or not (options.uneven or options.has_blocks):
            at = "" if error.index is None else f"{label_of(rising[error.index])} "
            raise InputError(f"{at}{error}; `trend` takes uneven times") from None
        found = placing.off_grid(rising, rows, named_year)
    return found._replace(timeline=found.timeline._replace(name=times.name))
