"""Reading a netCDF variable, in one file or several, as one series for each cell.

The values wait in a scratch file, in blocks of time. Within a block each cell's times lie together,
so some cells' whole series cost one read for each block.
"""

import math
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, suppress
from importlib import import_module
from itertools import product
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from trendtools import caps
from trendtools.arrays import Floats, Integers
from trendtools.batching.methods import BatchMethod
from trendtools.batching.supply import Entry, GridEntries, ListedSeries
from trendtools.errors import InputError
from trendtools.formats.batches import shortness
from trendtools.formats.batches.source import BatchInput
from trendtools.formats.netcdf import times, values, versions
from trendtools.formats.netcdf.cells import narrow
from trendtools.formats.netcdf.coordinates import is_place
from trendtools.formats.netcdf.field import Field, choose_variable, flag_notes, names_stations
from trendtools.formats.netcdf.files import is_numeric, open_dataset, own_dimensions
from trendtools.formats.output import naming_in_errors
from trendtools.formats.tables.column_values import scaled_units
from trendtools.formats.tables.options import TableOptions
from trendtools.formats.tables.table import listing
from trendtools.parallel import Progress
from trendtools.series.missing_codes import is_plain_code, may_hold_codes, suspected_codes
from trendtools.series.series import Series, direction_warnings, drift_warnings
from trendtools.series.spacing import Placement

PIECE_VALUES = 4_000_000

Box = tuple[slice, ...]
SCRATCH_IN_MEMORY = 1 << 24
# So many cells are turned within the processor's cache.
TURNED_AT_ONCE = 2048
SPARE_FILES = 256


def boxes(shape: Sequence[int], most: int, stored: Sequence[int] = ()) -> list[Box]:
    """Yield boxes of about `most` cells that cover a grid in order and split no stored chunk."""
    if not shape:
        return [()]
    stored = stored or [1] * len(shape)
    cut = next(
        axis
        for axis in range(len(shape))
        if math.prod(shape[axis + 1 :]) <= most or min(stored[axis], shape[axis]) > 1
    )
    stride = max(1, most // math.prod(shape[cut + 1 :]) // stored[cut]) * stored[cut]
    return [
        (
            *(slice(at, at + 1) for at in outer),
            slice(begin, min(begin + stride, shape[cut])),
            *(slice(0, size) for size in shape[cut + 1 :]),
        )
        for outer in product(*map(range, shape[:cut]))
        for begin in range(0, shape[cut], stride)
    ]


def pieces(field: Field) -> Iterator[tuple[slice, list[Box]]]:
    """Yield each block of times, with the boxes in which it is read."""
    chunking, names = field.variable.chunking(), field.variable.dimensions
    if not isinstance(chunking, list):
        # Stored in one run: whatever follows the time's axis is read whole.
        is_last = names[-1] == field.along
        chunking = [field.sizes[name] if name == field.along and is_last else 1 for name in names]
    stored, length = dict(zip(names, chunking)), field.sizes[field.along]
    step = (
        max(1, PIECE_VALUES // math.prod(field.shape) // stored[field.along]) * stored[field.along]
    )
    most = max(1, PIECE_VALUES // min(step, length))
    found = boxes(field.shape, most, [stored[name] for name in field.dimensions])
    for begin in range(0, length, step):
        yield slice(begin, min(begin + step, length)), found


class Transposed:
    """The cells of some fields, which follow each other along time. It is a Supply."""

    def __init__(
        self,
        fields: Sequence[Field],
        placement: Placement,
        like: Series,
        size: int,
        options: TableOptions,
    ) -> None:
        self.fields, self.placement, self.like, self.options = fields, placement, like, options
        self.count, self.size, self.names = math.prod(fields[0].shape), size, namer(fields[0])
        self.blocks: list[tuple[int, int, np.dtype[Any]]] = []

    def load(self, scratch: Path, progress: Progress, stack: ExitStack) -> Integers:
        """Fill the scratch file, and return the cells whose values vary."""
        spooled = tempfile.SpooledTemporaryFile(SCRATCH_IN_MEMORY, dir=str(scratch))  # noqa: SIM115
        self.scratch = spooled
        stack.callback(discard, spooled)
        lowest, highest = np.full((2, self.count), np.nan)
        work = [(field, *piece) for field in self.fields for piece in pieces(field)]
        for done, (field, steps, parts) in enumerate(work, 1):
            offset, cells = self.scratch.tell(), slice(0, 0)
            for box in parts:
                values = field.read(box, steps)
                cells = slice(cells.stop, cells.stop + len(values))
                np.fmin(lowest[cells], np.fmin.reduce(values, axis=1), out=lowest[cells])
                np.fmax(highest[cells], np.fmax.reduce(values, axis=1), out=highest[cells])
                with naming_in_errors(scratch):
                    self.store(values)
            self.blocks.append((offset, steps.stop - steps.start, values.dtype))
            progress(done, len(work))
        return np.flatnonzero(lowest < highest)

    def store(self, values: NDArray[np.floating[Any]]) -> None:
        """Add some cells (cells x times) to the scratch file."""
        for begin in range(0, len(values), TURNED_AT_ONCE):
            turned = np.ascontiguousarray(values[begin : begin + TURNED_AT_ONCE])
            self.scratch.write(turned.data)
        self.scratch.flush()

    def stretch(self, begin: int, count: int) -> NDArray[np.floating[Any]]:
        """Return the stored values of some neighbouring cells, as cells x times."""
        parts = []
        for offset, length, kind in self.blocks:
            self.scratch.seek(offset + begin * length * kind.itemsize)
            data = self.scratch.read(count * length * kind.itemsize)
            parts.append(np.frombuffer(data, kind).reshape(-1, length))
        return np.hstack(parts)

    def read(self, positions: Integers, keep: bool = False) -> GridEntries:
        runs = np.split(positions, np.flatnonzero(np.diff(positions) != 1) + 1)
        stretches = [self.stretch(int(run[0]), len(run)) for run in runs]
        cells = stored = np.vstack(stretches) if len(runs) > 1 else stretches[0]
        places, rows, length = self.placement.places, self.placement.rows, len(self.like.lines)
        if not (stored.shape[1] == len(rows) == length and np.array_equal(places, rows)):
            cells = np.full((len(positions), length), np.nan, stored.dtype)
            cells[:, places] = stored[:, rows]
        return entries_of(self.names(positions), cells, self.like, self.options)


def discard(scratch: IO[bytes]) -> None:
    """Close the scratch file. On a full disk that fails too, and would hide the first error."""
    with suppress(OSError):
        scratch.close()


def grid_source(
    paths: Sequence[Path], options: TableOptions, method: BatchMethod, stack: ExitStack
) -> BatchInput:
    """Return the series of netCDF files, which stay open until `stack` closes."""
    fields, warnings = [], list[str]()
    allow_open(len(paths))
    for path in paths:
        dataset = stack.enter_context(open_dataset(path, str(path), options.sheet))
        variable = choose_variable(dataset, options.variable, options, str(path))
        fields.append(Field(variable, options, str(path)))
        if isinstance(variable.chunking(), list):
            variable.set_var_chunk_cache(1 << 20)  # no chunk is read twice
        narrow(fields[-1], options.where)
        check_alike(fields[0], fields[-1])
    first = fields[0]
    sources = {warning: field.source for field in reversed(fields) for warning in field.warnings}
    warnings += [f"{source}: {warning}" for warning, source in sources.items()]
    if first.own_rows is not None:
        source = station_source(first, options, method)
        return source._replace(warnings=[*warnings, *count_flagged(fields)])
    with first.reading_times():
        fields.sort(key=lambda field: (times.exact_stamps(field.times.moments).min(), field.source))
    placement = joined_times(fields, options, warnings)
    warnings += drift_warnings(placement.timeline)
    length = len(placement.timeline.values)
    caps.MAX_READINGS.check(length)
    like = Series(
        fields[0].source,
        first.full_name,
        placement.timeline,
        np.zeros(0),
        np.zeros(length, np.intp),
    )
    shortness.check_times(like, len(placement.rows), options, method)
    warnings += count_flagged(fields)
    units = scaled_units(first.units, options.scale or 1.0)
    cells = Transposed(fields, placement, like, method.chunk_size(length), options)
    return BatchInput(cells, warnings, first.name, units, fields[0], len(fields) > 1, cells.load)


def count_flagged(fields: Sequence[Field]) -> list[str]:
    """Return the note on flagged values. It takes its own pass, since a resumed run reads less."""
    for field in fields:
        if field.quality.rules and field.own_rows is None:
            for steps, parts in pieces(field):
                for box in parts:
                    field.read(box, steps)
        elif field.quality.rules:
            for index in range(field.shape[0]):
                with suppress(InputError):
                    field.station(index)
    return flag_notes(fields)


def allow_open(count: int) -> None:
    """Raise the limit on open files, which an archive with a file for each day exceeds."""
    with suppress(ImportError, ValueError, OSError):
        resource = import_module("resource")
        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        wanted = count + SPARE_FILES
        if 0 <= soft < wanted:
            resource.setrlimit(
                resource.RLIMIT_NOFILE, (hard if 0 <= hard < wanted else wanted, hard)
            )


def namer(field: Field) -> Callable[[Integers], list[str]]:
    labels = [np.array(field.labels_along(name), object) for name in field.dimensions]

    def names(cells: Integers) -> list[str]:
        if not labels:
            return [field.name]
        indices = np.unravel_index(cells, field.shape)
        return list(map(" ".join, zip(*(along[at] for along, at in zip(labels, indices)))))

    return names


def entries_of(
    names: list[str], cells: NDArray[np.floating[Any]], like: Series, options: TableOptions
) -> GridEntries:
    lowest, highest = np.fmin.reduce(cells, axis=1), np.fmax.reduce(cells, axis=1)
    is_suspect = may_hold_codes(lowest) | may_hold_codes(highest)
    is_suspect &= options.finds_codes
    common = tuple(direction_warnings(like.name, cells))
    warnings = dict.fromkeys(range(len(cells)), common) if common else {}
    for at in np.flatnonzero(is_suspect).tolist():
        readings = cells[at].astype(float)
        warnings[at], cells[at] = (*without_codes(readings), *common), readings
    if options.scale:
        cells = cells.astype(float) * options.scale
    return GridEntries(names, like, cells, np.isnan(lowest), warnings)


def without_codes(readings: Floats) -> tuple[str, ...]:
    """Make plain codes for missing values NaN, as in a table, and return the warnings."""
    warnings = []
    for code, _ in suspected_codes(readings):
        advice = f"; if so, give --missing {code:.10g}"
        if is_plain_code(code):
            count = np.count_nonzero(readings == code)
            readings[readings == code] = np.nan
            advice = f", so it counts as one ({count} in all); --missing none keeps it"
        warnings.append(f"the value {code:.7g} looks like a code for a missing value{advice}")
    return tuple(warnings)


def station_source(field: Field, options: TableOptions, method: BatchMethod) -> BatchInput:
    """Return the source for stations that each have their own times."""
    names = field.labels_along(field.dimensions[0])
    longest = max(map(len, field.own_rows or ()), default=1)
    shortness.refuse_few(longest, method.fewest_times, method, f"{field.source}: {field.name}")
    size = method.chunk_size(longest)

    def entry(index: int) -> Entry:
        try:
            when, readings = field.station(index)
            if np.isnan(readings).all():
                return Entry(names[index])
            placement = times.place(when, options)
        except InputError as error:
            return Entry(names[index], error=f"its times cannot be used: {error}")
        no_lines = np.zeros(len(placement.timeline.values), np.intp)
        like = Series(field.source, field.full_name, placement.timeline, readings, no_lines)
        return entries_of(
            [names[index]], placement.spread(readings)[None], like, options
        ).entries()[0]

    units = scaled_units(field.units, options.scale or 1.0)
    return BatchInput(ListedSeries(len(names), size, entry), [], field.name, units, field)


def check_alike(first: Field, other: Field) -> None:
    if other is first:
        return
    if first.own_rows is not None or other.own_rows is not None:
        raise InputError("stations with times of their own cannot be joined; give one file")
    for field in (first, other):
        if isinstance(field.axis, str):
            raise InputError(
                f"{field.source}: {field.axis} has no coordinate, so the files cannot be put in "
                "order; name the variable that holds the times with --time"
            )

    def kind(field: Field) -> tuple[str, str]:
        return field.times.moments.dtype.kind, field.times.calendar.replace(
            "proleptic_gregorian", "standard"
        )

    faults = {
        "variables": first.name != other.name,
        f"units ({first.units}, {other.units})": first.units != other.units,
        "calendars": kind(first) != kind(other),
        "grids": (first.dimensions, first.shape) != (other.dimensions, other.shape)
        or not all(same_coordinate(first, other, name) for name in first.coordinates),
    }
    for fault in filter(faults.get, faults):
        raise InputError(
            f"{first.source} and {other.source} have different {fault}, so they cannot be joined "
            "along time; run them apart"
        )


def same_coordinate(first: Field, second: Field, name: str) -> bool:
    one, other = first.coordinates[name], second.coordinates.get(name)
    # Of the scalars, a reference time may differ, but not the place.
    if not own_dimensions(one) and (other is None or not (is_place(one) or names_stations(one))):
        return True
    if (
        other is None
        or one.shape[: len(own_dimensions(one))] != other.shape[: len(own_dimensions(other))]
    ):
        return False
    if is_numeric(one) and is_numeric(other):
        return np.allclose(values.numbers(one), values.numbers(other), 1e-6, 1e-6, equal_nan=True)
    return np.array_equal(values.labels(one), values.labels(other))


def joined_times(fields: Sequence[Field], options: TableOptions, warnings: list[str]) -> Placement:
    """Place the times of all files. One that an earlier file or a final version has is dropped."""
    with fields[0].reading_times():
        every: NDArray[Any] = np.concatenate([field.times.moments for field in fields])
        stamps = times.exact_stamps(every)
        owners = np.repeat(np.arange(len(fields)), [len(field.times.moments) for field in fields])
        numbers = np.concatenate([field.versions for field in fields])
        current = np.flatnonzero(~versions.is_superseded(stamps, numbers))
        _, firsts, which = np.unique(stamps[current], return_index=True, return_inverse=True)
        taken = current[firsts[which]]
        is_again = owners[current] != owners[taken]
        kept = current[~is_again]
        placement = times.place(fields[0].times._replace(moments=every[kept]), options)
    placement = placement._replace(rows=kept[placement.rows])
    if is_again.any():
        twice = placement.places[np.isin(placement.rows, taken[is_again])]
        names = listing([placement.timeline.label(int(place)) for place in twice], 5)
        warnings.append(f"times that are in two files count once, from the earlier file: {names}")
    return placement
