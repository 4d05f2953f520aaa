"""Choosing cells with --where, and reading one cell as a table."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from trendtools.arrays import Floats
from trendtools.errors import InputError
from trendtools.formats.netcdf import files, times, values, versions
from trendtools.formats.netcdf.coordinates import NAMES, is_place, kind_of, positions
from trendtools.formats.netcdf.field import (
    Field,
    choose_variable,
    flag_notes,
    series_variables,
    without_flags,
)
from trendtools.formats.netcdf.files import is_numeric, own_dimensions, text_of
from trendtools.formats.system import quoted
from trendtools.formats.tables.options import TableOptions
from trendtools.formats.tables.rows import Body, Column
from trendtools.formats.tables.table import Provenance, Table, listing
from trendtools.series.series import drift_warnings

NUMBERED = re.compile(r"station|site|member|realization|(^|_)id$", re.IGNORECASE)


def coordinate_named(field: Field, name: str) -> Any:
    """Return a variable, or the name of a dimension that has none."""
    usable = [one for one in field.coordinates.values() if own_dimensions(one)]
    for is_meant in (
        lambda one: one.name.casefold() == name.casefold(),
        lambda one: kind_of(one) == NAMES.get(name.lower(), name.lower()),
        lambda one: own_dimensions(one) == (name,) and text_of(one, "cf_role"),
    ):
        for one in filter(is_meant, usable):
            return one
    if name in field.dimensions:
        return name
    known = listing(list(dict.fromkeys([*(one.name for one in usable), *field.dimensions])))
    raise InputError(
        f"{field.source}: there is no coordinate {name!r}; there are {known or 'none'}"
    )


def holds_names(coordinate: Any) -> bool:
    """Return whether a coordinate holds names. A station's number is a name too."""
    is_numbered = NUMBERED.search(coordinate.name) and np.dtype(coordinate.dtype).kind in "iu"
    return bool(not is_numeric(coordinate) or text_of(coordinate, "cf_role") or is_numbered)


def misses(field: Field, coordinate: Any, text: str) -> Floats:
    """Return how far each entry of a coordinate lies from what is asked."""
    is_index = isinstance(coordinate, str)
    name = coordinate if is_index else coordinate.name
    if not is_index and holds_names(coordinate):
        names = values.labels(coordinate)
        matches = names == text
        matches = matches if matches.any() else np.char.lower(names) == text.lower()
        if not matches.any():
            there = listing(names.ravel().tolist(), 12)
            raise InputError(f"{field.source}: no {name} is {text!r}; it has {there}")
        return np.where(matches, 0.0, np.inf)
    try:
        target = float(text)
    except ValueError:
        raise InputError(f"--where {name} takes a number, not {text!r}") from None
    own = np.arange(float(field.sizes[name])) if is_index else positions(coordinate)
    own = np.where(np.isfinite(own) & np.isfinite(target), own, np.nan)
    gaps = own.astype(float) - target
    steps = np.concatenate([np.diff(own, axis=axis).ravel() for axis in range(own.ndim)])
    if not is_index and kind_of(coordinate) == "longitude":
        gaps, steps = ((degrees + 180) % 360 - 180 for degrees in (gaps, steps))
    gaps = np.where(np.isnan(gaps), np.inf, np.abs(gaps))
    reach = np.fmax.reduce(np.abs(steps), initial=0)
    if not np.isfinite(gaps.min()):
        raise InputError(f"{field.source}: no {name} is near {text}")
    if not gaps.min() <= (reach or np.inf) or (is_index and gaps.min() > 0):
        span = f"{np.nanmin(own):g} to {np.nanmax(own):g}"
        raise InputError(f"{field.source}: {name}={text} lies outside the grid, which has {span}")
    return gaps


def refuse_beyond_edge(field: Field, distances: Floats, index: tuple[Any, ...]) -> None:
    """Refuse a place that lies outside a curved grid, though inside its bounding box."""
    if all(0 < at < size - 1 for at, size in zip(index, distances.shape)):
        return
    around = distances[tuple(slice(max(at - 1, 0), at + 2) for at in index)]
    if 0 < 2 * np.ptp(around) < distances[index]:
        away = f"{distances[index]:.2g} degrees from the nearest cell"
        raise InputError(f"{field.source}: the place lies outside the grid, {away}")


def narrow(field: Field, conditions: Sequence[str]) -> list[str]:
    """Set the field's `part`, and return what was chosen, such as "lat=52.5"."""
    groups: dict[tuple[str, ...], list[tuple[Any, str]]] = {}
    for condition in conditions:
        name, equals, text = (part.strip() for part in condition.partition("="))
        if not equals:
            raise InputError(f"--where takes COORDINATE=VALUE, not {condition!r}")
        one = coordinate_named(field, name)
        dimensions = (one,) if isinstance(one, str) else own_dimensions(one)
        if any(one is other for other, _ in groups.get(dimensions, ())):
            raise InputError(f"--where {name} is given twice; in netCDF it chooses one value")
        groups.setdefault(dimensions, []).append((one, text))
    chosen = []
    for dimensions, asked in groups.items():
        kinds = ["" if isinstance(one, str) else kind_of(one) for one, _ in asked]
        gaps = [misses(field, one, text) for one, text in asked]
        if len(asked) < len(dimensions):
            raise InputError(
                f"{field.source}: {asked[0][0].name} varies along {' and '.join(dimensions)}, so "
                "it chooses no cell alone; give both latitude and longitude, or those dimensions"
            )
        if {"latitude", "longitude"} <= set(kinds):
            latitude = float(asked[kinds.index("latitude")][1])
            gaps[kinds.index("longitude")] *= max(np.cos(np.radians(latitude)), 1e-6)
        distances = np.sum(np.square(gaps), axis=0)
        if not np.isfinite(distances.min()):
            raise InputError(f"{field.source}: no cell meets every --where")
        index = np.unravel_index(distances.argmin(), distances.shape)
        if len(dimensions) == 2 and {"latitude", "longitude"} <= set(kinds):
            refuse_beyond_edge(field, np.sqrt(distances), index)
        field.part |= {name: slice(int(at), int(at) + 1) for name, at in zip(dimensions, index)}
        for (one, text), gap in zip(asked, gaps):
            if isinstance(one, str):
                chosen.append(f"{one}={text}")
                continue
            chosen.append(f"{one.name}={values.labels(one)[index]}")
            # A level in other units than was thought is easily overlooked.
            if gap[index] and not is_place(one) and gap[index] > 1e-6 * abs(float(text)):
                taken = f"{chosen[-1]} {text_of(one, 'units')}".strip()
                field.warnings.append(f"no {one.name} is {text}; the nearest is taken, {taken}")
    return chosen


def are_columns(variables: Sequence[Any]) -> bool:
    return bool(variables) and all(one.ndim == 1 for one in variables)


def current_times(field: Field) -> Any:
    """Return an index that drops each provisional time of ERA5 which is also there as final."""
    if field.own_rows is not None or (numbers := field.versions).min() == numbers.max():
        return slice(None)
    return ~versions.is_superseded(times.exact_stamps(field.times.moments), numbers)


def netcdf_table(origin: Path | bytes, source: str, options: TableOptions) -> Table:
    """Read one cell as a table of the time, the chosen variables and any others over time."""
    with files.open_dataset(origin, source, options.sheet) as dataset:
        found = series_variables(dataset, options)
        every = list(found.values())
        names = [options.variable] if options.variable else list(options.value)
        chosen = [choose_variable(dataset, name, options, source) for name in names]
        has_only_flags = len(without_flags(found)) == 1 < len(every)
        if not chosen and (has_only_flags or not are_columns(every)):
            chosen = [choose_variable(dataset, None, options, source)]
        fields = [Field(one, options, source) for one in chosen or every[:1]]
        first, where = fields[0], narrow(fields[0], options.where)
        refuse_several_cells(first)
        for other in every:
            is_beside = other.dimensions == (first.along,) and other not in (chosen or every[:1])
            fields += [Field(other, options, source)] if is_beside else []
        columns: list[Column] = []
        kept = current_times(first)
        for field in fields:
            if field.along != first.along or field.dimensions not in ([], first.dimensions):
                raise InputError(f"{source}: {field.name} and {first.name} lie on different axes")
            field.part = first.part if field.dimensions else {}
            if field.own_rows is None:
                box = [slice(0, 1)] * len(field.dimensions)
                when, readings = field.times, field.read(box, slice(None))[0].astype(float)
                when, readings = when._replace(moments=when.moments[kept]), readings[kept]
            else:
                when, readings = field.station(0)
            columns.append(readings)
        if np.isnan(columns[0]).all() and (reason := first.why_empty()):
            raise InputError(f"{source}: every value of {first.name} is missing here{reason}")
        with first.reading_times():
            if not len(when.moments):
                raise InputError("this station has no readings")
            placement = times.place(when, options)
        titles = [one.name for one in fields]
    stamps = np.empty(len(placement.rows))
    stamps[placement.rows] = placement.timeline.values[placement.places]
    entries = np.arange(1, len(stamps) + 1)
    units = ["", *(one.units for one in fields)]
    body = Body([stamps, *columns], entries, [when.name, *titles], units=units)
    value = tuple(titles[: len(chosen)])
    options = options._replace(time=when.name, value=value, where=tuple(where))
    meanings = {at: one.meaning for at, one in enumerate(fields, 1) if one.meaning}
    provenance = Provenance(
        layout="netCDF", placement=placement, cell=", ".join(where), meanings=meanings
    )
    notes = [note for one in fields[: len(chosen) or None] for note in flag_notes([one])]
    warnings = [*first.warnings, *notes, *drift_warnings(placement.timeline)]
    return Table(source, body, options, provenance).with_warnings(after=warnings)


def refuse_several_cells(field: Field) -> None:
    open_ones = [name for name, size in zip(field.dimensions, field.shape) if size > 1]
    if not open_ones:
        return
    examples = {}
    for dimension in open_ones:
        over = [one for one in field.coordinates.values() if dimension in files.own_dimensions(one)]
        over.sort(key=lambda one: (not files.text_of(one, "cf_role"), one.name != dimension))
        examples[over[0].name if over else dimension] = (
            values.labels(over[0]).flat[0] if over else 0
        )
    flags = " ".join(f"--where {quoted(f'{name}={one}')}" for name, one in examples.items())
    raise InputError(
        f"{field.source}: {field.name} holds {np.prod(field.shape):,} series; choose one, "
        f"as with {flags}, or take them all with `trendtools batch`"
    )
