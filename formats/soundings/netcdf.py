"""Soundings in netCDF-3 or netCDF-4, by CF's standard names or the usual ones."""

import io
import math
import re
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from datetime import datetime
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from trendtools import caps
from trendtools.arrays import Booleans, Floats
from trendtools.errors import InputError
from trendtools.formats.netcdf import files, signatures
from trendtools.formats.netcdf.values import unpacked
from trendtools.formats.soundings.columns import Chosen, Column, find_roles, levels_of
from trendtools.formats.soundings.quantities import meaning_of
from trendtools.formats.soundings.sounding import Sounding
from trendtools.series import cf_dates, cf_time, cf_units, flags

# What scipy reads, with no extra.
CLASSIC = signatures.CLASSIC[:2]
# Soundings often use this code, or a huge number, for a missing value without declaring it.
UNDECLARED_CODE = -9999
HUGE = 1e30
# GRUAN's corrections may take dry air this far below 0% of relative humidity.
LOWEST_HUMIDITY = -25
STATIONS = (
    "g.MeasurementSystem.WmoCode",
    "g.General.SiteWmoId",
    "station_name",
    "station",
    "site_name",
    "platform",
    "PlatformId",
)
GROUNDS = ("g.Site.Altitude", "g.MeasuringSystem.Altitude")
TIMES = ("launch_time", "time", "flight_time")


class SoundingVariable(NamedTuple):
    """`data` gives the stored values when it is indexed."""

    dimensions: tuple[str, ...]
    shape: tuple[int, ...]
    attributes: Mapping[str, Any]
    data: Any

    def text(self, name: str) -> str:
        return as_text(self.attributes.get(name, ""))

    def stored(self) -> NDArray[Any]:
        return np.asarray(self.data[...])

    def values(self) -> Floats:
        stored = self.stored()
        values = unpacked(stored, self.attributes).astype(float)
        is_missing = (stored.astype(float) == UNDECLARED_CODE) | (np.abs(values) > HUGE)
        return np.where(is_missing, np.nan, values)


class NetcdfFile(NamedTuple):
    """`variables` hold numbers, and `texts` anything else, such as flags that are letters."""

    attributes: Mapping[str, Any]
    variables: Mapping[str, SoundingVariable]
    texts: Mapping[str, SoundingVariable]

    def text(self, name: str) -> str:
        return as_text(self.attributes.get(name, ""))

    def find_flags(self, name: str) -> dict[str, SoundingVariable]:
        """Return the flags that a variable lists, and those that are named after it."""
        every = {**self.texts, **self.variables}
        found = {one: every[one] for one in flags.list_namesakes(name) if one in every}
        for other in filter(every.get, flags.list_ancillaries(self.variables[name].attributes)):
            if flags.is_explained(other, every[other].attributes, self.attributes):
                found[other] = every[other]
        return found

    def read_rule(self, name: str, marks: SoundingVariable) -> flags.Rule:
        """Return the rule of some flags. In a sounding, unexplained numbers are good only at 0."""
        is_text = name not in self.variables
        if is_text or flags.is_explained(name, marks.attributes, self.attributes):
            return flags.read_rule(name, marks.attributes, self.attributes, is_text=is_text)
        return flags.assume_zero_is_good(name, marks.attributes)


def as_text(value: Any) -> str:
    if isinstance(value, list):
        return " ".join(map(as_text, value))
    return (value.decode("latin-1") if isinstance(value, bytes) else str(value)).strip()


@contextmanager
def opened(data: bytes) -> Iterator[NetcdfFile]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            with (classic if data.startswith(CLASSIC) else modern)(data) as file:
                yield file
    except InputError:
        raise
    except Exception as error:  # the libraries trust the header, so damage can raise anything
        kind = type(error).__name__
        raise InputError(f"the netCDF file is damaged or cut short ({kind})") from None


@contextmanager
def classic(data: bytes) -> Iterator[NetcdfFile]:
    from scipy.io import netcdf_file

    with netcdf_file(io.BytesIO(data), mmap=False) as file:
        variables: dict[str, SoundingVariable] = {}
        texts: dict[str, SoundingVariable] = {}
        for name, one in file.variables.items():
            kept = texts if one.typecode() == "c" else variables
            kept[name] = SoundingVariable(one.dimensions, one.shape, one._attributes, one.data)
        yield NetcdfFile(file._attributes, variables, texts)


@contextmanager
def modern(data: bytes) -> Iterator[NetcdfFile]:
    try:
        import netCDF4
    except ImportError:
        raise InputError(
            "netCDF-4 needs the grid extra (pip install xarray netCDF4); "
            "or convert the file with: nccopy -k classic"
        ) from None

    files.check_whole(io.BytesIO(data))
    with netCDF4.Dataset("sounding", memory=data) as file:
        file.set_auto_maskandscale(False)
        file.set_auto_chartostring(False)
        variables: dict[str, SoundingVariable] = {}
        texts: dict[str, SoundingVariable] = {}
        for path, one in files.every_variable(file).items():
            kept = variables if files.is_numeric(one) else texts
            name = path if one.name in kept else one.name
            kept[name] = SoundingVariable(one.dimensions, one.shape, vars(one), one)
        yield NetcdfFile(vars(file), variables, texts)


class SoundingDimensions:
    """The dimension of the levels, and that of the soundings if there are several."""

    def __init__(self, file: NetcdfFile, chosen: Chosen) -> None:
        named = {one.name for one in chosen.values()}
        quantities = [
            variable
            for name, variable in file.variables.items()
            if name in named or meaning_of(variable.text("standard_name") or name)
        ]
        if not file.variables:
            raise InputError("this is no sounding: it holds no numbers")
        largest = max(quantities or file.variables.values(), key=lambda one: math.prod(one.shape))
        caps.MAX_READINGS.check(math.prod(largest.shape))
        self.sizes = {
            name: size for name, size in zip(largest.dimensions, largest.shape) if size > 1
        }
        if not 1 <= len(self.sizes) <= 2:
            raise InputError(
                f"this is no sounding: its data have {len(self.sizes)} dimensions; "
                "save one column of a grid as a file of its own"
            )
        vertical = [name for name in self.sizes if meaning_of(name)]
        self.levels = vertical[0] if vertical else max(self.sizes, key=self.sizes.__getitem__)
        self.count = math.prod(self.sizes.values()) // self.sizes[self.levels]

    def spanned_by(self, variable: SoundingVariable) -> list[str]:
        return [name for name, size in zip(variable.dimensions, variable.shape) if size > 1]

    def holds(self, variable: SoundingVariable) -> bool:
        return set(self.spanned_by(variable)) <= set(self.sizes)

    def rows(self, variable: SoundingVariable, values: Floats) -> Floats:
        """Return a row for each sounding."""
        spanned = self.spanned_by(variable)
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


def launch_times(file: NetcdfFile, layout: SoundingDimensions) -> list[datetime | None]:
    """Return the earliest time of each sounding."""
    variables = file.variables
    if {"base_time", "time_offset"} <= set(variables) and layout.count == 1:
        base = np.fmin.reduce(variables["base_time"].values(), axis=None)
        offset = np.fmin.reduce(variables["time_offset"].values(), axis=None)
        if time := decode_time(base + offset, "seconds since 1970-01-01"):
            return [time]
    for variable in (variables[name] for name in TIMES if name in variables):
        units = variable.text("units")
        if layout.holds(variable) and cf_units.names_dates(units):
            earliest = np.fmin.reduce(layout.rows(variable, variable.values()), axis=1)
            times = [decode_time(one, units, variable.text("calendar")) for one in earliest]
            if any(times):
                return times
    return [None] * layout.count


def about(file: NetcdfFile) -> Sounding:
    arm = file.text("site_id") + file.text("facility_id").partition(":")[0]
    heights = (re.match(r"-?\d+(\.\d+)?", file.text(name)) for name in GROUNDS)
    ground = next((float(found[0]) for found in heights if found), None)
    return Sounding(next(filter(None, [arm, *map(file.text, STATIONS)]), None), None, ground=ground)


def mark_rejected(
    file: NetcdfFile, name: str, warnings: list[str]
) -> tuple[Booleans, list[flags.Rule]]:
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


def checked_values(
    file: NetcdfFile, layout: SoundingDimensions, name: str, warnings: list[str]
) -> Floats:
    variable = file.variables[name]
    values = variable.values()
    is_present = ~np.isnan(values)
    rejected, rules = mark_rejected(file, name, warnings)
    if count := int(np.count_nonzero(rejected & is_present)):
        warnings.append(f"values of {name} that fail its quality flags are left out ({count})")
        warnings += flags.warn_of_most(name, rules, count, int(is_present.sum()))
    return layout.rows(variable, np.where(rejected, np.nan, values)).ravel()


def soundings(data: bytes, chosen: Chosen) -> list[Sounding]:
    warnings: list[str] = []
    with opened(data) as file:
        layout = SoundingDimensions(file, chosen)
        columns = [
            Column(
                name,
                variable.text("units"),
                partial(checked_values, file, layout, name, warnings),
                standard_name=variable.text("standard_name"),
            )
            for name, variable in file.variables.items()
            if layout.holds(variable) and layout.levels in variable.dimensions
        ]
        roles = find_roles(columns, chosen, strict=True)
        if {"pressure", "temperature"} <= set(roles) and "theta_v" not in chosen:
            roles.pop("theta_v", None)  # it follows no quality flag
        levels = levels_of(columns, roles, warnings)
        times = launch_times(file, layout)
        common = about(file)
    if "relative_humidity" in levels:
        humidity = levels["relative_humidity"]
        is_dry = (humidity < 0) & (humidity > LOWEST_HUMIDITY)
        levels["relative_humidity"] = np.where(is_dry, 0, humidity)
    rows = {name: values.reshape(layout.count, -1) for name, values in levels.items()}
    return [
        common._replace(
            time=time, levels={name: values[at] for name, values in rows.items()}, warnings=warnings
        )
        for at, time in enumerate(times)
    ]
