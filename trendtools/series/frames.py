"""Finding the values and the time in data frames and labelled arrays, without importing them."""

from collections.abc import Collection, Mapping
from itertools import takewhile
from typing import Any, NamedTuple

import numpy as np

from trendtools.errors import InputError
from trendtools.series.axes import Axis, axis_of, of_parts, plain

NAMES = ("time", "year", "t", "date", "valid_time", "datetime", "timestamp", "yyyymm", "yyyymmdd")
PARTS = ("year", "month", "day", "hour", "minute")
# An index of whole numbers below this is taken for the rows of some longer table.
MOST_ROWS = 100_000

Columns = Mapping[Any, Any]


class Found(NamedTuple):
    """The time, and the `columns` that hold it. `doubt` says why there is none."""

    axis: Axis | None = None
    columns: tuple[Any, ...] = ()
    doubt: str = ""


class Labelled(NamedTuple):
    """Values without their time. `headings` name their columns, and `index` their rows."""

    values: Any
    headings: Any = (None,)
    index: Any = None
    time: Found = Found()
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


def choose(index: Any, columns: Columns, time: Any) -> Found:
    """Return the time that is named, or else that of the index, or else that of the columns."""
    if isinstance(time, str):
        if time in columns:
            return Found(axis_of(columns[time], time), (time,))
        levels = dict(levels_of(index))
        if time not in levels:
            raise InputError(f"time names no column: {time!r}")
        return Found(axis_of(levels[time], time))
    if time is not None:
        return Found()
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


def in_index(index: Any) -> Found:
    """Read an index. Plain numbers are time only if they look like years."""
    if index is None or not len(index):
        return Found()
    if getattr(index, "nlevels", 1) > 1:
        return in_levels(levels_of(index))
    name = "" if index.name is None else str(index.name)
    try:
        axis = axis_of(index, name)
    except InputError as error:
        return Found(doubt=f"the index cannot be taken as time ({error})")
    if axis.kind != "numbers":
        return Found(axis)
    numbers = axis.stamps.astype(float)
    is_count = numbers[0] in (0, 1) and (np.diff(numbers) == 1).all()
    are_rows = (numbers == np.rint(numbers)).all() and np.abs(numbers).max() < MOST_ROWS
    if is_count or (are_rows and not is_named(name)):
        return Found()
    return Found(doubt="the index holds numbers that are neither years nor dates")


def in_levels(levels: list[tuple[Any, Any]]) -> Found:
    """Read a MultiIndex. Levels that are no part of the time must not vary."""
    names, columns = (list(part) for part in zip(*levels))
    if len(set(names)) == 1 and len(names) <= 3 and are_months_and_days(columns[1:]):
        # Grouping by year and month gives levels with one name, or with none.
        names = list(PARTS[: len(names)])
    names = [at if name is None or names.count(name) > 1 else name for at, name in enumerate(names)]
    found = in_columns(dict(zip(names, columns)))
    others = (one for name, one in zip(names, columns) if name not in found.columns)
    if found.axis and found.axis.kind != "numbers" and all(one.nunique() < 2 for one in others):
        return Found(found.axis)
    return Found(doubt=found.doubt or "the levels of the index do not make one time")


def are_months_and_days(columns: list[Any]) -> bool:
    return all(
        one.dtype.kind in "iu" and one.min() == 1 and one.max() >= last
        for one, last in zip(columns, (12, 28))
    )


def in_columns(columns: Columns) -> Found:
    """Find the time among columns: dates, or else their parts, or else a column named as time."""
    axes, doubts = {}, []
    for name, column in columns.items():
        has_origin = " since " in str(getattr(column, "attrs", {}).get("units", ""))
        is_likely = is_named(name) or has_origin or column.dtype.kind in "Mm"
        if is_likely or column.dtype.kind in "OU" or str(name).lower() in ("month", "day"):
            try:
                axes[name] = axis_of(column, str(name))
            except InputError as error:
                doubts += [f"{name} cannot be taken as time ({error})"] * is_likely
    ranked = sorted((one for one in axes if is_time(axes[one])), key=lambda one: rank(axes[one]))
    has_dates = bool(ranked) and axes[ranked[0]].kind in ("dates", "digits")
    if not has_dates and (parts := parts_among(columns)):
        return in_parts(columns, parts)
    if ranked:
        return Found(axes[ranked[0]], (ranked[0],))
    return Found(doubt=doubts[0] if doubts else "")


def is_time(axis: Axis) -> bool:
    name = axis.name.lower()
    if axis.kind == "numbers":
        # A column named t may well be a temperature.
        return is_named(name) and name != "t" and bool((np.diff(axis.stamps) > 0).all())
    if axis.kind == "digits":
        return is_named(name) or name in PARTS
    return axis.kind != "years" or is_named(name)


def rank(axis: Axis) -> tuple[int, bool]:
    kinds = ("dates", "digits", "years", "durations", "numbers")
    return kinds.index(axis.kind), not is_named(axis.name)


def parts_among(columns: Columns) -> dict[str, Any]:
    """Return the name of the column for each part of a date, if there is more than a year."""
    names = {str(name).lower(): name for name in columns}
    parts = list(takewhile(names.__contains__, PARTS))
    parts += ["quarter"] if parts == ["year"] and "quarter" in names else []
    return {part: names[part] for part in parts} if len(parts) > 1 else {}


def in_parts(columns: Columns, parts: Mapping[str, Any]) -> Found:
    try:
        axis = of_parts({part: columns[name] for part, name in parts.items()})
    except InputError as error:
        return Found(doubt=f"{' and '.join(parts)} cannot be taken as time ({error})")
    return Found(axis, tuple(parts.values()))


def given_axis(time: Any) -> Axis:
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
