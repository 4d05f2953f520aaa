"""Soundings in netCDF-3 or netCDF-4, by CF's standard names or the usual ones.

`files.py` passes the bytes of a whole file. scipy reads the classic formats, so that they need no
extra package, and netCDF4 reads the rest. `NetcdfFile` gives both the same form.

CF stands for the Climate and Forecast conventions for netCDF files.
"""

import io
import math
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from datetime import datetime
from functools import partial
from typing import Any, NamedTuple
from warnings import catch_warnings, simplefilter

import numpy as np
from numpy.typing import NDArray

from trendtools import caps
from trendtools.arrays import Booleans, Floats
from trendtools.errors import InputError
from trendtools.formats.netcdf import signatures
from trendtools.formats.netcdf.damage import check_whole
from trendtools.formats.netcdf.values import unpack_values
from trendtools.formats.netcdf.variables import collect_variables, is_numeric
from trendtools.formats.soundings.columns import (
    ColumnChoices,
    SoundingColumn,
    find_roles,
    read_levels,
)
from trendtools.formats.soundings.quantities import find_meaning
from trendtools.formats.soundings.sounding import Sounding
from trendtools.series import cf_dates, cf_time, cf_units, flags

# These are the formats that scipy reads.
CLASSIC = signatures.CLASSIC[:2]
# Soundings often use this code, or a huge number, for a missing value without declaring it.
UNDECLARED_CODE = -9999
HUGE = 1e30
# GRUAN's corrections may take dry air this far below 0% of relative humidity.
LOWEST_HUMIDITY = -25
# The global attributes that may name the station, the best first. Those with "g." are GRUAN's.
STATIONS = (
    "g.MeasurementSystem.WmoCode",
    "g.General.SiteWmoId",
    "station_name",
    "station",
    "site_name",
    "platform",
    "PlatformId",
)
# The global attributes that may give the station's height.
GROUNDS = ("g.Site.Altitude", "g.MeasuringSystem.Altitude")
# The variables that may hold the launch time, the best first.
TIMES = ("launch_time", "time", "flight_time")


class SoundingVariable(NamedTuple):
    """A variable from either library. `data` gives the stored values when it is indexed."""

    dimensions: tuple[str, ...]
    shape: tuple[int, ...]
    attributes: Mapping[str, Any]
    data: Any

    def text(self, name: str) -> str:
        return decode_attribute(self.attributes.get(name, ""))

    def stored(self) -> NDArray[Any]:
        return np.asarray(self.data[...])

    def values(self) -> Floats:
        """Return the unpacked values, with NaN where they are missing."""
        stored = self.stored()
        values = unpack_values(stored, self.attributes).astype(float)
        is_missing = (stored.astype(float) == UNDECLARED_CODE) | (np.abs(values) > HUGE)
        return np.where(is_missing, np.nan, values)


class NetcdfFile(NamedTuple):
    """An open file. `variables` hold numbers, and `texts` the rest, such as flags in letters."""

    attributes: Mapping[str, Any]
    variables: Mapping[str, SoundingVariable]
    texts: Mapping[str, SoundingVariable]

    def text(self, name: str) -> str:
        return decode_attribute(self.attributes.get(name, ""))

    def find_flags(self, name: str) -> dict[str, SoundingVariable]:
        """Return the flags that a variable lists, and those that are named after it."""
        every = {**self.texts, **self.variables}
        marks = {other: every[other] for other in flags.list_namesakes(name) if other in every}
        for other in flags.list_ancillaries(self.variables[name].attributes):
            if other not in every:
                continue
            if flags.is_explained(other, every[other].attributes, self.attributes):
                marks[other] = every[other]
        return marks

    def read_rule(self, name: str, marks: SoundingVariable) -> flags.FlagRule:
        """Return the rule of some flags. In a sounding, unexplained numbers are good only at 0."""
        is_text = name not in self.variables
        if is_text or flags.is_explained(name, marks.attributes, self.attributes):
            return flags.read_rule(name, marks.attributes, self.attributes, is_text=is_text)
        return flags.assume_zero_is_good(name, marks.attributes)


def decode_attribute(value: object) -> str:
    """Return an attribute as text. scipy gives bytes, and netCDF4 may give a list of texts."""
    if isinstance(value, list):
        return " ".join(map(decode_attribute, value))
    if isinstance(value, bytes):
        return value.decode("latin-1").strip()
    return str(value).strip()


@contextmanager
def open_file(data: bytes) -> Iterator[NetcdfFile]:
    """Open a file, and turn any failure while it is open into a refusal."""
    open_format = open_classic if data.startswith(CLASSIC) else open_netcdf4
    try:
        with catch_warnings():
            simplefilter("ignore")
            with open_format(data) as file:
                yield file
    except InputError:
        raise
    except Exception as error:  # The libraries trust the header, so damage can raise anything.
        kind = type(error).__name__
        raise InputError(f"the netCDF file is damaged or cut short ({kind})") from None


@contextmanager
def open_classic(data: bytes) -> Iterator[NetcdfFile]:
    """Open netCDF-3 with scipy."""
    from scipy.io import netcdf_file

    with netcdf_file(io.BytesIO(data), mmap=False) as file:
        variables: dict[str, SoundingVariable] = {}
        texts: dict[str, SoundingVariable] = {}
        for name, variable in file.variables.items():
            destination = texts if variable.typecode() == "c" else variables
            destination[name] = SoundingVariable(
                variable.dimensions, variable.shape, variable._attributes, variable.data
            )
        yield NetcdfFile(file._attributes, variables, texts)


@contextmanager
def open_netcdf4(data: bytes) -> Iterator[NetcdfFile]:
    """Open a file with netCDF4, and gather the variables of all its groups."""
    try:
        import netCDF4
    except ImportError:
        raise InputError(
            "netCDF-4 needs the grid extra (pip install xarray netCDF4); "
            "or convert the file with: nccopy -k classic"
        ) from None

    check_whole(io.BytesIO(data))
    with netCDF4.Dataset("sounding", memory=data) as file:
        file.set_auto_maskandscale(False)
        file.set_auto_chartostring(False)
        variables: dict[str, SoundingVariable] = {}
        texts: dict[str, SoundingVariable] = {}
        for path, variable in collect_variables(file).items():
            destination = variables if is_numeric(variable) else texts
            # A name that another group has already used is told apart by its path.
            name = path if variable.name in destination else variable.name
            destination[name] = SoundingVariable(
                variable.dimensions, variable.shape, vars(variable), variable
            )
        yield NetcdfFile(vars(file), variables, texts)


class SoundingDimensions:
    """The dimension of the `levels`, and the `count` of soundings in a file.

    Both are found from the largest variable that is a known quantity. `sizes` has its dimensions,
    without those of length 1.
    """

    def __init__(self, file: NetcdfFile, chosen: ColumnChoices) -> None:
        named = {choice.name for choice in chosen.values()}
        quantities = [
            variable
            for name, variable in file.variables.items()
            if name in named or find_meaning(variable.text("standard_name") or name)
        ]
        if not file.variables:
            raise InputError("this is no sounding: it holds no numbers")
        candidates = quantities or file.variables.values()
        largest = max(candidates, key=lambda variable: math.prod(variable.shape))
        caps.MAX_READINGS.check(math.prod(largest.shape))
        self.sizes = {
            name: size for name, size in zip(largest.dimensions, largest.shape) if size > 1
        }
        if not 1 <= len(self.sizes) <= 2:
            raise InputError(
                f"this is no sounding: its data have {len(self.sizes)} dimensions; "
                "save one column of a grid as a file of its own"
            )
        vertical = [name for name in self.sizes if find_meaning(name)]
        # Unless a dimension is named like a quantity, such as height, the levels are the longest.
        longest = max(self.sizes, key=self.sizes.__getitem__)
        self.levels = vertical[0] if vertical else longest
        self.count = math.prod(self.sizes.values()) // self.sizes[self.levels]

    def list_long_dimensions(self, variable: SoundingVariable) -> list[str]:
        return [name for name, size in zip(variable.dimensions, variable.shape) if size > 1]

    def holds(self, variable: SoundingVariable) -> bool:
        """Return whether a variable varies over nothing but the levels and the soundings."""
        return set(self.list_long_dimensions(variable)) <= set(self.sizes)

    def arrange_rows(self, variable: SoundingVariable, values: Floats) -> Floats:
        """Return a variable's values with a row for each sounding and a column for each level."""
        spanned = self.list_long_dimensions(variable)
        shape = (self.count, self.sizes[self.levels])
        values = values.squeeze()
        if spanned and spanned[-1] != self.levels:
            values = values.T if len(spanned) == 2 else values[:, None]
        return np.broadcast_to(values, shape)


def decode_time(number: float, units: str, calendar: str = "") -> datetime | None:
    """Return one time in UTC, or None if it is no date. A sounding can do without its time."""
    with suppress(InputError):
        decoded = cf_time.decode(np.array([number]), units, calendar, in_utc=True)
        time = cf_dates.make_stamps(decoded.moments).stamps[0].item()
        if isinstance(time, datetime):
            return time
    return None


def read_launch_times(file: NetcdfFile, layout: SoundingDimensions) -> list[datetime | None]:
    """Return the earliest time of each sounding."""
    variables = file.variables
    # ARM gives one base time, and the seconds from there to each level.
    if {"base_time", "time_offset"} <= set(variables) and layout.count == 1:
        base = np.fmin.reduce(variables["base_time"].values(), axis=None)
        offset = np.fmin.reduce(variables["time_offset"].values(), axis=None)
        time = decode_time(base + offset, "seconds since 1970-01-01")
        if time:
            return [time]
    for name in TIMES:
        if name not in variables:
            continue
        variable = variables[name]
        units = variable.text("units")
        if layout.holds(variable) and cf_units.names_dates(units):
            earliest = np.fmin.reduce(layout.arrange_rows(variable, variable.values()), axis=1)
            calendar = variable.text("calendar")
            times = [decode_time(number, units, calendar) for number in earliest]
            if any(times):
                return times
    return [None] * layout.count


def find_station(file: NetcdfFile) -> str | None:
    """Return the station's name. ARM's is its site and the code of its facility, such as sgpC1."""
    facility, _, _description = file.text("facility_id").partition(":")
    names = [file.text("site_id") + facility, *map(file.text, STATIONS)]
    return next(filter(None, names), None)


def find_ground(file: NetcdfFile) -> float | None:
    """Return the station's height, from an attribute that begins with a number."""
    for name in GROUNDS:
        match = re.match(r"-?\d+(\.\d+)?", file.text(name))
        if match:
            return float(match[0])
    return None


def mark_rejected(
    file: NetcdfFile, name: str, warnings: list[str]
) -> tuple[Booleans, list[flags.FlagRule]]:
    """Mark the values that a variable's quality flags call bad, and return the rules that do."""
    shape = file.variables[name].shape
    rejected = np.zeros(shape, bool)
    rules = []
    for other, marks in file.find_flags(name).items():
        try:
            rule = file.read_rule(other, marks)
            # xarray gives single letters a last dimension of their own.
            if rule.conditions and marks.shape not in (shape, (*shape, 1)):
                raise ValueError(f"it has another shape than {name}")
        except ValueError as error:
            warnings.append(flags.explain_unapplied(other, error))
            continue
        if rule.conditions:
            rejected |= rule.marks(marks.stored()).reshape(shape)
            rules.append(rule)
    return rejected, rules


def read_screened(
    file: NetcdfFile, layout: SoundingDimensions, name: str, warnings: list[str]
) -> Floats:
    """Return the values of one sounding after another, with NaN where a flag calls them bad."""
    variable = file.variables[name]
    values = variable.values()
    is_present = ~np.isnan(values)
    rejected, rules = mark_rejected(file, name, warnings)
    count = int(np.count_nonzero(rejected & is_present))
    if count:
        warnings.append(f"values of {name} that fail its quality flags are left out ({count})")
        warnings += flags.mass_rejection_warnings(name, rules, count, int(is_present.sum()))
    return layout.arrange_rows(variable, np.where(rejected, np.nan, values)).ravel()


def read_soundings(data: bytes, chosen: ColumnChoices) -> list[Sounding]:
    """Return the soundings of a file, which all share its warnings."""
    warnings: list[str] = []
    with open_file(data) as file:
        layout = SoundingDimensions(file, chosen)
        columns = [
            SoundingColumn(
                name,
                variable.text("units"),
                partial(read_screened, file, layout, name, warnings),
                standard_name=variable.text("standard_name"),
            )
            for name, variable in file.variables.items()
            if layout.holds(variable) and layout.levels in variable.dimensions
        ]
        roles = find_roles(columns, chosen, whole_names=True)
        if {"pressure", "temperature"} <= set(roles) and "theta_v" not in chosen:
            # The file's own theta_v is not covered by the quality flags, so it is computed anew.
            roles.pop("theta_v", None)
        levels = read_levels(columns, roles, warnings)
        times = read_launch_times(file, layout)
        station = find_station(file)
        ground = find_ground(file)
    if "relative_humidity" in levels:
        humidity = levels["relative_humidity"]
        is_dry = (humidity < 0) & (humidity > LOWEST_HUMIDITY)
        levels["relative_humidity"] = np.where(is_dry, 0, humidity)
    rows = {name: values.reshape(layout.count, -1) for name, values in levels.items()}
    launches = []
    for index, time in enumerate(times):
        launch_levels = {name: values[index] for name, values in rows.items()}
        launches.append(Sounding(station, time, launch_levels, warnings=warnings, ground=ground))
    return launches
