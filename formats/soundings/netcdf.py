"""Soundings in netCDF, by CF's standard names or else the usual ones: ARM, GRUAN, ASPEN."""

import math
import re
from contextlib import suppress
from datetime import datetime, timedelta
from functools import partial

import numpy as np

from trendtools import limits
from trendtools.arrays import Floats
from trendtools.errors import InputError
from trendtools.formats.netcdf.time_units import SECONDS, counting
from trendtools.formats.soundings.columns import Chosen, Column, find_roles, levels_of
from trendtools.formats.soundings.netcdf_file import NetcdfFile, Variable, opened
from trendtools.formats.soundings.quantities import meaning_of
from trendtools.formats.soundings.sounding import Sounding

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
        """A row for each sounding."""
        spanned, shape = self.spanned_by(variable), (self.count, self.sizes[self.levels])
        values = values.squeeze()
        if spanned and spanned[-1] != self.levels:
            values = values.T if len(spanned) == 2 else values[:, None]
        return np.broadcast_to(values, shape)


def moments(variable: Variable, values: Floats) -> list[datetime | None]:
    """The earliest time of each row, by units such as "seconds since 2020-01-01"."""
    with suppress(ValueError):
        count = counting(variable.text("units"))
        if count and count.unit in SECONDS and count.year >= 100:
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
