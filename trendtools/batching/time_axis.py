"""Finding the times of a DataFrame or a DataArray, which need not be its index."""

from typing import Any

from trendtools.dated import stamps
from trendtools.errors import InputError

NAMES = ("time", "year", "t", "date", "valid_time")


def is_time(name: Any, index: Any) -> bool:
    """Dates are; numbers that look like years need a fitting name too."""
    found = stamps.stamps_of_index(index)
    return found is not None and (index.dtype.kind not in "fiu" or str(name).lower() in NAMES)


def time_as_index(table: Any, keywords: dict[str, Any]) -> Any:
    """A column of times is no series. `time` may name it, and is then taken from the keywords."""
    from pandas import Index

    if isinstance(name := keywords.get("time"), str):
        if name not in table.columns:
            raise InputError(f"time names no column: {name!r}")
        del keywords["time"]
    elif name is not None or stamps.stamps_of_index(table.index) is not None:
        return table
    else:
        found = (
            name
            for name, column in table.items()
            if (column.dtype.kind == "M" or str(name).lower() in NAMES)
            and is_time(name, Index(column))
        )
        if (name := next(found, None)) is None:
            return table
    if table.shape[1] < 2:
        raise InputError(f"data has no series beside {name}")
    return table.set_index(name)


def time_first(array: Any, wanted: str | None) -> Any:
    """With the time as its first dimension, and an auxiliary time as that one's index."""
    dated = [
        one for one in array.dims if stamps.stamps_of_index(array.indexes.get(one)) is not None
    ]
    beside = {
        one.dims[0]: name
        for name, one in array.coords.items()
        if one.ndim == 1 and one.dims[0] not in dated and is_time(name, one.to_index())
    }
    named = [name for name in array.dims if str(name).lower() in NAMES[:3]]
    found = [wanted] if wanted in array.dims else [] if wanted else named or dated or list(beside)
    if len(found) != 1:
        raise InputError(f"give dim, the time dimension: one of {', '.join(map(str, array.dims))}")
    array = array.transpose(found[0], ...)
    return array.swap_dims({found[0]: beside[found[0]]}) if found[0] in beside else array
