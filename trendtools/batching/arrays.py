"""The series of a data frame or a DataArray, as the supply of a batch.

`trendtools.batch` makes an `ArraySupply` of its data, and the driver reads chunks of series from
it.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from trendtools import arguments
from trendtools.arrays import Integers, as_doubles
from trendtools.batching.methods import BatchMethod
from trendtools.batching.supply import Entry, GridEntries
from trendtools.errors import InputError
from trendtools.series import companions, intake
from trendtools.series.averaging import Averaging
from trendtools.series.flagged_arrays import mask_flagged
from trendtools.series.frames import LabelledValues
from trendtools.series.missing_codes import code_warnings, may_hold_codes
from trendtools.series.series import Series, direction_warnings

# These options hold a text for each reading. All others hold a number.
LABEL_KEYWORDS = ("site", "censored")


class ArraySupply:
    """A `Supply` of the columns of a data frame, or of the cells of a DataArray with time first.

    The times are read once, and then serve every series. `keywords` may hold the time and the
    regressors. `columns` are the other options that have a value for each reading.

    Attributes
    ----------
    cells
        All values as times x series: the data frame itself, or the grid with its cells in one row.
    intake
        A series of zeros on the common times. Its placement puts any values on their calendar.
    warnings
        Those that apply to every series.
    """

    def __init__(
        self,
        given: LabelledValues,
        method: BatchMethod,
        averaging: Averaging,
        keywords: Mapping[str, Any],
        columns: Mapping[str, Any],
    ) -> None:
        self.warnings: list[str] = []
        given = given._replace(values=mask_flagged(given.values, self.warnings))
        self.given = given
        self.method = method
        data = given.values
        self.data = data
        self.count = data.size // len(data)
        self.size = method.chunk_size(len(data))
        self.is_table = not hasattr(data, "dims")
        self.cells = data
        if not self.is_table:
            self.cells = np.asarray(data).reshape(len(data), -1)
        self.is_numeric_grid = not self.is_table and self.cells.dtype.kind in "fiu"

        blank = LabelledValues(np.zeros(len(data)), index=given.index, time=given.time)
        needs_even_times = not method.takes_raw_readings and not averaging.per
        accepts = intake.AcceptedInput(uneven_times=not needs_even_times)
        self.intake = intake.take_series(
            blank, keywords.get("time"), self.warnings, accepts=accepts
        )
        self.timeline = self.intake.series.timeline
        forecast = arguments.check_whole("forecast", keywords.get("forecast", 0))
        # The regressors may go on beyond the readings, as far as the forecasts can need them.
        rows_ahead = companions.MAX_ROWS_PER_BLOCK * forecast
        self.regressors = companions.take_regressors(
            keywords.get("regressors"),
            keywords.get("regressor_names"),
            self.intake,
            len(data),
            rows_ahead,
            self.warnings,
        )
        self.columns = {name: self.shape_like_cells(values) for name, values in columns.items()}
        if self.timeline.measure and self.is_table:
            # A table, unlike a Dataset, has no other place for its units.
            measure = self.timeline.measure
            self.warnings.append(f"the times are durations, so rates are per {measure}")

    def shape_like_cells(self, given: Any) -> Any:
        """Return an option's grid of values as times x series, like `cells`.

        A data frame, or one column for all series, is returned as it is.
        """
        if hasattr(given, "columns") or np.ndim(given) < 2:
            return given
        if hasattr(given, "dims") and not self.is_table:
            given = given.reindex_like(self.data).broadcast_like(self.data)
            given = given.transpose(*self.data.dims)
        if np.shape(given) != self.data.shape:
            raise InputError(
                f"values of the shape {np.shape(given)} do not go with {self.data.shape}"
            )
        return np.asarray(given).reshape(len(self.data), -1)

    def find_informative(self) -> Integers:
        """Return the positions of the series from which the method may learn what all share.

        In a numeric grid these are the cells whose values vary. In a table, all series count.
        """
        if not self.is_numeric_grid:
            return np.arange(self.count)
        return np.flatnonzero(np.fmin.reduce(self.cells) < np.fmax.reduce(self.cells))

    def read(self, positions: Integers, keep: bool = False) -> list[Entry] | GridEntries:
        """Return these series, as one matrix if they differ in nothing but their values."""
        if self.is_numeric_grid and not (self.regressors or self.columns):
            return self.read_grid_entries(positions)
        return [self.read_entry(position) for position in positions.tolist()]

    def make_template(self, position: int) -> Series:
        """Return a series with the name and the times of the one at this position."""
        name = self.given.headings[position] if self.is_table else self.data.name
        if name is None:
            return self.intake.series
        return self.intake.series._replace(name=str(name))

    def read_grid_entries(self, positions: Integers) -> GridEntries:
        """Return some cells of a numeric grid as one matrix, with the warnings of each."""
        placement = self.intake.placement
        assert placement
        template = self.make_template(0)
        values = placement.spread(as_doubles(self.cells[:, positions])).T

        description = intake.describe_variable(template.name, self.given.attributes)
        common = (*self.warnings, *direction_warnings(description, values))
        warnings = {}
        if common:
            warnings = dict.fromkeys(range(len(values)), common)
        # A code for missing values would be a cell's lowest or highest value, so few need a search.
        lowest = np.fmin.reduce(values, axis=1)
        highest = np.fmax.reduce(values, axis=1)
        for cell in np.flatnonzero(may_hold_codes(lowest) | may_hold_codes(highest)).tolist():
            warnings[cell] = (*common, *code_warnings(values[cell]))
        return GridEntries([""] * len(values), template, values, np.isnan(lowest), warnings)

    def read_entry(self, position: int) -> Entry:
        """Return one series. A fault in it goes into the entry, so that the others can go on."""
        placement = self.intake.placement
        assert placement
        template = self.make_template(position)
        warnings = list(self.warnings)
        try:
            cells = intake.get_column(self.cells, position)
            values, sides = intake.split_non_detects(cells, self.method.takes_raw_readings)
            if np.isnan(values).all() and not self.is_table:
                # An empty cell of a grid is masked, as the sea is in a map of land. It is no
                # failure.
                return Entry(template.name)
            description = intake.describe_variable(template.name, self.given.attributes)
            warnings += direction_warnings(description, values)
            warnings += code_warnings(values)
            keywords = {
                keyword: self.read_option(keyword, given, position, warnings)
                for keyword, given in self.columns.items()
            }
        except InputError as error:
            return Entry(template.name, error=str(error))
        if sides is not None:
            sides = placement.spread(sides)
        series = template._replace(values=placement.spread(values), sides=sides)
        return Entry(
            template.name, series, self.regressors, warnings=tuple(warnings), keywords=keywords
        )

    def read_option(self, keyword: str, given: Any, position: int, warnings: list[str]) -> Series:
        """Return an option's value for each reading of the series at this position.

        `given` is a data frame, a matrix like `cells`, or one column that serves all series.
        """
        if hasattr(given, "columns"):
            name = self.given.headings[position]
            if name not in given.columns:
                raise InputError(f"{keyword} has no column {name}")
            given = given[name]
        elif np.ndim(given) > 1:
            given = given[:, position]
        if keyword in LABEL_KEYWORDS:
            return companions.take_labels(keyword, given, self.intake, warnings)
        return companions.take_column(keyword, given, self.intake, warnings)
