"""Finding the values and the time in data frames and labelled arrays, without importing them."""

from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

import numpy as np

from trendtools.arrays import Floats
from trendtools.errors import InputError
from trendtools.series.axes import TimeAxis, axis_of, plain
from trendtools.series.time_choice import choose_time, holds_likely_years
from trendtools.series.time_parts import (
    PartFinder,
    TimeColumns,
    codes_of,
    complete_dates,
    read_text_part,
)

NAMES = ("time", "year", "t", "date", "valid_time", "datetime", "timestamp", "yyyymm", "yyyymmdd")
PARTS = ("year", "month", "day", "hour", "minute")
# An index of whole numbers below this is taken for the rows of some longer table.
MOST_ROWS = 100_000

Columns = Mapping[Any, Any]


class FoundTime(NamedTuple):
    """The time, and the `columns` that hold it. `doubt` says why there is none."""

    axis: TimeAxis | None = None
    columns: tuple[Any, ...] = ()
    doubt: str = ""


class Labelled(NamedTuple):
    """Values without their time. `headings` name their columns, and `index` their rows."""

    values: Any
    headings: Any = (None,)
    index: Any = None
    time: FoundTime = FoundTime()
    attributes: Mapping[str, Any] = {}

    @property
    def names(self) -> tuple[str, ...]:
        # The positions that pandas gives to nameless columns are no names.
        labels = list(self.headings)
        is_named = labels != [None] and labels != list(range(len(labels)))
        return tuple(map(str, labels)) if is_named else ()


def headings_of(data: Any) -> Any:
    """Return the names of the columns of any data frame, and None for anything else."""
    if hasattr(data, "dims"):
        return None
    if hasattr(type(data), "collect"):
        raise InputError("a lazy data frame holds no values yet; call its collect()")
    if hasattr(type(data), "column_names"):
        return data.column_names
    return getattr(data, "columns", getattr(getattr(data, "dtype", None), "names", None))


def unpack(data: Any, time: Any = None, only: Collection[Any] | None = None) -> Labelled:
    """Split any input into its values and its time.

    `time` may name the column, level or coordinate; any other `time` stops the search. With
    `only`, a column of numbers is time only under one of those names, as a year may be a regressor.
    """
    if (headings := headings_of(data)) is not None:
        return of_frame(data, headings, time, only)
    attributes, name = getattr(data, "attrs", {}), getattr(data, "name", None)
    if getattr(data, "dims", ()):
        return of_array(data, time)
    index = data.index if hasattr(data, "iloc") else None
    found = choose(index, {}, time)
    return Labelled(
        plain(data), [name or None if index is None else name], index, found, attributes
    )


def of_frame(frame: Any, headings: Any, time: Any, only: Collection[Any] | None) -> Labelled:
    is_pandas = hasattr(frame, "iloc")
    index = frame.index if is_pandas else None
    columns = dict(frame.items()) if is_pandas else {name: plain(frame[name]) for name in headings}
    may_be_time = {
        name: column
        for name, column in columns.items()
        if only is None or name in only or column.dtype.kind in "MOU"
    }
    found = choose(index, may_be_time if len(columns) > 1 or only is None else {}, time)
    kept = [at for at, name in enumerate(headings) if name not in found.columns]
    if found.columns and not kept:
        raise InputError(f"data has no series beside {', '.join(map(str, found.columns))}")
    if is_pandas:
        values = frame.iloc[:, kept] if found.columns else frame
        return Labelled(values, values.columns, index, found, frame.attrs)
    names = [headings[at] for at in kept]
    return Labelled(side_by_side([columns[name] for name in names]), names, None, found)


def side_by_side(columns: list[Any]) -> Any:
    if all(column.dtype.kind in "fiub" for column in columns):
        return np.column_stack(columns) if columns else np.zeros((0, 0))
    # As objects, dates might turn into counts of ticks.
    cells = (one.astype(str) if one.dtype.kind in "Mm" else one for one in columns)
    return np.column_stack([one.astype(object) for one in cells])


def of_array(array: Any, time: Any = None) -> Labelled:
    """Unpack a DataArray whose first dimension runs over time."""
    dimension = array.dims[0]
    index = array.indexes.get(dimension)
    beside = {name: one for name, one in array.coords.items() if one.dims == (dimension,)}
    # The coordinate has the units, which its index lacks.
    own = beside.pop(dimension, None)
    if getattr(index, "nlevels", 1) > 1:
        beside = {name: one for name, one in beside.items() if name not in index.names}
    has_units = own is not None and own.dtype.kind in "fiu"
    found = choose(own if has_units else index, beside, time)
    if index is None and len(found.columns) == 1:
        index = beside[found.columns[0]].to_index()
    headings = array.indexes.get(array.dims[1], ()) if array.ndim == 2 else [array.name]
    return Labelled(array, headings, index, found, array.attrs)


def choose(index: Any, columns: Columns, time: Any) -> FoundTime:
    """Return the time that is named, or else that of the index, or else that of the columns."""
    if isinstance(time, str):
        if time in columns:
            return FoundTime(axis_of(columns[time], time), (time,))
        levels = dict(levels_of(index))
        if time not in levels:
            raise InputError(f"time names no column: {time!r}")
        return FoundTime(axis_of(levels[time], time))
    if time is not None:
        return FoundTime()
    own = in_index(index)
    if own.axis and (own.axis.kind == "dates" or is_named(own.axis.name)):
        return own
    other = in_columns(columns)
    # Row numbers may look like years, and a lead time has its dates beside it.
    is_better = other.axis and (not own.axis or other.axis.kind != "numbers")
    return other if is_better or (other.doubt and not own.axis) else own


def is_named(name: object) -> bool:
    return str(name).lower() in NAMES


def levels_of(index: Any) -> list[tuple[Any, Any]]:
    if getattr(index, "nlevels", 1) > 1:
        return [(name, index.get_level_values(at)) for at, name in enumerate(index.names)]
    return [] if index is None else [(index.name, index)]


def in_index(index: Any) -> FoundTime:
    """Read an index. Plain numbers are time only if they look like years."""
    if index is None or not len(index):
        return FoundTime()
    if getattr(index, "nlevels", 1) > 1:
        return in_levels(levels_of(index))
    name = "" if index.name is None else str(index.name)
    try:
        axis = axis_of(index, name)
    except InputError as error:
        return FoundTime(doubt=f"the index cannot be taken as time ({error})")
    if axis.kind != "numbers":
        return FoundTime(axis)
    numbers = axis.stamps.astype(float)
    is_count = numbers[0] in (0, 1) and (np.diff(numbers) == 1).all()
    are_rows = (numbers == np.rint(numbers)).all() and np.abs(numbers).max() < MOST_ROWS
    if is_count or (are_rows and not is_named(name)):
        return FoundTime()
    return FoundTime(doubt="the index holds numbers that are neither years nor dates")


def in_levels(levels: list[tuple[Any, Any]]) -> FoundTime:
    """Read a MultiIndex. Levels that are no part of the time must not vary."""
    names, columns = (list(part) for part in zip(*levels))
    if len(set(names)) == 1 and len(names) <= 3 and are_months_and_days(columns[1:]):
        # Grouping by year and month gives levels with one name, or with none.
        names = list(PARTS[: len(names)])
    names = [at if name is None or names.count(name) > 1 else name for at, name in enumerate(names)]
    found = in_columns(dict(zip(names, columns)))
    others = (one for name, one in zip(names, columns) if name not in found.columns)
    if found.axis and found.axis.kind != "numbers" and all(one.nunique() < 2 for one in others):
        return FoundTime(found.axis)
    return FoundTime(doubt=found.doubt or "the levels of the index do not make one time")


def are_months_and_days(columns: list[Any]) -> bool:
    return all(
        one.dtype.kind in "iu" and one.min() == 1 and one.max() >= last
        for one, last in zip(columns, (12, 28))
    )


class FrameColumns:
    """The columns of a data frame, or the coordinates of an array, for `choose_time`."""

    def __init__(self, columns: Columns) -> None:
        self.columns = list(columns.values())
        self.headings = [str(name) for name in columns]
        self.row_count = len(self.columns[0])
        # The columns that can be read as dates or durations, and why any likely one cannot.
        self.axes: dict[int, TimeAxis] = {}
        self.doubts: list[str] = []
        for at, (name, column) in enumerate(zip(self.headings, self.columns)):
            has_origin = " since " in str(getattr(column, "attrs", {}).get("units", ""))
            is_likely = is_named(name) or has_origin or column.dtype.kind in "Mm"
            if is_likely or column.dtype.kind in "OU" or name.lower() in ("month", "day"):
                try:
                    self.axes[at] = axis_of(column, name)
                except InputError as error:
                    if is_likely:
                        self.doubts.append(f"{name} cannot be taken as time ({error})")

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
        return not self.holds_dates(column) and not codes_of(self.cells(column)).any()

    def is_row_names(self, column: int) -> bool:
        return False

    def may_be_time(self, column: int) -> bool:
        """A caller chose these columns, so plain numbers are time only under such a name."""
        name = self.headings[column].lower()
        if self.holds_dates(column) or holds_likely_years(self, column):
            return True
        axis = self.axes.get(column)
        if axis is None or not is_named(name):
            return False
        # A column named t may well be a temperature.
        rises = name != "t" and bool((np.diff(axis.stamps) > 0).all())
        return axis.kind == "years" or (axis.kind == "numbers" and rises)

    def part_numbers(self, role: str, column: int) -> Floats:
        cells = self.cells(column)
        if isinstance(cells, np.ndarray):
            return cells
        if all(map(str.isdecimal, cells)):
            return np.array(cells, float)
        return read_text_part(role, cells)


def in_columns(columns: Columns) -> FoundTime:
    """Find the time among columns as in a file. Where there is none, durations may serve."""
    if not columns or not len(next(iter(columns.values()))):
        return FoundTime()
    names = list(columns)
    table = FrameColumns(columns)
    time = choose_time(table, eligible=set(filter(table.may_be_time, range(len(names)))))
    is_counted = time.first in table.axes and table.axes[time.first].kind == "numbers"
    if time.first is None or is_counted:
        for column, axis in table.axes.items():
            if axis.kind == "durations":
                return FoundTime(axis, (names[column],))
    if time.first is None:
        return FoundTime(doubt=table.doubts[0] if table.doubts else "")
    if not time.parts and table.headings[time.first].lower() == "year":
        # The parts that a caller names are no series, even where each year has one row.
        time = PartFinder(table, time.first, ()).after_year()
    found = tuple(names[column] for column in time.columns)
    try:
        return FoundTime(axis_in(table, time), found)
    except InputError as error:
        return FoundTime(doubt=f"{' and '.join(map(str, found))} cannot be taken as time ({error})")


def axis_in(table: FrameColumns, time: TimeColumns) -> TimeAxis:
    first = time.columns[0]
    axis = table.axes.get(first) or axis_of(table.columns[first], table.headings[first])
    if not time.parts:
        return axis
    parts = {role: table.part_numbers(role, column) for role, column in time.parts.items()}
    if axis.model_date is not None:
        raise InputError("dates of a model's calendar take no further columns")
    moments = complete_dates(axis.stamps, parts)
    if np.isnat(moments).any():
        row = int(np.isnat(moments).argmax())
        cells = (
            f"{table.headings[at]} {np.asarray(table.columns[at])[row]}" for at in time.columns
        )
        raise InputError(f"{', '.join(cells)} is no date", row)
    return TimeAxis(moments, "dates")


def given_axis(time: Any) -> TimeAxis:
    """Read the keyword `time`, in which plain numbers are times too."""
    if getattr(time, "nlevels", 1) == 1:
        return axis_of(time)
    found = in_index(time)
    if found.axis is None:
        raise InputError(f"time cannot be read: {found.doubt}")
    return found.axis


def time_rank(array: Any, dimension: Any) -> int:
    """Say how surely a dimension runs over time: 3 by its index, down to 0 for not at all."""
    found = of_array(array.transpose(dimension, ...)).time
    if found.axis is None or found.axis.kind == "numbers":
        return 0
    if found.axis.kind == "durations":
        return 1
    # A date beside another dimension may be only data, such as the day on which a station opened.
    return 3 if not found.columns else 2 if is_named(found.columns[0]) else 1


def time_first(data: Any) -> Any:
    """Transpose a DataArray whose time is the second of two dimensions."""
    if len(getattr(data, "dims", ())) != 2 or not hasattr(data, "T"):
        return data
    first, second = (time_rank(data, one) for one in data.dims)
    return data.T if second > max(first, 1) or (second > first and is_named(data.dims[1])) else data


def with_time_first(array: Any, wanted: str | None) -> Any:
    """Move the time to the first of any number of dimensions."""
    found = [name for name in array.dims if str(name).lower() in NAMES[:3]]
    if wanted:
        found = [wanted] if wanted in array.dims else []
    elif not found:
        ranks = {name: time_rank(array, name) for name in array.dims}
        found = [name for name in ranks if ranks[name] == max(1, *ranks.values())]
    if len(found) != 1:
        raise InputError(f"give dim, the time dimension: one of {', '.join(map(str, array.dims))}")
    return array.transpose(found[0], ...)
