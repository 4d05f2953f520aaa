"""A netCDF variable as one series per cell, and the results as maps on the same coordinates."""

import math
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from trendtools import __version__, limits
from trendtools.dated.series import Series
from trendtools.errors import InputError
from trendtools.formats.batches.grid_time import find_time, place_times
from trendtools.formats.batches.source import Entry, Source, chunk_size
from trendtools.formats.tables.options import TableOptions
from trendtools.formats.tables.sentinels import suspected_codes
from trendtools.formats.tidy import Record

# Compressed files are slow to read across time, so several chunks are read at once.
SLAB_VALUES = 2_000_000
DEFAULT_FILL = 9.9e36
OK, FAILED = 0, 1


def open_variable(path: Path, name: str | None) -> Any:
    try:
        import netCDF4  # noqa: F401
        import xarray
    except ImportError:
        raise InputError(
            f"{path}: grids need the 'grid' extra: pip install xarray netCDF4"
        ) from None
    try:
        dataset = xarray.open_dataset(
            path, engine="netcdf4", decode_times=False, decode_timedelta=False, cache=False
        )
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: not a readable netCDF file ({error})") from None
    if name not in dataset.data_vars:
        raise InputError(
            f"{path}: choose a variable with --variable: {', '.join(map(str, dataset.data_vars))}"
        )
    if dataset[name].dtype.kind not in "fiu" or dataset[name].ndim < 2 or not dataset[name].size:
        raise InputError(
            f"{path}: {name} must hold numbers over time and at least one other dimension"
        )
    return dataset[name]


def boxes(shape: Sequence[int], most: int) -> list[tuple[slice, ...]]:
    """Boxes of at most `most` cells that cover the grid in row-major order."""
    cut = next(axis for axis in range(len(shape)) if math.prod(shape[axis + 1 :]) <= most)
    stride = most // math.prod(shape[cut + 1 :])
    return [
        (
            *(slice(at, at + 1) for at in outer),
            slice(begin, min(begin + stride, shape[cut])),
            *map(slice, shape[cut + 1 :]),
        )
        for outer in product(*map(range, shape[:cut]))
        for begin in range(0, shape[cut], stride)
    ]


def grid_source(path: Path, name: str | None, options: TableOptions, per_chunk: int) -> Source:
    variable = open_variable(path, name)
    time = find_time(variable, options.time, str(path))
    placement = place_times(variable[time], options.step, str(path))
    limits.READINGS.check(len(placement.timeline.values))
    dimensions = [dimension for dimension in variable.dims if dimension != time]
    labels = [
        [f"{dimension}={value}" for value in variable[dimension].values] for dimension in dimensions
    ]
    size = chunk_size(per_chunk, len(placement.timeline.values))
    slabs = boxes([len(names) for names in labels], max(size, SLAB_VALUES // len(placement.rows)))
    cells = [math.prod(len(names[part]) for names, part in zip(labels, slab)) for slab in slabs]
    starts = [
        (number, begin) for number, count in enumerate(cells) for begin in range(0, count, size)
    ]
    try:
        codes = [float(code) for code in options.missing]
    except ValueError:
        raise InputError("for a grid, --missing takes numbers") from None
    no_lines = np.zeros(len(placement.timeline.values), np.intp)

    def read(slab: tuple[slice, ...]) -> tuple[Any, list[str]]:
        try:
            stored = (
                variable.isel(dict(zip(dimensions, slab)))
                .load()
                .transpose(*dimensions, time)
                .values
            )
        except (OSError, RuntimeError) as error:
            raise InputError(f"{path}: the file is damaged ({error})") from None
        unwritten = np.isfinite(stored) & (stored > DEFAULT_FILL) & (stored < 1e37)
        values = np.where(
            np.isin(stored, np.array(codes).astype(stored.dtype)) | unwritten,
            np.nan,
            stored.astype(float),
        )
        names = [
            " ".join(parts)
            for parts in product(*(names[part] for names, part in zip(labels, slab)))
        ]
        return values.reshape(len(names), -1), names

    def entry(label: str, values: Any) -> Entry:
        if np.isnan(values).all():
            return Entry(label)
        warnings = tuple(
            f"{code:.7g} looks like a code for a missing value; see --missing"
            for code, _ in suspected_codes(values)
        )
        return Entry(
            label,
            Series(str(path), label, placement.timeline, placement.spread(values), no_lines),
            warnings=warnings,
        )

    def chunks(wanted: Sequence[int]) -> Iterator[list[Entry]]:
        held = None
        for number, begin in (starts[index] for index in wanted):
            if number != held:
                held, (values, names) = number, read(slabs[number])
            yield list(map(entry, names[begin : begin + size], values[begin : begin + size]))

    return Source(len(starts), chunks, [], partial(write_maps, variable, time))


def write_maps(variable: Any, time: str, rows: Iterable[Record | None], path: Path) -> None:
    """A map for each numeric result. `rows` has one per cell, None where masked."""
    import xarray

    dimensions = [dimension for dimension in variable.dims if dimension != time]
    shape = [variable.sizes[dimension] for dimension in dimensions]
    maps = {"status": np.full(math.prod(shape), np.nan)}
    for cell, row in enumerate(rows):
        if row is not None:
            for name, value in (row | {"status": OK if row["status"] == "ok" else FAILED}).items():
                if not isinstance(value, str) and name != "class":
                    if name not in maps:
                        maps[name] = np.full(math.prod(shape), np.nan)
                    maps[name][cell] = np.nan if value is None else value
    coordinates = {
        name: axis.copy() for name, axis in variable.coords.items() if time not in axis.dims
    }
    for axis in coordinates.values():
        axis.attrs.pop("bounds", None)  # the variable that it names is not copied
    dataset = xarray.Dataset(
        {
            name if name not in coordinates else f"{name}_result": (
                dimensions,
                values.reshape(shape),
            )
            for name, values in maps.items()
        },
        coordinates,
        {
            "source": f"trendtools {__version__}",
            "variable": variable.name,
            "variable_units": variable.attrs.get("units", ""),
        },
    )
    dataset["status"].attrs = {"flag_values": [OK, FAILED], "flag_meanings": "ok failed"}
    try:
        dataset.to_netcdf(path, engine="netcdf4")
    except RuntimeError as error:
        raise OSError(5, str(error)) from None
