"""Soundings in netCDF-3 or netCDF-4, by CF's standard names or the usual ones."""

import io
import math
import re
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from datetime import datetime, timedelta
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from trendtools import limits
from trendtools.arrays import Booleans, Floats
from trendtools.errors import InputError
from trendtools.formats.netcdf import files, signatures
from trendtools.formats.netcdf.times import SECONDS, counting
from trendtools.formats.netcdf.values import stated, unpacked
from trendtools.formats.soundings.columns import Chosen, Column, find_roles, levels_of
from trendtools.formats.soundings.quantities import meaning_of
from trendtools.formats.soundings.sounding import Sounding

# What scipy reads, with no extra.
CLASSIC = signatures.CLASSIC[:2]
REJECTING = re.compile(r"bad|fail|missing|invalid|reject", re.IGNORECASE)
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


class Variable(NamedTuple):
    """`data` gives the stored values when it is indexed."""

    dimensions: tuple[str, ...]
    shape: tuple[int, ...]
    attributes: Mapping[str, Any]
    data: Any

    def text(self, name: str) -> str:
        return as_text(self.attributes.get(name, ""))

    def stored(self) -> Floats:
        return np.array(self.data[...], dtype=float)

    def values(self) -> Floats:
        stored = np.asarray(self.data[...])
        values = unpacked(stored, self.attributes).astype(float)
        return np.where((stored.astype(float) == -9999) | (np.abs(values) > 1e30), np.nan, values)


class NetcdfFile(NamedTuple):
    attributes: Mapping[str, Any]
    variables: Mapping[str, Variable]

    def text(self, name: str) -> str:
        return as_text(self.attributes.get(name, ""))

    def rejected(self, name: str) -> Booleans:
        """Mark the values that a variable's quality flags call bad."""
        variable = self.variables[name]
        found = np.zeros(variable.shape, bool)
        # An ancillary variable may as well be an uncertainty.
        described = [
            other
            for other in variable.text("ancillary_variables").split()
            if other in self.variables and self.variables[other].text("flag_meanings")
        ]
        for other in {f"qc_{name}", f"{name}_qc", *described}:
            if (flags := self.variables.get(other)) and flags.shape == variable.shape:
                is_unset = np.isin(flags.stored(), stated(flags.attributes, "_FillValue"))
                found |= self.marked_bad(flags) & ~is_unset
        return found

    def marked_bad(self, flags: Variable) -> Booleans:
        """Mark the values that CF flags or ARM assessments call bad. By default only 0 is good."""
        codes = np.nan_to_num(flags.stored()).clip(-(2**62), 2**62).astype(np.int64)
        verdicts = (flags.text("flag_assessments") or flags.text("flag_meanings")).split()
        for kind in ("flag_masks", "flag_values"):
            listed = np.ravel(flags.attributes.get(kind, [])).tolist()
            if listed and len(listed) == len(verdicts):
                bad = [int(code) for code, word in zip(listed, verdicts) if REJECTING.search(word)]
                return np.asarray(
                    codes & sum(bad) != 0 if kind == "flag_masks" else np.isin(codes, bad)
                )
        assessed = [
            flags.text(f"bit_{bit}_assessment") or self.text(f"qc_bit_{bit}_assessment")
            for bit in range(1, 32)
        ]
        mask = sum(1 << bit for bit, word in enumerate(assessed) if REJECTING.search(word))
        return np.asarray((codes & mask if any(assessed) else codes) != 0)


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
        variables = {
            name: Variable(one.dimensions, one.shape, one._attributes, one.data)
            for name, one in file.variables.items()
            if one.typecode() != "c"
        }
        yield NetcdfFile(file._attributes, variables)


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
        variables: dict[str, Variable] = {}
        for path, one in files.every_variable(file).items():
            if files.is_numeric(one):
                name = path if one.name in variables else one.name
                variables[name] = Variable(one.dimensions, one.shape, vars(one), one)
        yield NetcdfFile(vars(file), variables)


class Layout:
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
        limits.READINGS.check(math.prod(largest.shape))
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

    def spanned_by(self, variable: Variable) -> list[str]:
        return [name for name, size in zip(variable.dimensions, variable.shape) if size > 1]

    def holds(self, variable: Variable) -> bool:
        return set(self.spanned_by(variable)) <= set(self.sizes)

    def rows(self, variable: Variable, values: Floats) -> Floats:
        """Return a row for each sounding."""
        spanned, shape = self.spanned_by(variable), (self.count, self.sizes[self.levels])
        values = values.squeeze()
        if spanned and spanned[-1] != self.levels:
            values = values.T if len(spanned) == 2 else values[:, None]
        return np.broadcast_to(values, shape)


def moments(variable: Variable, values: Floats) -> list[datetime | None]:
    """Return the earliest time of each row, by units such as "seconds since 2020-01-01"."""
    with suppress(ValueError):
        count = counting(variable.text("units"))
        if count and count.unit in SECONDS and count.year >= 100 and not count.has_zeros:
            origin = datetime(count.year, count.month, count.day)
            seconds = np.fmin.reduce(values, axis=1) * count.factor * SECONDS[count.unit]
            return [after(origin, one + count.seconds - count.zone) for one in seconds]
    return [None] * len(values)


def after(origin: datetime, seconds: float) -> datetime | None:
    with suppress(ValueError, OverflowError):
        return origin + timedelta(seconds=round(seconds))
    return None


def launch_times(file: NetcdfFile, layout: Layout) -> list[datetime | None]:
    variables = file.variables
    if {"base_time", "time_offset"} <= set(variables) and layout.count == 1:
        seconds = sum(variables[name].stored().flat[0] for name in ("base_time", "time_offset"))
        return [after(datetime(1970, 1, 1), seconds)]
    for variable in (variables[name] for name in TIMES if name in variables):
        if layout.holds(variable):
            times = moments(variable, layout.rows(variable, variable.values()))
            if any(times):
                return times
    return [None] * layout.count


def about(file: NetcdfFile) -> Sounding:
    arm = file.text("site_id") + file.text("facility_id").partition(":")[0]
    heights = (re.match(r"-?\d+(\.\d+)?", file.text(name)) for name in GROUNDS)
    ground = next((float(found[0]) for found in heights if found), None)
    return Sounding(next(filter(None, [arm, *map(file.text, STATIONS)]), None), None, ground=ground)


def checked_values(file: NetcdfFile, layout: Layout, name: str, warnings: list[str]) -> Floats:
    variable = file.variables[name]
    values = variable.values()
    rejected = file.rejected(name) & ~np.isnan(values)
    if rejected.any():
        warnings.append(
            f"values of {name} that fail its quality flags are left out ({rejected.sum()})"
        )
    return layout.rows(variable, np.where(rejected, np.nan, values)).ravel()


def soundings(data: bytes, chosen: Chosen) -> list[Sounding]:
    warnings: list[str] = []
    with opened(data) as file:
        layout = Layout(file, chosen)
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
        times, common = launch_times(file, layout), about(file)
    if "relative_humidity" in levels:
        # GRUAN's corrections may take dry air a little below 0.
        humidity = levels["relative_humidity"]
        levels["relative_humidity"] = np.where((humidity < 0) & (humidity > -25), 0, humidity)
    rows = {name: values.reshape(layout.count, -1) for name, values in levels.items()}
    return [
        common._replace(
            time=time, levels={name: values[at] for name, values in rows.items()}, warnings=warnings
        )
        for at, time in enumerate(times)
    ]
