"""Reading one cell of a netCDF file as a table.

The reader of tables calls `read_netcdf_table` for a file that is netCDF or zarr, so that the
commands for a single series need not know the format. --where must leave just one cell.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from trendtools.arrays import Booleans, Floats
from trendtools.errors import InputError
from trendtools.formats.netcdf import files, times, values, versions
from trendtools.formats.netcdf.choice import choose_variable, drop_flags, find_series_variables
from trendtools.formats.netcdf.field import Field, flag_warnings
from trendtools.formats.netcdf.times import Times
from trendtools.formats.netcdf.variables import list_dimensions, read_text_attribute
from trendtools.formats.netcdf.where import narrow_field
from trendtools.formats.system import quote_for_shell
from trendtools.formats.tables.options import TableOptions
from trendtools.formats.tables.rows import TableBody
from trendtools.formats.tables.table import Provenance, Table
from trendtools.series.placement import Placement
from trendtools.series.series import drift_warnings


def read_netcdf_table(origin: Path | bytes, source: str, options: TableOptions) -> Table:
    """Read one cell as a table of the time, the chosen variables and any others over time."""
    with files.open_dataset(origin, source, options.sheet) as dataset:
        candidates = find_series_variables(dataset, options)
        chosen = choose_value_variables(dataset, candidates, options, source)
        # With none chosen, the file is a plain table, whose first column stands for the rest.
        leading = chosen or [next(iter(candidates.values()))]
        fields = [Field(variable, options, source) for variable in leading]
        first = fields[0]
        where = narrow_field(first, options.where)
        refuse_several_cells(first)
        # Other variables over time alone become further columns, which options may name.
        for other in candidates.values():
            if other.dimensions == (first.along,) and other not in leading:
                fields.append(Field(other, options, source))

        cell_times, columns = read_cell(fields)
        refuse_if_empty(first, columns[0])
        with first.reading_times():
            if not len(cell_times.moments):
                raise InputError("this station has no readings")
            placement = times.place_times(cell_times, options)

    value_fields = fields[: len(chosen)]
    value_names = tuple(field.name for field in value_fields)
    options = options._replace(time=cell_times.name, value=value_names, where=tuple(where))
    meanings = {column: field.meaning for column, field in enumerate(fields, 1) if field.meaning}
    provenance = Provenance(
        layout="netCDF", placement=placement, cell=", ".join(where), meanings=meanings
    )
    warnings = list(first.warnings)
    for field in value_fields or fields:
        warnings += flag_warnings([field])
    warnings += drift_warnings(placement.timeline)
    body = make_body(cell_times.name, placement, fields, columns)
    return Table(source, body, options, provenance).with_warnings(after=warnings)


def choose_value_variables(
    dataset: Any, candidates: dict[str, Any], options: TableOptions, source: str
) -> list[Any]:
    """Return the variables to analyse, or none if they are left to be chosen as in any table."""
    names = [options.variable] if options.variable else options.value
    chosen = [choose_variable(dataset, name, options, source) for name in names]
    rest_are_flags = len(drop_flags(candidates)) == 1 and len(candidates) > 1
    are_columns = bool(candidates) and all(other.ndim == 1 for other in candidates.values())
    if not chosen and (rest_are_flags or not are_columns):
        return [choose_variable(dataset, None, options, source)]
    return chosen


def read_cell(fields: Sequence[Field]) -> tuple[Times, list[Floats]]:
    """Return the times, and each field's readings in the cell that the first is narrowed to."""
    first = fields[0]
    current = select_current_times(first)
    columns = []
    for field in fields:
        if field.along != first.along or field.dimensions not in ([], first.dimensions):
            raise InputError(f"{first.source}: {field.name} and {first.name} lie on different axes")
        field.part = first.part if field.dimensions else {}
        if field.own_rows is None:
            one_cell = [slice(0, 1)] * len(field.dimensions)
            readings = field.read(one_cell, slice(None))[0].astype(float)[current]
            cell_times = field.times._replace(moments=field.times.moments[current])
        else:
            cell_times, readings = field.station(0)
        columns.append(readings)
    return cell_times, columns


def select_current_times(field: Field) -> Booleans | slice:
    """Return an index that drops each provisional time of ERA5 which is also there as final."""
    if field.own_rows is not None:
        return slice(None)
    numbers = field.versions
    if numbers.min() == numbers.max():
        return slice(None)
    return ~versions.is_superseded(times.make_exact_stamps(field.times.moments), numbers)


def make_body(
    time_name: str, placement: Placement, fields: Sequence[Field], columns: list[Floats]
) -> TableBody:
    """Return the columns of the table in the file's order, with the time as the first."""
    stamps = np.empty(len(placement.rows))
    stamps[placement.rows] = placement.timeline.values[placement.places]
    # Messages count the entries from 1, in place of the lines of a text file.
    entries = np.arange(1, len(stamps) + 1)
    names = [time_name, *(field.name for field in fields)]
    units = ["", *(field.units for field in fields)]
    return TableBody([stamps, *columns], entries, names, units=units)


def refuse_if_empty(field: Field, readings: Floats) -> None:
    """Refuse a cell with no values, if its flags or its valid range may be the reason."""
    if not np.isnan(readings).all():
        return
    reason = field.explain_empty()
    if reason:
        raise InputError(f"{field.source}: every value of {field.name} is missing here{reason}")


def refuse_several_cells(field: Field) -> None:
    """Refuse a field that still has several cells, and show a --where that would choose one."""
    undecided = [name for name, size in zip(field.dimensions, field.shape) if size > 1]
    if not undecided:
        return
    # The two dimensions of a curved grid may suggest the same condition, which is shown once.
    conditions = dict.fromkeys(suggest_condition(field, dimension) for dimension in undecided)
    flags = " ".join(f"--where {quote_for_shell(condition)}" for condition in conditions)
    raise InputError(
        f"{field.source}: {field.name} holds {np.prod(field.shape):,} series; choose one, "
        f"as with {flags}, or take them all with `trendtools batch`"
    )


def suggest_condition(field: Field, dimension: str) -> str:
    """Return a condition for the first cell along a dimension, if possible by a station's name."""
    coordinates = [
        other for other in field.coordinates.values() if dimension in list_dimensions(other)
    ]
    if not coordinates:
        return f"{dimension}=0"
    best = max(
        coordinates,
        key=lambda other: (bool(read_text_attribute(other, "cf_role")), other.name == dimension),
    )
    return f"{best.name}={values.read_labels(best).flat[0]}"
