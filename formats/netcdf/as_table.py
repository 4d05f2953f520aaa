"""One cell of a netCDF file as a table, so that every method can take it."""

import shlex
from pathlib import Path

import numpy as np

from trendtools.dated.suspicions import drift_warnings
from trendtools.errors import InputError
from trendtools.formats.netcdf import choosing, files, times, values
from trendtools.formats.netcdf.field import Field, choose_variable, series_variables
from trendtools.formats.tables.options import TableOptions
from trendtools.formats.tables.rows import Body, Column
from trendtools.formats.tables.table import Provenance, Table


def netcdf_table(origin: Path | bytes, source: str, options: TableOptions) -> Table:
    """Its columns are the time, the variables chosen, and any others that run over time alone."""
    with files.open_dataset(origin, source) as dataset:
        every = list(series_variables(dataset, options).values())
        names = [options.variable] if options.variable else list(options.value)
        chosen = [choose_variable(dataset, name, options, source) for name in names]
        if not chosen and not (every and all(one.ndim == 1 for one in every)):
            chosen = [choose_variable(dataset, None, options, source)]
        fields = [Field(one, options, source) for one in chosen or every[:1]]
        first, where = fields[0], choosing.narrow(fields[0], options.where)
        refuse_several_cells(first)
        for other in every:
            is_beside = other.dimensions == (first.along,) and other not in (chosen or every[:1])
            fields += [Field(other, options, source)] if is_beside else []
        columns: list[Column] = []
        for field in fields:
            if field.along != first.along or field.dimensions not in ([], first.dimensions):
                raise InputError(f"{source}: {field.name} and {first.name} lie on different axes")
            field.part = first.part if field.dimensions else {}
            if field.own_rows is None:
                box = [slice(0, 1)] * len(field.dimensions)
                when, readings = field.times, field.read(box, slice(None))[0].astype(float)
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
    table = Table(source, body, options, Provenance(layout="netCDF"))
    table.meanings = {at: one.meaning for at, one in enumerate(fields, 1) if one.meaning}
    warnings = [*first.warnings, *drift_warnings(placement.timeline)]
    table.placement, table.cell = placement, ", ".join(where)
    table.warnings += [f"{source}: {warning}" for warning in warnings]
    return table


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
    flags = " ".join(f"--where {shlex.quote(f'{name}={one}')}" for name, one in examples.items())
    raise InputError(
        f"{field.source}: {field.name} holds {np.prod(field.shape):,} series; choose one, "
        f"as with {flags}, or take them all with `trendtools batch`"
    )
