"""Reading a netCDF variable, in one file or several, as one series for each cell.

The command line calls `open_grid`. A file usually stores one map after another, but a fit needs one
cell's whole series. So `TransposedGrid` first copies the values to a scratch file, in blocks of
time. Within a block each cell's times lie together, and some cells' whole series then cost one read
for each block.
"""

import math
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, suppress
from importlib import import_module
from itertools import product
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from trendtools import caps
from trendtools.arrays import Floats, Integers
from trendtools.batching.methods import BatchMethod
from trendtools.batching.supply import Entry, GridEntries, ListedSeries
from trendtools.errors import InputError
from trendtools.formats.batches import shortness
from trendtools.formats.batches.joining import check_alike, join_times
from trendtools.formats.batches.source import BatchInput
from trendtools.formats.netcdf import times
from trendtools.formats.netcdf.choice import choose_variable
from trendtools.formats.netcdf.field import Field, flag_warnings
from trendtools.formats.netcdf.files import open_dataset
from trendtools.formats.netcdf.where import narrow_field
from trendtools.formats.output import naming_in_errors
from trendtools.formats.tables.column_values import scale_units
from trendtools.formats.tables.options import TableOptions
from trendtools.parallel import Progress
from trendtools.series.missing_codes import find_suspected_codes, is_plain_code, may_hold_codes
from trendtools.series.placement import Placement
from trendtools.series.series import Series, direction_warnings, drift_warnings

# About so many values are read from the input at a time, which bounds the memory.
PIECE_VALUES = 4_000_000
# A scratch file of up to so many bytes stays in memory.
SCRATCH_IN_MEMORY = 1 << 24
# So many cells are transposed at a time, which keeps the work within the processor's cache.
CELLS_TRANSPOSED_AT_ONCE = 2048
# The netCDF library's cache may be this small, in bytes, because no stored chunk is read twice.
CHUNK_CACHE_BYTES = 1 << 20
# Room for the files that the run opens beside its input.
SPARE_FILES = 256

# A rectangular part of a grid, with a slice for each dimension.
Box = tuple[slice, ...]


class ScratchBlock(NamedTuple):
    """A block of `length` times of all cells, which begins `offset` bytes into the scratch file."""

    offset: int
    length: int
    dtype: np.dtype[Any]


def split_into_boxes(shape: Sequence[int], max_cells: int, stored: Sequence[int] = ()) -> list[Box]:
    """Return boxes of about `max_cells` cells, which cover a grid in the order of its cells.

    A box is one cell thick along the first axes, takes a stretch of one axis, and holds the later
    axes whole. It splits none of the file's chunks, whose shape is `stored`, since the library
    would have to unpack such a chunk twice.
    """
    if not shape:
        return [()]
    if not stored:
        stored = [1] * len(shape)
    # The boxes are cut along the first axis whose layers are small enough, or along which a stored
    # chunk holds several layers. The last axis always qualifies.
    for axis in range(len(shape)):
        layer_cells = math.prod(shape[axis + 1 :])
        if layer_cells <= max_cells or min(stored[axis], shape[axis]) > 1:
            break
    chunks_per_box = max(1, max_cells // layer_cells // stored[axis])
    stride = chunks_per_box * stored[axis]

    whole = [slice(0, size) for size in shape[axis + 1 :]]
    boxes = []
    for leading in product(*map(range, shape[:axis])):
        thin = [slice(index, index + 1) for index in leading]
        for begin in range(0, shape[axis], stride):
            stretch = slice(begin, min(begin + stride, shape[axis]))
            boxes.append((*thin, stretch, *whole))
    return boxes


def find_stored_sizes(field: Field) -> dict[str, int]:
    """Return, for each dimension, the length of the pieces that are best read whole."""
    names = field.variable.dimensions
    chunking = field.variable.chunking()
    if isinstance(chunking, list):
        return dict(zip(names, chunking))
    # The variable is stored in one run. If time is its last axis, each series lies together.
    sizes = dict.fromkeys(names, 1)
    if names[-1] == field.along:
        sizes[field.along] = field.sizes[field.along]
    return sizes


def plan_reads(field: Field) -> Iterator[tuple[slice, list[Box]]]:
    """Yield each block of times, with the boxes of cells in which it is read.

    One read holds about PIECE_VALUES values, and splits no stored chunk.
    """
    stored = find_stored_sizes(field)
    time_count = field.sizes[field.along]
    chunks_per_block = max(1, PIECE_VALUES // math.prod(field.shape) // stored[field.along])
    block_length = chunks_per_block * stored[field.along]
    max_cells = max(1, PIECE_VALUES // min(block_length, time_count))
    boxes = split_into_boxes(field.shape, max_cells, [stored[name] for name in field.dimensions])
    for begin in range(0, time_count, block_length):
        yield slice(begin, min(begin + block_length, time_count)), boxes


class TransposedGrid:
    """A `Supply` of the cells of some fields, which follow each other along time.

    `load` must be called before `read`. The `placement` puts the stored times on the timeline of
    the `template`, a series with the name and times that all cells share. `count` is the number
    of cells, and the batch driver takes them in chunks of `size`.
    """

    def __init__(
        self,
        fields: Sequence[Field],
        placement: Placement,
        template: Series,
        size: int,
        options: TableOptions,
    ) -> None:
        self.fields = fields
        self.placement = placement
        self.template = template
        self.options = options
        self.count = math.prod(fields[0].shape)
        self.size = size
        self.name_cells = make_cell_namer(fields[0])
        self.blocks: list[ScratchBlock] = []

    def load(self, scratch: Path, progress: Progress, stack: ExitStack) -> Integers:
        """Fill a scratch file in this folder, and return the cells whose values vary."""
        spooled = tempfile.SpooledTemporaryFile(SCRATCH_IN_MEMORY, dir=str(scratch))  # noqa: SIM115
        self.scratch = spooled
        stack.callback(close_quietly, spooled)
        lowest, highest = np.full((2, self.count), np.nan)
        work = [(field, *piece) for field in self.fields for piece in plan_reads(field)]
        for done, (field, steps, boxes) in enumerate(work, 1):
            offset = self.scratch.tell()
            cells = slice(0, 0)
            for box in boxes:
                values = field.read(box, steps)
                cells = slice(cells.stop, cells.stop + len(values))
                np.fmin(lowest[cells], np.fmin.reduce(values, axis=1), out=lowest[cells])
                np.fmax(highest[cells], np.fmax.reduce(values, axis=1), out=highest[cells])
                with naming_in_errors(scratch):
                    self.store(values)
            self.blocks.append(ScratchBlock(offset, steps.stop - steps.start, values.dtype))
            progress(done, len(work))
        return np.flatnonzero(lowest < highest)

    def store(self, values: NDArray[np.floating[Any]]) -> None:
        """Add some cells (cells x times) to the scratch file."""
        for begin in range(0, len(values), CELLS_TRANSPOSED_AT_ONCE):
            contiguous = np.ascontiguousarray(values[begin : begin + CELLS_TRANSPOSED_AT_ONCE])
            self.scratch.write(contiguous.data)
        self.scratch.flush()

    def read_neighbours(self, begin: int, count: int) -> NDArray[np.floating[Any]]:
        """Return the stored values of `count` cells in a row, as cells x times."""
        parts = []
        for block in self.blocks:
            cell_bytes = block.length * block.dtype.itemsize
            self.scratch.seek(block.offset + begin * cell_bytes)
            data = self.scratch.read(count * cell_bytes)
            parts.append(np.frombuffer(data, block.dtype).reshape(-1, block.length))
        return np.hstack(parts)

    def read(self, positions: Integers, keep: bool = False) -> GridEntries:
        """Return the series of these cells. Neighbours are read together."""
        jumps = np.flatnonzero(np.diff(positions) != 1) + 1
        parts = [self.read_neighbours(int(run[0]), len(run)) for run in np.split(positions, jumps)]
        stored = np.vstack(parts) if len(parts) > 1 else parts[0]
        cells = self.put_on_timeline(stored)
        return make_grid_entries(self.name_cells(positions), cells, self.template, self.options)

    def put_on_timeline(self, stored: NDArray[np.floating[Any]]) -> NDArray[np.floating[Any]]:
        """Return the values with their times in order, and NaN in any gaps."""
        places = self.placement.places
        rows = self.placement.rows
        length = len(self.template.lines)
        if stored.shape[1] == len(rows) == length and np.array_equal(places, rows):
            return stored
        cells = np.full((len(stored), length), np.nan, stored.dtype)
        cells[:, places] = stored[:, rows]
        return cells


def close_quietly(scratch: IO[bytes]) -> None:
    """Close the scratch file. On a full disk that fails too, and would hide the first error."""
    with suppress(OSError):
        scratch.close()


def open_fields(paths: Sequence[Path], options: TableOptions, stack: ExitStack) -> list[Field]:
    """Return the chosen variable of each file, narrowed by --where, if all are alike."""
    allow_open_files(len(paths))
    fields = []
    for path in paths:
        dataset = stack.enter_context(open_dataset(path, str(path), options.sheet))
        variable = choose_variable(dataset, options.variable, options, str(path))
        field = Field(variable, options, str(path))
        fields.append(field)
        if isinstance(variable.chunking(), list):
            variable.set_var_chunk_cache(CHUNK_CACHE_BYTES)
        narrow_field(field, options.where)
        check_alike(fields[0], field)
    return fields


def field_warnings(fields: Sequence[Field]) -> list[str]:
    """Return each distinct warning once, under the name of the first file that gives it."""
    sources = {warning: field.source for field in reversed(fields) for warning in field.warnings}
    return [f"{source}: {warning}" for warning, source in sources.items()]


def open_grid(
    paths: Sequence[Path], options: TableOptions, method: BatchMethod, stack: ExitStack
) -> BatchInput:
    """Return the series of netCDF files, which stay open until `stack` closes."""
    fields = open_fields(paths, options, stack)
    first_given = fields[0]
    warnings = field_warnings(fields)
    if first_given.own_rows is not None:
        source = open_stations(first_given, options, method)
        warnings += flagged_value_warnings(fields)
        return source._replace(warnings=warnings)

    with first_given.reading_times():
        fields.sort(
            key=lambda field: (times.make_exact_stamps(field.times.moments).min(), field.source)
        )
    earliest = fields[0]
    placement = join_times(fields, options, warnings)
    timeline = placement.timeline
    warnings += drift_warnings(timeline)
    length = len(timeline.values)
    caps.MAX_READINGS.check(length)

    no_lines = np.zeros(length, np.intp)
    template = Series(earliest.source, first_given.full_name, timeline, np.zeros(0), no_lines)
    shortness.check_times(template, len(placement.rows), options, method)
    warnings += flagged_value_warnings(fields)
    units = scale_units(first_given.units, options.scale or 1.0)
    cells = TransposedGrid(fields, placement, template, method.chunk_size(length), options)
    return BatchInput(
        cells,
        warnings,
        first_given.name,
        units,
        earliest,
        is_joined=len(fields) > 1,
        load=cells.load,
    )


def flagged_value_warnings(fields: Sequence[Field]) -> list[str]:
    """Return the warnings on values whose quality flags mark them as bad.

    A field counts such values while it is read. They get a pass of their own here, because a
    resumed run may read nothing else, and must still give the same warning.
    """
    for field in fields:
        if not field.quality.rules:
            continue
        if field.own_rows is None:
            for steps, boxes in plan_reads(field):
                for box in boxes:
                    field.read(box, steps)
        else:
            for index in range(field.shape[0]):
                with suppress(InputError):
                    field.station(index)
    return flag_warnings(fields)


def allow_open_files(count: int) -> None:
    """Raise the limit on open files, which an archive with a file for each day exceeds."""
    with suppress(ImportError, ValueError, OSError):
        resource = import_module("resource")
        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        wanted = count + SPARE_FILES
        # A negative number means that there is no cap.
        if 0 <= hard < wanted:
            wanted = hard
        if 0 <= soft < wanted:
            resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))


def make_cell_namer(field: Field) -> Callable[[Integers], list[str]]:
    """Return a function that names cells by their labels along each dimension."""
    labels = [np.array(field.label_cells_along(name), object) for name in field.dimensions]

    def name_cells(cells: Integers) -> list[str]:
        if not labels:
            return [field.name]
        indices = np.unravel_index(cells, field.shape)
        words = [axis_labels[index] for axis_labels, index in zip(labels, indices)]
        return list(map(" ".join, zip(*words)))

    return name_cells


def make_grid_entries(
    names: list[str], cells: NDArray[np.floating[Any]], template: Series, options: TableOptions
) -> GridEntries:
    """Return the entries of some cells (cells x times), scaled and with codes made missing."""
    common = tuple(direction_warnings(template.name, cells))
    warnings = {}
    if common:
        warnings = dict.fromkeys(range(len(cells)), common)
    # A code for missing values would be a cell's lowest or highest value, so few need a search.
    lowest = np.fmin.reduce(cells, axis=1)
    highest = np.fmax.reduce(cells, axis=1)
    is_suspect = may_hold_codes(lowest) | may_hold_codes(highest)
    is_suspect &= options.finds_codes
    for cell in np.flatnonzero(is_suspect).tolist():
        readings = cells[cell].astype(float)
        cell_warnings: list[str] = []
        mask_missing_codes(readings, cell_warnings)
        cells[cell] = readings
        warnings[cell] = (*cell_warnings, *common)
    if options.scale:
        cells = cells.astype(float) * options.scale
    return GridEntries(names, template, cells, np.isnan(lowest), warnings)


def mask_missing_codes(readings: Floats, warnings: list[str]) -> None:
    """Set plain codes for missing values to NaN in place, and warn of every suspected code."""
    for code, _ in find_suspected_codes(readings):
        advice = f"; if so, give --missing {code:.10g}"
        if is_plain_code(code):
            count = np.count_nonzero(readings == code)
            readings[readings == code] = np.nan
            advice = f", so it counts as one ({count} in all); --missing none keeps it"
        warnings.append(f"the value {code:.7g} looks like a code for a missing value{advice}")


def open_stations(field: Field, options: TableOptions, method: BatchMethod) -> BatchInput:
    """Return the source for stations that each have their own times."""
    names = field.label_cells_along(field.dimensions[0])
    longest = max(map(len, field.own_rows or ()), default=1)
    shortness.refuse_few(longest, method.fewest_times, method, f"{field.source}: {field.name}")
    size = method.chunk_size(longest)

    def read_entry(index: int) -> Entry:
        try:
            station_times, readings = field.station(index)
            if np.isnan(readings).all():
                return Entry(names[index])
            placement = times.place_times(station_times, options)
        except InputError as error:
            return Entry(names[index], error=f"its times cannot be used: {error}")
        no_lines = np.zeros(len(placement.timeline.values), np.intp)
        template = Series(field.source, field.full_name, placement.timeline, readings, no_lines)
        cells = placement.spread(readings)[None]
        (entry,) = make_grid_entries([names[index]], cells, template, options).to_entries()
        return entry

    units = scale_units(field.units, options.scale or 1.0)
    return BatchInput(ListedSeries(len(names), size, read_entry), [], field.name, units, field)
