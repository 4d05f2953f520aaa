"""The reasons not to trust a mixing height."""

from contextlib import suppress

import numpy as np

from trendtools.arrays import Floats
from trendtools.diagnostics import autocorrelations
from trendtools.errors import InputError
from trendtools.mixing_layer.classical import is_stable
from trendtools.mixing_layer.layer import Layer, find_layer, levels_below, line_through
from trendtools.mixing_layer.posterior import Assumptions
from trendtools.mixing_layer.profile import Profile

TRIAL_TOPS = (3000, 4000, 5000)


def depths_by_top(
    profile: Profile, layer: Layer, assumptions: Assumptions, refit: bool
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
    """Without the top fifth, which a sharp cap bends, where that leaves a line to fit."""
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
