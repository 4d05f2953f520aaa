"""The time axis of a netCDF variable, after the CF conventions."""

import re
from typing import Any

import numpy as np

from trendtools.errors import InputError
from trendtools.formats.tables import dates, spacing
from trendtools.formats.tables.timeline import Timeline
from trendtools.formats.tables.times import Placement

REAL_CALENDARS = ("standard", "gregorian", "proleptic_gregorian")
YEAR_DAYS = {"360_day": 360, "noleap": 365, "365_day": 365, "all_leap": 366, "366_day": 366}


def find_time(variable: Any, wanted: str | None, source: str) -> str:
    for dimension in map(str, variable.dims):
        attributes = variable[dimension].attrs
        if wanted is not None:
            if dimension.casefold() == wanted.casefold():
                return dimension
        elif (
            " since " in str(attributes.get("units"))
            or attributes.get("axis") == "T"
            or dimension.lower() in ("time", "year", "t")
        ):
            return dimension
    raise InputError(
        f"{source}: name the time dimension with --time: {', '.join(map(str, variable.dims))}"
    )


def time_grid(values: Any, attributes: Any, step: str | None, named_year: bool) -> spacing.Grid:
    import cftime

    units, calendar = (
        str(attributes.get("units", "")),
        str(attributes.get("calendar", "standard")).lower(),
    )
    if counted := re.match(r"(month|year)s? since ([0-9]+)-?([0-9]*)", units):
        months = (
            int(counted[2]) * 12
            + int(counted[3] or 1)
            - 1
            + np.floor(values * (12 if counted[1] == "year" else 1) + 1e-6)
        )
        return spacing.date_grid(
            (months - 1970 * 12).astype(np.int64).astype("M8[M]").astype("M8[s]"), step
        )
    if " since " not in units:
        moments = dates.from_digits(values)
        if moments is None or np.isnat(moments).any():
            return spacing.number_grid(values, step, named_year)
        return spacing.date_grid(moments, step)
    stamps = cftime.num2date(values, units, calendar)
    year, month, day, ordinal, seconds = np.array(
        [
            (t.year, t.month, t.day, t.dayofyr, t.hour * 3600 + t.minute * 60 + t.second)
            for t in stamps
        ],
        dtype=float,
    ).T
    by_month = bool(np.diff(12 * year + month).all())
    if calendar in YEAR_DAYS and not by_month:
        # A model's own calendar has years of one length, so its days are even in decimal years.
        times = year + (ordinal - 1 + seconds / 86400) / YEAR_DAYS[calendar]
        size, places = spacing.rounded_step(np.round(times, 9), None)
        return spacing.Grid(
            Timeline(times[0] + size * np.arange(places[-1] + 1), "year", size), places
        )
    moments = dates.from_parts(
        year, month, day if calendar in REAL_CALENDARS else np.minimum(day, 28), seconds
    )
    if np.isnat(moments).any():
        raise InputError("its dates lie outside the years 1 to 9999")
    return spacing.date_grid(moments, step)


def place_times(axis: Any, step: str | None, source: str) -> Placement:
    try:
        # Single precision prints 1950.1 for what it stores as 1950.0999756.
        values = np.asarray(axis.values).astype(str).astype(float)
        rows = np.argsort(values, kind="stable")
        if not (np.diff(values[rows]) > 0).all():
            raise InputError("a time is repeated or missing")
        timeline, places = time_grid(
            values[rows], axis.attrs, step, str(axis.name).lower() == "year"
        )
    except (ValueError, OverflowError) as error:
        position = (
            f"entry {error.index + 1} "
            if isinstance(error, InputError) and error.index is not None
            else ""
        )
        raise InputError(
            f"{source}: the time axis {axis.name} cannot be used: {position}{error}"
        ) from None
    return Placement(timeline, rows, places)
