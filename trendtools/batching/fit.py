"""The `batch` function, which runs a method on all series of a data frame or a DataArray.

It checks the arguments, lets the driver fit the series on threads, and returns the rows in the
same kind of container as the data. The command line has its own way in, `trendtools.cli.batch`.
"""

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
from trendtools.batching.methods import METHODS, BatchMethod, load_batch_method
from trendtools.batching.rows import OK, Rows
from trendtools.batching.supply import count_chunks
from trendtools.errors import InputError
from trendtools.parallel import Progress, ignore_progress, map_on_threads
from trendtools.series import frames
from trendtools.series.averaging import Averaging
from trendtools.series.frames import LabelledValues
from trendtools.stats.fdr import adjusted_p_values

# The keywords that the supply reads, and those that the driver reads unless the method does.
SUPPLY_KEYWORDS = ("time", "regressors", "regressor_names")
BLOCK_KEYWORDS = ("per", "how", "months")


def batch(
    method: Literal["trend", "kalman", "breaks", "seasonal"],
    data: Any,
    *,
    dim: str | None = None,
    jobs: Count | None = None,
    progress: Progress | None = ignore_progress,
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
    name = arguments.check_choice("method", method, METHODS)
    threads = arguments.check_jobs("jobs", jobs)
    report = arguments.check_callback("progress", progress)
    function = getattr(import_module("trendtools"), name)
    check_keywords(name, function, keywords)
    is_table = frames.get_headings(data) is not None
    check_data(data, is_table)
    if not is_table:
        data = frames.move_time_first(data, dim)
    given = frames.unpack(data, keywords.get("time"))

    shared = {key: value for key, value in keywords.items() if key not in SUPPLY_KEYWORDS}
    batch_class = load_batch_method(name)
    averaging = Averaging()
    if not batch_class.takes_raw_readings:
        per, how, months = (shared.pop(key, None) for key in BLOCK_KEYWORDS)
        averaging = Averaging.checked(per, how, months, keywords.get("log"))
    batch_method = batch_class(shared)
    column_options = arguments.select_column_options(function, keywords)
    supply = ArraySupply(given, batch_method, averaging, keywords, column_options)

    def run(work: Callable[..., Any], pieces: Iterable[Any]) -> Iterator[Any]:
        return map_on_threads(work, pieces, threads)

    driver = Driver(batch_method, supply, averaging)
    driver.find_pool(supply.find_informative(), run)
    parts = []
    done = 0
    with closing(driver.fit_chunks(range(count_chunks(supply)), run)) as fitted:
        for rows in fitted:
            parts.append(rows)
            done += rows.count
            report(done, supply.count)
    table = join_rows(batch_method, parts)
    if is_table:
        return make_frame(table, data, given)
    units = str(given.attributes.get("units", ""))
    scale = columns.ResultUnits(batch_method, units, supply.timeline.time_unit)
    return make_dataset(table, data, scale)


def check_keywords(name: str, function: Callable[..., object], keywords: Iterable[str]) -> None:
    """Refuse a keyword that the method lacks. Its first parameter is the series, and no keyword."""
    _, *known = inspect.signature(function).parameters
    unknown = set(keywords) - set(known)
    if unknown:
        raise InputError(f"{name} has no keyword {next(iter(unknown))}")


def check_data(data: Any, is_table: bool) -> None:
    """Refuse data that are empty, or that are neither a data frame nor a grid of series."""
    # Not every kind of data frame has a shape.
    shape = getattr(data, "shape", ())
    is_grid = hasattr(data, "dims") and len(shape) > 1
    if not (is_table or is_grid) or not all(shape):
        raise InputError("data must be a DataFrame, or a DataArray with time and other dimensions")


def join_rows(method: BatchMethod, parts: list[Rows]) -> dict[str, Any]:
    """Return the columns of all chunks by name, with p-values adjusted over all the series."""
    statuses = {status for rows in parts for status in rows["status"] if status}
    if len(statuses) == 1 and not statuses & set(columns.STATUS_CODES):
        # If every series fails for one reason, the fault most likely lies in the call.
        raise InputError(statuses.pop())

    orders = {order for rows in parts for order in rows.orders}
    names = columns.order_columns(method, orders)
    # The series are named by the index or the coordinates of the result.
    names.remove("series")
    table: dict[str, Any] = {}
    for name in names:
        if name in columns.TEXT_COLUMNS:
            table[name] = [cell or "" for rows in parts for cell in rows[name]]
        else:
            table[name] = np.concatenate([rows.numbers(name) for rows in parts])

    is_tested = np.array(table["status"]) == OK
    for p_value, adjusted in columns.ADJUSTED_COLUMNS.items():
        if p_value in table:
            table[adjusted] = adjusted_p_values(np.where(is_tested, table[p_value], np.nan))
    return table


def make_frame(table: dict[str, Any], data: Any, given: LabelledValues) -> Any:
    """Return a data frame with a row for each series: of polars if `data` is, else of pandas."""
    if type(data).__module__.startswith("polars"):
        return import_module("polars").DataFrame({"series": given.headings} | table)
    pandas = import_module("pandas")
    index: Any = given.headings
    is_pandas_index = hasattr(index, "nlevels")
    if not is_pandas_index:
        index = pandas.Index(index)
    if index.nlevels == 1:
        index = index.rename("series")
    return pandas.DataFrame(table, index)


def make_dataset(table: dict[str, Any], data: Any, scale: columns.ResultUnits) -> Any:
    """Return an xarray Dataset with a map of each column, on the coordinates of `data`."""
    time, *dimensions = data.dims
    # The map of the status holds codes, so the reason for a failure moves to the warnings.
    codes = columns.encode_statuses(table["status"])
    warnings = [
        status if code == columns.FAILED else warning
        for status, code, warning in zip(table["status"], codes, table["warnings"])
    ]
    grid_mapping = data.attrs.get("grid_mapping")

    maps = {}
    for name, cells in (table | {"status": codes, "warnings": warnings}).items():
        attributes: dict[str, Any]
        if name == "status":
            values = np.array(cells, float)
            attributes = {"flag_values": [0, 1, 2], "flag_meanings": columns.STATUS_MEANINGS}
        elif name in columns.TEXT_COLUMNS:
            values = np.array(cells, object)
            attributes = {}
        else:
            values = np.array(cells, float)
            attributes = scale.attributes(name)
        if grid_mapping in data.coords:
            attributes["grid_mapping"] = grid_mapping
        free_name = f"{name}_result" if name in data.coords else name
        maps[free_name] = (dimensions, values.reshape(data.shape[1:]), attributes)

    coordinates = {
        name: coordinate for name, coordinate in data.coords.items() if time not in coordinate.dims
    }
    return import_module("xarray").Dataset(maps, coordinates)
