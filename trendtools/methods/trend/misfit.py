"""Finding outliers and other signs that the model of `trend` does not fit.

A single run and a batch both call `find_signs` after the fit, for all series of a posterior at
once. `warnings.py` puts the signs into words.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from trendtools.arrays import Booleans, Floats, triangular_factor
from trendtools.kernels.columns import OUTLIER, STEP
from trendtools.methods.trend.mixture import Mixture
from trendtools.methods.trend.model import CONTRAST, FIRST_WEIGHT, TrendModel
from trendtools.methods.trend.posterior import TrendPosterior
from trendtools.stats.distributions import SIGNIFICANCE_LEVEL, f_tail, t_point

# The tests are strict, so that a series which suits the model seldom gets a warning. This is the
# level of each test, and the test of the spread has SPREAD_TAIL in each of its two tails.
TEST_LEVEL = 0.01
SPREAD_TAIL = 0.001
# Within so many standard errors, no tail of a ratio of variances can be as small as SPREAD_TAIL.
SPREAD_SCREEN = 2.5
# A step needs so many blocks on both its sides, or it could as well be an outlier.
CLEAR_OF_ENDS = 3
# An outlier is far if it holds this share of the whole sum of squares. It then drags the residuals
# of so many neighbours on each side along.
FAR_OUTLIER = 0.5
DRAGGED_NEIGHBOURS = 2
# Outliers are lone up to one in so many blocks. More of them are a larger spread.
BLOCKS_PER_LONE_OUTLIER = 20
# The factors by which a credible interval must widen before the cause is named.
SEASON_WIDENING = 3
CORRELATION_WIDENING = 2
SLOW_NOISE_WIDENING = 3
# A season that overlaps less with the trend widens its limits far less, so no second fit is made.
LEAST_SEASON_OVERLAP = 0.3
# From this correlation on, the noise is persistent: it looks like a random walk.
PERSISTENT_PHI = 0.875
# The posterior weight that persistent noise needs at these counts of blocks. A short walk earns
# less weight than a long one.
PERSISTENT_COUNTS = (30, 60)
PERSISTENT_WEIGHTS = (0.2, 0.3)
# A square of time is already in the model if the model's columns leave no more than this of it.
LEAST_NEW_CURVATURE = 1e-6


class OtherSlope(NamedTuple):
    """The slope under another model than the fitted one, with its 95% credible interval."""

    value: float
    lower: float
    upper: float


class SuddenStep(NamedTuple):
    """The first block after a step, and the size of that step."""

    block: int
    size: float


class Signs(NamedTuple):
    """The signs of misfit of one series. At most one of `spread`, `step` and `wanders` applies.

    Attributes
    ----------
    outliers
        Whether each block is one.
    spread
        The noise's standard deviation in the last third over that in the first, if they differ.
    wanders
        Whether a significant change may be no more than a random walk.
    without_season
        The slope with no season in the model, if the season hides the trend.
    bends
        The p-value of a square of time, if it tells against an assumed straight line.
    if_correlated
        The slope with correlated noise, if it tells against assumed independent noise.
    """

    outliers: Booleans
    spread: float | None = None
    step: SuddenStep | None = None
    wanders: bool = False
    without_season: OtherSlope | None = None
    bends: float | None = None
    if_correlated: OtherSlope | None = None

    @property
    def need_warning(self) -> bool:
        """Whether there is any sign beside outliers."""
        others = (self.spread, self.step, self.wanders, self.without_season, self.if_correlated)
        return any(others) or self.bends is not None


class Spreads(NamedTuple):
    """The variance of each series' last third over that of its first, and the blocks in each."""

    ratios: Floats
    last_counts: Floats
    first_counts: Floats

    @property
    def may_differ(self) -> Booleans:
        """A quick screen that spares most series the F test.

        The logarithm of the ratio has a variance of about 2 / n1 + 2 / n2.
        """
        variances = 2 / self.last_counts + 2 / self.first_counts
        return np.asarray(np.log(self.ratios) ** 2 >= SPREAD_SCREEN**2 * variances)

    def is_unequal(self, series: int) -> bool:
        """Return whether the two-sided F test finds the variances of one series unequal."""
        ratio = float(self.ratios[series])
        tail = f_tail(ratio, float(self.last_counts[series]), float(self.first_counts[series]))
        return not SPREAD_TAIL <= tail <= 1 - SPREAD_TAIL


def find_signs(
    posterior: TrendPosterior, change: Mixture, slope: Mixture, term_count: int = 0
) -> list[Signs]:
    """Return the signs of misfit of each series, which has this fitted `change` and `slope`.

    `term_count` is the number of regressors and shifts. A series with no noise shows no signs.
    """
    model = posterior.model
    exact = posterior.exact[: posterior.count]
    block_count = len(model.observed)

    # Every block is tested, so the level is divided among them (Bonferroni).
    shocks = posterior.shocks()
    critical_t = t_point(TEST_LEVEL / block_count, model.freedom - 1)
    outliers = np.abs(shocks.statistics[OUTLIER]) > critical_t
    step_t = np.abs(shocks.statistics[STEP, CLEAR_OF_ENDS : block_count - CLEAR_OF_ENDS + 1])
    step_blocks = step_t.argmax(axis=0) + CLEAR_OF_ENDS
    has_step = step_t.max(axis=0) > critical_t

    # A step leaves large residuals on both its sides, which would pass for a change of spread.
    distances = np.abs(np.arange(block_count)[:, None] - step_blocks + 0.5)
    is_beside_step = has_step & (distances < 1)
    spreads = compare_spreads(shocks.statistics[OUTLIER], outliers, is_beside_step, model.freedom)
    spread_may_differ = spreads.may_differ

    may_wander = (change.p_value < SIGNIFICANCE_LEVEL) & has_persistent_noise(posterior)
    without_season = find_slopes_without_season(model, term_count, posterior.values, slope)
    if_correlated = find_slopes_if_correlated(model, posterior.values, slope)
    bends = find_bends(model, posterior.values)

    # Most series of a batch show nothing more than outliers, and skip the loop.
    all_signs = list(map(Signs, (outliers & ~exact).T))
    is_suspect = spread_may_differ | has_step | may_wander
    is_suspect[[*without_season, *if_correlated, *bends]] = True
    for series in np.flatnonzero(is_suspect & ~exact).tolist():
        signs = Signs(
            outliers[:, series],
            without_season=without_season.get(series),
            bends=bends.get(series),
            if_correlated=if_correlated.get(series),
        )
        if spread_may_differ[series] and spreads.is_unequal(series):
            signs = signs._replace(spread=float(spreads.ratios[series]) ** 0.5)
        elif series in bends or series in if_correlated:
            # Under a wrong assumption, a bend or a slow swing would also pass for a step.
            pass
        elif has_step[series]:
            block = int(step_blocks[series])
            size = float(shocks.sizes[STEP, block, series])
            signs = signs._replace(step=SuddenStep(block, size))
        elif may_wander[series]:
            is_steady = rises_steadily(model.select(series), posterior.values[:, series])
            signs = signs._replace(wanders=not is_steady)
        all_signs[series] = signs
    return all_signs


def has_persistent_noise(posterior: TrendPosterior) -> Booleans:
    """Return whether each series gives much weight to noise that is close to a random walk."""
    model = posterior.model
    is_persistent = model.nodes.phi >= PERSISTENT_PHI
    if model.errors:
        # The correlation of noise that is smaller than the known errors does not show in the data.
        is_persistent &= posterior.noise_sd[0] > np.median(model.errors.sd)
    weights = posterior.weights[: posterior.count] @ is_persistent
    needed = np.interp(len(model.observed), PERSISTENT_COUNTS, PERSISTENT_WEIGHTS)
    return np.asarray(weights > needed)


def rises_steadily(model: TrendModel, values: Floats) -> bool:
    """Return whether the series drifts, up or down, more steadily than a random walk would.

    This is the t test of the drift in a regression of the steps from block to block on the gaps
    and on the steps of the fixed terms. A random walk's step has a variance in proportion to its
    gap, so each row is divided by the root of that.
    """
    columns = np.column_stack([model.others, np.cumsum(model.gaps), values])
    steps = np.diff(columns, axis=0) / np.sqrt(model.gaps[1:])[:, None]
    # The last column of R ends in the roots of two sums of squares: the drift's and the residuals'.
    factor = triangular_factor(steps)
    drift = abs(factor[-2, -1])
    residual = abs(factor[-1, -1])
    return bool(drift * math.sqrt(model.freedom) > t_point(TEST_LEVEL, model.freedom) * residual)


def compare_spreads(
    statistics: Floats, outliers: Booleans, is_beside_step: Booleans, freedom: int
) -> Spreads:
    """Compare the leave-one-out residuals of the last third with those of the first.

    `statistics` has their t values. All arrays are blocks x series.
    """
    # Each t has a variance of its own. This makes it a share of the one common sum of squares.
    squares = statistics**2 / (freedom - 1 + statistics**2)
    third = len(squares) // 3
    variances = []
    counts = []
    for part in (slice(-third, None), slice(third)):
        is_kept = ~(mark_lone_outliers(squares[part], outliers[part]) | is_beside_step[part])
        # A third of which nothing would be left is kept whole.
        is_kept |= ~is_kept.any(axis=0)
        count = is_kept.sum(axis=0)
        counts.append(count.astype(float))
        # The small term keeps the ratio finite for a series with no noise.
        variances.append((squares[part] * is_kept).sum(axis=0) / count + 1e-30)
    last_variance, first_variance = variances
    last_counts, first_counts = counts
    return Spreads(last_variance / first_variance, last_counts, first_counts)


def mark_lone_outliers(squares: Floats, outliers: Booleans) -> Booleans:
    """Mark the outliers in a third of each series, if they are too few to be a larger spread.

    `squares` has each block's share of the whole sum of squares. A far outlier and the neighbours
    that it drags along are all marked, and count as one.
    """
    block_count = len(squares)
    has_far_outlier = outliers.any(axis=0) & (squares.max(axis=0) > FAR_OUTLIER)
    distances = np.abs(np.arange(block_count)[:, None] - squares.argmax(axis=0))
    is_dragged = has_far_outlier & (distances <= DRAGGED_NEIGHBOURS)
    outlier_counts = (outliers & ~is_dragged).sum(axis=0) + has_far_outlier
    are_lone = outlier_counts <= max(1, block_count // BLOCKS_PER_LONE_OUTLIER)
    return np.asarray((outliers | is_dragged) & are_lone)


def fit_slopes(model: TrendModel, values: Floats) -> Mixture:
    return TrendPosterior(model, values).estimate_at_end([CONTRAST]).at(0)


def select_slopes(slopes: Mixture, is_chosen: Booleans) -> dict[int, OtherSlope]:
    """Return the slopes of the chosen series, by their position."""
    figures = np.transpose(slopes.with_interval).tolist()
    return {series: OtherSlope(*figures[series]) for series in np.flatnonzero(is_chosen).tolist()}


def find_slopes_without_season(
    model: TrendModel, term_count: int, values: Floats, slope: Mixture
) -> dict[int, OtherSlope]:
    """Refit with no season, and return the slopes whose interval is then far narrower.

    In those series the dates cannot tell the season from the trend. The season is in the model's
    other columns after the first `term_count`.
    """
    season = model.others[..., term_count:]
    if not season.size:
        return {}
    is_overlapping = overlap_with_trend(model.times, season) >= LEAST_SEASON_OVERLAP
    if not is_overlapping.any():
        return {}
    plain = fit_slopes(replace(model, others=model.others[..., :term_count]), values)
    return select_slopes(plain, is_overlapping & (slope.width > SEASON_WIDENING * plain.width))


def find_slopes_if_correlated(
    model: TrendModel, values: Floats, slope: Mixture
) -> dict[int, OtherSlope]:
    """Refit without assuming independent noise, and return the slopes that get far less certain."""
    if not model.assumed.independent:
        return {}
    unassumed = model.assumed._replace(independent=False)
    correlated = fit_slopes(replace(model, assumed=unassumed), values)
    return select_slopes(correlated, correlated.width > CORRELATION_WIDENING * slope.width)


def find_bends(model: TrendModel, values: Floats) -> dict[int, float]:
    """Test an assumed straight line by adding a square of time. Return the significant p-values."""
    if not model.assumed.straight:
        return {}
    centred = model.times - model.times.mean(axis=-1, keepdims=True)
    square = (centred / np.ptp(centred, axis=-1, keepdims=True))[..., None] ** 2
    explained = model.basis @ (model.basis.swapaxes(-1, -2) @ square)
    if np.abs(square - explained).max() <= LEAST_NEW_CURVATURE:
        return {}
    curved = replace(model, others=np.concatenate([square, model.others], axis=-1))
    curvature = TrendPosterior(curved, values).estimate_at_end([FIRST_WEIGHT], tails=True).at(0)
    p_values = curvature.p_value.tolist()
    return {series: p_value for series, p_value in enumerate(p_values) if p_value < TEST_LEVEL}


def overlap_with_trend(times: Floats, season: Floats) -> Floats:
    """Return the largest squared canonical correlation between a season and a cubic in time.

    The cubic stands for a smooth trend. Near 1, the season's columns can imitate such a trend.
    """
    centred = times - times.mean(axis=-1, keepdims=True)
    cubic = (centred / np.ptp(times, axis=-1, keepdims=True))[..., None] ** np.arange(1, 4)
    cubic_basis, _ = np.linalg.qr(cubic - cubic.mean(axis=-2, keepdims=True))
    season_basis, _ = np.linalg.qr(season - season.mean(axis=-2, keepdims=True))
    correlations = np.linalg.svd(cubic_basis.swapaxes(-1, -2) @ season_basis, compute_uv=False)
    return np.asarray(correlations[..., 0] ** 2)


def has_slow_noise(level: Mixture, level_if_independent: Mixture) -> Booleans:
    """Return whether correlated noise makes the credible interval of each level far wider."""
    return np.asarray(level.width > SLOW_NOISE_WIDENING * level_if_independent.width)
