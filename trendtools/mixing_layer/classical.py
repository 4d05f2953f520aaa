"""The usual estimates of the mixing height, in metres above the lowest level, for comparison."""

import numpy as np

from trendtools.arrays import Floats
from trendtools.mixing_layer.profile import Profile
from trendtools.mixing_layer.thermodynamics import GRAVITY

CRITICAL_RICHARDSON = 0.25
CALM = 0.01
SURFACE_LAYER = 50.0
# Air is stable if it is this much warmer, in K, at this height.
PLAINLY_WARMER, STABLE_DEPTH = 0.5, 200.0


def first_crossing(above_ground: Floats, excess: Floats) -> float | None:
    """Where `excess`, which starts at or below 0, first turns positive."""
    if not (excess > 0).any():
        return None
    level = int((excess > 0).argmax())
    return float(np.interp(0.0, excess[level - 1 : level + 1], above_ground[level - 1 : level + 1]))


def parcel_height(profile: Profile) -> float | None:
    """Where a parcel with the mean of the lowest 50 m stops being buoyant for good."""
    above_ground = profile.height - profile.height[0]
    excess = profile.theta_v - profile.theta_v[above_ground <= SURFACE_LAYER].mean()
    # The search passes over noise, and ends at a plainly warmer level with no buoyancy just above.
    next_buoyant = np.minimum.accumulate(np.where(excess <= 0, above_ground, np.inf)[::-1])[::-1]
    holds = (next_buoyant > above_ground + STABLE_DEPTH) & (above_ground > SURFACE_LAYER)
    capped = np.flatnonzero((excess > PLAINLY_WARMER) & holds)
    end = int(capped[0]) + 1 if len(capped) else len(excess)
    last = int(np.flatnonzero(excess[:end] <= 1e-9)[-1])
    height = first_crossing(
        above_ground[last:end], np.append(min(excess[last], 0), excess[last + 1 : end])
    )
    if height is None or height >= 2 * SURFACE_LAYER:
        return height
    # A deep layer may be a shade warmer than its foot, and is mixed all the same.
    pair = slice(end - 2, end)
    cap = float(np.interp(PLAINLY_WARMER, excess[pair], above_ground[pair]))
    return None if not len(capped) else cap if cap > STABLE_DEPTH else height


def richardson_height(profile: Profile) -> float | None:
    """Where the bulk Richardson number reaches 0.25, taking the wind at the surface as 0."""
    known = np.append(True, ~np.isnan(profile.wind_speed[1:]))
    above_ground = profile.height[known] - profile.height[0]
    warming = profile.theta_v[known] / profile.theta_v[0] - 1
    richardson = GRAVITY * warming * above_ground / np.fmax(profile.wind_speed[known], CALM) ** 2
    return first_crossing(above_ground, richardson - CRITICAL_RICHARDSON)


def is_stable(profile: Profile) -> bool:
    aloft = np.interp(profile.height[0] + STABLE_DEPTH, profile.height, profile.theta_v)
    return bool(aloft - profile.theta_v[0] > PLAINLY_WARMER)
