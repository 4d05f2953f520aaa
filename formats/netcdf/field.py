"""One variable of a netCDF file, as a series for each of its cells."""

import math
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from trendtools import caps
from trendtools.arrays import Booleans, Floats, Integers
from trendtools.errors import InputError
from trendtools.formats.netcdf import files, quality, times, values, versions
from trendtools.formats.netcdf.coordinates import fixed_places, is_place
from trendtools.formats.netcdf.files import in_scope, is_numeric, named_by, own_dimensions, text_of
from trendtools.formats.netcdf.times import Times
from trendtools.formats.netcdf.values import valid_limits
from trendtools.formats.netcdf.versions import EXPVER
from trendtools.formats.tables.options import TableOptions
from trendtools.formats.tables.table import listing
from trendtools.series import flags
from trendtools.series.cf_units import SINCE

STATION_NAMES = ("station_name", "station_id", "stationname")


def names_stations(variable: Any) -> bool:
    return text_of(variable, "cf_role") == "timeseries_id" or variable.name in STATION_NAMES


def series_variables(dataset: Any, options: TableOptions) -> dict[str, Any]:
    """Return the numeric variables that run over a time, and do not just describe another."""
    every = files.every_variable(dataset)
    described = {name for one in every.values() for name in named_by(one, *files.REFERENCES)}
    return {
        path: variable
        for path, variable in every.items()
        if is_numeric(variable)
        and variable.name not in (*described, *variable.dimensions, EXPVER)
        and not text_of(variable, "instance_dimension")
        and not SINCE.fullmatch(text_of(variable, "units"))
        and not variable.name.endswith(("_bnds", "_bounds"))
        and times.find_time(variable, options.time) is not None
    }


def without_flags(variables: dict[str, Any]) -> dict[str, Any]:
    """Return the variables that are not the quality flags of another."""
    marks = [flag for one in variables.values() for flag in quality.find_flags(one)]
    return {path: one for path, one in variables.items() if one not in marks} or variables


def units_of(variable: Any) -> str:
    """Return a variable's units. CF writes 1 for a number that has none."""
    units = text_of(variable, "units")
    return "" if units in ("1", "1.", "1.0") else units


def choose_variable(dataset: Any, name: str | None, options: TableOptions, source: str) -> Any:
    every = files.every_variable(dataset)
    for spell in (str, str.casefold):
        wanted = spell((name or "").strip("/"))
        found = [one for path, one in every.items() if wanted in (spell(path), spell(one.name))]
        if len(found) == 1:
            return found[0]
    candidates = without_flags(series_variables(dataset, options))
    if name is None and len(candidates) == 1:
        return candidates.popitem()[1]
    if not candidates:
        names = listing(list(dict.fromkeys(d for one in every.values() for d in one.dimensions)))
        raise InputError(f"{source}: no time axis is found; name it with --time: {names}")
    fault = "several variables run over time" if name is None else f"there is no one {name!r}"
    raise InputError(f"{source}: {fault}; choose with --variable: {listing(list(candidates))}")


class Field:
    """`dimensions` are those of the cells, and `part` the range of each that is wanted.

    The cells share `times`, along the dimension `along`; or else they are stations, each with its
    `own_rows` of the stored values. Of the values read so far, `present` counts those that
    are there, and `flagged` the bad ones among them.
    """

    def __init__(self, variable: Any, options: TableOptions, source: str) -> None:
        self.variable = variable
        self.source = source
        self.scope = in_scope(variable)
        self.name = variable.name
        self.units = units_of(variable)
        self.meaning = text_of(variable, "standard_name") or text_of(variable, "long_name")
        self.full_name = f"{self.name} ({self.meaning})" if self.meaning else self.name
        try:
            self.codes = [float(code) for code in options.missing if code.lower() != "none"]
        except ValueError:
            raise InputError("for netCDF, --missing takes numbers") from None
        self.any_size = len(self.codes) < len(options.missing)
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
            self.lay_out()
        asked = {condition.partition("=")[0].strip().lower() for condition in options.where}
        self.merges = EXPVER in self.sizes.keys() - {self.along, *asked} and self.own_rows is None
        hidden = (self.along, EXPVER) if self.merges else (self.along,)
        self.dimensions = [name for name in self.sizes if name not in hidden]
        self.part = {name: slice(0, self.sizes[name]) for name in self.dimensions}
        self.warnings = [self.times.warning] if self.times.warning else []
        if unused := options.flags_for_text():
            self.warnings.append(
                f"{' and '.join(unused)} cannot apply to netCDF, and had no effect"
            )
        self.quality = quality.Quality(variable)
        self.flagged = 0
        self.present = 0
        if self.any_size:
            self.quality.rules.clear()
        else:
            self.warnings += self.quality.warnings
        if hasattr(variable, "doubts") and not options.missing:
            self.warnings += variable.doubts()
        with self.naming_source():
            if self.own_rows is None:
                self.scope |= fixed_places(self.scope, variable, self.along)
            # Damage is best found now, while its file can be named and no work is lost.
            for coordinate in self.coordinates.values():
                values.raw(coordinate)

    @contextmanager
    def naming_source(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise InputError(f"{self.source}: {error}") from None

    @contextmanager
    def reading_times(self) -> Iterator[None]:
        try:
            with warnings.catch_warnings():
                # cftime warns of the years before 1, which CF leaves open.
                warnings.filterwarnings("ignore", "this date/calendar/year zero")
                yield
        except (ValueError, OverflowError) as error:
            name = getattr(self.axis, "name", self.axis)
            raise InputError(
                f"{self.source}: the time axis {name} cannot be used: {error}"
            ) from None

    def lay_out(self) -> None:
        axis = self.axis
        if isinstance(axis, str):
            caps.MAX_READINGS.check(self.sizes[axis])
            self.along = axis
            self.times = times.steps(axis, self.sizes[axis])
            return
        caps.MAX_READINGS.check(math.prod(self.sizes[name] for name in own_dimensions(axis)))
        self.times, self.has_time = times.read_times(axis)
        *stations, self.along = own_dimensions(axis)
        if stations:
            self.lay_out_stations(stations[0])
        elif self.variable.ndim == 1:
            self.find_ragged_rows()
        if self.own_rows is None and not self.has_time.all():
            raise InputError(f"entry {self.has_time.argmin() + 1} is missing")

    def lay_out_stations(self, first: str) -> None:
        """Find each station's own times. The names of the axes tell which comes first."""
        labelled = {
            own_dimensions(other)
            for other in self.scope.values()
            if names_stations(other) or is_place(other)
        }
        rows = np.arange(self.has_time.size).reshape(self.has_time.shape)
        if (first,) not in labelled and (
            (self.along,) in labelled or times.TIME_NAMES.fullmatch(first)
        ):
            self.along = first
            rows = rows.T
        self.own_rows = list(rows)

    def find_ragged_rows(self) -> None:
        for other in self.scope.values():
            if not (is_numeric(other) and other.ndim == 1 and other.size):
                continue
            if text_of(other, "sample_dimension") == self.along != other.dimensions[0]:
                counts = np.nan_to_num(values.numbers(other)).astype(np.intp)
                if counts.min() < 0 or counts.sum() > self.sizes[self.along]:
                    raise InputError(f"{other.name} counts more readings than there are")
                self.own_rows = np.split(np.arange(counts.sum()), np.cumsum(counts)[:-1])
                self.sizes[other.dimensions[0]] = len(counts)
                return
            if (name := text_of(other, "instance_dimension")) and other.dimensions == (self.along,):
                owners = values.numbers(other)
                self.sizes[name] = len(other.group().dimensions.get(name, ()))
                if not self.sizes[name] or name == self.along:
                    raise InputError(f"{other.name} points to no dimension of stations")
                order = np.argsort(owners, kind="stable")
                edges = np.searchsorted(owners[order], np.arange(self.sizes[name] + 1))
                self.own_rows = np.split(order, edges)[1:-1]
                return

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(part.stop - part.start for part in self.part.values())

    @cached_property
    def coordinates(self) -> dict[str, Any]:
        """The variables that say where, or what, the cells are."""
        listed = named_by(self.variable, "coordinates")
        return {
            name: other
            for name, other in self.scope.items()
            if set(own_dimensions(other)) <= set(self.dimensions)
            and (
                name in (*listed, *self.dimensions, *STATION_NAMES)
                or text_of(other, "cf_role")
                or is_place(other)
            )
        }

    def within(self, other: Any) -> tuple[slice, ...]:
        """Return the part of another variable that lies over the wanted cells."""
        return tuple(self.part.get(name, slice(None)) for name in other.dimensions)

    def labels_along(self, dimension: str) -> list[str]:
        """Return a station's name, or else such as "lat=52.5"."""
        along = [one for one in self.coordinates.values() if own_dimensions(one) == (dimension,)]
        for other in along:
            if names_stations(other):
                return list(values.labels(other)[self.part[dimension]].tolist())
        own = next((values.labels(one) for one in along if one.name == dimension), None)
        names = range(self.sizes[dimension]) if own is None else own.tolist()
        return [f"{dimension}={name}" for name in names[self.part[dimension]]]

    @property
    def versions(self) -> Floats:
        """ERA5's version of each time."""
        with self.reading_times():
            return versions.versions(self.scope, self.along, self.sizes[self.along])

    def stored(self, part: tuple[slice, ...]) -> tuple[NDArray[np.floating[Any]], Booleans]:
        """Return a part of the values, and where a flag has made one missing."""
        with self.naming_source():
            found = values.numbers(self.variable, part, self.codes, any_size=self.any_size)
            if not self.quality.rules:
                return found, np.zeros(found.shape, bool)
            is_bad = self.quality.is_bad(part) & ~np.isnan(found)
            return np.where(is_bad, np.nan, found), is_bad

    def count_flagged(self, found: NDArray[np.floating[Any]], is_bad: Booleans) -> None:
        if self.quality.rules:
            self.flagged += int(np.count_nonzero(is_bad))
            self.present += int(np.count_nonzero(is_bad | ~np.isnan(found)))

    def why_empty(self) -> str:
        """Explain why no value is left. Tools that unpack a variable often keep its old range."""
        if self.flagged:
            return "; " + "; ".join(flag_notes([self]))
        given = files.attributes_of(self.variable)
        ends = valid_limits(given)
        if self.any_size or ends == [None, None]:
            return ""
        low, high = ("any" if limit is None else f"{limit:g}" for limit in ends)
        return f"; if its valid range ({low} to {high}) is wrong, --missing none sets that aside"

    def read(self, box: Sequence[slice], steps: slice) -> NDArray[np.floating[Any]]:
        """Read a box as cells x times. The box counts from the corner of `part`."""
        wanted = {EXPVER: slice(None), self.along: steps}
        for (name, part), inner in zip(self.part.items(), box):
            wanted[name] = slice(part.start + inner.start, part.start + inner.stop)
        found, is_bad = self.stored(tuple(wanted[name] for name in self.variable.dimensions))
        self.count_flagged(found, is_bad)
        if self.merges:
            numbers = versions.versions(self.scope, EXPVER, self.sizes[EXPVER])
            found = versions.merged(found, self.variable.dimensions.index(EXPVER), numbers)
        found = np.moveaxis(found, self.variable.dimensions.index(self.along), -1)
        return found.reshape(-1, found.shape[-1])

    @cached_property
    def observations(self) -> tuple[Floats, Booleans, Integers]:
        """Every value of the stations, whether it is flagged, and the position of its time."""
        found, is_bad = self.stored((slice(None),) * self.variable.ndim)
        if found.ndim > 1 and own_dimensions(self.axis) != self.variable.dimensions:
            found = found.T
            is_bad = is_bad.T
        return found.astype(float).ravel(), is_bad.ravel(), np.cumsum(self.has_time) - 1

    def station(self, index: int) -> tuple[Times, Floats]:
        assert self.own_rows is not None
        rows = self.own_rows[self.part[self.dimensions[0]].start + index]
        readings, is_bad, places = self.observations
        self.count_flagged(readings[rows], is_bad[rows])
        is_timed = self.has_time.ravel()[rows]
        if not np.isnan(readings[rows[~is_timed]]).all():
            raise InputError("a reading has no time")
        rows = rows[is_timed]
        return self.times._replace(moments=self.times.moments[places[rows]]), readings[rows]


def flag_notes(parts: Sequence[Field]) -> list[str]:
    """Return the notes that count the flagged values of one variable, in one file or several."""
    flagged = [part for part in parts if part.flagged]
    if not flagged:
        return []
    count = sum(part.flagged for part in flagged)
    present = sum(part.present for part in parts)
    name = flagged[0].name
    rules = flagged[0].quality.rules
    note = (
        f"values of {name} that {flags.join_names(rules)} flags as bad count as missing: "
        f"{count:,}; --missing none keeps them"
    )
    return [note, *flags.warn_of_most(name, rules, count, present)]
