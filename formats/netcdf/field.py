"""One variable of a netCDF file, as a series for each of its cells.

A `Field` is made from the variable that `choice.py` picks, and --where may then narrow it. From it
`cells.py` reads one series, and a batch reads them all, a box of cells at a time.

CF stands for the Climate and Forecast conventions for netCDF files.
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from typing import Any
from warnings import catch_warnings, filterwarnings

import numpy as np
from numpy.typing import NDArray

from trendtools import caps
from trendtools.arrays import Booleans, Floats, Integers
from trendtools.errors import InputError
from trendtools.formats.netcdf import quality, times, values, versions
from trendtools.formats.netcdf.coordinates import find_fixed_places, is_place
from trendtools.formats.netcdf.times import Times
from trendtools.formats.netcdf.variables import (
    find_scope,
    is_numeric,
    list_dimensions,
    list_references,
    read_attributes,
    read_text_attribute,
)
from trendtools.formats.netcdf.versions import EXPVER
from trendtools.formats.tables.options import TableOptions
from trendtools.series import flags

# A variable of one of these names labels the stations, even without CF's `cf_role`.
STATION_NAMES = ("station_name", "station_id", "stationname")


def is_station_label(variable: Any) -> bool:
    """Return whether a variable holds the names or numbers of the stations."""
    return (
        read_text_attribute(variable, "cf_role") == "timeseries_id"
        or variable.name in STATION_NAMES
    )


def read_units(variable: Any) -> str:
    """Return a variable's units. CF writes 1 for a number that has none."""
    units = read_text_attribute(variable, "units")
    return "" if units in ("1", "1.", "1.0") else units


def parse_missing_codes(options: TableOptions) -> list[float]:
    """Return the numbers that were given with --missing, which may also say "none"."""
    try:
        return [float(code) for code in options.missing if code.lower() != "none"]
    except ValueError:
        raise InputError("for netCDF, --missing takes numbers") from None


class Field:
    """A variable with a time axis, and a series in each cell of its other dimensions.

    On a grid, all cells share the same times. Stations may each have times of their own.

    Attributes
    ----------
    axis
        The variable that holds the `times`, or the name of a dimension that has none.
    along
        The name of the time dimension.
    dimensions, part
        The dimensions of the cells, and the range of each that is wanted.
    own_rows
        For stations with their own times, where each has its values in the flattened variable.
        On a grid it is None.
    scope
        The variables that this one can refer to, by name.
    keeps_all
        Whether --missing none has set aside the valid range and the quality flags.
    present, flagged
        How many values have been read so far, and how many of those a flag calls bad.
    """

    def __init__(self, variable: Any, options: TableOptions, source: str) -> None:
        self.variable = variable
        self.source = source
        self.scope = find_scope(variable)
        self.name = variable.name
        self.units = read_units(variable)
        self.meaning = read_text_attribute(variable, "standard_name") or read_text_attribute(
            variable, "long_name"
        )
        self.full_name = f"{self.name} ({self.meaning})" if self.meaning else self.name
        self.codes = parse_missing_codes(options)
        self.keeps_all = any(code.lower() == "none" for code in options.missing)
        if not is_numeric(variable) or not variable.size:
            raise InputError(f"{source}: {self.name} holds no numbers")

        self.axis = times.find_time(variable, options.time)
        if self.axis is None:
            names = ", ".join(variable.dimensions)
            raise InputError(
                f"{source}: {self.name} has no time axis; name it with --time: {names}"
            )
        if len(set(variable.dimensions)) < variable.ndim:
            raise InputError(f"{source}: {self.name} has one dimension twice")
        self.sizes: dict[str, int] = dict(zip(variable.dimensions, variable.shape))
        self.own_rows: list[Integers] | None = None
        with self.reading_times():
            self.read_time_axis()

        self.merges_versions = self.has_versions_to_merge(options.where)
        self.dimensions = [name for name in self.sizes if name != self.along]
        if self.merges_versions:
            self.dimensions.remove(EXPVER)
        self.part = {name: slice(0, self.sizes[name]) for name in self.dimensions}

        self.quality = quality.QualityFlags(variable)
        if self.keeps_all:
            self.quality.rules.clear()
        self.flagged = 0
        self.present = 0
        self.warnings = self.opening_warnings(options)

        with self.naming_source():
            if self.own_rows is None:
                self.scope |= find_fixed_places(self.scope, variable, self.along)
            # Damage is best found now, while its file can be named and no work is lost.
            for coordinate in self.coordinates.values():
                values.read_stored(coordinate)

    def has_versions_to_merge(self, conditions: Sequence[str]) -> bool:
        """Return whether a grid has a dimension of ERA5's versions, and --where picks none."""
        if EXPVER not in self.sizes or self.along == EXPVER or self.own_rows is not None:
            return False
        asked = {condition.partition("=")[0].strip().lower() for condition in conditions}
        return EXPVER not in asked

    def opening_warnings(self, options: TableOptions) -> list[str]:
        """Return the warnings that are known before any value is read."""
        warnings = []
        if self.times.warning:
            warnings.append(self.times.warning)
        unused = options.list_text_flags()
        if unused:
            warnings.append(f"{' and '.join(unused)} cannot apply to netCDF, and had no effect")
        if not self.keeps_all:
            warnings += self.quality.warnings
        # Only a variable of zarr has this method.
        if hasattr(self.variable, "fill_warnings") and not options.missing:
            warnings += self.variable.fill_warnings()
        return warnings

    @contextmanager
    def naming_source(self) -> Iterator[None]:
        """Put the file's name before any refusal that is raised within."""
        try:
            yield
        except InputError as error:
            raise InputError(f"{self.source}: {error}") from None

    @contextmanager
    def reading_times(self) -> Iterator[None]:
        """Turn any fault that is raised within into a refusal that names the time axis."""
        try:
            with catch_warnings():
                # cftime warns of the years before 1, which CF leaves open.
                filterwarnings("ignore", "this date/calendar/year zero")
                yield
        except (ValueError, OverflowError) as error:
            name = getattr(self.axis, "name", self.axis)
            raise InputError(
                f"{self.source}: the time axis {name} cannot be used: {error}"
            ) from None

    def read_time_axis(self) -> None:
        """Set the times and their dimension, and each station's rows if it has its own times."""
        axis = self.axis
        if isinstance(axis, str):
            caps.MAX_READINGS.check(self.sizes[axis])
            self.along = axis
            self.times = times.count_steps(axis, self.sizes[axis])
            return
        axis_dimensions = list_dimensions(axis)
        caps.MAX_READINGS.check(math.prod(self.sizes[name] for name in axis_dimensions))
        self.times, self.has_time = times.read_times(axis)
        self.along = axis_dimensions[-1]
        if len(axis_dimensions) > 1:
            self.find_padded_rows(*axis_dimensions)
        elif self.variable.ndim == 1:
            self.find_ragged_rows()
        if self.own_rows is None and not self.has_time.all():
            raise InputError(f"entry {self.has_time.argmin() + 1} is missing")

    def find_padded_rows(self, first: str, second: str) -> None:
        """Find each station's rows, where the times are a table over two dimensions.

        The stations usually come first, but their labels or the name of a time may say otherwise.
        """
        labelled = {
            list_dimensions(other)
            for other in self.scope.values()
            if is_station_label(other) or is_place(other)
        }
        rows = np.arange(self.has_time.size).reshape(self.has_time.shape)
        first_may_be_time = (second,) in labelled or times.TIME_NAMES.fullmatch(first)
        if first_may_be_time and (first,) not in labelled:
            self.along = first
            rows = rows.T
        self.own_rows = list(rows)

    def find_ragged_rows(self) -> None:
        """Find each station's rows, if one long variable holds them all as a ragged array of CF."""
        for other in self.scope.values():
            if not (is_numeric(other) and other.ndim == 1 and other.size):
                continue
            runs_over_readings = other.dimensions == (self.along,)
            if (
                read_text_attribute(other, "sample_dimension") == self.along
                and not runs_over_readings
            ):
                self.split_by_counts(other)
                return
            if read_text_attribute(other, "instance_dimension") and runs_over_readings:
                self.split_by_index(other)
                return

    def split_by_counts(self, counter: Any) -> None:
        """Split a contiguous ragged array, in which each station's readings follow the last's."""
        counts = np.nan_to_num(values.read_numbers(counter)).astype(np.intp)
        if counts.min() < 0 or counts.sum() > self.sizes[self.along]:
            raise InputError(f"{counter.name} counts more readings than there are")
        self.own_rows = np.split(np.arange(counts.sum()), np.cumsum(counts)[:-1])
        self.sizes[counter.dimensions[0]] = len(counts)

    def split_by_index(self, index: Any) -> None:
        """Split an indexed ragged array, in which `index` gives the station of each reading."""
        stations = values.read_numbers(index)
        dimension = read_text_attribute(index, "instance_dimension")
        station_count = len(index.group().dimensions.get(dimension, ()))
        if not station_count or dimension == self.along:
            raise InputError(f"{index.name} points to no dimension of stations")
        self.sizes[dimension] = station_count
        order = np.argsort(stations, kind="stable")
        edges = np.searchsorted(stations[order], np.arange(station_count + 1))
        # The first and the last piece hold the readings that belong to no station.
        self.own_rows = np.split(order, edges)[1:-1]

    @property
    def shape(self) -> tuple[int, ...]:
        """The number of wanted cells along each of `dimensions`."""
        return tuple(part.stop - part.start for part in self.part.values())

    @cached_property
    def coordinates(self) -> dict[str, Any]:
        """The variables that say where, or what, the cells are."""
        listed = list_references(self.variable, "coordinates")
        expected_names = (*listed, *self.dimensions, *STATION_NAMES)
        coordinates = {}
        for name, other in self.scope.items():
            if not set(list_dimensions(other)) <= set(self.dimensions):
                continue
            if name in expected_names or read_text_attribute(other, "cf_role") or is_place(other):
                coordinates[name] = other
        return coordinates

    def select_part(self, other: Any) -> Any:
        """Return the index of the part of another variable that lies over the wanted cells."""
        if not other.dimensions:
            return ...
        return tuple(self.part.get(name, slice(None)) for name in other.dimensions)

    def label_cells_along(self, dimension: str) -> list[str]:
        """Label each wanted cell along a dimension: by a station's name, or else as "lat=52.5"."""
        part = self.part[dimension]
        coordinates = [
            other for other in self.coordinates.values() if list_dimensions(other) == (dimension,)
        ]
        for coordinate in coordinates:
            if is_station_label(coordinate):
                return list(values.read_labels(coordinate)[part].tolist())
        for coordinate in coordinates:
            if coordinate.name == dimension:
                return [
                    f"{dimension}={name}" for name in values.read_labels(coordinate)[part].tolist()
                ]
        return [f"{dimension}={index}" for index in range(self.sizes[dimension])[part]]

    @property
    def versions(self) -> Floats:
        """ERA5's version of each time."""
        with self.reading_times():
            return versions.read_versions(self.scope, self.along, self.sizes[self.along])

    def stored(self, part: tuple[slice, ...]) -> tuple[NDArray[np.floating[Any]], Booleans]:
        """Read a part of the values in the file's order, and mark where a flag has removed one."""
        with self.naming_source():
            readings = values.read_numbers(
                self.variable, part, self.codes, ignore_range=self.keeps_all
            )
            if not self.quality.rules:
                return readings, np.zeros(readings.shape, bool)
            is_bad = self.quality.is_bad(part) & ~np.isnan(readings)
            return np.where(is_bad, np.nan, readings), is_bad

    def count_flagged(self, readings: NDArray[np.floating[Any]], is_bad: Booleans) -> None:
        """Add some readings to the counts, from which the user is later told of flagged values."""
        if self.quality.rules:
            self.flagged += int(np.count_nonzero(is_bad))
            self.present += int(np.count_nonzero(is_bad | ~np.isnan(readings)))

    def explain_empty(self) -> str:
        """Return a clause that suggests why every value is missing, or else an empty text."""
        if self.flagged:
            return "; " + "; ".join(flag_warnings([self]))
        # Tools that unpack a variable often keep its old range, which then excludes every value.
        valid = values.read_valid_range(read_attributes(self.variable))
        if self.keeps_all or (valid.low is None and valid.high is None):
            return ""
        low = "any" if valid.low is None else f"{valid.low:g}"
        high = "any" if valid.high is None else f"{valid.high:g}"
        return f"; if its valid range ({low} to {high}) is wrong, --missing none sets that aside"

    def read(self, box: Sequence[slice], steps: slice) -> NDArray[np.floating[Any]]:
        """Read a box of a grid as cells x times. The box counts from the corner of `part`."""
        wanted = {EXPVER: slice(None), self.along: steps}
        for (name, part), inner in zip(self.part.items(), box):
            wanted[name] = slice(part.start + inner.start, part.start + inner.stop)
        file_order = self.variable.dimensions
        readings, is_bad = self.stored(tuple(wanted[name] for name in file_order))
        self.count_flagged(readings, is_bad)
        if self.merges_versions:
            numbers = versions.read_versions(self.scope, EXPVER, self.sizes[EXPVER])
            readings = versions.merge_versions(readings, file_order.index(EXPVER), numbers)
        readings = np.moveaxis(readings, file_order.index(self.along), -1)
        return readings.reshape(-1, readings.shape[-1])

    @cached_property
    def observations(self) -> tuple[Floats, Booleans, Integers]:
        """Every value of the stations, whether it is flagged, and the index of its time."""
        readings, is_bad = self.stored((slice(None),) * self.variable.ndim)
        # The rows count through the times, whose two dimensions may be in the other order.
        if readings.ndim > 1 and list_dimensions(self.axis) != self.variable.dimensions:
            readings = readings.T
            is_bad = is_bad.T
        time_indices = np.cumsum(self.has_time) - 1
        return readings.astype(float).ravel(), is_bad.ravel(), time_indices

    def station(self, index: int) -> tuple[Times, Floats]:
        """Read the times and values of a station with its own times, counted within `part`."""
        assert self.own_rows is not None
        first_wanted = self.part[self.dimensions[0]].start
        rows = self.own_rows[first_wanted + index]
        readings, is_bad, time_indices = self.observations
        self.count_flagged(readings[rows], is_bad[rows])
        # A row with neither a time nor a value only pads a short record.
        is_timed = self.has_time.ravel()[rows]
        if not np.isnan(readings[rows[~is_timed]]).all():
            raise InputError("a reading has no time")
        rows = rows[is_timed]
        moments = self.times.moments[time_indices[rows]]
        return self.times._replace(moments=moments), readings[rows]


def flag_warnings(fields: Sequence[Field]) -> list[str]:
    """Return the warnings that count the flagged values of one variable, in one file or several."""
    flagged = [field for field in fields if field.flagged]
    if not flagged:
        return []
    count = sum(field.flagged for field in flagged)
    present = sum(field.present for field in fields)
    name = flagged[0].name
    rules = flagged[0].quality.rules
    warning = (
        f"values of {name} that {flags.join_names(rules)} flags as bad count as missing: "
        f"{count:,}; --missing none keeps them"
    )
    return [warning, *flags.mass_rejection_warnings(name, rules, count, present)]
