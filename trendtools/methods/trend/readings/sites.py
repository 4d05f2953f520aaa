"""The algebra of many sites that are not all visited in each block.

A reading is the sum of an effect of its site, of its calendar month and of its block, or for counts
their product. The effects of the blocks go on to the trend, with the covariance of their errors.
The effects of the months also serve counts at one site.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from trendtools import caps
from trendtools.arguments import option
from trendtools.arrays import Booleans, Floats, Integers
from trendtools.errors import InputError
from trendtools.methods.trend.readings.block_errors import BlockErrors

MOST_ROUNDS = 20_000
# The fits end when no effect moves by more than this share.
PROPORTIONAL_TOLERANCE = 1e-9
ADDITIVE_TOLERANCE = 1e-12
# The strongest patterns of error that blocks share. The weaker ones count as each block's own.
SHARED_PATTERNS = 10
WEAKEST_PATTERN = 0.02
CELLS_AT_ONCE = 2_000_000
MOST_NAMED = 8


class SurveyIndices(NamedTuple):
    """For each reading: its site, calendar month, block and season, each numbered from 0.

    Blocks of one season have the same months: all years do, and all first quarters. Where a block
    is no longer than a month, all readings have the month 0.
    """

    sites: Integers
    months: Integers
    blocks: Integers
    seasons: Integers

    @classmethod
    def numbered(cls, *codes: Integers) -> "SurveyIndices":
        return cls(*(np.unique(code, return_inverse=True)[1] for code in codes))

    @property
    def factors(self) -> tuple[Integers, Integers, Integers]:
        return self.sites, self.months, self.blocks

    @property
    def site_count(self) -> int:
        return int(self.sites.max()) + 1

    @property
    def freedom(self) -> int:
        """The number of readings less that of the independent effects."""
        effects = sum(int(factor.max()) + 1 for factor in self.factors)
        constraints = 1 + int(self.seasons.max()) + 1
        return len(self.sites) - effects + constraints

    def mean_of_months(self, effects: Floats) -> Floats:
        """Return for each reading the mean of the monthly `effects` over its season."""
        season_of_month = np.zeros(len(effects), np.intp)
        season_of_month[self.months] = self.seasons
        means = np.bincount(season_of_month, effects) / np.bincount(season_of_month)
        return np.asarray(means[self.seasons])


def check_connected(layout: SurveyIndices, is_link: Booleans, names: Sequence[str]) -> None:
    """Refuse sites that share no block with the rest. `names` has that of each site."""
    sites = layout.sites[is_link]
    blocks = layout.blocks[is_link]
    # Each site takes the lowest number among the sites that it meets, until nothing changes.
    groups = np.arange(layout.site_count)
    while True:
        of_block = np.full(layout.blocks.max() + 1, len(groups))
        np.minimum.at(of_block, blocks, groups[sites])
        before = groups.copy()
        np.minimum.at(groups, sites, of_block[blocks])
        if (groups == before).all():
            break
    largest = np.bincount(groups[layout.sites]).argmax()
    apart = layout.sites[groups[layout.sites] != largest]
    if not len(apart):
        return
    named = [names[site] for site in dict.fromkeys(apart.tolist())]
    listed = ", ".join(named[:MOST_NAMED])
    if len(named) > MOST_NAMED:
        listed += f" and {len(named) - MOST_NAMED} more"
    raise InputError(
        f"these sites share no time with the rest, so their levels cannot be compared: "
        f"{listed}; leave them out, or take longer blocks with {option('per')}"
    )


class ProportionalFit(NamedTuple):
    """For each reading: its `fitted` count, and its `exposure` to the effect of its block.

    The exposure is the effort times the effects of the site and of the month. Those of the sites
    add up to 1, so that the effect of a block is the total of all sites.
    """

    fitted: Floats
    exposure: Floats

    def dispersion(self, counts: Floats, freedom: int) -> float:
        """Return Pearson's estimate of the variance over the mean, but at least Poisson's 1."""
        if freedom <= 0:
            return 1.0
        is_live = self.fitted > 0
        squares = np.sum((counts - self.fitted)[is_live] ** 2 / self.fitted[is_live])
        return max(float(squares) / freedom, 1.0)


def fit_proportional(layout: SurveyIndices, counts: Floats, effort: Floats) -> ProportionalFit:
    """Fit the Poisson model of site x month x block by iterative proportional fitting."""
    totals = [np.bincount(factor, counts) for factor in layout.factors]
    effects = [np.ones(len(total)) for total in totals]
    fitted = effort.copy()
    for _ in range(MOST_ROUNDS):
        moved = 0.0
        for factor, total, effect in zip(layout.factors, totals, effects):
            present = np.bincount(factor, fitted)
            ratios = np.divide(total, present, out=np.ones(len(total)), where=present > 0)
            effect *= ratios
            fitted *= ratios[factor]
            moved = max(moved, np.abs(ratios - 1).max())
        if moved < PROPORTIONAL_TOLERANCE:
            break
    of_sites, of_months, _ = effects
    site_shares = (of_sites / of_sites.sum())[layout.sites]
    usual = layout.mean_of_months(of_months)
    month_factors = np.ones(len(counts))
    np.divide(of_months[layout.months], usual, out=month_factors, where=usual > 0)
    exposure = effort * site_shares * month_factors
    # A block may hold only months in which nothing is ever seen.
    return ProportionalFit(fitted, np.maximum(exposure, 1e-6 * exposure.mean()))


class AdditiveFit(NamedTuple):
    """`blocks` has each block's mean over all sites and months. `sites` add up to 0."""

    blocks: Floats
    sites: Floats
    residuals: Floats


def fit_additive(
    layout: SurveyIndices, values: Floats, weights: Floats | None = None
) -> AdditiveFit:
    """Fit site + month + block by least squares, one factor at a time until none moves."""
    if weights is None:
        weights = np.ones(len(values))
    totals = [np.maximum(np.bincount(factor, weights), 1e-300) for factor in layout.factors]
    effects = [np.zeros(len(total)) for total in totals]
    residuals = values - values.mean()
    for _ in range(MOST_ROUNDS):
        moved = 0.0
        for factor, total, effect in zip(layout.factors, totals, effects):
            step = np.bincount(factor, weights * residuals) / total
            effect += step
            residuals -= step[factor]
            moved = max(moved, np.abs(step).max())
        if moved <= ADDITIVE_TOLERANCE * np.ptp(values):
            break
    of_sites, of_months, of_blocks = effects
    usual = np.zeros(len(of_blocks))
    usual[layout.blocks] = layout.mean_of_months(of_months)
    means = of_blocks + of_sites.mean() + usual + values.mean()
    return AdditiveFit(means, of_sites - of_sites.mean(), residuals)


def block_means(layout: SurveyIndices, table: Floats, weights: Floats | None = None) -> Floats:
    """Return each block's mean over all sites and months, for each column of a table."""
    columns = [fit_additive(layout, column, weights).blocks for column in table.T]
    return np.column_stack([np.zeros((layout.blocks.max() + 1, 0)), *columns])


def site_tables(layout: SurveyIndices, values: Floats) -> Iterator[Floats]:
    """Yield the sums of the values by site and block (sites x blocks), for some sites at a time."""
    block_count = int(layout.blocks.max()) + 1
    caps.MAX_SITE_BLOCKS.check(block_count)
    size = CELLS_AT_ONCE // block_count
    for first in range(0, layout.site_count, size):
        count = min(size, layout.site_count - first)
        rows = (layout.sites >= first) & (layout.sites < first + count)
        cells = (layout.sites[rows] - first) * block_count + layout.blocks[rows]
        totals = np.bincount(cells, values[rows], count * block_count)
        yield np.asarray(totals, float).reshape(count, block_count)


def estimated_errors(layout: SurveyIndices, information: Floats, variance: float) -> BlockErrors:
    """Return the errors of the blocks' effects, for readings of variance / information.

    With M the information summed by site and block, the precision of the effects is
    diag(column sums) - M' diag(1 / row sums) M. It leaves their mean open, which gets 1 / sum M.
    Here all is scaled by the column sums, so that sites without gaps give the identity.
    """
    of_sites = np.bincount(layout.sites, information)
    of_blocks = np.bincount(layout.blocks, information)
    caps.MAX_SITE_BLOCKS.check(len(of_blocks))
    scaled = information / np.sqrt(of_sites[layout.sites] * of_blocks[layout.blocks])
    mean = np.sqrt(of_blocks / of_blocks.sum())
    precision = np.eye(len(of_blocks)) + np.outer(mean, mean)
    for table in site_tables(layout, scaled):
        precision -= table.T @ table
    strengths, patterns = np.linalg.eigh(precision)
    return split_errors(variance / of_blocks, patterns, 1 / np.maximum(strengths, 1e-12))


def carried_errors(layout: SurveyIndices, variances: Floats) -> BlockErrors:
    """Return the errors of the blocks' effects, for readings that count equally.

    Let p(s) be the shares of the blocks in the readings of site s, of which there are n(s). A
    reading in block t at site s has the weight G (e(t) - p(s)) + 1 / (S n(s)) in the effects. Here
    G is the pseudo-inverse of the normal matrix, shifted to the mean of all S sites.
    """
    sizes = np.bincount(layout.blocks)
    of_blocks = np.bincount(layout.blocks, variances)
    caps.MAX_SITE_BLOCKS.check(len(sizes))
    normal = np.diag(sizes.astype(float))
    middle = np.diag(of_blocks)
    mean_shares = np.zeros(len(sizes))
    with_mean = np.zeros(len(sizes))
    of_mean = 0.0
    visit_tables = site_tables(layout, np.ones(len(variances)))
    for visits, table in zip(visit_tables, site_tables(layout, variances)):
        shares = visits / visits.sum(axis=1, keepdims=True)
        in_mean = 1 / (layout.site_count * visits.sum(axis=1))
        centred = table - table.sum(axis=1, keepdims=True) * shares
        normal -= visits.T @ shares
        middle -= table.T @ shares + shares.T @ centred
        mean_shares += shares.sum(axis=0) / layout.site_count
        with_mean += in_mean @ centred
        of_mean += in_mean**2 @ table.sum(axis=1)
    # Adding a constant makes the matrix regular, and changes no contrast of the blocks.
    inverse = np.linalg.inv(normal + 1 / len(sizes))
    shifted = inverse - mean_shares @ inverse
    cross = shifted @ with_mean
    covariance = shifted @ middle @ shifted.T + np.add.outer(cross, cross) + of_mean
    plain = of_blocks / sizes**2
    ratios, patterns = np.linalg.eigh(covariance / np.sqrt(np.outer(plain, plain)))
    return split_errors(plain, patterns[:, ::-1], ratios[::-1])


def split_errors(plain: Floats, patterns: Floats, ratios: Floats) -> BlockErrors:
    """Split a covariance into the blocks' own variances and a few patterns that they share.

    Scaled by the `plain` variances, it has the eigenvectors `patterns`, with falling `ratios`.
    """
    excess = ratios - 1
    count = min(SHARED_PATTERNS, int(np.count_nonzero(excess > WEAKEST_PATTERN)))
    shared = patterns[:, :count] * np.sqrt(excess[:count] * plain[:, None])
    own = plain * (1 + patterns[:, count:] ** 2 @ excess[count:])
    return BlockErrors(own, shared)
