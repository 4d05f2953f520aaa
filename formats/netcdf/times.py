"""Finding a variable's times in its file, and placing them on a timeline."""

import re
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from trendtools.arrays import Booleans, Floats, Integers
from trendtools.errors import InputError
from trendtools.formats.netcdf import values
from trendtools.formats.netcdf.files import in_scope, is_numeric, named_by, own_dimensions, text_of
from trendtools.formats.tables.options import TableOptions
from trendtools.series import cf_dates, cf_time, cf_units, dates, indexes, spacing
from trendtools.series.spacing import Placement, Stamps, off_grid, on_grid, repeats, sorted_stamps
from trendtools.series.timeline import Timeline, looks_like_years

BACKWARDS = re.compile(r"\b(before|ago|b\.?p|b2k)\b", re.IGNORECASE)
NO_UNITS = re.compile(r"|1|-|none|n/?a|unknown|unitless|dimensionless", re.IGNORECASE)
TIME_NAMES = re.compile(r"t|(valid_?|x)?times?|years?|date(time)?s?", re.IGNORECASE)
YEAR_NAMES = ("year", "years")


class Times(NamedTuple):
    """`moments` are numbers, numpy's dates, or cftime's of one `calendar`.

    `warning` says how they might be mistaken. `measure` is the unit of numbers that are durations.
    """

    name: str
    moments: NDArray[Any]
    calendar: str = ""
    warning: str = ""
    measure: str = ""


def time_score(candidate: Any, variable: Any) -> int:
    """Score a variable as the time of another. 0 rules it out, and the likeliest is highest."""
    standard = text_of(candidate, "standard_name")
    is_dated = cf_units.names_dates(text_of(candidate, "units"))
    is_declared = standard == "time" or text_of(candidate, "axis") == "T"
    is_named = bool(TIME_NAMES.fullmatch(candidate.name))
    if not (is_dated or is_declared or is_named):
        return 0
    is_reference = "reference" in standard or candidate.name.lower().startswith("ref")
    is_coordinate = candidate.dimensions == (candidate.name,)
    is_listed = candidate.name in named_by(variable, "coordinates")
    if not (is_dated or is_declared or is_coordinate or is_listed or not is_numeric(candidate)):
        return 0
    # A date that is only data, such as the day on which a station opened, comes last.
    is_axis = not is_reference and (is_declared or is_coordinate or is_listed or is_named)
    is_along = any(map(TIME_NAMES.fullmatch, candidate.dimensions))
    # Each merit outweighs all that follow it.
    merits = (
        candidate.size > 1,
        is_axis,
        is_along or is_coordinate or is_declared,
        not is_reference,
        is_dated,
        is_declared,
        is_coordinate,
        is_listed,
    )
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


def read_times(axis: Any) -> tuple[Times, Booleans]:
    """Return the times that are there, in the order stored, and where they are."""
    if not is_numeric(axis):
        texts = np.char.replace(values.labels(axis), "_", " ")
        present = texts != ""
        return Times(axis.name, indexes.as_stamps(texts[present])), present
    numbers = cf_time.widen(values.numbers(axis))
    present = ~np.isnan(numbers)
    numbers = numbers[present]
    if not len(numbers):
        raise InputError("every entry is missing")
    units = text_of(axis, "units")
    if not cf_units.names_dates(units):
        return read_plain(axis.name, numbers, units), present
    decoded = cf_time.decode(
        numbers,
        units,
        text_of(axis, "calendar"),
        edges=read_edges(axis, numbers, present),
        may_repeat=axis.ndim > 1,
    )
    found = Times(axis.name, decoded.moments, decoded.calendar)
    if warning := decoded.warning or cf_dates.warn_of_julian_days(decoded.moments):
        found = found._replace(warning=f"{axis.name} {warning}")
    return found, present


def read_plain(name: str, numbers: Floats, units: str) -> Times:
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
    for name in named_by(axis, "bounds"):
        bounds = in_scope(axis).get(name)
        if bounds is not None and bounds.shape == (*axis.shape, 2) and is_numeric(bounds):
            edges = np.sort(cf_time.widen(values.numbers(bounds))[present], axis=1)
            if are_cells(edges, numbers):
                return edges
    return None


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


def exact_stamps(moments: NDArray[Any]) -> NDArray[Any]:
    """Return values that are equal where the times are."""
    return cf_dates.make_keys(moments)


def label_of(stamp: Any) -> str:
    if isinstance(stamp, float):
        return f"{stamp:.10g}"
    return str(stamp).removesuffix("T00:00:00")


def place(times: Times, options: TableOptions) -> Placement:
    """Place the times on an even grid, or at their own times if the method allows that."""
    stamped = cf_dates.make_stamps(times.moments)
    rising, rows = sorted_stamps(stamped.stamps, np.arange(len(stamped.stamps)))
    if len(repeated := repeats(rising)):
        raise InputError(f"{label_of(rising[repeated[0]])} is repeated")
    were_dates = times.moments.dtype.kind == "O" and rising.dtype.kind == "f"
    in_model_years = were_dates and not stamped.start
    named_year = in_model_years or times.name.lower() in YEAR_NAMES
    try:
        if in_model_years and len(rows) > 1:
            found = place_model_years(rising, rows)
        else:
            found = on_grid(rising, rows, options.step, named_year)
    except InputError as error:
        if options.step or not (options.uneven or options.has_blocks):
            at = "" if error.index is None else f"{label_of(rising[error.index])} "
            raise InputError(f"{at}{error}; `trend` takes uneven times") from None
        found = off_grid(rising, rows, named_year)
    timeline = found.timeline._replace(name=times.name)
    if stamped.start:
        timeline = timeline._replace(name=f"seconds since {stamped.start}", measure="second")
    elif times.measure:
        timeline = as_durations(timeline, times.measure)
    return found._replace(timeline=timeline)


def as_durations(timeline: Timeline, measure: str) -> Timeline:
    """Return the timeline in a unit such as "day", even if its numbers look like years."""
    step = timeline.step
    if timeline.is_calendar and timeline.even:
        step = float(np.ptp(timeline.values)) / max(len(timeline.values) - 1, 1)
    return Timeline(timeline.values, "number", step, name=timeline.name, measure=measure)


def place_model_years(rising: Stamps, rows: Integers) -> Placement:
    timeline, places = spacing.model_year_grid(rising.astype(float))
    return Placement(timeline, rows, places)
