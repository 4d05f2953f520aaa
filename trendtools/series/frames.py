"""Finding the values and the time in data frames and labelled arrays.

`intake`, `companions` and the batches call `unpack` on whatever a Python caller passes. The objects
of pandas, polars, Arrow and xarray are known by their attributes, so that none of those packages
has to be imported. Among columns, the time is chosen by the same rules as in a file.
"""

from collections.abc import Collection, Mapping
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from trendtools.arrays import Floats
from trendtools.errors import InputError
from trendtools.series.axes import TimeAxis, as_numpy_column, read_axis
from trendtools.series.part_finding import PartFinder, encode_cells
from trendtools.series.time_choice import choose_time, holds_likely_years
from trendtools.series.time_parts import TimeColumns, complete_dates, read_text_part

# A dimension with one of these names is the time, whatever its coordinate holds.
DIMENSION_NAMES = ("time", "year", "t")
TIME_NAMES = (*DIMENSION_NAMES, "date", "valid_time", "datetime", "timestamp", "yyyymm", "yyyymmdd")
LEVEL_NAMES = ("year", "month", "day")
# An index of whole numbers below this is taken for the rows of some longer table.
MAX_ROW_NUMBER = 100_000

NamedColumns = Mapping[Any, Any]


class FoundTime(NamedTuple):
    """The outcome of a search for the time.

    `axis` is None if there is no time, and `doubt` then says why a likely one was not taken.
    `columns` names the columns that hold the time, which are therefore no series.
    """

    axis: TimeAxis | None = None
    columns: tuple[Any, ...] = ()
    doubt: str = ""


class LabelledValues(NamedTuple):
    """A caller's input, with the values separated from their time.

    `headings` name the columns of the values, and `index` their rows. `attributes` are those of
    pandas or xarray, such as the units.
    """

    values: Any
    headings: Any = (None,)
    index: Any = None
    time: FoundTime = FoundTime()
    attributes: Mapping[str, Any] = {}

    @property
    def names(self) -> tuple[str, ...]:
        # The positions that pandas gives to nameless columns are no names.
        labels = list(self.headings)
        has_time_name = labels != [None] and labels != list(range(len(labels)))
        return tuple(map(str, labels)) if has_time_name else ()


def get_headings(data: Any) -> Any:
    """Return the names of the columns of any data frame, and None for anything else."""
    if hasattr(data, "dims"):
        return None
    if hasattr(type(data), "collect"):
        raise InputError("a lazy data frame holds no values yet; call its collect()")
    if hasattr(type(data), "column_names"):
        return data.column_names
    return getattr(data, "columns", getattr(getattr(data, "dtype", None), "names", None))


def unpack(data: Any, time: Any = None, only: Collection[Any] | None = None) -> LabelledValues:
    """Split any input into its values and its time.

    `time` may name the column, level or coordinate of the time. If it holds the times themselves,
    none is looked for. With `only`, a column of numbers can be the time only under one of those
    names. That serves regressors, among which a year may be just another variable.
    """
    headings = get_headings(data)
    if headings is not None:
        return unpack_frame(data, headings, time, only)
    if getattr(data, "dims", ()):
        return unpack_array(data, time)
    index = data.index if hasattr(data, "iloc") else None
    name = getattr(data, "name", None)
    if index is None and not name:
        # polars gives a nameless series the name "".
        name = None
    found_time = find_time(index, {}, time)
    return LabelledValues(
        as_numpy_column(data), [name], index, found_time, getattr(data, "attrs", {})
    )


def unpack_frame(
    frame: Any, headings: Any, time: Any, only: Collection[Any] | None
) -> LabelledValues:
    """Split a data frame or a structured array into its series and its time, as `unpack` does."""
    is_pandas = hasattr(frame, "iloc")
    index = frame.index if is_pandas else None
    columns = (
        dict(frame.items())
        if is_pandas
        else {name: as_numpy_column(frame[name]) for name in headings}
    )
    found_time = find_time(index, select_time_candidates(columns, only), time)
    kept = [position for position, name in enumerate(headings) if name not in found_time.columns]
    if found_time.columns and not kept:
        raise InputError(f"data has no series beside {', '.join(map(str, found_time.columns))}")
    if is_pandas:
        values = frame.iloc[:, kept] if found_time.columns else frame
        return LabelledValues(values, values.columns, index, found_time, frame.attrs)
    names = [headings[position] for position in kept]
    return LabelledValues(stack_columns([columns[name] for name in names]), names, None, found_time)


def select_time_candidates(columns: NamedColumns, only: Collection[Any] | None) -> NamedColumns:
    """Return the columns that may be the time: dates, text, and numbers that `only` allows."""
    if only is None:
        return columns
    if len(columns) <= 1:
        return {}
    return {
        name: column
        for name, column in columns.items()
        if name in only or column.dtype.kind in "MOU"
    }


def stack_columns(columns: list[Any]) -> Any:
    """Put columns side by side in one array: of numbers if all are numbers, else of objects."""
    if not columns:
        return np.zeros((0, 0))
    if all(column.dtype.kind in "fiub" for column in columns):
        return np.column_stack(columns)
    objects = []
    for column in columns:
        if column.dtype.kind in "Mm":
            # As objects, dates might turn into counts of ticks and pass for numbers.
            column = column.astype(str)
        objects.append(column.astype(object))
    return np.column_stack(objects)


def unpack_array(array: Any, time: Any = None) -> LabelledValues:
    """Unpack a DataArray whose first dimension runs over time."""
    dimension = array.dims[0]
    index = array.indexes.get(dimension)
    # The coordinates along that dimension are searched as the columns of a frame are.
    columns = {name: column for name, column in array.coords.items() if column.dims == (dimension,)}
    coordinate = columns.pop(dimension, None)
    if getattr(index, "nlevels", 1) > 1:
        columns = {name: column for name, column in columns.items() if name not in index.names}
    # A coordinate of numbers has the units, which its index lacks.
    may_have_units = coordinate is not None and coordinate.dtype.kind in "fiu"
    found_time = find_time(coordinate if may_have_units else index, columns, time)
    if index is None and len(found_time.columns) == 1:
        index = columns[found_time.columns[0]].to_index()
    headings = array.indexes.get(array.dims[1], ()) if array.ndim == 2 else [array.name]
    return LabelledValues(array, headings, index, found_time, array.attrs)


def find_time(index: Any, columns: NamedColumns, time: Any) -> FoundTime:
    """Return the time that is named, or else that of the index, or else that of the columns."""
    if isinstance(time, str):
        if time in columns:
            return FoundTime(read_axis(columns[time], time), (time,))
        levels = dict(list_levels(index))
        if time not in levels:
            raise InputError(f"time names no column: {time!r}")
        return FoundTime(read_axis(levels[time], time))
    if time is not None:
        return FoundTime()
    in_index = find_time_in_index(index)
    if in_index.axis and (in_index.axis.kind == "dates" or has_time_name(in_index.axis.name)):
        return in_index
    in_columns = find_time_in_columns(columns)
    if in_index.axis:
        # Such an index is weak evidence: row numbers may look like years, and the lead time of a
        # forecast has its dates beside it. Any column but one of plain numbers wins over it.
        columns_win = in_columns.axis is not None and in_columns.axis.kind != "numbers"
    else:
        columns_win = bool(in_columns.axis or in_columns.doubt)
    return in_columns if columns_win else in_index


def has_time_name(name: object) -> bool:
    return str(name).lower() in TIME_NAMES


def list_levels(index: Any) -> list[tuple[Any, Any]]:
    """Return the name and the values of each level of an index. A plain index has one level."""
    if getattr(index, "nlevels", 1) > 1:
        return [
            (name, index.get_level_values(position)) for position, name in enumerate(index.names)
        ]
    return [] if index is None else [(index.name, index)]


def find_time_in_index(index: Any) -> FoundTime:
    """Read an index. Plain numbers are time only if they look like years."""
    if index is None or not len(index):
        return FoundTime()
    if getattr(index, "nlevels", 1) > 1:
        return find_time_in_levels(list_levels(index))
    name = "" if index.name is None else str(index.name)
    try:
        axis = read_axis(index, name)
    except InputError as error:
        return FoundTime(doubt=f"the index cannot be taken as time ({error})")
    if axis.kind != "numbers":
        return FoundTime(axis)
    numbers = axis.stamps.astype(float)
    # Row numbers are what an index usually holds, so they raise no doubt.
    is_count = numbers[0] in (0, 1) and (np.diff(numbers) == 1).all()
    are_rows = (numbers == np.rint(numbers)).all() and np.abs(numbers).max() < MAX_ROW_NUMBER
    if is_count or (are_rows and not has_time_name(name)):
        return FoundTime()
    return FoundTime(doubt="the index holds numbers that are neither years nor dates")


def find_time_in_levels(levels: list[tuple[Any, Any]]) -> FoundTime:
    """Read a MultiIndex. Levels that are no part of the time must not vary."""
    names = [name for name, _ in levels]
    values = [level for _, level in levels]
    if len(set(names)) == 1 and len(names) <= len(LEVEL_NAMES) and are_months_and_days(values[1:]):
        # Grouping by year and month gives levels with one name, or with none.
        names = list(LEVEL_NAMES[: len(names)])
    keys = []
    for position, name in enumerate(names):
        is_unique = name is not None and names.count(name) == 1
        keys.append(name if is_unique else position)

    found_time = find_time_in_columns(dict(zip(keys, values)))
    if found_time.axis and found_time.axis.kind != "numbers":
        others = [level for key, level in zip(keys, values) if key not in found_time.columns]
        if all(level.nunique() < 2 for level in others):
            return FoundTime(found_time.axis)
    return FoundTime(doubt=found_time.doubt or "the levels of the index do not make one time")


def are_months_and_days(levels: list[Any]) -> bool:
    """Return whether the first level runs from 1 to 12, and any second from 1 to 28 or more."""
    return all(
        level.dtype.kind in "iu" and level.min() == 1 and level.max() >= last
        for level, last in zip(levels, (12, 28))
    )


class FrameColumns:
    """The columns of a data frame, or the coordinates of an array, as `choose_time` needs them.

    This implements the protocol of `time_parts`, which describes the methods.
    """

    def __init__(self, columns: NamedColumns) -> None:
        self.columns = list(columns.values())
        self.headings = [str(name) for name in columns]
        self.row_count = len(self.columns[0])
        # The columns that can be read as dates or durations, and why any likely one cannot.
        self.axes: dict[int, TimeAxis] = {}
        self.refusals: list[str] = []
        for position, (name, column) in enumerate(zip(self.headings, self.columns)):
            has_origin = " since " in str(getattr(column, "attrs", {}).get("units", ""))
            is_likely = has_time_name(name) or has_origin or column.dtype.kind in "Mm"
            is_possible = column.dtype.kind in "OU" or name.lower() in ("month", "day")
            if not (is_likely or is_possible):
                continue
            try:
                self.axes[position] = read_axis(column, name)
            except InputError as error:
                if is_likely:
                    self.refusals.append(f"{name} cannot be taken as time ({error})")

    def cells(self, column: int) -> Floats | list[str]:
        if self.holds_dates(column):
            return np.asarray(self.axes[column].stamps.astype(float))
        if self.is_numeric(column):
            return self.plain_numbers(column)
        return list(map(str, np.asarray(self.columns[column]).tolist()))

    def plain_numbers(self, column: int, count: int | None = None) -> Floats:
        if not self.is_numeric(column):
            return np.full(self.row_count, np.nan)[:count]
        if column in self.axes and self.axes[column].stamps.dtype.kind == "f":
            return np.asarray(self.axes[column].stamps[:count], float)
        return np.asarray(self.columns[column])[:count].astype(float)

    def is_numeric(self, column: int) -> bool:
        is_read = column in self.axes and self.axes[column].kind in ("years", "numbers")
        is_stored = np.asarray(self.columns[column]).dtype.kind in "fiu"
        return (is_read or is_stored) and not self.holds_dates(column)

    def holds_dates(self, column: int) -> bool:
        return column in self.axes and self.axes[column].kind in ("dates", "digits")

    def is_constant(self, column: int) -> bool:
        # A frame's dates are its time even if they are all equal, and are then refused as repeats.
        return not self.holds_dates(column) and not encode_cells(self.cells(column)).any()

    def is_row_names(self, column: int) -> bool:
        return False

    def may_be_time(self, column: int) -> bool:
        """Return whether a column may be the time.

        This is stricter than in a file. A caller chose these columns, so plain numbers are the time
        only if they rise and have the name of one.
        """
        name = self.headings[column].lower()
        if self.holds_dates(column) or holds_likely_years(self, column):
            return True
        axis = self.axes.get(column)
        if axis is None or not has_time_name(name):
            return False
        # A column named t may well be a temperature.
        rises = name != "t" and bool((np.diff(axis.stamps) > 0).all())
        return axis.kind == "years" or (axis.kind == "numbers" and rises)

    def part_numbers(self, role: str, column: int) -> Floats:
        """Return a part of the time, such as the month, as numbers, even if it is text."""
        cells = self.cells(column)
        if isinstance(cells, np.ndarray):
            return cells
        if all(map(str.isdecimal, cells)):
            return np.array(cells, float)
        return read_text_part(role, cells)


def find_time_in_columns(columns: NamedColumns) -> FoundTime:
    """Find the time among columns as in a file. Where there is none, durations may serve."""
    if not columns or not len(next(iter(columns.values()))):
        return FoundTime()
    names = list(columns)
    table = FrameColumns(columns)
    eligible = {column for column in range(len(names)) if table.may_be_time(column)}
    time = choose_time(table, eligible=eligible)
    is_counted = time.first in table.axes and table.axes[time.first].kind == "numbers"
    if time.first is None or is_counted:
        for column, axis in table.axes.items():
            if axis.kind == "durations":
                return FoundTime(axis, (names[column],))
    if time.first is None:
        return FoundTime(doubt=table.refusals[0] if table.refusals else "")
    if not time.parts and table.headings[time.first].lower() == "year":
        # The parts that a caller names are no series, even where each year has one row.
        time = PartFinder(table, time.first, ()).after_year()
    time_names = tuple(names[column] for column in time.columns)
    try:
        return FoundTime(assemble_axis(table, time), time_names)
    except InputError as error:
        listed = " and ".join(map(str, time_names))
        return FoundTime(doubt=f"{listed} cannot be taken as time ({error})")


def assemble_axis(table: FrameColumns, time: TimeColumns) -> TimeAxis:
    """Read the first column of the time, and add its further parts, such as month and day."""
    first = time.columns[0]
    axis = table.axes.get(first) or read_axis(table.columns[first], table.headings[first])
    if not time.parts:
        return axis
    parts = {role: table.part_numbers(role, column) for role, column in time.parts.items()}
    if axis.model_date is not None:
        raise InputError("dates of a model's calendar take no further columns")
    moments = complete_dates(axis.stamps, parts)
    if np.isnat(moments).any():
        row = int(np.isnat(moments).argmax())
        cells = (
            f"{table.headings[column]} {np.asarray(table.columns[column])[row]}"
            for column in time.columns
        )
        raise InputError(f"{', '.join(cells)} is no date", row)
    return TimeAxis(moments, "dates")


def read_time_keyword(time: Any) -> TimeAxis:
    """Read the keyword `time`, in which plain numbers are times too."""
    if getattr(time, "nlevels", 1) == 1:
        return read_axis(time)
    found_time = find_time_in_index(time)
    if found_time.axis is None:
        raise InputError(f"time cannot be read: {found_time.doubt}")
    return found_time.axis


class TimeEvidence(IntEnum):
    """How surely a dimension of an array runs over time."""

    NONE = 0
    # Durations, or dates that may be only data, such as the day on which each station opened.
    WEAK = 1
    NAMED_COORDINATE = 2
    INDEX = 3


def rate_dimension(array: Any, dimension: Any) -> TimeEvidence:
    """Return the evidence that this dimension of a DataArray is its time."""
    found_time = unpack_array(array.transpose(dimension, ...)).time
    if found_time.axis is None or found_time.axis.kind == "numbers":
        return TimeEvidence.NONE
    if found_time.axis.kind == "durations":
        return TimeEvidence.WEAK
    if not found_time.columns:
        return TimeEvidence.INDEX
    if has_time_name(found_time.columns[0]):
        return TimeEvidence.NAMED_COORDINATE
    return TimeEvidence.WEAK


def transpose_if_time_is_second(data: Any) -> Any:
    """Transpose a DataArray whose time is the second of two dimensions."""
    if len(getattr(data, "dims", ())) != 2 or not hasattr(data, "T"):
        return data
    first = rate_dimension(data, data.dims[0])
    second = rate_dimension(data, data.dims[1])
    is_convincing = second > TimeEvidence.WEAK or has_time_name(data.dims[1])
    if second > first and is_convincing:
        return data.T
    return data


def move_time_first(array: Any, wanted: str | None) -> Any:
    """Move the time to the first of any number of dimensions. `wanted` is its name, if given."""
    if wanted:
        candidates = [wanted] if wanted in array.dims else []
    else:
        candidates = find_time_dimensions(array)
    if len(candidates) != 1:
        raise InputError(f"give dim, the time dimension: one of {', '.join(map(str, array.dims))}")
    return array.transpose(candidates[0], ...)


def find_time_dimensions(array: Any) -> list[Any]:
    """Return the dimensions that are named as the time, or else those with the best evidence."""
    named = [name for name in array.dims if str(name).lower() in DIMENSION_NAMES]
    if named:
        return named
    evidence = {name: rate_dimension(array, name) for name in array.dims}
    best = max([TimeEvidence.WEAK, *evidence.values()])
    return [name for name in evidence if evidence[name] == best]
