"""The posterior densities of T1, delta and gamma."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from trendtools.arrays import Floats
from trendtools.mixing_layer.posterior import (
    Assumptions,
    Posterior,
    log_density,
    log_tail,
    split_posterior,
)
from trendtools.mixing_layer.regression import JUMP
from trendtools.mixing_layer.results import Marginal, MixheightResult


class Curve(NamedTuple):
    name: str
    marginal: Marginal
    points: Floats
    density: Floats


def parameter_curves(result: MixheightResult, choices: Mapping[str, Any]) -> list[Curve]:
    """The mixture is too large to keep in a result, so it is found again from the `choices`."""
    positive = bool(result.refitted or choices.get("positive_jump"))
    kinds = choices.get("posterior", "exact"), choices.get("noise", "white")
    assumptions = Assumptions(kinds[0], positive, kinds[1], choices.get("prior"))
    posterior = split_posterior(result.heights, result.theta_v, assumptions)
    curves = []
    for parameter, name in enumerate(("T1", "delta", "gamma")):
        marginal = getattr(result, name)
        margin = max(0.4 * (marginal.upper - marginal.lower), 1e-9)
        points = np.linspace(marginal.lower - margin, marginal.upper + margin, 300)
        curves.append(
            Curve(name, marginal, points, density(posterior, parameter, points, positive))
        )
    return curves


def density(posterior: Posterior, parameter: int, points: Floats, positive_jump: bool) -> Floats:
    """With a positive jump, each component is weighed by P(delta > 0) given the parameter."""
    main = posterior.weights > 1e-6 * posterior.weights.max()
    centres, variances = posterior.centres[:, main], posterior.variances[:, main]
    freedom, scale = posterior.freedom, np.sqrt(variances[parameter])
    scores = (points[:, None] - centres[parameter]) / scale
    logs = log_density(scores, freedom) - np.log(scale)
    if positive_jump:
        logs -= log_tail(centres[JUMP] / np.sqrt(variances[JUMP]), freedom)
        if parameter == JUMP:
            logs[points < 0] = -np.inf
        else:
            slope = posterior.with_jump[parameter, main] / scale
            left = np.maximum(variances[JUMP] - slope**2, 1e-12 * variances[JUMP])
            spread = np.sqrt(left * (freedom + scores**2) / (freedom + 1))
            logs += log_tail((centres[JUMP] + slope * scores) / spread, freedom + 1)
    return np.asarray(np.exp(logs) @ posterior.weights[main])
