"""The wording of the warnings that the model of `trend` does not fit.

`misfit.py` finds the signs. A single run and a batch both pass them here, so their words agree.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from trendtools.arguments import spell_option
from trendtools.methods.trend.misfit import SLOW_NOISE_WIDENING, OtherSlope, Signs

SLOW_NOISE_NOTE = (
    "the series moves slowly, and the data cannot tell how much of that is trend and how much is "
    f"noise, so the limits of the level are over {SLOW_NOISE_WIDENING} times as wide as for "
    "independent noise"
)
# A smaller p-value is shown as this one, so that none reads as 0.
SMALLEST_P_SHOWN = 1e-99
# From this ratio of spreads on, two digits would need an exponent, so the warning says "far".
LARGEST_RATIO_SHOWN = 100


class MisfitContext(NamedTuple):
    """What the warnings need to know of a fit, beside its signs.

    `confounded_season` is the reason, if any, why the dates cannot tell the season from the trend.
    `label` names a block, `change` is the fitted change from the first block to the last, and
    `is_positive` says whether all blocks are above 0.
    """

    log: bool
    confounded_season: str | None
    label: Callable[[int], str]
    change: float
    is_positive: bool


def format_slope(slope: OtherSlope, log: bool) -> str:
    """Return a slope with its credible interval. After a log it is in percent."""
    if not log:
        return f"{slope.value:+.3g} ({slope.lower:+.3g} to {slope.upper:+.3g})"
    value, lower, upper = np.expm1(slope) * 100
    return f"{value:+.3g}% ({lower:+.3g} to {upper:+.3g})"


def describe_spread(spread: float, context: MisfitContext) -> str:
    """Return the warning that the last third has `spread` times the spread of the first."""
    has_grown = spread > 1
    ratio = spread if has_grown else 1 / spread
    direction = "larger" if has_grown else "smaller"
    size = f"{ratio:.2g} times" if ratio < LARGEST_RATIO_SHOWN else "far"
    follows_the_level = has_grown == (context.change > 0)
    if follows_the_level and context.is_positive and not context.log:
        advice = f"it grows with the values, so try {spell_option('log', True)}"
    else:
        advice = "the limits suit some periods better than others"
    return f"the spread is {size} {direction} in the last third than in the first; {advice}"


def describe_misfit(signs: Signs, context: MisfitContext) -> dict[str, str]:
    """Return a warning for each sign, under the name that the sign has in `TrendResult.doubts`."""
    messages = {}
    if signs.without_season:
        slope = format_slope(signs.without_season, context.log)
        messages["season"] = (
            "the season cannot be told from the trend, and makes the limits over three times as "
            f"wide; if the readings have no season, the slope is {slope}"
        )
    elif context.confounded_season:
        reason = context.confounded_season
        messages["season"] = f"{reason}, so the season cannot be told from the trend"
    if signs.bends is not None:
        p_value = max(signs.bends, SMALLEST_P_SHOWN)
        messages["bends"] = (
            f"the series bends (p = {p_value:.1g} for a square of time), "
            f"so a straight line misleads; leave out {spell_option('straight', True)}"
        )
    if signs.if_correlated:
        slope = format_slope(signs.if_correlated, context.log)
        independent_option = spell_option("independent", True)
        messages["correlated"] = (
            f"the limits rest on independent noise; without {independent_option} they are "
            f"over twice as wide, and the slope is {slope}"
        )
    if signs.spread:
        messages["spread"] = describe_spread(signs.spread, context)
    if signs.step:
        when = context.label(signs.step.block)
        messages["step"] = (
            f"the series seems to step by {signs.step.size:+.3g} at {when}, "
            "which a smooth trend does not hold; "
            f"if that is a change of site or method, add {spell_option('shift_at', when)}"
        )
    if signs.wanders:
        messages["wanders"] = (
            "the series wanders: a random walk with no trend shows a significant change "
            "in a third of cases"
        )
    return messages
