"""The mixed layer of a profile, the classical estimates beside it, and its quality flags."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from trendtools.arguments import Real
from trendtools.arrays import Floats
from trendtools.errors import InputError
from trendtools.methods.mixheight.posterior import (
    HeightPosterior,
    ProfileAssumptions,
    chance_of_no_jump,
    split_posterior,
)
from trendtools.methods.mixheight.profile import Profile
from trendtools.methods.mixheight.thermodynamics import GRAVITY
from trendtools.stats.diagnostics import autocorrelations

CRITICAL_RICHARDSON = 0.25
CALM = 0.01
SURFACE_LAYER = 50.0
# Air is stable if it is this much warmer, in K, at this height.
PLAINLY_WARMER, STABLE_DEPTH = 0.5, 200.0
FEWEST_LEVELS = 6
# Under this height, a downward step is the heat of the ground and not the top of a layer.
HOT_SURFACE = 100.0
TRIAL_TOPS = (3000, 4000, 5000)


def first_crossing(above_ground: Floats, excess: Floats) -> float | None:
    """Return where `excess`, which starts at or below 0, first turns positive."""
    if not (excess > 0).any():
        return None
    level = int((excess > 0).argmax())
    return float(np.interp(0.0, excess[level - 1 : level + 1], above_ground[level - 1 : level + 1]))


def parcel_height(profile: Profile) -> float | None:
    """Return where a parcel with the mean of the lowest 50 m stops being buoyant for good."""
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
    """Return where the bulk Richardson number reaches 0.25, taking the wind at the surface as 0."""
    known = np.append(True, ~np.isnan(profile.wind_speed[1:]))
    above_ground = profile.height[known] - profile.height[0]
    warming = profile.theta_v[known] / profile.theta_v[0] - 1
    richardson = GRAVITY * warming * above_ground / np.fmax(profile.wind_speed[known], CALM) ** 2
    return first_crossing(above_ground, richardson - CRITICAL_RICHARDSON)


def is_stable(profile: Profile) -> bool:
    aloft = np.interp(profile.height[0] + STABLE_DEPTH, profile.height, profile.theta_v)
    return bool(aloft - profile.theta_v[0] > PLAINLY_WARMER)


class Layer(NamedTuple):
    """The levels used, their posterior, and the most probable level, counted from 1."""

    heights: Floats
    theta_v: Floats
    posterior: HeightPosterior
    level: int
    refitted: bool

    @property
    def depth(self) -> float:
        return float(self.heights[self.level - 1] - self.heights[0])


def find_layer(profile: Profile, top: Real, assumptions: ProfileAssumptions, refit: bool) -> Layer:
    heights, theta = levels_below(profile, top)
    found = split_posterior(heights, theta, assumptions)
    layer = Layer(heights, theta, found, int(found.pmf.argmax()) + 1, False)
    if not refit or assumptions.positive_jump or layer.depth >= HOT_SURFACE:
        return layer
    if chance_of_no_jump(found) <= 0.5 or is_stable(profile):
        return layer
    again = find_layer(profile, top, assumptions._replace(positive_jump=True), False)
    return again._replace(refitted=True)


def levels_below(profile: Profile, top: Real) -> tuple[Floats, Floats]:
    count = int(np.count_nonzero(profile.height - profile.height[:1] <= top))
    if count < FEWEST_LEVELS:
        raise InputError(
            f"{count} levels found within {top:g} m of the lowest, and {FEWEST_LEVELS} are needed"
        )
    if np.ptp(profile.theta_v[:count]) == 0:
        raise InputError("theta_v is the same at every level, so no layer can be told from another")
    return profile.height[:count], profile.theta_v[:count]


def line_through(x: Floats, y: Floats) -> tuple[float, Floats]:
    """Return the least-squares slope and fitted values."""
    centred = x - x.mean()
    slope = float(centred @ (y - y.mean()) / (centred @ centred)) if len(x) > 1 else 0.0
    return slope, y.mean() + slope * centred


def fitted_profile(heights: Floats, theta: Floats, index: int) -> Floats:
    return np.append(
        np.full(index, theta[:index].mean()), line_through(heights[index:], theta[index:])[1]
    )


def depths_by_top(
    profile: Profile, layer: Layer, assumptions: ProfileAssumptions, refit: bool
) -> list[float]:
    by_count, depths = {len(layer.heights): layer.depth}, []
    for top in TRIAL_TOPS:
        with suppress(InputError):
            count = len(levels_below(profile, top)[0])
            if count not in by_count:
                by_count[count] = find_layer(profile, top, assumptions, refit).depth
            depths.append(by_count[count])
    return depths


def slope_within(layer: Layer) -> float:
    """Return the slope in the layer, if possible without its top fifth, which a cap bends."""
    count = int(np.count_nonzero(layer.heights - layer.heights[0] <= 0.8 * layer.depth))
    count = count if count > 1 else layer.level
    return line_through(layer.heights[:count], layer.theta_v[:count])[0]


def raise_flags(
    profile: Profile, layer: Layer, residuals: Floats, parcel: float | None, depths: list[float]
) -> tuple[str, ...]:
    index = layer.level
    parcel_top = profile.height[-1] - profile.height[0] if parcel is None else parcel
    raised = {
        "stable": is_stable(profile),
        "not_mixed": slope_within(layer) > 0.002,
        "edge": index < 3 or len(residuals) - index < 4,
        "top_sensitive": bool(depths) and max(depths) - min(depths) > 200,
        "parcel_differs": abs(parcel_top - layer.depth) > 300,
        "coarse": layer.heights[index] - layer.heights[index - 1] > 300,
        "correlated": np.abs(residuals).max() > 1e-9 and autocorrelations(residuals, 1)[0] > 0.5,
    }
    return tuple(name for name, holds in raised.items() if holds)
