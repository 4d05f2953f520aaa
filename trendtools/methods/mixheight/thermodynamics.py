"""Moist air. Pressures are in hPa, temperatures in kelvin and mixing ratios in kg/kg."""

import numpy as np

from trendtools.arrays import Floats

FREEZING = 273.15
GRAVITY = 9.80665
DRY_GAS_CONSTANT = 287.05
VAPOUR_RATIO = 0.622


def saturation_pressure(temperature: Floats) -> Floats:
    """Return the saturation vapour pressure, after Bolton (1980)."""
    celsius = temperature - FREEZING
    return 6.112 * np.exp(17.67 * celsius / (celsius + 243.5))


def mixing_ratio(pressure: Floats, vapour_pressure: Floats) -> Floats:
    """Return the mixing ratio, or NaN where faulty readings make vapour most of the air."""
    dry = np.where(vapour_pressure < pressure / 2, pressure - vapour_pressure, np.nan)
    return VAPOUR_RATIO * vapour_pressure / dry


def virtual_temperature(temperature: Floats, ratio: Floats) -> Floats:
    return temperature * (1 + ratio / VAPOUR_RATIO) / (1 + ratio)


def potential(temperature: Floats, pressure: Floats) -> Floats:
    return np.asarray(temperature * (1000 / pressure) ** (2 / 7))


def hypsometric_heights(pressure: Floats, virtual: Floats, reported: Floats) -> Floats:
    """Fill the gaps in the `reported` heights, for levels in order of falling pressure.

    The misfit to the reported heights is spread between them. With none reported, the first level
    is at 0.
    """
    scale_heights = DRY_GAS_CONSTANT / GRAVITY * (virtual[1:] + virtual[:-1]) / 2
    layers = scale_heights * np.log(pressure[:-1] / pressure[1:])
    rise = np.append(0.0, np.cumsum(layers))
    known = ~np.isnan(reported)
    offset = np.interp(rise, rise[known], (reported - rise)[known]) if known.any() else 0.0
    return np.where(known, reported, rise + offset)
