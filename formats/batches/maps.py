"""A batch's results as netCDF, on the coordinates of its input."""

import math
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from trendtools import __version__
from trendtools.arrays import Floats
from trendtools.batching import columns
from trendtools.batching.rows import Rows
from trendtools.errors import InputError
from trendtools.formats.batches.grid import Box, boxes
from trendtools.formats.batches.results import Results
from trendtools.formats.netcdf.copies import copy_grid, copy_time
from trendtools.formats.netcdf.field import Field
from trendtools.formats.netcdf.files import library_file, open_dataset, text_of
from trendtools.series.dates import period_of

CELLS_AT_ONCE = 8192
TIME_UNITS = re.compile(r"sec|minute|hour|day|month|year", re.IGNORECASE)
MAKER = "trendtools "
CURVE_COLUMNS = ("series", "time", "trend", "lower", "upper")


@contextmanager
def created(results: Results, command: str, path: Path) -> Iterator[tuple[Any, dict[str, str]]]:
    field = results.source.field
    assert field
    first, last = results.tally.period() or ("", "")
    about = {
        "Conventions": "CF-1.8",
        "title": f"Results for each series of {field.name}",
        "source": MAKER + __version__,
        "history": command,
        "variable": field.name,
        "variable_units": text_of(field.variable, "units"),
        "time_coverage_start": first,
        "time_coverage_end": last,
    }
    try:
        with library_file(path, "w") as file:
            file.setncatts(about)
            yield file, copy_grid(field, file)
    except RuntimeError as error:
        raise OSError(5, str(error)) from None


def choose_name(file: Any, name: str) -> str:
    """Return a name that no coordinate of the input has taken."""
    is_taken = name in file.variables or name in file.dimensions
    return f"{name}_result" if is_taken else name


def new_map(file: Any, name: str, dimensions: Sequence[str], attributes: dict[str, Any]) -> Any:
    variable = file.createVariable(choose_name(file, name), "f8", dimensions, fill_value=np.nan)
    if len(dimensions) == 1 and TIME_UNITS.match(attributes["units"]):
        # Or cdo would take the axis of the stations or cells for a time.
        attributes = attributes | {"units": f"1 {attributes['units']}"}
    variable.setncatts(attributes)
    return variable


def in_boxes(results: Results, tables: Iterator[Floats], most: int) -> Iterator[tuple[Box, Floats]]:
    """Cut tables whose last axis runs through the cells into boxes of the grid."""
    assert results.source.field
    waiting: list[Floats] = []
    for box in boxes(results.source.field.shape, most):
        shape = [part.stop - part.start for part in box]
        while sum(one.shape[-1] for one in waiting) < math.prod(shape):
            waiting.append(next(tables))
        table, *waiting = np.split(np.concatenate(waiting, axis=-1), [math.prod(shape)], axis=-1)
        yield box, table.reshape((*table.shape[:-1], *shape))


def write_maps(results: Results, command: str, path: Path) -> None:
    """Write a map of each numeric result."""
    assert results.source.field
    dimensions = results.source.field.dimensions
    names = [name for name in results.names if name not in columns.TEXTS]
    flags = {"flag_values": [0.0, 1.0, 2.0], "flag_meanings": columns.STATUS_MEANINGS}
    with created(results, command, path) as (file, ties):
        maps = [
            new_map(file, name, dimensions, results.scale.attributes(name) | ties) for name in names
        ]
        status = new_map(
            file, "status", dimensions, results.scale.attributes("status") | flags | ties
        )
        tables = (
            np.array([*map(rows.numbers, names), columns.status_codes(rows["status"])])
            for rows in results.chunks()
        )
        for box, table in in_boxes(results, tables, CELLS_AT_ONCE):
            for variable, part in zip([*maps, status], table):
                variable[box or ...] = part


def on_one_axis(rows: Rows, places: dict[str, int]) -> Floats:
    """Return the trends of a chunk with their limits (3 x times x cells)."""
    table = np.full((3, len(places), rows.count), np.nan)
    for curves in rows.curves:
        times = np.array([places[label] for label in curves.labels])
        table[:, times[:, None], curves.series] = curves.values
    return table


def write_curves(results: Results, command: str, path: Path) -> None:
    """Write the trend and its limits at every time that some cell has."""
    assert results.source.field
    starts: dict[str, float] = {}
    in_blocks = False
    for rows in results.chunks():
        in_blocks |= any(rows["per"])
        for curves in rows.curves:
            starts.update(zip(curves.labels, curves.starts.tolist()))
    places = {
        label: at for at, label in enumerate(sorted(starts, key=lambda one: (starts[one], one)))
    }
    field = results.source.field
    scale = results.scale
    keeps_axis = not (in_blocks or results.source.is_joined) and has_axis_of(field, len(places))
    with created(results, command, path) as (file, ties):
        if keeps_axis:
            along = field.along
            copy_time(field, file)
        else:
            along = choose_name(file, "time")
            write_time(file, along, {label: starts[label] for label in places}, scale.in_years)
        dimensions = [along, *field.dimensions]
        variables = []
        for name in ("trend", "trend_lower", "trend_upper"):
            attributes = scale.attributes(name)
            attributes["long_name"] = attributes["long_name"].replace(" at the last reading", "")
            variables.append(new_map(file, name, dimensions, attributes | ties))
        tables = (on_one_axis(rows, places) for rows in results.chunks())
        for box, table in in_boxes(results, tables, 1 + 50 * CELLS_AT_ONCE // (1 + len(places))):
            for variable, part in zip(variables, table):
                variable[(slice(len(places)), *box)] = part


def has_axis_of(field: Field, count: int) -> bool:
    """Return whether the input's own time coordinate can serve for that many rising times."""
    moments = field.times.moments
    is_coordinate = getattr(field.axis, "name", None) == field.along and field.own_rows is None
    return is_coordinate and len(moments) == count and bool((moments[1:] > moments[:-1]).all())


def write_time(file: Any, name: str, starts: dict[str, float], in_years: bool) -> None:
    """Write the time axis: as dates if the labels are dates or whole years, else as numbers."""
    labels = list(starts)
    file.createDimension(name, len(labels))
    time = file.createVariable(name, "f8", (name,))
    time.axis = "T"
    if in_years and all(re.fullmatch(r"[0-9]{4}([-Q].*)?", label) for label in labels):
        moments = np.array([period_of(label)[0] for label in labels], "datetime64[s]")
        time.standard_name = "time"
        time.units = "days since 1970-01-01"
        time.calendar = "proleptic_gregorian"
        time[:] = moments.astype(np.int64) / 86_400
    else:
        time.long_name = "time"
        time[:] = list(starts.values())


def is_ours(path: Path) -> bool:
    """Return whether an earlier batch wrote this file, so that a later one may clear it away."""
    if not path.is_file():
        return False
    if path.suffix == ".csv":
        with path.open("rb") as stream:
            return stream.readline(100).strip() == ",".join(CURVE_COLUMNS).encode()
    with suppress(InputError), open_dataset(path, str(path)) as file:
        return text_of(file, "source").startswith(MAKER)
    return False
