"""The time axis of a netCDF variable, after the CF conventions."""

import re
from typing import Any

import numpy as np

from trendtools.dated import dates, spacing
from trendtools.dated.placing import Placement
from trendtools.dated.stamps import from_cftime
from trendtools.errors import InputError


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
    stamps = from_cftime(cftime.num2date(values, units, calendar))
    if stamps.dtype.kind == "M":
        return spacing.date_grid(stamps.astype("datetime64[s]"), step)
    return spacing.model_year_grid(stamps.astype(float))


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
