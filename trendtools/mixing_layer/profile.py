"""From a sounding's raw levels to a rising profile of virtual potential temperature."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from trendtools.arrays import Booleans, Floats, Integers, as_series
from trendtools.errors import InputError
from trendtools.mixing_layer import screening
from trendtools.mixing_layer import thermodynamics as air


class Profile(NamedTuple):
    """`wind_speed` is NaN beyond the levels that report it; `dry` marks those without humidity."""

    height: Floats
    theta_v: Floats
    wind_speed: Floats
    dry: Booleans


def checked(given: Mapping[str, Any]) -> dict[str, Floats]:
    """Every quantity as an array, all NaN for those not given."""
    columns = {
        name: as_series(values, name) for name, values in given.items() if values is not None
    }
    if "theta_v" not in columns and not {"pressure", "temperature"} <= set(columns):
        raise InputError("a profile needs height and theta_v, or pressure and temperature")
    if len({len(values) for values in columns.values()}) > 1:
        raise InputError(f"{', '.join(columns)} must all have the same length")
    absent = np.full(len(next(iter(columns.values()))), np.nan)
    return {name: columns.get(name, absent) for name in screening.PLAUSIBLE}


def humidity(levels: Mapping[str, Floats]) -> Floats:
    """The mixing ratio: from the dewpoint where there is one, else from whatever else there is."""
    vapour = air.saturation_pressure(levels["dewpoint"])
    relative = levels["relative_humidity"] / 100 * air.saturation_pressure(levels["temperature"])
    ratio = air.mixing_ratio(levels["pressure"], np.where(np.isnan(vapour), relative, vapour))
    return np.where(np.isnan(ratio), levels["mixing_ratio"], ratio)


def build_profile(given: Mapping[str, Any], warnings: list[str]) -> Profile:
    levels = screening.without_impossible(checked(given), warnings)
    ratio = humidity(levels)
    virtual = air.virtual_temperature(levels["temperature"], np.nan_to_num(ratio))
    height, pressure = levels["height"], levels["pressure"]
    height, kept = screening.sound_heights(height, pressure, virtual, warnings)
    pressure, theta_v = (np.where(kept, values, np.nan) for values in (pressure, levels["theta_v"]))
    dry = np.isnan(ratio) & np.isnan(theta_v)
    theta_v = np.where(np.isnan(theta_v), air.potential(virtual, pressure), theta_v)

    measured = np.flatnonzero(~np.isnan(pressure + virtual))
    measured = measured[np.argsort(-pressure[measured], kind="stable")]
    if len(measured) and np.isnan(height).any():
        if np.isnan(height[measured]).all():
            warnings.append("no level reports a height, so the lowest is put at 0 m")
        height[measured] = air.hypsometric_heights(
            pressure[measured], virtual[measured], height[measured]
        )
        # Levels with wind alone.
        upward = -np.log(pressure)
        by_pressure = np.interp(upward, upward[measured], height[measured], np.nan, np.nan)
        height = np.where(np.isnan(height), by_pressure, height)

    def rising(values: Floats) -> Integers:
        """The levels that have these values, by height, and of equal heights the first."""
        usable = np.flatnonzero(~np.isnan(height + values))
        return usable[np.unique(height[usable], return_index=True)[1]]

    used, windy = rising(theta_v), rising(levels["wind_speed"])
    if len(used):
        warnings += screening.far_above_ground(height, pressure, used[0])
    wind = np.full(len(used), np.nan)
    if len(windy):
        wind = np.interp(height[used], height[windy], levels["wind_speed"][windy], np.nan, np.nan)
    return Profile(height[used], theta_v[used], wind, dry[used])
