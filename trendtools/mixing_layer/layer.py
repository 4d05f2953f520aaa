"""The mixed layer of a profile, with the rule for hot surfaces."""

from typing import NamedTuple

import numpy as np

from trendtools.arguments import Real
from trendtools.arrays import Floats
from trendtools.errors import InputError
from trendtools.mixing_layer.classical import is_stable
from trendtools.mixing_layer.posterior import (
    Assumptions,
    Posterior,
    chance_of_no_jump,
    split_posterior,
)
from trendtools.mixing_layer.profile import Profile

FEWEST_LEVELS = 6
# Under this height, a downward step is the heat of the ground and not the top of a layer.
HOT_SURFACE = 100.0


class Layer(NamedTuple):
    """The levels used, their posterior, and the most probable level, counted from 1."""

    heights: Floats
    theta_v: Floats
    posterior: Posterior
    level: int
    refitted: bool

    @property
    def depth(self) -> float:
        return float(self.heights[self.level - 1] - self.heights[0])


def find_layer(profile: Profile, top: Real, assumptions: Assumptions, refit: bool) -> Layer:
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
    """The least-squares slope and fitted values."""
    centred = x - x.mean()
    slope = float(centred @ (y - y.mean()) / (centred @ centred)) if len(x) > 1 else 0.0
    return slope, y.mean() + slope * centred


def fitted_profile(heights: Floats, theta: Floats, index: int) -> Floats:
    return np.append(
        np.full(index, theta[:index].mean()), line_through(heights[index:], theta[index:])[1]
    )
