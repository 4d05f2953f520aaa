"""The results of some series, kept by column so that a grid needs no Python for each cell."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from trendtools.arrays import Booleans, Floats, Integers

Record = dict[str, Any]
OK, CONSTANT = "ok", "constant"
# The key of a record's trend through time, which is no column.
CURVE = "curve"


class BatchCurves(NamedTuple):
    """Trends through time, of the `series` at these positions.

    `values` has the trend and its two limits (3 x times x series), with NaN where a series lacks
    a time. The times have `labels`, and begin at `starts`.
    """

    series: Integers
    labels: list[str]
    starts: Floats
    values: Floats


def curve_of(labels: list[str], starts: Floats, *with_limits: Floats) -> Record:
    """Return the entry of a record that holds its trend through time."""
    return {
        CURVE: BatchCurves(np.zeros(1, np.intp), labels, starts, np.array(with_limits)[..., None])
    }


@dataclass
class Rows:
    """A column holds floats with NaN where it is empty, or else any objects with None.

    `orders` has the names of the results, as each kind of row lists them. `ends` has the first and
    last times of the series, with their names.
    """

    count: int
    columns: dict[str, NDArray[Any]] = field(default_factory=dict)
    orders: set[tuple[str, ...]] = field(default_factory=set)
    curves: list[BatchCurves] = field(default_factory=list)
    ends: set[tuple[float, str]] = field(default_factory=set)
    time_unit: str = ""

    def __getitem__(self, name: str) -> NDArray[Any]:
        return self.columns[name] if name in self.columns else np.full(self.count, None)

    def numbers(self, name: str) -> Floats:
        found = self.columns.get(name)
        return np.full(self.count, np.nan) if found is None else np.asarray(found, float)

    @property
    def are_fitted(self) -> Booleans:
        return np.asarray((self["status"] == OK) | (self["status"] == CONSTANT))

    def put(self, positions: Integers | Sequence[int], columns: Mapping[str, Any]) -> None:
        """Set some rows of these columns, each from an array, a list or one value for all."""
        for name, cells in columns.items():
            are_floats = isinstance(cells, np.ndarray) and cells.dtype == float
            column = self.columns.get(name)
            if column is None:
                column = np.full(self.count, np.nan if are_floats else None)
            elif column.dtype == float and not are_floats:
                column = np.where(np.isnan(column), np.array(None), column)
            column[positions] = cells
            self.columns[name] = column

    def add_results(self, positions: Integers | Sequence[int], columns: Mapping[str, Any]) -> None:
        self.put(positions, {"status": OK, **columns})
        self.orders.add(tuple(columns))

    def add_records(self, records: Mapping[int, Record]) -> None:
        alike: dict[tuple[str, ...], list[int]] = {}
        for position, record in records.items():
            if curve := record.pop(CURVE, None):
                self.curves.append(curve._replace(series=np.array([position])))
            alike.setdefault(tuple(record), []).append(position)
        for names, positions in alike.items():
            cells = zip(*(records[position].values() for position in positions))
            self.add_results(positions, dict(zip(names, map(as_column, cells))))


@dataclass
class Roster:
    """Of `count` series, those at `positions` went to be fitted, and some others have `errors`.

    `warnings` are those from reading, which come before those of the fit.
    """

    count: int
    positions: list[int] = field(default_factory=list)
    errors: dict[int, str] = field(default_factory=dict)
    warnings: dict[int, Sequence[str]] = field(default_factory=dict)

    def accept(self, position: int, warnings: Sequence[str]) -> None:
        self.positions.append(position)
        if warnings:
            self.warnings[position] = warnings

    def rows(self, fitted: Rows) -> Rows:
        """Return the rows of all the series. Those with no values at all are empty."""
        positions = np.array(self.positions, np.intp)
        curves = [one._replace(series=positions[one.series]) for one in fitted.curves]
        found = Rows(self.count, {}, fitted.orders, curves, fitted.ends, fitted.time_unit)
        found.put(positions, fitted.columns)
        found.put(list(self.errors), {"status": list(self.errors.values())})
        said, is_fitted = found["warnings"], found.are_fitted
        for position in filter(is_fitted.__getitem__, self.warnings):
            said[position] = "; ".join(filter(None, [*self.warnings[position], said[position]]))
        return found


def as_column(cells: Sequence[Any]) -> NDArray[Any]:
    """Make a column. Among objects numpy's scalars become Python's, which print and store well."""
    if all(isinstance(cell, float) for cell in cells):
        return np.array(cells)
    return np.array([one.item() if isinstance(one, np.generic) else one for one in cells], object)
