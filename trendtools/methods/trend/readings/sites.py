"""The algebra of many sites that are not all visited in each block.

A reading is the sum of an effect of its site, of its calendar month and of its block, or for counts
their product. The effects of the blocks go on to the trend, with the covariance of their errors.
`site_survey` calls these functions for measurements. `counts` calls them even for one site, to get
the effects of the months.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from trendtools import caps
from trendtools.arguments import spell_option
from trendtools.arrays import Booleans, Floats, Integers
from trendtools.errors import InputError
from trendtools.methods.trend.readings.block_errors import BlockErrors

# The fits go round their factors until no effect moves by more than a tolerance, or at most so
# many times. The tolerances are shares: of the effect, and of the range of the values.
MAX_ROUNDS = 20_000
PROPORTIONAL_TOLERANCE = 1e-9
ADDITIVE_TOLERANCE = 1e-12
# The trend model takes at most so many patterns of error that blocks share, and only those that add
# this share to the variance. The weaker ones count as each block's own error.
MAX_SHARED_PATTERNS = 10
WEAKEST_PATTERN = 0.02
# A table of sites by blocks is made in parts of so many cells, which bounds the memory.
CELLS_AT_ONCE = 2_000_000
# A message lists at most so many sites.
MAX_NAMED_SITES = 8
# These floors prevent a division by 0: for an exposure as a share of their mean, for a sum of
# weights, and for an eigenvalue of a precision matrix.
LEAST_EXPOSURE_SHARE = 1e-6
LEAST_WEIGHT = 1e-300
LEAST_PRECISION = 1e-12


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
    def from_codes(cls, *codes: Integers) -> "SurveyIndices":
        """Renumber the codes of each field from 0, without gaps."""
        renumbered = []
        for code in codes:
            _, numbers = np.unique(code, return_inverse=True)
            renumbered.append(numbers)
        return cls(*renumbered)

    @property
    def factors(self) -> tuple[Integers, Integers, Integers]:
        """The three fields whose effects are fitted."""
        return self.sites, self.months, self.blocks

    @property
    def site_count(self) -> int:
        return int(self.sites.max()) + 1

    @property
    def freedom(self) -> int:
        """The number of readings less that of the independent effects."""
        effects = sum(int(factor.max()) + 1 for factor in self.factors)
        season_count = int(self.seasons.max()) + 1
        # The blocks absorb the mean of the sites, and the mean of the months in each season.
        constraints = 1 + season_count
        return len(self.sites) - effects + constraints

    def mean_of_months(self, effects: Floats) -> Floats:
        """Return for each reading the mean of the monthly `effects` over its season."""
        season_of_month = np.zeros(len(effects), np.intp)
        season_of_month[self.months] = self.seasons
        means = np.bincount(season_of_month, effects) / np.bincount(season_of_month)
        return np.asarray(means[self.seasons])


def find_groups(indices: SurveyIndices, is_link: Booleans) -> Integers:
    """Return a group number for each site, which is the same for sites that are connected.

    Two sites are connected if readings in `is_link` put both in one block, or through other sites.
    """
    sites = indices.sites[is_link]
    blocks = indices.blocks[is_link]
    # Each site takes the lowest number among the sites that it meets, until nothing changes.
    groups = np.arange(indices.site_count)
    while True:
        lowest_in_block = np.full(indices.blocks.max() + 1, len(groups))
        np.minimum.at(lowest_in_block, blocks, groups[sites])
        previous = groups.copy()
        np.minimum.at(groups, sites, lowest_in_block[blocks])
        if (groups == previous).all():
            return groups


def check_connected(indices: SurveyIndices, is_link: Booleans, names: Sequence[str]) -> None:
    """Refuse the sites outside the connected group that has the most readings.

    Their effects could not be told from those of their blocks. `names` has the name of each site.
    """
    groups = find_groups(indices, is_link)
    largest = np.bincount(groups[indices.sites]).argmax()
    unconnected = indices.sites[groups[indices.sites] != largest]
    if not len(unconnected):
        return
    named = [names[site] for site in dict.fromkeys(unconnected.tolist())]
    listed = ", ".join(named[:MAX_NAMED_SITES])
    if len(named) > MAX_NAMED_SITES:
        listed += f" and {len(named) - MAX_NAMED_SITES} more"
    raise InputError(
        f"these sites share no time with the rest, so their levels cannot be compared: "
        f"{listed}; leave them out, or take longer blocks with {spell_option('per')}"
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
        is_expected = self.fitted > 0
        squares = np.sum((counts - self.fitted)[is_expected] ** 2 / self.fitted[is_expected])
        return max(float(squares) / freedom, 1.0)


def fit_proportional(indices: SurveyIndices, counts: Floats, effort: Floats) -> ProportionalFit:
    """Fit the Poisson model count = effort x site x month x block.

    This is iterative proportional fitting: each factor in turn is scaled so that its fitted totals
    equal the counted ones. That converges to the maximum of the likelihood.
    """
    totals = [np.bincount(factor, counts) for factor in indices.factors]
    effects = [np.ones(len(total)) for total in totals]
    fitted = effort.copy()
    for _ in range(MAX_ROUNDS):
        largest_move = 0.0
        for factor, total, effect in zip(indices.factors, totals, effects):
            fitted_total = np.bincount(factor, fitted)
            ratios = np.divide(total, fitted_total, out=np.ones(len(total)), where=fitted_total > 0)
            effect *= ratios
            fitted *= ratios[factor]
            largest_move = max(largest_move, np.abs(ratios - 1).max())
        if largest_move < PROPORTIONAL_TOLERANCE:
            break
    site_effects, month_effects, _ = effects
    site_shares = (site_effects / site_effects.sum())[indices.sites]
    season_means = indices.mean_of_months(month_effects)
    month_factors = np.ones(len(counts))
    np.divide(
        month_effects[indices.months], season_means, out=month_factors, where=season_means > 0
    )
    exposure = effort * site_shares * month_factors
    # A block may hold only months in which nothing is ever seen.
    return ProportionalFit(fitted, np.maximum(exposure, LEAST_EXPOSURE_SHARE * exposure.mean()))


class AdditiveFit(NamedTuple):
    """The fit of site + month + block.

    `blocks` has each block's fitted mean over all sites and months. `sites` has the effect of each
    site, and these add up to 0. `residuals` has one value for each reading.
    """

    blocks: Floats
    sites: Floats
    residuals: Floats


def fit_additive(
    indices: SurveyIndices, values: Floats, weights: Floats | None = None
) -> AdditiveFit:
    """Fit site + month + block by least squares, one factor at a time until none moves."""
    if weights is None:
        weights = np.ones(len(values))
    totals = [np.maximum(np.bincount(factor, weights), LEAST_WEIGHT) for factor in indices.factors]
    effects = [np.zeros(len(total)) for total in totals]
    residuals = values - values.mean()
    for _ in range(MAX_ROUNDS):
        largest_move = 0.0
        for factor, total, effect in zip(indices.factors, totals, effects):
            step = np.bincount(factor, weights * residuals) / total
            effect += step
            residuals -= step[factor]
            largest_move = max(largest_move, np.abs(step).max())
        if largest_move <= ADDITIVE_TOLERANCE * np.ptp(values):
            break
    site_effects, month_effects, block_effects = effects
    season_means = np.zeros(len(block_effects))
    season_means[indices.blocks] = indices.mean_of_months(month_effects)
    means = block_effects + site_effects.mean() + season_means + values.mean()
    return AdditiveFit(means, site_effects - site_effects.mean(), residuals)


def fit_block_means(indices: SurveyIndices, table: Floats, weights: Floats | None = None) -> Floats:
    """Return each block's fitted mean over all sites and months, for each column of a table."""
    columns = [fit_additive(indices, column, weights).blocks for column in table.T]
    return np.column_stack([np.zeros((indices.blocks.max() + 1, 0)), *columns])


def tabulate_by_site(indices: SurveyIndices, values: Floats) -> Iterator[Floats]:
    """Yield the sums of the values by site and block (sites x blocks), for some sites at a time."""
    block_count = int(indices.blocks.max()) + 1
    caps.MAX_SITE_BLOCKS.check(block_count)
    sites_at_once = CELLS_AT_ONCE // block_count
    for first in range(0, indices.site_count, sites_at_once):
        count = min(sites_at_once, indices.site_count - first)
        rows = (indices.sites >= first) & (indices.sites < first + count)
        cells = (indices.sites[rows] - first) * block_count + indices.blocks[rows]
        totals = np.bincount(cells, values[rows], count * block_count)
        yield np.asarray(totals, float).reshape(count, block_count)


def estimate_block_errors(
    indices: SurveyIndices, information: Floats, variance: float
) -> BlockErrors:
    """Return the errors of the blocks' effects, for readings of variance / information.

    With M the information summed by site and block, the precision of the effects is
    diag(column sums) - M' diag(1 / row sums) M. It leaves their mean open, which gets 1 / sum M.
    Here all is scaled by the column sums, so that sites without gaps give the identity.
    """
    site_sums = np.bincount(indices.sites, information)
    block_sums = np.bincount(indices.blocks, information)
    caps.MAX_SITE_BLOCKS.check(len(block_sums))
    scaled = information / np.sqrt(site_sums[indices.sites] * block_sums[indices.blocks])
    mean_direction = np.sqrt(block_sums / block_sums.sum())
    precision = np.eye(len(block_sums)) + np.outer(mean_direction, mean_direction)
    for table in tabulate_by_site(indices, scaled):
        precision -= table.T @ table
    eigenvalues, patterns = np.linalg.eigh(precision)
    variance_ratios = 1 / np.maximum(eigenvalues, LEAST_PRECISION)
    return split_errors(variance / block_sums, patterns, variance_ratios)


def propagate_errors(indices: SurveyIndices, variances: Floats) -> BlockErrors:
    """Return the errors that readings with known `variances` give to the blocks' effects.

    The effects come from an unweighted fit, so their covariance is a sandwich: the sum over the
    readings of variance x w w', where w holds the reading's weights in the effects.

    Let p(s) be the shares of the blocks in the n(s) readings of site s, and e(t) the unit vector of
    block t. A reading there has w = G (e(t) - p(s)) + 1 / (S n(s)). G is the pseudo-inverse of the
    normal matrix, shifted to the mean of all S sites. Multiplied out, w w' has three sums: `middle`
    from the first term, `mean_variance` from the second, and `mean_covariance` from their product.
    """
    sizes = np.bincount(indices.blocks)
    variance_sums = np.bincount(indices.blocks, variances)
    caps.MAX_SITE_BLOCKS.check(len(sizes))
    normal = np.diag(sizes.astype(float))
    middle = np.diag(variance_sums)
    mean_shares = np.zeros(len(sizes))
    mean_covariance = np.zeros(len(sizes))
    mean_variance = 0.0
    visit_tables = tabulate_by_site(indices, np.ones(len(variances)))
    for visits, table in zip(visit_tables, tabulate_by_site(indices, variances)):
        shares = visits / visits.sum(axis=1, keepdims=True)
        weight_in_mean = 1 / (indices.site_count * visits.sum(axis=1))
        centred = table - table.sum(axis=1, keepdims=True) * shares
        normal -= visits.T @ shares
        middle -= table.T @ shares + shares.T @ centred
        mean_shares += shares.sum(axis=0) / indices.site_count
        mean_covariance += weight_in_mean @ centred
        mean_variance += weight_in_mean**2 @ table.sum(axis=1)
    # Adding a constant makes the matrix regular, and changes no contrast of the blocks.
    inverse = np.linalg.inv(normal + 1 / len(sizes))
    shifted = inverse - mean_shares @ inverse
    cross = shifted @ mean_covariance
    covariance = shifted @ middle @ shifted.T + np.add.outer(cross, cross) + mean_variance
    plain = variance_sums / sizes**2
    ratios, patterns = np.linalg.eigh(covariance / np.sqrt(np.outer(plain, plain)))
    # eigh sorts the eigenvalues upwards, and the strongest pattern must come first.
    return split_errors(plain, patterns[:, ::-1], ratios[::-1])


def split_errors(plain: Floats, patterns: Floats, ratios: Floats) -> BlockErrors:
    """Split a covariance into the blocks' own variances and a few patterns that they share.

    `plain` are the variances that the blocks would have if no site had gaps. Scaled by those, the
    covariance has the eigenvectors `patterns`, with the falling eigenvalues `ratios`. The strongest
    patterns are kept whole. Of the others, only the diagonal is kept.
    """
    excess = ratios - 1
    count = min(MAX_SHARED_PATTERNS, int(np.count_nonzero(excess > WEAKEST_PATTERN)))
    shared = patterns[:, :count] * np.sqrt(excess[:count] * plain[:, None])
    own_variances = plain * (1 + patterns[:, count:] ** 2 @ excess[count:])
    return BlockErrors(own_variances, shared)
