"""Choosing which variable of a dataset holds the series.

The readers of one cell and of a batch call `choose_variable` before they make a `Field`. The user
needs --variable only if several variables could be meant.
"""

from typing import Any

from trendtools.errors import InputError
from trendtools.formats.netcdf import quality, times
from trendtools.formats.netcdf.variables import (
    REFERENCES,
    collect_variables,
    is_numeric,
    list_references,
    read_text_attribute,
)
from trendtools.formats.netcdf.versions import EXPVER
from trendtools.formats.tables.options import TableOptions
from trendtools.formats.tables.table import format_listing
from trendtools.series.cf_units import SINCE


def is_auxiliary(variable: Any) -> bool:
    """Return whether a variable is an axis, a version, a station's index, a date or a bound."""
    return bool(
        variable.name in (*variable.dimensions, EXPVER)
        or read_text_attribute(variable, "instance_dimension")
        or SINCE.fullmatch(read_text_attribute(variable, "units"))
        or variable.name.endswith(("_bnds", "_bounds"))
    )


def find_series_variables(dataset: Any, options: TableOptions) -> dict[str, Any]:
    """Return the numeric variables that run over a time, and do not just describe another."""
    variables = collect_variables(dataset)
    referenced = set()
    for variable in variables.values():
        referenced.update(list_references(variable, *REFERENCES))
    series = {}
    for path, variable in variables.items():
        if not is_numeric(variable) or variable.name in referenced or is_auxiliary(variable):
            continue
        if times.find_time(variable, options.time) is not None:
            series[path] = variable
    return series


def drop_flags(variables: dict[str, Any]) -> dict[str, Any]:
    """Return the variables that are not the quality flags of another, or all if none is left."""
    flags = []
    for variable in variables.values():
        flags += quality.find_flags(variable)
    kept = {path: variable for path, variable in variables.items() if variable not in flags}
    return kept or variables


def choose_variable(dataset: Any, name: str | None, options: TableOptions, source: str) -> Any:
    """Return the variable of a name or path, or with no name the only one that holds series."""
    variables = collect_variables(dataset)
    wanted = (name or "").strip("/")
    # The exact spelling is tried first, because t and T may both be there.
    for spell in (str, str.casefold):
        matches = [
            variable
            for path, variable in variables.items()
            if spell(wanted) in (spell(path), spell(variable.name))
        ]
        if len(matches) == 1:
            return matches[0]
    candidates = drop_flags(find_series_variables(dataset, options))
    if name is None and len(candidates) == 1:
        (variable,) = candidates.values()
        return variable
    if not candidates:
        dimensions = []
        for variable in variables.values():
            dimensions += variable.dimensions
        names = format_listing(list(dict.fromkeys(dimensions)))
        raise InputError(f"{source}: no time axis is found; name it with --time: {names}")
    fault = "several variables run over time" if name is None else f"there is no one {name!r}"
    raise InputError(
        f"{source}: {fault}; choose with --variable: {format_listing(list(candidates))}"
    )
