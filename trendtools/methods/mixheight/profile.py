"""Screening a sounding's levels, and making a profile of virtual potential temperature."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from trendtools.arguments import uses_flags
from trendtools.arrays import Booleans, Floats, Integers, as_series
from trendtools.errors import InputError
from trendtools.methods.mixheight import thermodynamics as air

# Wide enough for any real sounding; what lies outside is a wrong unit or a missing code.
PLAUSIBLE = {
    "height": (-500, 200_000, "m"),
    "theta_v": (100, 20_000, "K"),
    "pressure": (1e-4, 1150, "hPa"),
    "temperature": (120, 340, "K"),
    "dewpoint": (100, 340, "K"),
    "relative_humidity": (0, 150, "%"),
    "mixing_ratio": (0, 0.1, "kg/kg"),
    "wind_speed": (0, 300, "m/s"),
}
# What heights may be in place of metres, by how fast they rise beside the pressures.
HEIGHT_SCALES = {
    "a geopotential in m2/s2": air.GRAVITY,
    "in feet": 1 / 0.3048,
    "in decametres": 0.1,
    "in kilometres": 0.001,
}
# Reports carry these even where they lie underground, with a height found by extrapolation.
STANDARD_PRESSURES = (1000.0, 925.0, 850.0, 700.0)
# In metres. The misfit of a good level is larger where levels lie far apart.
LARGEST_MISFIT = 50.0
MISFIT_PER_METRE = 0.05
FAR_ABOVE_GROUND = 50.0


def are_lone(faulty: Booleans, count: int) -> bool:
    """Return whether so few of `count` values are faulty that the rest can be believed."""
    return int(faulty.sum()) <= max(1, count // 10) < count


def within_limits(name: str, values: Floats, warnings: list[str]) -> Floats:
    low, high, unit = PLAUSIBLE[name]
    outside = (values < low) | (values > high)
    if not outside.any():
        return values
    level = int(outside.argmax())
    fault = f"a {name.replace('_', ' ')} of {values[level]:g} {unit} is impossible"
    if not are_lone(outside, int(np.count_nonzero(~np.isnan(values)))):
        way = "make it NaN"
        if uses_flags():
            way = f"give --column {name}=NAME:UNIT, or declare a code with --missing"
        raise InputError(f"{fault}; check its unit, or {way}", level)
    warnings.append(f"{fault}, so it counts as missing ({outside.sum()} in all)")
    return np.where(outside, np.nan, values)


def without_impossible(given: Mapping[str, Floats], warnings: list[str]) -> dict[str, Floats]:
    """Remove impossible values. Heights are left to `sound_heights`, which finds their unit."""
    levels = {
        name: values if name == "height" else within_limits(name, values, warnings)
        for name, values in given.items()
    }
    # High up, humidity sensors fail in ways that do not matter here.
    soaked = (levels["dewpoint"] > levels["temperature"] + 5) & (levels["pressure"] > 400)
    if soaked.any():
        fault = "a dewpoint lies far above the temperature"
        if not are_lone(soaked, int(np.count_nonzero(levels["pressure"] > 400))):
            raise InputError(f"{fault}; check the columns and their units", int(soaked.argmax()))
        warnings.append(f"{fault}, so it counts as missing ({soaked.sum()} in all)")
        levels["dewpoint"] = np.where(soaked, np.nan, levels["dewpoint"])
    return levels


def sound_heights(
    height: Floats, pressure: Floats, virtual: Floats, warnings: list[str]
) -> tuple[Floats, Booleans]:
    """Return the heights in metres, with NaN where wrong, and which levels can be used."""
    rows = np.flatnonzero(~np.isnan(height + pressure + virtual))
    rows = rows[np.argsort(-pressure[rows], kind="stable")]
    kept = np.ones(len(height), bool)
    if len(rows) < 5:
        height = within_limits("height", height, warnings)
        if (stray := stray_heights(height)).any():
            warnings.append(
                f"the height of {height[stray][0]:g} m is out of line with the levels beside it, "
                f"so that level is left out ({stray.sum()} in all)"
            )
        return np.where(stray, np.nan, height), ~stray

    rise = air.hypsometric_heights(pressure[rows], virtual[rows], np.full(len(rows), np.nan))
    scale = height_scale(height[rows], rise, warnings)
    height = within_limits("height", height / (scale or 1), warnings).copy()
    known = ~np.isnan(height[rows])
    if scale and known.sum() >= 5:
        rows, rise = rows[known], rise[known]
        for row, height_is_wrong in misfits(height, pressure, rows, rise, warnings):
            height[row], kept[row] = np.nan, height_is_wrong
    if len(below := underground(pressure, virtual)):
        warnings.append(
            f"the level at {pressure[below[0]]:g} hPa is below the surface, and left out"
        )
        height[below], kept[below] = np.nan, False
    return height, kept


def height_scale(height: Floats, rise: Floats, warnings: list[str]) -> float | None:
    """Return the heights' units in a metre, or None if they do not follow the pressures."""
    half = len(rise) // 2
    spans = rise[half : 2 * half] - rise[:half]
    if not spans.min() > 0:
        return None
    ratio = float(np.median((height[half : 2 * half] - height[:half]) / spans))
    if abs(ratio - 1) < 0.1:
        return 1.0
    for meaning, scale in HEIGHT_SCALES.items():
        if abs(ratio / scale - 1) < 0.1:
            warnings.append(
                f"the pressures show that the heights are {meaning}; they are converted"
            )
            return scale
    warnings.append(
        f"the heights rise {ratio:.3g} times as fast as the pressures and temperatures imply; "
        "check the columns and their units"
    )
    return None


def misfits(
    height: Floats, pressure: Floats, rows: Integers, rise: Floats, warnings: list[str]
) -> list[tuple[int, bool]]:
    """Find lone levels whose height and pressure disagree, and whether the height is at fault."""
    misfit = height[rows] - rise
    usual = np.pad(np.median(sliding_window_view(misfit, 5), axis=1), 2, "edge")
    # A good level beside a bad one still agrees with its other neighbour.
    jumps = np.pad(np.abs(np.diff(misfit)), 1, constant_values=np.inf)
    nearest = np.minimum(jumps[:-1], jumps[1:])
    layers = np.abs(np.gradient(height[rows])), np.gradient(rise)
    allowed = LARGEST_MISFIT + MISFIT_PER_METRE * np.minimum(*layers)
    faulty = np.minimum(np.abs(misfit - usual), nearest) > allowed
    if not faulty.any():
        return []
    first = rows[faulty][0]
    fault = f"a height of {height[first]:g} m does not fit its pressure of {pressure[first]:g} hPa"
    if not are_lone(faulty, len(rows)):
        warnings.append(f"{fault}, like {faulty.sum() - 1} more; the heights are used as they are")
        return []
    warnings.append(f"{fault}, so it is not used ({faulty.sum()} in all)")
    in_file = np.sort(rows)
    found = []
    for place in np.flatnonzero(faulty):
        at = int(np.searchsorted(in_file, rows[place]))
        under_ground = place == 0 and misfit[0] < usual[0]
        height_is_wrong = is_in_order(pressure[in_file], at) and (
            under_ground or not is_in_order(height[in_file], at)
        )
        found.append((int(rows[place]), bool(height_is_wrong)))
    return found


def is_in_order(values: Floats, index: int) -> bool:
    direction = np.sign(np.median(np.diff(values)))
    return bool((direction * np.diff(values[max(index - 1, 0) : index + 2]) >= 0).all())


def stray_heights(height: Floats) -> Booleans:
    """Find heights that leap out of an ordered run, where there are no pressures to check."""
    rows = np.flatnonzero(~np.isnan(height))
    stray = np.zeros(len(height), bool)
    steps = np.diff(height[rows])
    backward = steps * np.sign(np.sign(steps).sum()) < 0
    if len(rows) < 7 or not backward.any() or not are_lone(backward, len(steps)):
        return stray
    before, after = steps[:-1], steps[1:]
    leap = np.minimum(np.abs(before), np.abs(after))
    stray[rows[1:-1]] = (before * after < 0) & (leap > 100 + 2 * np.abs(before + after))
    return stray


def underground(pressure: Floats, virtual: Floats) -> Integers:
    """Find standard levels that follow the surface in a report, though they lie below it."""
    rows = np.flatnonzero(~np.isnan(pressure + virtual))
    below = pressure[rows] > pressure[rows[0]] + 2
    is_standard = np.isin(pressure[rows], STANDARD_PRESSURES)
    follows = below[1:4].sum() == below.sum()
    return rows[below] if follows and is_standard[below].all() else rows[:0]


def far_above_ground(height: Floats, pressure: Floats, lowest: int) -> list[str]:
    """Return the warning, if levels without a temperature show that the ground is much lower."""
    near_ground = height[(height < height[lowest]) & ~np.isin(pressure, STANDARD_PRESSURES)]
    return above_ground_warning(height[lowest], near_ground.min(initial=np.inf))


def above_ground_warning(lowest: float, ground: float) -> list[str]:
    if not lowest - ground > FAR_ABOVE_GROUND:
        return []
    return [
        f"the lowest usable level is {lowest - ground:.0f} m above the ground, "
        "and heights count from that level"
    ]


class Profile(NamedTuple):
    """`wind_speed` is NaN beyond the levels that report it; `dry` marks those without humidity."""

    height: Floats
    theta_v: Floats
    wind_speed: Floats
    dry: Booleans


def checked(given: Mapping[str, Any]) -> dict[str, Floats]:
    """Return every quantity as an array, all NaN for those not given."""
    columns = {
        name: as_series(values, name) for name, values in given.items() if values is not None
    }
    if "theta_v" not in columns and not {"pressure", "temperature"} <= set(columns):
        raise InputError("a profile needs height and theta_v, or pressure and temperature")
    if len({len(values) for values in columns.values()}) > 1:
        raise InputError(f"{', '.join(columns)} must all have the same length")
    absent = np.full(len(next(iter(columns.values()))), np.nan)
    return {name: columns.get(name, absent) for name in PLAUSIBLE}


def humidity(levels: Mapping[str, Floats]) -> Floats:
    """Return the mixing ratio, from the dewpoint if there is one and else from the rest."""
    vapour = air.saturation_pressure(levels["dewpoint"])
    relative = levels["relative_humidity"] / 100 * air.saturation_pressure(levels["temperature"])
    ratio = air.mixing_ratio(levels["pressure"], np.where(np.isnan(vapour), relative, vapour))
    return np.where(np.isnan(ratio), levels["mixing_ratio"], ratio)


def build_profile(given: Mapping[str, Any], warnings: list[str]) -> Profile:
    levels = without_impossible(checked(given), warnings)
    ratio = humidity(levels)
    virtual = air.virtual_temperature(levels["temperature"], np.nan_to_num(ratio))
    height, pressure = levels["height"], levels["pressure"]
    height, kept = sound_heights(height, pressure, virtual, warnings)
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
        """Return the levels that have these values, by height, and of equal heights the first."""
        usable = np.flatnonzero(~np.isnan(height + values))
        return usable[np.unique(height[usable], return_index=True)[1]]

    used, windy = rising(theta_v), rising(levels["wind_speed"])
    if len(used):
        warnings += far_above_ground(height, pressure, used[0])
    wind = np.full(len(used), np.nan)
    if len(windy):
        wind = np.interp(height[used], height[windy], levels["wind_speed"][windy], np.nan, np.nan)
    return Profile(height[used], theta_v[used], wind, dry[used])
