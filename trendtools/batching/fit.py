"""The `batch` function."""

import inspect
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from importlib import import_module
from typing import Any, Literal

import numpy as np

from trendtools import arguments
from trendtools.arguments import Count
from trendtools.batching import columns
from trendtools.batching.arrays import ArraySupply
from trendtools.batching.driver import Driver
from trendtools.batching.methods import METHODS, BatchMethod, method_class
from trendtools.batching.rows import OK, Rows
from trendtools.batching.supply import chunk_count
from trendtools.errors import InputError
from trendtools.parallel import Progress, no_progress, on_threads
from trendtools.series import frames
from trendtools.series.averaging import Averaging
from trendtools.series.frames import Labelled
from trendtools.stats.fdr import adjusted_p_values

# The keywords that the supply reads, and those that the driver reads unless the method does.
OF_THE_SUPPLY = ("time", "regressors", "regressor_names")
OF_THE_BLOCKS = ("per", "how", "months")


def batch(
    method: Literal["trend", "kalman", "breaks", "seasonal"],
    data: Any,
    *,
    dim: str | None = None,
    jobs: Count | None = None,
    progress: Progress | None = no_progress,
    **keywords: Any,
) -> Any:
    """Run one method on many series, and adjust their p-values for false discoveries [1]_.

    Parameters
    ----------
    method : {"trend", "kalman", "breaks", "seasonal"}
        The function to run on each series.
    data : DataFrame or DataArray
        A column for each series, with the times as the index or in columns; or a time dimension and
        any others. Any data frame with named columns serves, such as one of polars.
    dim : str, optional
        The DataArray's time dimension; by default the one with dates or years, or named "time".
    jobs : int, optional
        Threads; None or -1 is all cores. The result does not depend on it.
    progress : callable, optional
        Called with the series done and the total. It may raise to stop.
    **keywords
        Those of the method, the same for every series. One that holds a value for each reading,
        such as `minus`, may also be shaped like `data`.

    Returns
    -------
    DataFrame or Dataset
        A row for each column, like ``summary.csv``; or a map of each result, like ``maps.nc``, and
        of the texts too. A series that fails has the reason as its `status` in a DataFrame, and as
        its `warnings` in a Dataset. A polars frame gives one of polars. For "trend", `pooled_slope`
        is each series' slope under what all the series show of their noise.

    Raises
    ------
    InputError
        For a wrong argument, or if every series fails for one reason.

    References
    ----------
    .. [1] Y. Benjamini and Y. Hochberg, "Controlling the false discovery rate: a practical and
       powerful approach to multiple testing".

    Examples
    --------
    >>> import numpy as np
    >>> import pandas as pd
    >>> import trendtools
    >>> noise = np.random.default_rng(1).normal(0, 0.3, (60, 2))
    >>> table = pd.DataFrame(noise, index=range(1961, 2021), columns=["flat", "rising"])
    >>> table["rising"] += 0.03 * np.arange(60)
    >>> found = trendtools.batch("trend", table)
    >>> print(list(found.index[found["change_fdr"] < 0.05]))
    ['rising']
    """
    name = arguments.choice("method", method, METHODS)
    threads = arguments.jobs("jobs", jobs)
    report = arguments.callback("progress", progress)
    function = getattr(import_module("trendtools"), name)
    _, *known = inspect.signature(function).parameters
    for keyword in set(keywords) - set(known):
        raise InputError(f"{name} has no keyword {keyword}")
    is_table = frames.headings_of(data) is not None
    shape = getattr(data, "shape", (1,) * is_table)
    if not (is_table or (hasattr(data, "dims") and len(shape) > 1)) or not all(shape):
        raise InputError("data must be a DataFrame, or a DataArray with time and other dimensions")
    if not is_table:
        data = frames.with_time_first(data, dim)
    given = frames.unpack(data, keywords.get("time"))

    shared = {key: value for key, value in keywords.items() if key not in OF_THE_SUPPLY}
    record = method_class(name)
    averaging = Averaging()
    if not record.takes_raw_readings:
        per, how, months = (shared.pop(key, None) for key in OF_THE_BLOCKS)
        averaging = Averaging.checked(per, how, months, keywords.get("log"))
    chosen = record(shared)
    own_columns = arguments.column_options(function, keywords)
    supply = ArraySupply(given, chosen, averaging, keywords, own_columns)

    def run(work: Callable[..., Any], pieces: Iterable[Any]) -> Iterator[Any]:
        return on_threads(work, pieces, threads)

    driver = Driver(chosen, supply, averaging)
    driver.find_pool(supply.informative(), run)
    parts = []
    done = 0
    with closing(driver.rows(range(chunk_count(supply)), run)) as fitted:
        for rows in fitted:
            parts.append(rows)
            done += rows.count
            report(done, supply.count)
    found = as_columns(chosen, parts)
    if is_table:
        return as_frame(found, data, given)
    units = str(given.attributes.get("units", ""))
    timeline = supply.timeline
    return as_dataset(found, data, columns.Scale(chosen, units, timeline.time_unit))


def as_columns(method: BatchMethod, parts: list[Rows]) -> dict[str, Any]:
    statuses = {status for rows in parts for status in rows["status"] if status}
    if len(statuses) == 1 and not statuses & set(columns.STATUS_CODES):
        raise InputError(statuses.pop())
    found: dict[str, Any] = {}
    for name in columns.ordered(method, set().union(*(rows.orders for rows in parts)))[1:]:
        if name in columns.TEXTS:
            found[name] = [cell or "" for rows in parts for cell in rows[name]]
        else:
            found[name] = np.concatenate([rows.numbers(name) for rows in parts])
    is_tested = np.array(found["status"]) == OK
    for p_value, adjusted in columns.ADJUSTED.items():
        if p_value in found:
            found[adjusted] = adjusted_p_values(np.where(is_tested, found[p_value], np.nan))
    return found


def as_frame(found: dict[str, Any], data: Any, given: Labelled) -> Any:
    if type(data).__module__.startswith("polars"):
        return import_module("polars").DataFrame({"series": given.headings} | found)
    pandas = import_module("pandas")
    names = given.headings if hasattr(given.headings, "nlevels") else pandas.Index(given.headings)
    return pandas.DataFrame(found, names if names.nlevels > 1 else names.rename("series"))


def as_dataset(found: dict[str, Any], data: Any, scale: columns.Scale) -> Any:
    time, *dimensions = data.dims
    statuses = found["status"]
    codes = columns.status_codes(statuses)
    reasons = [one if code == columns.FAILED else "" for one, code in zip(statuses, codes)]
    warnings = [reason or warning for reason, warning in zip(reasons, found["warnings"])]
    maps = {}
    for name, cells in (found | {"status": codes, "warnings": warnings}).items():
        attributes: dict[str, Any] = {} if name in columns.TEXTS else scale.attributes(name)
        if name == "status":
            attributes = {"flag_values": [0, 1, 2], "flag_meanings": columns.STATUS_MEANINGS}
        values = np.array(cells, object if name in columns.TEXTS - {"status"} else float)
        title = f"{name}_result" if name in data.coords else name
        if (mapping := data.attrs.get("grid_mapping")) in data.coords:
            attributes["grid_mapping"] = mapping
        maps[title] = (dimensions, values.reshape(data.shape[1:]), attributes)
    coordinates = {name: one for name, one in data.coords.items() if time not in one.dims}
    return import_module("xarray").Dataset(maps, coordinates)
