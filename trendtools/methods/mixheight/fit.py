"""The `mixheight` function, with its options.

Users call it from Python, and the command calls it once for each sounding. It screens the levels,
finds the posterior of the layer's top, and gathers the result.
"""

from collections.abc import Iterable
from typing import Annotated, Literal

import numpy as np

from trendtools import arguments
from trendtools.arguments import Option, Real, uses_flags
from trendtools.arrays import Floats, Integers, as_series
from trendtools.errors import InputError
from trendtools.methods.mixheight.layer import (
    Layer,
    find_layer,
    find_trial_depths,
    fit_profile,
    parcel_height,
    raise_flags,
    richardson_height,
)
from trendtools.methods.mixheight.posterior import (
    ProfileAssumptions,
    marginals,
    probability_of_no_jump,
    truncated_marginals,
)
from trendtools.methods.mixheight.profile import Profile, build_profile
from trendtools.methods.mixheight.results import MixheightResult
from trendtools.presentation import attach_context
from trendtools.series.intake import Values

PosteriorForm = Literal["exact", "paper"]
Noise = Literal["white", "ar1"]

# The credible set holds at least this much of the posterior.
CREDIBLE_MASS = 0.95


def check_top(keyword: str, top: object) -> float:
    """Return the option `top` as a float, or refuse it if it is not positive."""
    if not arguments.as_float(top) > 0:
        raise arguments.make_option_error(keyword, "a height above the ground", top)
    return arguments.as_float(top)


def check_prior(keyword: str, prior: object) -> tuple[Floats, Floats]:
    """Return the option `prior` as rising heights and their weights, or refuse it."""
    parts = arguments.check_list(keyword, prior, "heights and their weights", 2)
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
        Real, Option(check_top, "Use the levels up to this height above ground.", "METRES", float)
    ] = 4000.0,
    posterior: Annotated[
        PosteriorForm,
        Option.choice(PosteriorForm, "The exact posterior, or the formula as the paper prints it."),
    ] = "exact",
    prior: Annotated[Iterable[Values] | None, Option(check_prior)] = None,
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
    options = arguments.check_options(mixheight, locals())
    warnings: list[str] = []
    assumptions = ProfileAssumptions(
        posterior=options.posterior,
        positive_jump=options.positive_jump,
        noise=options.noise,
        prior=options.prior,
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
    warnings += layer_warnings(profile, layer)
    warnings += prior_warnings(assumptions.prior, layer)

    mixture = layer.posterior
    if assumptions.positive_jump or layer.refitted:
        layer_theta, jump, gradient = truncated_marginals(mixture)
        p_nonpositive = 0.0
    else:
        layer_theta, jump, gradient = marginals(mixture)
        p_nonpositive = probability_of_no_jump(mixture)
    correlation = None
    if noise == "ar1":
        correlation = float(mixture.correlations @ mixture.weights)

    trial_depths = find_trial_depths(profile, layer, assumptions, options.refit)
    fitted = fit_profile(layer)
    parcel = parcel_height(profile)
    heights = layer.heights
    index = layer.level
    result = MixheightResult(
        surface_height=float(heights[0]),
        index=index,
        height=float(heights[index - 1]),
        height_agl=layer.depth,
        next_height_agl=float(heights[index] - heights[0]),
        mean_height=float(mixture.pmf @ heights[:-2]),
        probability=float(mixture.pmf[index - 1]),
        credible_set_heights=heights[find_credible_set(mixture.pmf)],
        pmf=mixture.pmf,
        T1=layer_theta,
        delta=jump,
        gamma=gradient,
        p_delta_nonpositive=p_nonpositive,
        correlation=correlation,
        parcel_height_agl=parcel,
        richardson_height_agl=richardson_height(profile),
        flags=raise_flags(profile, layer, layer.theta_v - fitted, parcel, trial_depths),
        heights=heights,
        theta_v=layer.theta_v,
        fitted=fitted,
        warnings=tuple(warnings),
        refitted=layer.refitted,
    )
    return attach_context(result, assumptions._asdict() | {"top": options.top})


def find_credible_set(pmf: Floats) -> Integers:
    """Return, in rising order, the most probable levels that together hold 95%."""
    by_probability = np.argsort(-pmf, kind="stable")
    count = np.searchsorted(np.cumsum(pmf[by_probability]), CREDIBLE_MASS) + 1
    return np.sort(by_probability[:count])


def layer_warnings(profile: Profile, layer: Layer) -> list[str]:
    """Warn of a second fit, and of humidity that only some of the fitted levels have."""
    warnings = []
    if layer.refitted:
        option = "--no-positive-jump" if uses_flags() else "refit=False"
        warnings.append(
            "a hot surface put a downward step at the ground, so the fit was made again "
            f"with a positive jump; {option} keeps the first fit"
        )
    dry = profile.dry[: len(layer.heights)]
    if dry.any() and not dry.all():
        warnings.append(
            f"{dry.sum()} of {len(dry)} levels lack humidity and count as dry, "
            "which can mimic a step"
        )
    return warnings


def prior_warnings(prior: tuple[Floats, Floats] | None, layer: Layer) -> list[str]:
    """Warn if the prior ends with a positive weight before the candidate levels do."""
    if prior is None:
        return []
    heights, weights = prior
    # The line above the layer needs two levels, so the highest two are no candidates.
    highest_candidate = layer.heights[-3] - layer.heights[0]
    starts_late = heights[0] > 0 and weights[0] > 0
    ends_early = heights[-1] < highest_candidate and weights[-1] > 0
    if starts_late or ends_early:
        return ["the prior does not span all levels, so its first and last weights are carried on"]
    return []
