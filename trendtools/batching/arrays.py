"""The series of a data frame or a DataArray, as the supply of a batch."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from trendtools import arguments
from trendtools.arrays import Integers, in_double
from trendtools.batching.methods import BatchMethod
from trendtools.batching.supply import Entry, GridEntries
from trendtools.errors import InputError
from trendtools.series import companions, intake
from trendtools.series.averaging import Averaging
from trendtools.series.flagged_arrays import mask_flagged
from trendtools.series.frames import Labelled
from trendtools.series.missing_codes import code_warnings, may_hold_codes
from trendtools.series.series import Series, direction_warnings


class ArraySupply:
    """The times are read once, and then serve every series.

    `keywords` may hold the time and the regressors. `columns` are the other options that have a
    value for each reading.
    """

    def __init__(
        self,
        given: Labelled,
        method: BatchMethod,
        averaging: Averaging,
        keywords: Mapping[str, Any],
        columns: Mapping[str, Any],
    ) -> None:
        self.warnings: list[str] = []
        given = given._replace(values=mask_flagged(given.values, self.warnings))
        self.given = given
        self.method = method
        self.data = data = given.values
        self.count = data.size // len(data)
        self.size = method.chunk_size(len(data))
        self.is_table = not hasattr(data, "dims")
        self.cells = data if self.is_table else np.asarray(data).reshape(len(data), -1)
        self.is_numeric_grid = not self.is_table and self.cells.dtype.kind in "fiu"

        blank = Labelled(np.zeros(len(data)), index=given.index, time=given.time)
        needs_even_times = not method.takes_raw_readings and not averaging.per
        self.intake = intake.take_series(
            blank, keywords.get("time"), self.warnings, even=needs_even_times
        )
        self.timeline = self.intake.series.timeline
        ahead = companions.MOST_ROWS_PER_BLOCK * arguments.whole(
            "forecast", keywords.get("forecast", 0)
        )
        self.regressors = companions.take_regressors(
            keywords.get("regressors"),
            keywords.get("regressor_names"),
            self.intake,
            len(data),
            ahead,
            self.warnings,
        )
        self.columns = {name: self.shaped(values) for name, values in columns.items()}
        if self.timeline.measure and self.is_table:
            # A table, unlike a Dataset, has no other place for its units.
            measure = self.timeline.measure
            self.warnings.append(f"the times are durations, so rates are per {measure}")

    def shaped(self, given: Any) -> Any:
        """Return a grid of values that go with the readings as times x series, like `cells`."""
        if hasattr(given, "columns") or np.ndim(given) < 2:
            return given
        if hasattr(given, "dims") and not self.is_table:
            given = (
                given.reindex_like(self.data).broadcast_like(self.data).transpose(*self.data.dims)
            )
        if np.shape(given) != self.data.shape:
            raise InputError(
                f"values of the shape {np.shape(given)} do not go with {self.data.shape}"
            )
        return np.asarray(given).reshape(len(self.data), -1)

    def informative(self) -> Integers:
        """Return the series that may inform a pool: in a grid, those whose values vary."""
        if not self.is_numeric_grid:
            return np.arange(self.count)
        return np.flatnonzero(np.fmin.reduce(self.cells) < np.fmax.reduce(self.cells))

    def read(self, positions: Integers, keep: bool = False) -> list[Entry] | GridEntries:
        if self.is_numeric_grid and not (self.regressors or self.columns):
            return self.grid_entries(positions)
        return [self.entry(position) for position in positions.tolist()]

    def like(self, position: int) -> Series:
        """Return a series with the name and the times of the one at this position."""
        name = self.given.headings[position] if self.is_table else self.data.name
        return self.intake.series if name is None else self.intake.series._replace(name=str(name))

    def grid_entries(self, positions: Integers) -> GridEntries:
        placement = self.intake.placement
        assert placement
        like = self.like(0)
        values = placement.spread(in_double(self.cells[:, positions])).T
        lowest = np.fmin.reduce(values, axis=1)
        highest = np.fmax.reduce(values, axis=1)
        described = intake.described(like.name, self.given.attributes)
        common = (*self.warnings, *direction_warnings(described, values))
        warnings = dict.fromkeys(range(len(values)), common) if common else {}
        for at in np.flatnonzero(may_hold_codes(lowest) | may_hold_codes(highest)).tolist():
            warnings[at] = (*common, *code_warnings(values[at]))
        return GridEntries([""] * len(values), like, values, np.isnan(lowest), warnings)

    def entry(self, position: int) -> Entry:
        placement = self.intake.placement
        assert placement
        like = self.like(position)
        warnings = list(self.warnings)
        try:
            cells = intake.column_at(self.cells, position)
            values, sides = intake.with_sides(cells, self.method.takes_raw_readings)
            if np.isnan(values).all() and not self.is_table:
                return Entry(like.name)
            warnings += direction_warnings(
                intake.described(like.name, self.given.attributes), values
            )
            warnings += code_warnings(values)
            own = {
                keyword: self.column(keyword, given, position, warnings)
                for keyword, given in self.columns.items()
            }
        except InputError as error:
            return Entry(like.name, error=str(error))
        series = like._replace(
            values=placement.spread(values),
            sides=None if sides is None else placement.spread(sides),
        )
        return Entry(like.name, series, self.regressors, warnings=tuple(warnings), keywords=own)

    def column(self, keyword: str, given: Any, position: int, warnings: list[str]) -> Series:
        """Return the values that go with one series. `given` may be shaped like the data."""
        if hasattr(given, "columns"):
            if (name := self.given.headings[position]) not in given.columns:
                raise InputError(f"{keyword} has no column {name}")
            given = given[name]
        elif np.ndim(given) > 1:
            given = given[:, position]
        take = companions.take_labels if keyword in ("site", "censored") else companions.take_column
        return take(keyword, given, self.intake, warnings)
