"""The results of a chunk of series, kept by column so that a grid needs no Python for each cell.

A method fills `Rows` in a worker. The driver's `Roster` then adds the series that never got there.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from trendtools.arrays import Booleans, Floats, Integers

# The results of one series, by the names of their columns.
Record = dict[str, Any]
# The status of a series is one of these, or the reason why it failed, or None if it has no values.
OK = "ok"
CONSTANT = "constant"
# The key of a record's trend through time, which is no column.
CURVE = "curve"


class BatchCurves(NamedTuple):
    """Trends through time, of the `series` at these positions.

    `values` has the trend and the two ends of its interval (3 x times x series), with NaN where a
    series lacks a time. The times have `labels`, and begin at `starts`.
    """

    series: Integers
    labels: list[str]
    starts: Floats
    values: Floats


def make_curve_entry(labels: list[str], starts: Floats, *trend_and_interval: Floats) -> Record:
    """Return the entry of a record that holds one series' trend, lower end and upper end."""
    values = np.array(trend_and_interval)[..., None]
    # `Rows.add_records` puts the true position in place of this 0.
    position = np.zeros(1, np.intp)
    return {CURVE: BatchCurves(position, labels, starts, values)}


@dataclass
class Rows:
    """The results of `count` series, as a table with a row for each.

    Attributes
    ----------
    columns
        Each holds floats with NaN where it is empty, or else any objects with None.
    orders
        The names of the results, in the order in which each kind of row lists them.
    ends
        The distinct first and last times of the series, each as a number and as a text.
    """

    count: int
    columns: dict[str, NDArray[Any]] = field(default_factory=dict)
    orders: set[tuple[str, ...]] = field(default_factory=set)
    curves: list[BatchCurves] = field(default_factory=list)
    ends: set[tuple[float, str]] = field(default_factory=set)
    time_unit: str = ""

    def __getitem__(self, name: str) -> NDArray[Any]:
        """Return a column itself, or a new one full of None if there is no such column."""
        if name in self.columns:
            return self.columns[name]
        return np.full(self.count, None)

    def numbers(self, name: str) -> Floats:
        """Return a column as floats, with NaN where it is empty or absent."""
        column = self.columns.get(name)
        if column is None:
            return np.full(self.count, np.nan)
        return np.asarray(column, float)

    @property
    def are_fitted(self) -> Booleans:
        """Whether each series has a result, which a failed or an empty one has not."""
        return np.asarray((self["status"] == OK) | (self["status"] == CONSTANT))

    def put(self, positions: Integers | Sequence[int], columns: Mapping[str, Any]) -> None:
        """Set some rows of these columns, each from an array, a list or one value for all."""
        for name, cells in columns.items():
            are_floats = isinstance(cells, np.ndarray) and cells.dtype == float
            column = self.columns.get(name)
            if column is None:
                column = np.full(self.count, np.nan if are_floats else None)
            elif column.dtype == float and not are_floats:
                # The column must now hold objects, among which None marks an empty cell.
                column = np.where(np.isnan(column), np.array(None), column)
            column[positions] = cells
            self.columns[name] = column

    def add_results(self, positions: Integers | Sequence[int], columns: Mapping[str, Any]) -> None:
        """Set the results of some series that were fitted, and mark them as OK."""
        self.put(positions, {"status": OK, **columns})
        self.orders.add(tuple(columns))

    def add_records(self, records: Mapping[int, Record]) -> None:
        """Add the records of series by their positions. Their curves are moved to `curves`."""
        # Records with the same names are added together, a column at a time.
        groups: dict[tuple[str, ...], list[int]] = {}
        for position, record in records.items():
            curve = record.pop(CURVE, None)
            if curve:
                self.curves.append(curve._replace(series=np.array([position])))
            groups.setdefault(tuple(record), []).append(position)
        for names, positions in groups.items():
            cells_by_column = zip(*(records[position].values() for position in positions))
            columns = dict(zip(names, map(make_column, cells_by_column)))
            self.add_results(positions, columns)


@dataclass
class Roster:
    """What became of each of the `count` series that were read for one chunk.

    Those at `positions` went to be fitted, those in `errors` could not be read or prepared, and the
    rest have no values. `warnings` are those from reading, by position.
    """

    count: int
    positions: list[int] = field(default_factory=list)
    errors: dict[int, str] = field(default_factory=dict)
    warnings: dict[int, Sequence[str]] = field(default_factory=dict)

    def accept(self, position: int, warnings: Sequence[str]) -> None:
        """Record that a series goes to be fitted."""
        self.positions.append(position)
        if warnings:
            self.warnings[position] = warnings

    def merge(self, fitted: Rows) -> Rows:
        """Return a row for each series that was read, from the rows of those that were fitted."""
        positions = np.array(self.positions, np.intp)
        curves = [curve._replace(series=positions[curve.series]) for curve in fitted.curves]
        rows = Rows(self.count, {}, fitted.orders, curves, fitted.ends, fitted.time_unit)
        rows.put(positions, fitted.columns)
        rows.put(list(self.errors), {"status": list(self.errors.values())})

        # The warnings from reading go before those of the fit. This changes the column in place.
        warning_column = rows["warnings"]
        is_fitted = rows.are_fitted
        for position, from_reading in self.warnings.items():
            if is_fitted[position]:
                warnings = [*from_reading, warning_column[position]]
                warning_column[position] = "; ".join(filter(None, warnings))
        return rows


def make_column(cells: Sequence[Any]) -> NDArray[Any]:
    """Return an array of floats if all cells are floats, and else one of objects."""
    if all(isinstance(cell, float) for cell in cells):
        return np.array(cells)
    # Unlike numpy's scalars, Python's own print plainly and can be stored in a checkpoint.
    plain = [cell.item() if isinstance(cell, np.generic) else cell for cell in cells]
    return np.array(plain, object)
