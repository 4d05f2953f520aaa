"""Many sites, not the same in each block: the effects of the blocks, and their covariance.

Readings are a site's effect times a block's for counts, and their sum otherwise. Where a block has
several calendar months, each month has an effect too. The months also serve counts at one site.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from trendtools import limits
from trendtools.arguments import option
from trendtools.arrays import Booleans, Floats, Integers
from trendtools.errors import InputError
from trendtools.methods.trend.design import Design
from trendtools.series.calendar import is_dated
from trendtools.series.intake import place
from trendtools.series.series import Series

MOST_ROUNDS, TOLERANCE = 20_000, 1e-9
# The strongest patterns of error that blocks share. The weaker ones count as each block's own.
SHARED_PATTERNS, WEAKEST_PATTERN = 10, 0.02
CELLS_AT_ONCE = 2_000_000
FEWEST_YEARS = 8


def by_time(series: Series, is_used: Booleans) -> tuple[Series, Integers]:
    """Return the mean of the rows that are used at each distinct time, and each row's time."""
    timeline, rows = series.timeline, np.flatnonzero(is_used)
    places = np.full(len(is_used), -1)
    if timeline.even:
        places[rows] = rows
        return series._replace(values=np.where(is_used, series.values, np.nan)), places
    stamps: Any = (timeline.values if timeline.dates is None else timeline.dates)[rows]
    distinct, first, inverse = np.unique(stamps, return_index=True, return_inverse=True)
    placement = place(distinct, len(distinct), [], even=False, name=timeline.name)
    places[rows] = placement.places[inverse]
    means = np.bincount(inverse, series.values[rows]) / np.bincount(inverse)
    found = series._replace(
        timeline=placement.timeline,
        values=placement.spread(means),
        lines=placement.origins(series.lines[rows[first]]),
        row_labels=None,
        sides=None,
    )
    return found, places


def prefers_years(series: Series) -> bool:
    """Return whether sites should get yearly effects: their visits seldom share a finer block."""
    times = series.timeline.values[~np.isnan(series.values)]
    years = len(np.unique(np.floor(times)))
    return is_dated(series.timeline) and FEWEST_YEARS <= years < len(times)


class Layout(NamedTuple):
    """For each of the `rows` that are used: its site, calendar month and block, numbered from 0."""

    rows: Integers
    sites: Integers
    months: Integers
    blocks: Integers

    @classmethod
    def of(cls, design: Design, places: Integers, codes: Floats) -> "Layout":
        blocks = design.blocks
        of_time = np.full((2, len(design.timeline.values) + 1), -1)
        of_time[0, blocks.rows] = blocks.members
        if blocks.calendar and blocks.per == "year":
            of_time[1, blocks.rows] = blocks.calendar.months % 12
        rows = np.flatnonzero(of_time[0, places] >= 0)
        block, month = of_time[:, places[rows]]
        return cls(
            rows, *(np.unique(one, return_inverse=True)[1] for one in (codes[rows], month, block))
        )

    @property
    def factors(self) -> tuple[Integers, Integers, Integers]:
        return self.sites, self.months, self.blocks

    @property
    def freedom(self) -> int:
        return len(self.rows) - sum(int(factor.max()) for factor in self.factors) - 1


def check_connected(layout: Layout, is_link: Booleans, names: Sequence[str]) -> None:
    """Refuse sites that share no block with the rest. `names` has that of each row's site."""
    sites, blocks = layout.sites[is_link], layout.blocks[is_link]
    groups = np.arange(layout.sites.max() + 1)
    while True:
        of_block = np.full(layout.blocks.max() + 1, len(groups))
        np.minimum.at(of_block, blocks, groups[sites])
        before = groups.copy()
        np.minimum.at(groups, sites, of_block[blocks])
        if (groups == before).all():
            break
    apart = np.flatnonzero(groups[layout.sites] != np.bincount(groups[layout.sites]).argmax())
    if len(apart):
        named = list(dict.fromkeys(names[row] for row in apart.tolist()))
        listed = ", ".join(named[:8]) + (f" and {len(named) - 8} more" if len(named) > 8 else "")
        raise InputError(
            f"these sites share no time with the rest, so their levels cannot be compared: "
            f"{listed}; leave them out, or take longer blocks with {option('per')}"
        )


def proportional_fit(layout: Layout, counts: Floats, effort: Floats) -> tuple[Floats, float]:
    """Return each row's effort times its site's and month's effect, and Pearson's dispersion.

    The effects of the sites add up to 1, so that a block's effect is the total of all sites.
    """
    totals = [np.bincount(factor, counts) for factor in layout.factors]
    effects, fitted = [np.ones(len(total)) for total in totals], effort.copy()
    for _ in range(MOST_ROUNDS):
        moved = 0.0
        for factor, total, effect in zip(layout.factors, totals, effects):
            present = np.bincount(factor, fitted)
            ratios = np.divide(total, present, out=np.ones(len(total)), where=present > 0)
            effect *= ratios
            fitted *= ratios[factor]
            moved = max(moved, np.abs(ratios - 1).max())
        if moved < TOLERANCE:
            break
    sites, months, _ = effects
    weights = effort * (sites / sites.sum())[layout.sites] * (months / months.mean())[layout.months]
    is_live = fitted > 0
    pearson = np.sum((counts - fitted)[is_live] ** 2 / fitted[is_live])
    return weights, max(pearson / layout.freedom, 1.0) if layout.freedom > 0 else 1.0


def additive_fit(layout: Layout, values: Floats, weights: Floats) -> tuple[Floats, float]:
    """Return each block's mean over all sites by least squares, and the residual variance."""
    totals = [np.bincount(factor, weights) for factor in layout.factors]
    effects, left = [np.zeros(len(total)) for total in totals], values - values.mean()
    for _ in range(MOST_ROUNDS):
        moved = 0.0
        for factor, total, effect in zip(layout.factors, totals, effects):
            step = np.bincount(factor, weights * left) / total
            effect += step
            left -= step[factor]
            moved = max(moved, np.abs(step).max())
        if moved <= 1e-3 * TOLERANCE * np.ptp(values):
            break
    sites, months, blocks = effects
    variance = weights @ left**2 / layout.freedom if layout.freedom > 0 else 0.0
    is_rounding = variance <= (1e-7 * np.ptp(values)) ** 2 * weights.mean()
    return blocks + sites.mean() + months.mean() + values.mean(), 0.0 if is_rounding else variance


def block_covariance(layout: Layout, information: Floats, variance: float) -> tuple[Floats, Floats]:
    """Return the errors of the blocks' effects as own variances and shared patterns.

    With M the `information` summed by site and block, the precision of the effects is
    diag(column sums) - M' diag(1 / row sums) M. It leaves their mean open, which gets 1 / sum M.
    """
    of_sites, of_blocks = (np.bincount(one, information) for one in (layout.sites, layout.blocks))
    count = len(of_blocks)
    limits.SITE_BLOCKS.check(count)
    scaled = information / np.sqrt(of_sites[layout.sites] * of_blocks[layout.blocks])
    mean = np.sqrt(of_blocks / of_blocks.sum())
    precision, step = np.eye(count) + np.outer(mean, mean), CELLS_AT_ONCE // count
    for first in range(0, len(of_sites), step):
        rows = (layout.sites >= first) & (layout.sites < first + step)
        cells = (layout.sites[rows] - first) * count + layout.blocks[rows]
        table = np.bincount(cells, scaled[rows], min(step, len(of_sites) - first) * count)
        precision -= table.reshape(-1, count).T @ table.reshape(-1, count)
    strengths, patterns = np.linalg.eigh(precision)
    excess = np.maximum(1 / np.maximum(strengths, 1e-12) - 1, 0)
    kept = min(SHARED_PATTERNS, int(np.count_nonzero(excess > WEAKEST_PATTERN)))
    patterns *= np.sqrt(excess * variance / of_blocks[:, None])
    return variance / of_blocks + (patterns[:, kept:] ** 2).sum(axis=1), patterns[:, :kept]
