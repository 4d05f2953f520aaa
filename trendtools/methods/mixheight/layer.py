"""The mixed layer of a profile, the classical estimates beside it, and its quality flags.

`fit.py` calls these functions with a screened profile, whose levels rise. Heights are in metres,
and theta_v, the virtual potential temperature, is in K. It is constant in well-mixed air. The
thresholds of the flags are guides, and the texts of `formats/reports/mixheight.py` quote them.
"""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from trendtools.arguments import Real
from trendtools.arrays import Floats
from trendtools.errors import InputError
from trendtools.methods.mixheight.posterior import (
    HeightPosterior,
    ProfileAssumptions,
    probability_of_no_jump,
    split_posterior,
)
from trendtools.methods.mixheight.profile import Profile
from trendtools.methods.mixheight.thermodynamics import GRAVITY
from trendtools.stats.diagnostics import autocorrelations

# Above this bulk Richardson number, the wind is usually taken to be too weak to mix the air.
CRITICAL_RICHARDSON = 0.25
# A slower wind counts as this, in m/s, because the Richardson number divides by it.
CALM = 0.01
# The parcel starts from the mean of this depth, so that no single reading decides.
SURFACE_LAYER = 50.0
# Air is stable if it is PLAINLY_WARMER, in K, at STABLE_DEPTH above the ground.
PLAINLY_WARMER = 0.5
STABLE_DEPTH = 200.0
# A difference of theta_v below this, in K, is rounding error.
ROUNDING_KELVIN = 1e-9
# The model has three parameters, and the noise must be estimated from the remaining levels.
FEWEST_LEVELS = 6
# Under this height, a downward step is the heat of the ground and not the top of a layer.
HOT_SURFACE = 100.0
# "top_sensitive": fits up to these tops give heights that differ by more than TOP_TOLERANCE.
TRIAL_TOPS = (3000, 4000, 5000)
TOP_TOLERANCE = 200
# "not_mixed": theta_v rises faster than MIXED_SLOPE, in K/m, in this lower share of the layer.
MIXED_SHARE = 0.8
MIXED_SLOPE = 0.002
# "edge": fewer levels than these support the layer, or the line above it.
FEWEST_WITHIN = 3
FEWEST_ABOVE = 4
# "parcel_differs": the parcel height is further away than this.
PARCEL_TOLERANCE = 300
# "coarse": the next level is further away than this, and the true height may lie between.
COARSE_SPACING = 300
# "correlated": the residuals' lag-one correlation exceeds this, so the 95% set is too narrow.
HIGH_CORRELATION = 0.5


def find_first_crossing(above_ground: Floats, excess: Floats) -> float | None:
    """Return where `excess`, which starts at or below 0, first turns positive."""
    if not (excess > 0).any():
        return None
    level = int((excess > 0).argmax())
    pair = slice(level - 1, level + 1)
    return float(np.interp(0.0, excess[pair], above_ground[pair]))


def parcel_height(profile: Profile) -> float | None:
    """Return where a parcel with the mean of the lowest 50 m stops being buoyant for good.

    The parcel is buoyant where the air is no warmer than it is. None means that it never stops.
    """
    above_ground = profile.height - profile.height[0]
    excess = profile.theta_v - profile.theta_v[above_ground <= SURFACE_LAYER].mean()

    # The search passes over noise. It ends at a cap, which is a plainly warmer level with no
    # buoyancy just above it.
    buoyant_heights = np.where(excess <= 0, above_ground, np.inf)
    next_buoyant = np.minimum.accumulate(buoyant_heights[::-1])[::-1]
    stays_warmer = (next_buoyant > above_ground + STABLE_DEPTH) & (above_ground > SURFACE_LAYER)
    caps = np.flatnonzero((excess > PLAINLY_WARMER) & stays_warmer)
    end = int(caps[0]) + 1 if len(caps) else len(excess)

    last_buoyant = int(np.flatnonzero(excess[:end] <= ROUNDING_KELVIN)[-1])
    final_excess = np.append(min(excess[last_buoyant], 0), excess[last_buoyant + 1 : end])
    height = find_first_crossing(above_ground[last_buoyant:end], final_excess)
    if height is None or height >= 2 * SURFACE_LAYER:
        return height

    # The parcel stopped near the ground. But a deep layer may be slightly warmer than its base
    # and still be mixed, so a high cap is the better answer.
    if not len(caps):
        return None
    pair = slice(end - 2, end)
    cap_height = float(np.interp(PLAINLY_WARMER, excess[pair], above_ground[pair]))
    return cap_height if cap_height > STABLE_DEPTH else height


def richardson_height(profile: Profile) -> float | None:
    """Return where the bulk Richardson number reaches 0.25, or None if it never does.

    The number is g z (theta_v(z) / theta_v(0) - 1) / u(z)^2, which takes the surface wind as 0.
    """
    known = np.append(True, ~np.isnan(profile.wind_speed[1:]))
    above_ground = profile.height[known] - profile.height[0]
    warming = profile.theta_v[known] / profile.theta_v[0] - 1
    richardson = GRAVITY * warming * above_ground / np.fmax(profile.wind_speed[known], CALM) ** 2
    return find_first_crossing(above_ground, richardson - CRITICAL_RICHARDSON)


def is_stable(profile: Profile) -> bool:
    """Return whether theta_v rises plainly from the ground, as it does on a clear night."""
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
    """Fit the levels up to `top`. With `refit`, fit again if a hot surface spoils the first fit."""
    heights, theta = select_levels(profile, top)
    posterior = split_posterior(heights, theta, assumptions)
    level = int(posterior.pmf.argmax()) + 1
    layer = Layer(heights, theta, posterior, level, refitted=False)
    if refit and not assumptions.positive_jump and is_hot_surface(profile, layer):
        constrained = assumptions._replace(positive_jump=True)
        return find_layer(profile, top, constrained, refit=False)._replace(refitted=True)
    return layer


def is_hot_surface(profile: Profile, layer: Layer) -> bool:
    """Return whether the fit has found only a downward step just above a heated ground."""
    if layer.depth >= HOT_SURFACE or probability_of_no_jump(layer.posterior) <= 0.5:
        return False
    return not is_stable(profile)


def select_levels(profile: Profile, top: Real) -> tuple[Floats, Floats]:
    """Return the heights and theta_v up to `top` above the ground, if they allow a fit."""
    # A slice is used for the ground, because the profile may be empty.
    above_ground = profile.height - profile.height[:1]
    count = int(np.count_nonzero(above_ground <= top))
    if count < FEWEST_LEVELS:
        raise InputError(
            f"{count} levels found within {top:g} m of the lowest, and {FEWEST_LEVELS} are needed"
        )
    if np.ptp(profile.theta_v[:count]) == 0:
        raise InputError("theta_v is the same at every level, so no layer can be told from another")
    return profile.height[:count], profile.theta_v[:count]


def fit_line(x: Floats, y: Floats) -> tuple[float, Floats]:
    """Return the least-squares slope and fitted values."""
    centred = x - x.mean()
    slope = 0.0
    if len(x) > 1:
        slope = float(centred @ (y - y.mean()) / (centred @ centred))
    return slope, y.mean() + slope * centred


def fit_profile(layer: Layer) -> Floats:
    """Return the least-squares profile: a constant within the layer, and a line above it."""
    level = layer.level
    within = np.full(level, layer.theta_v[:level].mean())
    _slope, above = fit_line(layer.heights[level:], layer.theta_v[level:])
    return np.append(within, above)


def find_trial_depths(
    profile: Profile, layer: Layer, assumptions: ProfileAssumptions, refit: bool
) -> list[float]:
    """Return the layer's depth for each of TRIAL_TOPS that allows a fit, to see if it matters."""
    # Tops that select the same number of levels give the same fit, which is made only once.
    depth_by_count = {len(layer.heights): layer.depth}
    depths = []
    for top in TRIAL_TOPS:
        with suppress(InputError):
            heights, _theta = select_levels(profile, top)
            count = len(heights)
            if count not in depth_by_count:
                depth_by_count[count] = find_layer(profile, top, assumptions, refit).depth
            depths.append(depth_by_count[count])
    return depths


def fit_slope_within(layer: Layer) -> float:
    """Return the slope in the layer, if possible without its top fifth, which a cap bends."""
    above_ground = layer.heights - layer.heights[0]
    count = int(np.count_nonzero(above_ground <= MIXED_SHARE * layer.depth))
    if count < 2:
        count = layer.level
    slope, _fitted = fit_line(layer.heights[:count], layer.theta_v[:count])
    return slope


def raise_flags(
    profile: Profile, layer: Layer, residuals: Floats, parcel: float | None, depths: list[float]
) -> tuple[str, ...]:
    """Return the names of the reasons to distrust the height. `depths` are the trial depths."""
    level = layer.level
    if parcel is None:
        # A parcel that never stops rises at least to the highest level.
        parcel = profile.height[-1] - profile.height[0]
    has_noise = np.abs(residuals).max() > ROUNDING_KELVIN
    raised = {
        "stable": is_stable(profile),
        "not_mixed": fit_slope_within(layer) > MIXED_SLOPE,
        "edge": level < FEWEST_WITHIN or len(residuals) - level < FEWEST_ABOVE,
        "top_sensitive": bool(depths) and max(depths) - min(depths) > TOP_TOLERANCE,
        "parcel_differs": abs(parcel - layer.depth) > PARCEL_TOLERANCE,
        "coarse": layer.heights[level] - layer.heights[level - 1] > COARSE_SPACING,
        "correlated": has_noise and autocorrelations(residuals, 1)[0] > HIGH_CORRELATION,
    }
    return tuple(name for name, holds in raised.items() if holds)
