"""Reasons to doubt a result of `seasonal`."""

import math
from collections.abc import Iterator

import numpy as np

from trendtools.spelling import option
from trendtools.unit_roots.harmonics import MONTHLY
from trendtools.unit_roots.preparation import given_steps
from trendtools.unit_roots.results import ModelFit, SeasonalResult


def cautions(result: SeasonalResult, wants_hegy: bool) -> Iterator[str]:
    for fit in result.models:
        if not fit.converged:
            yield f"the optimiser did not converge for model {fit.model}"
    if not result.no_season.converged:
        yield "the optimiser did not converge for the model with no season"
    missing = np.isnan(result.values)
    if wants_hegy and result.hegy is None:
        reason = "the series has gaps" if missing.any() else "its regression is singular"
        yield f"HEGY is left out, since {reason}"
    if result.period == MONTHLY:
        given = np.count_nonzero(~missing[: given_steps(result.values, MONTHLY)])
        if given > 2 * MONTHLY:
            yield (
                f"the models are compared on the last {result.n - given} of {result.n} values, "
                "from when each of the twelve months has had one"
            )
    elif missing[:5].any() and result.likelihood == "conditional":
        yield (
            "with a gap among the first five values "
            "the four conditional likelihoods are not quite comparable"
        )
    if result.has_season:
        yield from pattern_cautions(result, result.model(result.decision))


def pattern_cautions(result: SeasonalResult, fit: ModelFit) -> Iterator[str]:
    if fit.var_seasonal < math.exp(-12) * max(fit.var_irregular, fit.var_trend) and fit.unit_roots:
        yield (
            "the seasonal pattern is all but fixed, which these models also count as unit roots; "
            "seasonal dummies may serve better than differencing"
        )
    if result.period != MONTHLY:
        return
    growing = [str(harmonic) for harmonic, modulus in enumerate(fit.moduli, 1) if modulus > 1]
    if growing:
        can_log = not result.log and np.nanmin(result.values) > 0
        yield (
            f"the pattern grows at harmonic{'s' if len(growing) > 1 else ''} {', '.join(growing)}: "
            "a modulus above 1 is no unit root, so the filter leaves it in, "
            "yet it is not stationary"
            + (f"; if it grows with the level, give {option('log', True)}" if can_log else "")
        )
