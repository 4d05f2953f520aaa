"""The usual estimates of the mixing height, in metres above the lowest level, for comparison."""

import numpy as np

from trendtools.arrays import Floats
from trendtools.mixing_layer.profile import Profile
from trendtools.mixing_layer.thermodynamics import GRAVITY

CRITICAL_RICHARDSON = 0.25
CALM = 0.01


def first_crossing(above_ground: Floats, excess: Floats) -> float | None:
    """Where `excess`, which starts at or below 0, first turns positive."""
    if not (excess > 0).any():
        return None
    level = int((excess > 0).argmax())
    return float(np.interp(0.0, excess[level - 1 : level + 1], above_ground[level - 1 : level + 1]))


def parcel_height(profile: Profile) -> float | None:
    """Where a parcel from the surface stops being buoyant."""
    return first_crossing(profile.height - profile.height[0], profile.theta_v - profile.theta_v[0])


def richardson_height(profile: Profile) -> float | None:
    """Where the bulk Richardson number reaches 0.25, taking the wind at the surface as 0."""
    known = np.append(True, ~np.isnan(profile.wind_speed[1:]))
    above_ground = profile.height[known] - profile.height[0]
    warming = profile.theta_v[known] / profile.theta_v[0] - 1
    richardson = GRAVITY * warming * above_ground / np.fmax(profile.wind_speed[known], CALM) ** 2
    return first_crossing(above_ground, richardson - CRITICAL_RICHARDSON)
