"""The formulas of moist air, for `profile.py` and the readers of soundings.

Pressures are in hPa, temperatures in kelvin and mixing ratios in kg/kg.
"""

import numpy as np

from trendtools.arrays import Floats

FREEZING = 273.15  # K
GRAVITY = 9.80665  # m/s2
DRY_GAS_CONSTANT = 287.05  # J/(kg K)
# The molar mass of water divided by that of dry air.
VAPOUR_RATIO = 0.622
# Potential temperature is that of air brought to this pressure with no exchange of heat.
REFERENCE_PRESSURE = 1000
# The gas constant of dry air divided by its specific heat, R / cp.
POISSON_EXPONENT = 2 / 7


def saturation_pressure(temperature: Floats) -> Floats:
    """Return the saturation vapour pressure, after Bolton (1980)."""
    celsius = temperature - FREEZING
    return 6.112 * np.exp(17.67 * celsius / (celsius + 243.5))


def mixing_ratio(pressure: Floats, vapour_pressure: Floats) -> Floats:
    """Return the mixing ratio, or NaN where faulty readings make vapour most of the air."""
    dry = np.where(vapour_pressure < pressure / 2, pressure - vapour_pressure, np.nan)
    return VAPOUR_RATIO * vapour_pressure / dry


def virtual_temperature(temperature: Floats, ratio: Floats) -> Floats:
    """Return the temperature at which dry air is as dense as air of this mixing ratio."""
    return temperature * (1 + ratio / VAPOUR_RATIO) / (1 + ratio)


def potential_temperature(temperature: Floats, pressure: Floats) -> Floats:
    """Return theta by Poisson's equation. From a virtual temperature this gives theta_v."""
    return np.asarray(temperature * (REFERENCE_PRESSURE / pressure) ** POISSON_EXPONENT)


def hypsometric_heights(pressure: Floats, virtual: Floats, reported: Floats) -> Floats:
    """Fill the gaps in the `reported` heights, for levels in order of falling pressure.

    By the hypsometric equation, a layer is (R / g) Tv ln(p_below / p_above) thick, where Tv is its
    mean `virtual` temperature. The misfit to the reported heights is interpolated between them.
    With none reported, the first level is at 0.
    """
    scale_heights = DRY_GAS_CONSTANT / GRAVITY * (virtual[1:] + virtual[:-1]) / 2
    layers = scale_heights * np.log(pressure[:-1] / pressure[1:])
    rise = np.append(0.0, np.cumsum(layers))
    known = ~np.isnan(reported)
    if not known.any():
        return rise
    offset = np.interp(rise, rise[known], (reported - rise)[known])
    return np.where(known, reported, rise + offset)
