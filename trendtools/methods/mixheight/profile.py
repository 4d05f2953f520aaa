"""Screening a sounding's levels, and making a profile of virtual potential temperature.

`mixheight` begins with `build_profile`. That removes impossible values, checks the heights against
the pressures, fills in missing heights, and sorts the levels. A few faulty values are dropped with
a warning, but many point to a wrong unit or column.

Throughout, `virtual` is the virtual temperature in K, and `rise` is the height above the first
level that the pressures and temperatures imply, by the hypsometric equation.
"""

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
# The heights have a known scale if they rise at its rate to within this share.
SCALE_TOLERANCE = 0.1
# A level's misfit is compared with the median of this many levels, so fewer cannot be checked.
MISFIT_WINDOW = 5
# In metres. The misfit of a good level is larger where levels lie far apart.
LARGEST_MISFIT = 50.0
MISFIT_PER_METRE = 0.05
# In metres. A profile that starts higher than this gives heights that are plainly too low.
FAR_ABOVE_GROUND = 50.0
# Faults are lone if there is just one, or no more than one in this many values.
VALUES_PER_LONE_FAULT = 10
# Air cannot be much wetter than saturated, so a dewpoint this far above the temperature is wrong.
DEWPOINT_EXCESS = 5
# At pressures below this, in hPa, humidity sensors fail in ways that do not matter here.
HUMIDITY_CEILING = 400
# With no pressures, it takes this many heights to tell their order, and a stray one must leap
# by more than this many metres.
FEWEST_ORDERED = 7
STRAY_LEAP = 100
# A level is below the surface if its pressure is higher by more than this, in hPa.
SURFACE_PRESSURE_TOLERANCE = 2


def are_lone(faulty: Booleans, count: int) -> bool:
    """Return whether so few of `count` values are faulty that the rest can be believed."""
    return int(faulty.sum()) <= max(1, count // VALUES_PER_LONE_FAULT) < count


def screen_range(name: str, values: Floats, warnings: list[str]) -> Floats:
    """Return the values with NaN for a few impossible ones. Refuse them if there are many."""
    low, high, unit = PLAUSIBLE[name]
    outside = (values < low) | (values > high)
    if not outside.any():
        return values
    level = int(outside.argmax())
    fault = f"a {name.replace('_', ' ')} of {values[level]:g} {unit} is impossible"
    if not are_lone(outside, int(np.count_nonzero(~np.isnan(values)))):
        remedy = "make it NaN"
        if uses_flags():
            remedy = f"give --column {name}=NAME:UNIT, or declare a code with --missing"
        raise InputError(f"{fault}; check its unit, or {remedy}", level)
    warnings.append(f"{fault}, so it counts as missing ({outside.sum()} in all)")
    return np.where(outside, np.nan, values)


def screen_levels(given: Mapping[str, Floats], warnings: list[str]) -> dict[str, Floats]:
    """Remove impossible values. Heights are left to `screen_heights`, which finds their unit."""
    levels = dict(given)
    for name, values in given.items():
        if name != "height":
            levels[name] = screen_range(name, values, warnings)
    is_low = levels["pressure"] > HUMIDITY_CEILING
    too_wet = (levels["dewpoint"] > levels["temperature"] + DEWPOINT_EXCESS) & is_low
    if too_wet.any():
        fault = "a dewpoint lies far above the temperature"
        if not are_lone(too_wet, int(np.count_nonzero(is_low))):
            raise InputError(f"{fault}; check the columns and their units", int(too_wet.argmax()))
        warnings.append(f"{fault}, so it counts as missing ({too_wet.sum()} in all)")
        levels["dewpoint"] = np.where(too_wet, np.nan, levels["dewpoint"])
    return levels


def screen_heights(
    height: Floats, pressure: Floats, virtual: Floats, warnings: list[str]
) -> tuple[Floats, Booleans]:
    """Return the heights in metres, with NaN where wrong, and which levels can be used."""
    rows = np.flatnonzero(~np.isnan(height + pressure + virtual))
    rows = rows[np.argsort(-pressure[rows], kind="stable")]
    kept = np.ones(len(height), bool)
    if len(rows) < MISFIT_WINDOW:
        height = screen_range("height", height, warnings)
        stray = find_stray_heights(height)
        if stray.any():
            warnings.append(
                f"the height of {height[stray][0]:g} m is out of line with the levels beside it, "
                f"so that level is left out ({stray.sum()} in all)"
            )
        return np.where(stray, np.nan, height), ~stray

    rise = air.hypsometric_heights(pressure[rows], virtual[rows], np.full(len(rows), np.nan))
    scale = find_height_scale(height[rows], rise, warnings)
    height = screen_range("height", height / (scale or 1), warnings).copy()
    known = ~np.isnan(height[rows])
    if scale and known.sum() >= MISFIT_WINDOW:
        misfits = find_misfits(height, pressure, rows[known], rise[known], warnings)
        for row, height_is_wrong in misfits:
            height[row] = np.nan
            # A wrong height can be computed again, but a wrong pressure spoils theta_v too.
            kept[row] = height_is_wrong
    below = find_underground(pressure, virtual)
    if len(below):
        warnings.append(
            f"the level at {pressure[below[0]]:g} hPa is below the surface, and left out"
        )
        height[below] = np.nan
        kept[below] = False
    return height, kept


def find_height_scale(height: Floats, rise: Floats, warnings: list[str]) -> float | None:
    """Return the heights' units in a metre, or None if they do not follow the pressures."""
    # Each level is paired with one half the profile higher, and the median ignores bad pairs.
    half = len(rise) // 2
    spans = rise[half : 2 * half] - rise[:half]
    if not spans.min() > 0:
        return None
    ratio = float(np.median((height[half : 2 * half] - height[:half]) / spans))
    if abs(ratio - 1) < SCALE_TOLERANCE:
        return 1.0
    for meaning, scale in HEIGHT_SCALES.items():
        if abs(ratio / scale - 1) < SCALE_TOLERANCE:
            warnings.append(
                f"the pressures show that the heights are {meaning}; they are converted"
            )
            return scale
    warnings.append(
        f"the heights rise {ratio:.3g} times as fast as the pressures and temperatures imply; "
        "check the columns and their units"
    )
    return None


def find_misfits(
    height: Floats, pressure: Floats, rows: Integers, rise: Floats, warnings: list[str]
) -> list[tuple[int, bool]]:
    """Find lone levels whose height and pressure disagree, and whether the height is at fault.

    `rows` are the levels to check, by falling pressure, and `rise` has an entry for each.
    """
    misfit = height[rows] - rise
    medians = np.median(sliding_window_view(misfit, MISFIT_WINDOW), axis=1)
    usual = np.pad(medians, MISFIT_WINDOW // 2, "edge")
    # A good level beside a bad one still agrees with its other neighbour.
    jumps = np.pad(np.abs(np.diff(misfit)), 1, constant_values=np.inf)
    nearest = np.minimum(jumps[:-1], jumps[1:])
    spacing = np.minimum(np.abs(np.gradient(height[rows])), np.gradient(rise))
    allowed = LARGEST_MISFIT + MISFIT_PER_METRE * spacing
    faulty = np.minimum(np.abs(misfit - usual), nearest) > allowed
    if not faulty.any():
        return []
    first = rows[faulty][0]
    fault = f"a height of {height[first]:g} m does not fit its pressure of {pressure[first]:g} hPa"
    if not are_lone(faulty, len(rows)):
        warnings.append(f"{fault}, like {faulty.sum() - 1} more; the heights are used as they are")
        return []
    warnings.append(f"{fault}, so it is not used ({faulty.sum()} in all)")

    # Of the height and the pressure, the one that breaks the order of the file is to blame.
    file_order = np.sort(rows)
    misfits = []
    for place in np.flatnonzero(faulty):
        position = int(np.searchsorted(file_order, rows[place]))
        # The lowest level can be too low without breaking the order.
        under_ground = place == 0 and misfit[0] < usual[0]
        height_is_suspect = under_ground or not is_in_order(height[file_order], position)
        height_is_wrong = height_is_suspect and is_in_order(pressure[file_order], position)
        misfits.append((int(rows[place]), bool(height_is_wrong)))
    return misfits


def is_in_order(values: Floats, index: int) -> bool:
    """Return whether a value and its two neighbours run in the direction of most values."""
    direction = np.sign(np.median(np.diff(values)))
    steps = np.diff(values[max(index - 1, 0) : index + 2])
    return bool((direction * steps >= 0).all())


def find_stray_heights(height: Floats) -> Booleans:
    """Find heights that leap out of an ordered run, where there are no pressures to check."""
    rows = np.flatnonzero(~np.isnan(height))
    stray = np.zeros(len(height), bool)
    steps = np.diff(height[rows])
    direction = np.sign(np.sign(steps).sum())
    backward = steps * direction < 0
    if len(rows) < FEWEST_ORDERED or not backward.any() or not are_lone(backward, len(steps)):
        return stray
    # A stray height leaps away and back again, much further than its neighbours lie apart.
    before = steps[:-1]
    after = steps[1:]
    leap = np.minimum(np.abs(before), np.abs(after))
    stray[rows[1:-1]] = (before * after < 0) & (leap > STRAY_LEAP + 2 * np.abs(before + after))
    return stray


def find_underground(pressure: Floats, virtual: Floats) -> Integers:
    """Find standard levels that follow the surface in a report, though they lie below it."""
    rows = np.flatnonzero(~np.isnan(pressure + virtual))
    below = pressure[rows] > pressure[rows[0]] + SURFACE_PRESSURE_TOLERANCE
    is_standard = np.isin(pressure[rows], STANDARD_PRESSURES)
    # They must be among the three rows after the surface. Otherwise the file has another order.
    follow_surface = below[1:4].sum() == below.sum()
    if follow_surface and is_standard[below].all():
        return np.asarray(rows[below])
    return np.empty(0, rows.dtype)


def ground_warnings(height: Floats, pressure: Floats, lowest: int) -> list[str]:
    """Warn if levels without a temperature show that the ground is far below the `lowest` used.

    Standard levels do not count, because they may lie underground.
    """
    near_ground = height[(height < height[lowest]) & ~np.isin(pressure, STANDARD_PRESSURES)]
    return above_ground_warnings(height[lowest], near_ground.min(initial=np.inf))


def above_ground_warnings(lowest: float, ground: float) -> list[str]:
    """Warn if the lowest usable level is far above the ground. Both are heights in metres."""
    if not lowest - ground > FAR_ABOVE_GROUND:
        return []
    return [
        f"the lowest usable level is {lowest - ground:.0f} m above the ground, "
        "and heights count from that level"
    ]


class Profile(NamedTuple):
    """The usable levels, in rising order.

    `wind_speed` is NaN beyond the levels that report it, and `dry` marks those without humidity.
    """

    height: Floats
    theta_v: Floats
    wind_speed: Floats
    dry: Booleans


def read_quantities(given: Mapping[str, Any]) -> dict[str, Floats]:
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


def find_mixing_ratio(levels: Mapping[str, Floats]) -> Floats:
    """Return the mixing ratio, from the dewpoint if there is one and else from the rest."""
    vapour = air.saturation_pressure(levels["dewpoint"])
    relative = levels["relative_humidity"] / 100 * air.saturation_pressure(levels["temperature"])
    ratio = air.mixing_ratio(levels["pressure"], np.where(np.isnan(vapour), relative, vapour))
    return np.where(np.isnan(ratio), levels["mixing_ratio"], ratio)


def build_profile(given: Mapping[str, Any], warnings: list[str]) -> Profile:
    """Make a profile from the user's arrays, which are named as the arguments of `mixheight`."""
    levels = screen_levels(read_quantities(given), warnings)
    ratio = find_mixing_ratio(levels)
    virtual = air.virtual_temperature(levels["temperature"], np.nan_to_num(ratio))
    height, kept = screen_heights(levels["height"], levels["pressure"], virtual, warnings)
    pressure = np.where(kept, levels["pressure"], np.nan)
    theta_v = np.where(kept, levels["theta_v"], np.nan)
    # A theta_v that was given already allows for humidity.
    dry = np.isnan(ratio) & np.isnan(theta_v)
    theta_v = np.where(np.isnan(theta_v), air.potential_temperature(virtual, pressure), theta_v)
    height = fill_heights(height, pressure, virtual, warnings)

    used = sort_levels(height, theta_v)
    if len(used):
        warnings += ground_warnings(height, pressure, used[0])
    # Wind is often reported at other levels than temperature, so it is interpolated.
    windy = sort_levels(height, levels["wind_speed"])
    wind = np.full(len(used), np.nan)
    if len(windy):
        wind = np.interp(height[used], height[windy], levels["wind_speed"][windy], np.nan, np.nan)
    return Profile(height[used], theta_v[used], wind, dry[used])


def fill_heights(height: Floats, pressure: Floats, virtual: Floats, warnings: list[str]) -> Floats:
    """Give a height to each level that has only a pressure. This may overwrite `height`."""
    measured = np.flatnonzero(~np.isnan(pressure + virtual))
    measured = measured[np.argsort(-pressure[measured], kind="stable")]
    if not len(measured) or not np.isnan(height).any():
        return height
    if np.isnan(height[measured]).all():
        warnings.append("no level reports a height, so the lowest is put at 0 m")
    height[measured] = air.hypsometric_heights(
        pressure[measured], virtual[measured], height[measured]
    )
    # Levels with wind alone have no temperature, so they are interpolated in log pressure.
    upward = -np.log(pressure)
    by_pressure = np.interp(upward, upward[measured], height[measured], np.nan, np.nan)
    return np.where(np.isnan(height), by_pressure, height)


def sort_levels(height: Floats, values: Floats) -> Integers:
    """Return the levels that have these values, by height, and of equal heights the first."""
    usable = np.flatnonzero(~np.isnan(height + values))
    _heights, firsts = np.unique(height[usable], return_index=True)
    return usable[firsts]
