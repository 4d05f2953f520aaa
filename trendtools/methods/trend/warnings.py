"""Finding outliers and other signs that the model does not fit, and their warnings."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from trendtools.arguments import option
from trendtools.arrays import Booleans, Floats, triangular_factor
from trendtools.kernels.columns import OUTLIER, STEP
from trendtools.methods.trend.model import CONTRAST, FIRST_WEIGHT, Mixture, TrendModel
from trendtools.methods.trend.posterior import TrendPosterior
from trendtools.stats.distributions import f_tail, t_point

TEST_LEVEL = 0.01
SPREAD_TAIL = 0.001
CLEAR_OF_ENDS = 3
# As a share of the whole sum of squares.
FAR_OUTLIER = 0.5
# The factors by which the limits must widen before the cause is named.
SEASON_WIDENING = 3
CORRELATION_WIDENING = 2
SLOW_NOISE_WIDENING = 3
SLOW_NOISE_NOTE = (
    "the series moves slowly, and the data cannot tell how much of that is trend and how much is "
    f"noise, so the limits of the level are over {SLOW_NOISE_WIDENING} times as wide as for "
    "independent noise"
)
# A season that overlaps less with the trend widens its limits far less, so no second fit is made.
LEAST_OVERLAP = 0.3
PERSISTENT = 0.875
# Counts of blocks, and the weight that persistent noise needs at each: a short walk earns less.
PERSISTENT_WEIGHTS = (30, 60), (0.2, 0.3)


class Signs(NamedTuple):
    """Of one series. At most one of `spread`, `step` and `wanders` applies.

    `spread` is the sd of the last third over that of the first, and `step` a block and a size.
    `without_season` is the slope with its limits, where the season hides it. `bends` is the p-value
    of a square of time, and `if_correlated` the slope with its limits, where they tell against an
    assumption.
    """

    outliers: Booleans
    spread: float | None = None
    step: tuple[int, float] | None = None
    wanders: bool = False
    without_season: tuple[float, ...] | None = None
    bends: float | None = None
    if_correlated: tuple[float, ...] | None = None

    @property
    def tell(self) -> bool:
        """Whether there is any sign beside outliers."""
        return any(self[1:]) or self.bends is not None


def find_signs(
    posterior: TrendPosterior, change: Mixture, slope: Mixture, terms: int = 0
) -> list[Signs]:
    """Return the signs of misfit of each series.

    `terms` is the number of regressors and shifts.
    """
    model, exact = posterior.model, posterior.exact[: posterior.count]
    count = len(model.observed)
    statistics, sizes = posterior.shocks()
    point = t_point(TEST_LEVEL / count, model.freedom - 1)
    outliers = np.abs(statistics[OUTLIER]) > point
    steps = np.abs(statistics[STEP, CLEAR_OF_ENDS : count - CLEAR_OF_ENDS + 1])
    blocks, is_step = steps.argmax(axis=0) + CLEAR_OF_ENDS, steps.max(axis=0) > point
    # A step leaves large residuals on both its sides, which would pass for a change of spread.
    at_step = is_step & (np.abs(np.arange(count)[:, None] - blocks + 0.5) < 1)
    ratios, freedoms = spread_ratios(statistics[OUTLIER], outliers, at_step, model.freedom)
    is_persistent = model.nodes.phi >= PERSISTENT
    if model.errors:
        # Noise that is smaller than the known errors has a correlation that nobody can see.
        is_persistent &= posterior.noise_sd[0] > np.median(model.errors.sd)
    needed = np.interp(count, *PERSISTENT_WEIGHTS)
    wanders = (change.p_value < 0.05) & (
        posterior.weights[: posterior.count] @ is_persistent > needed
    )
    plain = slopes_without_season(model, terms, posterior.values, slope)
    wider = slopes_if_correlated(model, posterior.values, slope)
    bends = bend_p_values(model, posterior.values)
    found = list(map(Signs, (outliers & ~exact).T))
    # Within 2.5 standard errors no tail of the ratio can be as small as 0.1%.
    may_be_unequal = np.log(ratios) ** 2 >= 2.5**2 * (2 / freedoms).sum(axis=0)
    is_marked = may_be_unequal | is_step | wanders
    is_marked[[*plain, *wider, *bends]] = True
    for series in np.flatnonzero(is_marked & ~exact).tolist():
        signs = Signs(outliers[:, series], without_season=plain.get(series))
        signs = signs._replace(bends=bends.get(series), if_correlated=wider.get(series))
        ratio, block = float(ratios[series]), int(blocks[series])
        if may_be_unequal[series] and is_unequal(ratio, *freedoms[:, series].tolist()):
            signs = signs._replace(spread=ratio**0.5)
        elif series in bends or series in wider:
            # Under a wrong assumption, a bend or a slow swing would also pass for a step.
            pass
        elif is_step[series]:
            signs = signs._replace(step=(block, float(sizes[STEP, block, series])))
        elif wanders[series]:
            is_steady = rises_steadily(model.only(series), posterior.values[:, series])
            signs = signs._replace(wanders=not is_steady)
        found[series] = signs
    return found


def rises_steadily(model: TrendModel, values: Floats) -> bool:
    """Test at 1% whether the mean step from block to block differs from 0, beside fixed terms."""
    roots = np.sqrt(model.gaps[1:])
    steps = np.diff(np.column_stack([model.others, np.cumsum(model.gaps), values]), axis=0)
    *_, (_, pull), (_, rest) = triangular_factor(steps / roots[:, None])[:, -2:]
    return bool(
        abs(pull) * math.sqrt(model.freedom) > t_point(TEST_LEVEL, model.freedom) * abs(rest)
    )


def spread_ratios(
    statistics: Floats, outliers: Booleans, at_step: Booleans, freedom: int
) -> tuple[Floats, Floats]:
    """Return the variance of the last third over that of the first, and the counts of both."""
    # Back from each one's own variance to a common one.
    squares = statistics**2 / (freedom - 1 + statistics**2)
    third = len(squares) // 3
    variances, counts = [], []
    for part in (slice(-third, None), slice(third)):
        # A far outlier drags the residuals of its neighbours along.
        largest = squares[part].argmax(axis=0)
        is_far = outliers[part].any(axis=0) & (squares[part].max(axis=0) > FAR_OUTLIER)
        beside = is_far & (np.abs(np.arange(third)[:, None] - largest) <= 2)
        are_lone = (outliers[part] & ~beside).sum(axis=0) + is_far <= max(1, third // 20)
        kept = ~(((outliers[part] | beside) & are_lone) | at_step[part])
        kept |= ~kept.any(axis=0)
        counts.append(kept.sum(axis=0))
        variances.append((squares[part] * kept).sum(axis=0) / counts[-1] + 1e-30)
    return variances[0] / variances[1], np.array(counts, float)


def is_unequal(ratio: float, last: float, first: float) -> bool:
    return not SPREAD_TAIL <= f_tail(ratio, last, first) <= 1 - SPREAD_TAIL


def other_slopes(
    model: TrendModel, values: Floats, telling: Callable[[Floats], Booleans]
) -> dict[int, tuple[float, ...]]:
    """Return the slope and its limits under another model, by series, if the width is `telling`."""
    found = TrendPosterior(model, values).at_end([CONTRAST]).at(0)
    limits = np.transpose(found.with_limits).tolist()
    return {
        series: tuple(limits[series]) for series in np.flatnonzero(telling(found.width)).tolist()
    }


def slopes_without_season(
    model: TrendModel, terms: int, values: Floats, slope: Mixture
) -> dict[int, tuple[float, ...]]:
    """Return the slopes with no season, which is in the columns after the first `terms`."""
    season = model.others[..., terms:]
    if not season.size:
        return {}
    overlaps = overlap_with_trend(model.times, season) >= LEAST_OVERLAP
    if not overlaps.any():
        return {}

    def is_telling(width: Floats) -> Booleans:
        return np.asarray(overlaps & (slope.width > SEASON_WIDENING * width))

    return other_slopes(replace(model, others=model.others[..., :terms]), values, is_telling)


def slopes_if_correlated(
    model: TrendModel, values: Floats, slope: Mixture
) -> dict[int, tuple[float, ...]]:
    if not model.assumed.independent:
        return {}
    free = replace(model, assumed=model.assumed._replace(independent=False))
    return other_slopes(free, values, lambda width: width > CORRELATION_WIDENING * slope.width)


def bend_p_values(model: TrendModel, values: Floats) -> dict[int, float]:
    """Return the p-value of a square of time, where it tells against an assumed straight line."""
    if not model.assumed.straight:
        return {}
    centred = model.times - model.times.mean(axis=-1, keepdims=True)
    square = (centred / np.ptp(centred, axis=-1, keepdims=True))[..., None] ** 2
    if np.abs(square - model.basis @ (model.basis.swapaxes(-1, -2) @ square)).max() <= 1e-6:
        return {}
    curved = replace(model, others=np.concatenate([square, model.others], axis=-1))
    found = TrendPosterior(curved, values).at_end([FIRST_WEIGHT], tails=True).at(0).p_value.tolist()
    return {series: p_value for series, p_value in enumerate(found) if p_value < TEST_LEVEL}


def overlap_with_trend(times: Floats, season: Floats) -> Floats:
    """Return the largest squared correlation between a seasonal cycle and a cubic in time."""
    centred = times - times.mean(axis=-1, keepdims=True)
    cubic = (centred / np.ptp(times, axis=-1, keepdims=True))[..., None] ** np.arange(1, 4)
    of_cubic = np.linalg.qr(cubic - cubic.mean(axis=-2, keepdims=True))[0]
    of_season = np.linalg.qr(season - season.mean(axis=-2, keepdims=True))[0]
    correlations = np.linalg.svd(of_cubic.swapaxes(-1, -2) @ of_season, compute_uv=False)
    return np.asarray(correlations[..., 0] ** 2)


def has_slow_noise(level: Mixture, level_if_independent: Mixture) -> Booleans:
    """Return whether correlated noise makes the limits of each level far wider."""
    return np.asarray(level.width > SLOW_NOISE_WIDENING * level_if_independent.width)


def slope_text(limits: tuple[float, ...], log: bool) -> str:
    shown = np.expm1(limits) * 100 if log else limits
    return "{:+.3g}{unit} ({:+.3g} to {:+.3g})".format(*shown, unit="%" * log)


class Setting(NamedTuple):
    """What the warnings say of a fit beside its signs. `label` names a block."""

    log: bool
    confounded_season: str | None
    label: Callable[[int], str]


def named_warnings(
    setting: Setting, signs: Signs, change: float, is_positive: bool
) -> dict[str, str]:
    """Return each sign that the model does not hold, with its warning."""
    found = {}
    if reason := setting.confounded_season:
        found["season"] = f"{reason}, so the season cannot be told from the trend"
    if signs.without_season:
        shown = slope_text(signs.without_season, setting.log)
        found["season"] = (
            "the season cannot be told from the trend, and makes the limits over three times as "
            f"wide; if the readings have no season, the slope is {shown}"
        )
    if signs.bends is not None:
        found["bends"] = (
            f"the series bends (p = {max(signs.bends, 1e-99):.1g} for a square of time), "
            f"so a straight line misleads; leave out {option('straight', True)}"
        )
    if signs.if_correlated:
        found["correlated"] = (
            f"the limits rest on independent noise; without {option('independent', True)} they are "
            f"over twice as wide, and the slope is "
            f"{slope_text(signs.if_correlated, setting.log)}"
        )
    if signs.spread:
        ratio, way = (signs.spread, "larger") if signs.spread > 1 else (1 / signs.spread, "smaller")
        size = f"{ratio:.2g} times" if ratio < 100 else "far"
        advice = "the limits suit some periods better than others"
        if is_positive and not setting.log and (signs.spread > 1) == (change > 0):
            advice = f"it grows with the values, so try {option('log', True)}"
        found["spread"] = (
            f"the spread is {size} {way} in the last third than in the first; {advice}"
        )
    if signs.step:
        block, jump = signs.step
        when = setting.label(block)
        found["step"] = (
            f"the series seems to step by {jump:+.3g} at {when}, which a smooth trend does not "
            f"hold; if that is a change of site or method, add {option('shift_at', when)}"
        )
    if signs.wanders:
        found["wanders"] = (
            "the series wanders: a random walk with no trend shows a significant change "
            "in a third of cases"
        )
    return found
