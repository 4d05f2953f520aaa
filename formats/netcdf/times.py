"""Finding a variable's times in its file, and placing them on a timeline.

`Field` calls `find_time` and `read_times` when it is made. Its readers later put those times on a
timeline, once the files of a batch have been joined. CF's units and calendars are decoded in
`series/cf_time.py`.

CF stands for the Climate and Forecast conventions for netCDF files.
"""

import re
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from trendtools.arrays import Booleans, Floats, Integers
from trendtools.errors import InputError
from trendtools.formats.netcdf import values
from trendtools.formats.netcdf.variables import (
    find_scope,
    is_numeric,
    list_dimensions,
    list_references,
    read_text_attribute,
)
from trendtools.formats.tables.options import TableOptions
from trendtools.series import cf_dates, cf_time, cf_units, dates, indexes, spacing
from trendtools.series.placement import (
    Placement,
    Stamps,
    find_repeats,
    place_off_grid,
    place_on_grid,
    sort_stamps,
)
from trendtools.series.timeline import Timeline, looks_like_years

# Units such as "years before present" count into the past.
BACKWARDS = re.compile(r"\b(before|ago|b\.?p|b2k)\b", re.IGNORECASE)
# Files write these where they mean that there is no unit.
NO_UNITS = re.compile(r"|1|-|none|n/?a|unknown|unitless|dimensionless", re.IGNORECASE)
TIME_NAMES = re.compile(r"t|(valid_?|x)?times?|years?|date(time)?s?", re.IGNORECASE)
YEAR_NAMES = ("year", "years")


class Times(NamedTuple):
    """The times of a variable. `moments` are numbers, numpy's dates, or cftime's of one `calendar`.

    `warning` says how they might be mistaken. `measure` is the unit of numbers that are durations.
    """

    name: str
    moments: NDArray[Any]
    calendar: str = ""
    warning: str = ""
    measure: str = ""


def score_as_time(candidate: Any, variable: Any) -> int:
    """Score a variable as the time of another. 0 rules it out, and the likeliest is highest."""
    standard = read_text_attribute(candidate, "standard_name")
    is_dated = cf_units.names_dates(read_text_attribute(candidate, "units"))
    is_declared = standard == "time" or read_text_attribute(candidate, "axis") == "T"
    is_named = bool(TIME_NAMES.fullmatch(candidate.name))
    if not (is_dated or is_declared or is_named):
        return 0
    is_reference = "reference" in standard or candidate.name.lower().startswith("ref")
    is_coordinate = candidate.dimensions == (candidate.name,)
    is_listed = candidate.name in list_references(variable, "coordinates")
    # A name such as t is not enough for numbers, which may well be temperatures.
    has_only_name = not (is_dated or is_declared or is_coordinate or is_listed)
    if has_only_name and is_numeric(candidate):
        return 0
    # A date that is only data, such as the day on which a station opened, comes last.
    is_axis = not is_reference and (is_declared or is_coordinate or is_listed or is_named)
    runs_over_time = any(map(TIME_NAMES.fullmatch, candidate.dimensions))
    # Each merit outweighs all that follow it.
    merits = (
        candidate.size > 1,
        is_axis,
        runs_over_time or is_coordinate or is_declared,
        not is_reference,
        is_dated,
        is_declared,
        is_coordinate,
        is_listed,
    )
    score = 0
    for merit in merits:
        score = 2 * score + int(merit)
    return 1 + score


def could_hold_times(candidate: Any, variable: Any) -> bool:
    """Return whether a candidate has dimensions that suit the times of a variable."""
    dimensions = list_dimensions(candidate)
    if candidate.name == variable.name or not set(dimensions) <= set(variable.dimensions):
        return False
    # Times over two axes are those of stations; on a grid of forecasts they are not used.
    return len(dimensions) == 1 or len(dimensions) == variable.ndim == 2


def find_time(variable: Any, wanted: str | None) -> Any:
    """Return the variable that holds the times, or the name of a dimension with none; else None.

    `wanted` is the option --time, which names either a variable or a dimension.
    """
    scope = find_scope(variable).values()
    candidates = [other for other in scope if could_hold_times(other, variable)]
    if wanted is not None:
        for other in candidates:
            if other.name.casefold() == wanted.casefold():
                return other
        candidates = [
            other
            for other in candidates
            if list_dimensions(other)[0].casefold() == wanted.casefold()
        ]
    best = max(candidates, key=lambda other: score_as_time(other, variable), default=None)
    if best is not None and score_as_time(best, variable):
        return best
    for name in variable.dimensions:
        if wanted and name.casefold() == wanted.casefold():
            return name
        if not wanted and TIME_NAMES.fullmatch(name):
            return name
    return None


def read_times(axis: Any) -> tuple[Times, Booleans]:
    """Return the times that are not missing, in the order stored, and a mask of their entries."""
    if not is_numeric(axis):
        # WRF, for one, writes an underscore between the date and the hour.
        texts = np.char.replace(values.read_labels(axis), "_", " ")
        present = texts != ""
        return Times(axis.name, indexes.as_stamps(texts[present])), present
    numbers = cf_time.widen(values.read_numbers(axis))
    present = ~np.isnan(numbers)
    numbers = numbers[present]
    if not len(numbers):
        raise InputError("every entry is missing")
    units = read_text_attribute(axis, "units")
    if not cf_units.names_dates(units):
        return read_undated_times(axis.name, numbers, units), present
    decoded = cf_time.decode(
        numbers,
        units,
        read_text_attribute(axis, "calendar"),
        edges=read_edges(axis, numbers, present),
        may_repeat=axis.ndim > 1,
    )
    times = Times(axis.name, decoded.moments, decoded.calendar)
    warning = decoded.warning or cf_dates.describe_julian_shift(decoded.moments)
    if warning:
        times = times._replace(warning=f"{axis.name} {warning}")
    return times, present


def read_undated_times(name: str, numbers: Floats, units: str) -> Times:
    """Read times whose units name no date. They may be dates in digits, such as 19990131."""
    if not np.isfinite(numbers).all():
        raise InputError("a time is infinite")
    moments = dates.from_digits(numbers)
    if moments is not None and not np.isnat(moments).any():
        return Times(name, moments)
    warning = ""
    if BACKWARDS.search(units):
        warning = f"{name} counts backwards ({units}), so a rise in the results is a fall in time"
    elif NO_UNITS.fullmatch(units) and name.lower() not in YEAR_NAMES:
        taken = "years" if looks_like_years(numbers) else "plain numbers"
        warning = (
            f"{name} has no units, so its values are taken as {taken}; if they count from a date, "
            'give it units such as "days since 1900-01-01", as with ncatted'
        )
    return Times(name, numbers, warning=warning, measure=cf_units.parse_measure(units))


def read_edges(axis: Any, numbers: Floats, present: Booleans) -> Floats | None:
    """Return the two ends of each time's cell, if the file has bounds that can be trusted."""
    for name in list_references(axis, "bounds"):
        bounds = find_scope(axis).get(name)
        if bounds is not None and bounds.shape == (*axis.shape, 2) and is_numeric(bounds):
            edges = np.sort(cf_time.widen(values.read_numbers(bounds))[present], axis=1)
            if are_usable_edges(edges, numbers):
                return edges
    return None


def are_usable_edges(edges: Floats, numbers: Floats) -> bool:
    """Return whether bounds tell the times better than the stamps do.

    Some do not hold their times, as after a change of units. Those of sums from one start, or of
    a model's first instant before its daily means, would give uneven or repeated middles.
    """
    begin, end = edges.T
    hold_their_times = ((begin <= numbers) & (numbers <= end)).all()
    begin_apart = len(np.unique(begin)) >= len(np.unique(numbers))
    return bool(hold_their_times and begin_apart)


def count_steps(dimension: str, count: int) -> Times:
    """Return the times 0, 1, 2 and so on, for a dimension that has no coordinate."""
    warning = (
        f"{dimension} has no coordinate, so times and rates count in steps from 0; "
        "if a variable holds the times, name it with --time"
    )
    return Times(dimension, np.arange(float(count)), warning=warning)


def make_exact_stamps(moments: NDArray[Any]) -> NDArray[Any]:
    """Return values that are equal where the times are, and that numpy can sort and compare."""
    return cf_dates.make_keys(moments)


def format_stamp(stamp: Any) -> str:
    """Return a time for a message, without the clock if it is midnight."""
    if isinstance(stamp, float):
        return f"{stamp:.10g}"
    return str(stamp).removesuffix("T00:00:00")


def place_times(times: Times, options: TableOptions) -> Placement:
    """Place the times on an even grid, or at their own times if the method allows that."""
    stamped = cf_dates.make_stamps(times.moments)
    rising, rows = sort_stamps(stamped.stamps, np.arange(len(stamped.stamps)))
    repeated = find_repeats(rising)
    if len(repeated):
        raise InputError(f"{format_stamp(rising[repeated[0]])} is repeated")
    # Dates that numpy cannot hold have become numbers: seconds from a start, or else years.
    were_dates = times.moments.dtype.kind == "O" and rising.dtype.kind == "f"
    in_model_years = were_dates and not stamped.start
    is_named_year = in_model_years or times.name.lower() in YEAR_NAMES
    try:
        if in_model_years and len(rows) > 1:
            placement = place_model_years(rising, rows)
        else:
            placement = place_on_grid(rising, rows, options.step, is_named_year)
    except InputError as error:
        if options.step or not (options.uneven or options.has_blocks):
            message = f"{error}; `trend` takes uneven times"
            if error.index is not None:
                message = f"{format_stamp(rising[error.index])} {message}"
            raise InputError(message) from None
        placement = place_off_grid(rising, rows, is_named_year)
    timeline = placement.timeline._replace(name=times.name)
    if stamped.start:
        timeline = timeline._replace(name=f"seconds since {stamped.start}", measure="second")
    elif times.measure:
        timeline = convert_to_durations(timeline, times.measure)
    return placement._replace(timeline=timeline)


def convert_to_durations(timeline: Timeline, measure: str) -> Timeline:
    """Return the timeline in a unit such as "day", even if its numbers look like years."""
    step = timeline.step
    if timeline.is_calendar and timeline.even:
        step = float(np.ptp(timeline.values)) / max(len(timeline.values) - 1, 1)
    return Timeline(timeline.values, "number", step, name=timeline.name, measure=measure)


def place_model_years(rising: Stamps, rows: Integers) -> Placement:
    """Place the dates of a model's calendar, given as rising years, on an even grid."""
    timeline, places = spacing.fit_model_year_grid(rising.astype(float))
    return Placement(timeline, rows, places)
