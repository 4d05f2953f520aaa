"""The `mixheight` function, with its options."""

from collections.abc import Iterable
from typing import Annotated, Literal

import numpy as np

from trendtools import arguments
from trendtools.arguments import Option, Real, uses_flags
from trendtools.arrays import Floats, as_series
from trendtools.errors import InputError
from trendtools.methods.mixheight.layer import (
    depths_by_top,
    find_layer,
    fitted_profile,
    parcel_height,
    raise_flags,
    richardson_height,
)
from trendtools.methods.mixheight.posterior import ProfileAssumptions, marginals
from trendtools.methods.mixheight.profile import build_profile
from trendtools.methods.mixheight.results import MixheightResult
from trendtools.presentation import attach_context
from trendtools.series.intake import Values

PosteriorForm = Literal["exact", "paper"]
Noise = Literal["white", "ar1"]


def checked_top(keyword: str, top: object) -> float:
    if not arguments.as_float(top) > 0:
        raise arguments.wrong(keyword, "a height above the ground", top)
    return arguments.as_float(top)


def checked_prior(keyword: str, prior: object) -> tuple[Floats, Floats]:
    parts = arguments.several(keyword, prior, "heights and their weights", 2)
    heights, weights = (as_series(part, "the prior") for part in parts)
    is_complete = len(heights) == len(weights) and not np.isnan(heights + weights).any()
    if not is_complete or (weights < 0).any() or not weights.any():
        raise InputError(
            "the prior needs a weight for each height: none missing or negative, and not all 0"
        )
    order = np.argsort(heights, kind="stable")
    return heights[order], weights[order]


def mixheight(
    height: Values | None,
    theta_v: Values | None = None,
    *,
    pressure: Values | None = None,
    temperature: Values | None = None,
    dewpoint: Values | None = None,
    relative_humidity: Values | None = None,
    mixing_ratio: Values | None = None,
    wind_speed: Values | None = None,
    top: Annotated[
        Real, Option(checked_top, "Use the levels up to this height above ground.", "METRES", float)
    ] = 4000.0,
    posterior: Annotated[
        PosteriorForm,
        Option.choice(PosteriorForm, "The exact posterior, or the formula as the paper prints it."),
    ] = "exact",
    prior: Annotated[Iterable[Values] | None, Option(checked_prior)] = None,
    positive_jump: Annotated[
        bool, Option.switch("Require a positive jump at the mixing height.")
    ] = False,
    noise: Annotated[
        Noise,
        Option.choice(
            Noise, "The noise model. ar1 allows for correlation, but finds fewer layers."
        ),
    ] = "white",
    refit: Annotated[bool, Option.switch()] = True,
) -> MixheightResult:
    """Estimate the mixing height of a sounding, with the probability of every level.

    Up to that height the virtual potential temperature is a constant T1. Above it, it jumps by
    delta and rises by gamma per metre. Levels may come in any order, with NaN where missing.
    Heights are checked against pressures, and a lone impossible value counts as missing.

    Parameters
    ----------
    height : array_like or None
        In metres. Missing heights come from `pressure` and `temperature`.
    theta_v : array_like, optional
        The virtual potential temperature in K. Or give `pressure` and `temperature`.
    pressure, temperature : array_like, optional
        In hPa and K.
    dewpoint, relative_humidity, mixing_ratio : array_like, optional
        In K, % and kg/kg; any of them. A level with none counts as dry.
    wind_speed : array_like, optional
        In m/s, for the bulk Richardson height.
    top : float, default 4000
        Levels more than this many metres above the lowest are left out.
    posterior : {"exact", "paper"}, default "exact"
        "paper" is the formula as printed, which is slightly too sure.
    prior : (array_like, array_like), optional
        Heights above ground and their weights, to be interpolated. By default all levels weigh the
        same.
    positive_jump : bool, default False
        Impose delta > 0.
    noise : {"white", "ar1"}, default "white"
        "ar1" allows for correlated residuals, but finds the layer of real soundings less often.
    refit : bool, default True
        Impose delta > 0 if a hot surface would otherwise put a downward step at the ground.

    Returns
    -------
    MixheightResult
        The posterior of the height, and the usual estimates beside it.

    Raises
    ------
    InputError
        For a wrong argument, fewer than 6 levels below `top`, or a constant `theta_v`.

    References
    ----------
    .. [1] J. A. Christen and A. Salcido, "Un método estadístico para la estimación de la altura de
       la capa de mezcla".

    Examples
    --------
    A layer that is mixed up to 1200 m, under an inversion of 2 K:

    >>> import numpy as np
    >>> import trendtools
    >>> height = np.arange(0, 3000, 50)
    >>> theta_v = 295 + np.where(height > 1200, 2 + 0.005 * (height - 1200), 0)
    >>> theta_v += np.random.default_rng(1).normal(0, 0.2, 60)
    >>> trendtools.mixheight(height, theta_v).height_agl
    1200.0
    """
    options, warnings = arguments.checked(mixheight, locals()), list[str]()
    assumptions = ProfileAssumptions(
        *(getattr(options, name) for name in ProfileAssumptions._fields)
    )
    profile = build_profile(
        {
            "height": height,
            "theta_v": theta_v,
            "pressure": pressure,
            "temperature": temperature,
            "dewpoint": dewpoint,
            "relative_humidity": relative_humidity,
            "mixing_ratio": mixing_ratio,
            "wind_speed": wind_speed,
        },
        warnings,
    )
    layer = find_layer(profile, options.top, assumptions, options.refit)
    heights, theta, found, index, refitted = layer
    (first, jump, slope), nonpositive = marginals(found, assumptions.positive_jump or refitted)
    if refitted:
        way = "--no-positive-jump" if uses_flags() else "refit=False"
        warnings.append(
            "a hot surface put a downward step at the ground, so the fit was made again "
            f"with a positive jump; {way} keeps the first fit"
        )
    depths = depths_by_top(profile, layer, assumptions, options.refit)
    by_probability = np.argsort(-found.pmf, kind="stable")
    credible = by_probability[: np.searchsorted(np.cumsum(found.pmf[by_probability]), 0.95) + 1]
    fitted, parcel = fitted_profile(heights, theta, index), parcel_height(profile)

    dry = profile.dry[: len(heights)]
    if dry.any() and not dry.all():
        warnings.append(
            f"{dry.sum()} of {len(dry)} levels lack humidity and count as dry, "
            "which can mimic a step"
        )
    if assumptions.prior and prior_falls_short(assumptions.prior, heights[-3] - heights[0]):
        warnings.append(
            "the prior does not span all levels, so its first and last weights are carried on"
        )
    result = MixheightResult(
        surface_height=float(heights[0]),
        index=index,
        height=float(heights[index - 1]),
        height_agl=float(heights[index - 1] - heights[0]),
        next_height_agl=float(heights[index] - heights[0]),
        mean_height=float(found.pmf @ heights[:-2]),
        probability=float(found.pmf[index - 1]),
        credible_set_heights=heights[np.sort(credible)],
        pmf=found.pmf,
        T1=first,
        delta=jump,
        gamma=slope,
        p_delta_nonpositive=nonpositive,
        correlation=float(found.correlations @ found.weights) if noise == "ar1" else None,
        parcel_height_agl=parcel,
        richardson_height_agl=richardson_height(profile),
        flags=raise_flags(profile, layer, theta - fitted, parcel, depths),
        heights=heights,
        theta_v=theta,
        fitted=fitted,
        warnings=tuple(warnings),
        refitted=refitted,
    )
    return attach_context(result, assumptions._asdict() | {"top": options.top})


def prior_falls_short(prior: tuple[Floats, Floats], highest: float) -> bool:
    heights, weights = prior
    return bool((heights[0] > 0 and weights[0] > 0) or (heights[-1] < highest and weights[-1] > 0))
