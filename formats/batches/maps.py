"""A batch's results as netCDF, on the coordinates of its input.

After a grid is fitted, `write_maps` writes maps.nc and `write_curves` writes curves.nc. Both go
through the saved chunks a few at a time, so that the whole grid is never in memory.
"""

import errno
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
from trendtools.formats.batches.grid import Box, split_into_boxes
from trendtools.formats.batches.results import Results
from trendtools.formats.netcdf.copies import copy_grid, copy_time
from trendtools.formats.netcdf.field import Field
from trendtools.formats.netcdf.files import open_dataset, open_with_library
from trendtools.formats.netcdf.variables import read_text_attribute
from trendtools.series.dates import parse_period

# So many cells of the maps, and about so many values of a curve, are written at a time.
CELLS_AT_ONCE = 8192
CURVE_VALUES_AT_ONCE = 50 * CELLS_AT_ONCE
TIME_UNITS = re.compile(r"sec|minute|hour|day|month|year", re.IGNORECASE)
SECONDS_PER_DAY = 86_400
# A later batch knows its predecessor's files by these: a netCDF source, and the heading of a table.
MAKER = "trendtools "
CURVE_COLUMNS = ("series", "time", "trend", "lower", "upper")


@contextmanager
def create_grid_file(
    results: Results, command: str, path: Path
) -> Iterator[tuple[Any, dict[str, str]]]:
    """Yield a new netCDF file with the input's grid, and the attributes that tie a map to it."""
    field = results.source.field
    assert field
    first, last = results.tally.period() or ("", "")
    attributes = {
        "Conventions": "CF-1.8",
        "title": f"Results for each series of {field.name}",
        "source": MAKER + __version__,
        "history": command,
        "variable": field.name,
        "variable_units": read_text_attribute(field.variable, "units"),
        "time_coverage_start": first,
        "time_coverage_end": last,
    }
    try:
        with open_with_library(path, "w") as file:
            file.setncatts(attributes)
            yield file, copy_grid(field, file)
    except RuntimeError as error:
        # The netCDF library reports a failed write in this way.
        raise OSError(errno.EIO, str(error)) from None


def choose_name(file: Any, name: str) -> str:
    """Return a name that no coordinate of the input has taken."""
    is_taken = name in file.variables or name in file.dimensions
    return f"{name}_result" if is_taken else name


def create_map(file: Any, name: str, dimensions: Sequence[str], attributes: dict[str, Any]) -> Any:
    """Add a variable of floats to the file, and return it."""
    variable = file.createVariable(choose_name(file, name), "f8", dimensions, fill_value=np.nan)
    if len(dimensions) == 1 and TIME_UNITS.match(attributes["units"]):
        # With plain units of time, the tool cdo would take the axis of the stations for a time
        # axis.
        attributes = attributes | {"units": f"1 {attributes['units']}"}
    variable.setncatts(attributes)
    return variable


def regroup_into_boxes(
    results: Results, tables: Iterator[Floats], max_cells: int
) -> Iterator[tuple[Box, Floats]]:
    """Yield each box of the grid, with its part of the tables in the shape of that box.

    The last axis of the `tables` runs through the cells, one chunk after another. A chunk may end
    anywhere in a row of the grid, but netCDF is written in rectangles.
    """
    assert results.source.field
    waiting: list[Floats] = []
    for box in split_into_boxes(results.source.field.shape, max_cells):
        shape = [side.stop - side.start for side in box]
        cell_count = math.prod(shape)
        while sum(table.shape[-1] for table in waiting) < cell_count:
            waiting.append(next(tables))
        table, rest = np.split(np.concatenate(waiting, axis=-1), [cell_count], axis=-1)
        waiting = [rest]
        yield box, table.reshape((*table.shape[:-1], *shape))


def write_maps(results: Results, command: str, path: Path) -> None:
    """Write a map of each numeric result."""
    assert results.source.field
    dimensions = results.source.field.dimensions
    names = [name for name in results.names if name not in columns.TEXT_COLUMNS]
    flags = {"flag_values": [0.0, 1.0, 2.0], "flag_meanings": columns.STATUS_MEANINGS}
    with create_grid_file(results, command, path) as (file, grid_attributes):
        maps = [
            create_map(file, name, dimensions, results.scale.attributes(name) | grid_attributes)
            for name in names
        ]
        status = create_map(
            file, "status", dimensions, results.scale.attributes("status") | flags | grid_attributes
        )
        tables = (
            np.array([*map(rows.numbers, names), columns.encode_statuses(rows["status"])])
            for rows in results.read_chunks()
        )
        for box, table in regroup_into_boxes(results, tables, CELLS_AT_ONCE):
            for variable, part in zip([*maps, status], table):
                # A grid of one cell may have no dimensions, and its box is then empty.
                variable[box or ...] = part


def align_curves(rows: Rows, time_indices: dict[str, int]) -> Floats:
    """Return the trends of a chunk with their intervals (3 x times x cells) on the common times.

    `time_indices` gives the position of each time by its label.
    """
    table = np.full((3, len(time_indices), rows.count), np.nan)
    for curves in rows.curves:
        times = np.array([time_indices[label] for label in curves.labels])
        table[:, times[:, None], curves.series] = curves.values
    return table


def collect_curve_times(results: Results) -> tuple[dict[str, float], bool]:
    """Return the start of every time that some curve has, by label and in rising order.

    Also return whether any series was averaged into blocks.
    """
    starts: dict[str, float] = {}
    has_blocks = False
    for rows in results.read_chunks():
        has_blocks |= any(rows["per"])
        for curves in rows.curves:
            starts.update(zip(curves.labels, curves.starts.tolist()))
    labels = sorted(starts, key=lambda label: (starts[label], label))
    return {label: starts[label] for label in labels}, has_blocks


def write_curves(results: Results, command: str, path: Path) -> None:
    """Write the trend and its interval at every time that some cell has."""
    field = results.source.field
    assert field
    scale = results.scale
    starts, has_blocks = collect_curve_times(results)
    time_indices = {label: index for index, label in enumerate(starts)}
    has_new_times = has_blocks or results.source.is_joined
    keeps_axis = not has_new_times and can_keep_time_axis(field, len(starts))
    with create_grid_file(results, command, path) as (file, grid_attributes):
        if keeps_axis:
            along = field.along
            copy_time(field, file)
        else:
            along = choose_name(file, "time")
            write_time(file, along, starts, scale.in_years)
        dimensions = [along, *field.dimensions]
        variables = []
        for name in ("trend", "trend_lower", "trend_upper"):
            attributes = scale.attributes(name)
            attributes["long_name"] = attributes["long_name"].replace(" at the last reading", "")
            variables.append(create_map(file, name, dimensions, attributes | grid_attributes))
        tables = (align_curves(rows, time_indices) for rows in results.read_chunks())
        max_cells = 1 + CURVE_VALUES_AT_ONCE // (1 + len(starts))
        for box, table in regroup_into_boxes(results, tables, max_cells):
            for variable, part in zip(variables, table):
                variable[(slice(len(time_indices)), *box)] = part


def can_keep_time_axis(field: Field, count: int) -> bool:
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
        moments = np.array([parse_period(label)[0] for label in labels], "datetime64[s]")
        time.standard_name = "time"
        time.units = "days since 1970-01-01"
        time.calendar = "proleptic_gregorian"
        time[:] = moments.astype(np.int64) / SECONDS_PER_DAY
    else:
        time.long_name = "time"
        time[:] = list(starts.values())


def is_batch_output(path: Path) -> bool:
    """Return whether an earlier batch wrote this file, so that a later one may clear it away."""
    if not path.is_file():
        return False
    if path.suffix == ".csv":
        with path.open("rb") as stream:
            return stream.readline(100).strip() == ",".join(CURVE_COLUMNS).encode()
    with suppress(InputError), open_dataset(path, str(path)) as file:
        return read_text_attribute(file, "source").startswith(MAKER)
    return False
