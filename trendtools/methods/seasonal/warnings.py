"""The warnings of `seasonal` about its fits, the gaps of the series and its pattern.

`fit.fit_series` calls these checks on the finished result, and adds their warnings to it.

HEGY is the test for seasonal unit roots of Hylleberg, Engle, Granger and Yoo.
"""

import math

import numpy as np

from trendtools.arguments import spell_option
from trendtools.methods.seasonal.results import SeasonalResult
from trendtools.methods.seasonal.seasons import MONTHLY, QUARTERLY_STATES, count_given_steps

# Without gaps, 13 monthly readings are taken as given. More than two years' worth is worth telling.
MAX_QUIETLY_GIVEN = 2 * MONTHLY
# With seasonal shocks below this share of the largest other variance, the pattern hardly changes.
FIXED_PATTERN_RATIO = math.exp(-12)


def convergence_warnings(result: SeasonalResult) -> list[str]:
    """Name each model whose search stopped before it had converged."""
    warnings = [
        f"the optimiser did not converge for model {fit.model}"
        for fit in result.models
        if not fit.converged
    ]
    if not result.no_season.converged:
        warnings.append("the optimiser did not converge for the model with no season")
    return warnings


def missing_hegy_warnings(result: SeasonalResult) -> list[str]:
    """Say why the HEGY test is missing from a result for which it was asked."""
    if result.hegy is not None:
        return []
    has_gaps = np.isnan(result.values).any()
    reason = "the series has gaps" if has_gaps else "its regression is singular"
    return [f"HEGY is left out, since {reason}"]


def early_gap_warnings(result: SeasonalResult) -> list[str]:
    """Warn of gaps among the first readings, which the conditional likelihood takes as given."""
    is_missing = np.isnan(result.values)
    if result.period == MONTHLY:
        given = np.count_nonzero(~is_missing[: count_given_steps(result.values, MONTHLY)])
        if given > MAX_QUIETLY_GIVEN:
            return [
                f"the models are compared on the last {result.n - given} of {result.n} values, "
                "from when each of the twelve months has had one"
            ]
    elif is_missing[:QUARTERLY_STATES].any() and result.likelihood == "conditional":
        return [
            "with a gap among the first five values "
            "the four conditional likelihoods are not quite comparable"
        ]
    return []


def fixed_pattern_warnings(result: SeasonalResult) -> list[str]:
    """Warn if the chosen model owes its unit roots to a pattern that does not change."""
    fit = result.model(result.decision)
    is_fixed = fit.var_seasonal < FIXED_PATTERN_RATIO * max(fit.var_irregular, fit.var_trend)
    if is_fixed and fit.unit_roots:
        return [
            "the seasonal pattern is all but fixed, which these models also count as unit roots; "
            "seasonal dummies may serve better than differencing"
        ]
    return []


def growing_pattern_warnings(result: SeasonalResult) -> list[str]:
    """Warn of the harmonics of the chosen monthly model that have a modulus above 1."""
    if result.period != MONTHLY:
        return []
    moduli = result.model(result.decision).moduli
    growing = [str(harmonic) for harmonic, modulus in enumerate(moduli, 1) if modulus > 1]
    if not growing:
        return []
    noun = "harmonics" if len(growing) > 1 else "harmonic"
    text = (
        f"the pattern grows at {noun} {', '.join(growing)}: "
        "a modulus above 1 is no unit root, so the filter leaves it in, yet it is not stationary"
    )
    if not result.log and np.nanmin(result.values) > 0:
        text += f"; if it grows with the level, give {spell_option('log', True)}"
    return [text]
