"""Drawing non-detects from a censored normal regression, by Gibbs sampling.

`censoring` sets the regression up and calls `draw_non_detects`. The sampler is that of Chib, "Bayes
inference in the Tobit censored regression model". Each sweep draws the noise's variance and the
weights given all values, and then the non-detects given those. Many chains run side by side.
"""

import numpy as np

from trendtools.arrays import Floats, Integers

# Each chain runs so many sweeps to forget its start. Only its last state is used.
SWEEPS = 150
# The prior precision of a site's effect, in units of the noise's. Sites may differ far more than
# the readings at one of them.
SITE_PRECISION = 0.01
# The residual sum of squares is kept above this, since rounding can make it negative.
LEAST_RESIDUAL_SUM = 1e-12


def draw_normal_above(bounds: Floats, generator: "np.random.Generator") -> Floats:
    """Draw a standard normal value above each bound, by rejection sampling.

    Below the mean, a plain normal proposal mostly succeeds. In the upper tail it seldom would, so
    the proposal there is Robert's: the bound plus an exponential step with the best rate.
    """
    draws = np.empty(bounds.size)
    pending = np.arange(bounds.size)
    while len(pending):
        bound = bounds.ravel()[pending]
        proposals = generator.standard_normal(len(pending))
        is_accepted = proposals > bound

        tail = np.flatnonzero(bound > 0)
        rate = (bound[tail] + np.sqrt(bound[tail] ** 2 + 4)) / 2
        steps, thresholds = generator.standard_exponential((2, len(tail)))
        proposals[tail] = bound[tail] + steps / rate
        # This accepts a proposal x with the chance exp(-(x - rate)^2 / 2).
        is_accepted[tail] = 2 * thresholds > (proposals[tail] - rate) ** 2

        draws[pending] = proposals
        pending = pending[~is_accepted]
    return draws.reshape(bounds.shape)


class CensoredRegression:
    """A regression of values on `columns`, and on an effect of each site if there are `sites`.

    The weights have the `prior` precisions, in units of the noise's. The sites' effects are
    integrated out by a Schur complement, so memory grows with the rows and not with rows x sites.
    """

    def __init__(
        self,
        known: Floats,
        non_detects: Integers,
        columns: Floats,
        prior: Floats,
        sites: Integers | None,
    ) -> None:
        """Prepare all that is the same in every sweep.

        `non_detects` are the rows of the non-detects. `known` has the values, with 0 at those rows.
        """
        self.count = len(known)
        self.non_detect_columns = columns[non_detects]
        self.known_cross = (columns.T @ known)[:, None]
        self.known_squares = known @ known
        precision = columns.T @ columns + np.diag(prior)
        self.non_detect_sites = None
        if sites is not None:
            self.non_detect_sites = sites[non_detects]
            self.site_precisions = (np.bincount(sites) + SITE_PRECISION)[:, None]
            self.known_totals = np.bincount(sites, known)[:, None]
            totals = np.column_stack([np.bincount(sites, column) for column in columns.T])
            self.site_means = totals / self.site_precisions
            precision -= totals.T @ self.site_means
        # root @ root.T is the covariance of the weights, in units of the noise's variance.
        self.root = np.linalg.inv(np.linalg.cholesky(precision)).T

    def draw_means(self, drawn: Floats, generator: "np.random.Generator") -> tuple[Floats, Floats]:
        """Draw each chain's parameters, given its `drawn` values (non-detects x chains).

        Return the regression's means at the non-detects, and the noise's sd. The draws are those of
        a conjugate normal regression: first the variance from its scaled inverse chi-squared
        distribution, then the weights given that, and then the effects of the sites given both.
        """
        cross = self.known_cross + self.non_detect_columns.T @ drawn
        squares = self.known_squares + (drawn**2).sum(axis=0)
        if self.non_detect_sites is not None:
            site_count = len(self.known_totals)
            drawn_totals = [
                np.bincount(self.non_detect_sites, chain, site_count) for chain in drawn.T
            ]
            totals = self.known_totals + np.transpose(drawn_totals)
            cross -= self.site_means.T @ totals
            squares -= (totals**2 / self.site_precisions).sum(axis=0)
        whitened = self.root.T @ cross
        residual_sum = np.maximum(squares - (whitened**2).sum(axis=0), LEAST_RESIDUAL_SUM)
        # The constant and the slope have flat priors, and so each take a degree of freedom.
        freedom = self.count - 2
        sd = np.sqrt(residual_sum / generator.chisquare(freedom, len(residual_sum)))
        weights = self.root @ (whitened + sd * generator.standard_normal(whitened.shape))
        means = self.non_detect_columns @ weights
        if self.non_detect_sites is not None:
            effects = totals / self.site_precisions - self.site_means @ weights
            effects += sd * generator.standard_normal(effects.shape) / np.sqrt(self.site_precisions)
            means += effects[self.non_detect_sites]
        return means, sd


def draw_non_detects(
    values: Floats,
    sides: Floats,
    columns: Floats,
    prior: Floats,
    sites: Integers | None,
    chains: int,
    seed: int,
) -> Floats:
    """Return versions of the values (rows x chains) in which the non-detects are drawn.

    A non-detect lies below its given value where its side is -1, and above it where that is 1. Each
    version is the end of its own chain. `columns`, `prior` and `sites` define the regression.
    """
    generator = np.random.default_rng(seed)
    non_detects = np.flatnonzero(sides)
    centre = values.mean()
    spread = float(values.std())
    if not spread:
        spread = 1.0
    scaled = (values - centre) / spread
    known = np.where(sides, 0.0, scaled)
    regression = CensoredRegression(known, non_detects, columns, prior, sites)
    detection_limit = scaled[non_detects, None]
    side = sides[non_detects, None]
    drawn = detection_limit + side * generator.random((len(non_detects), chains))
    for _ in range(SWEEPS):
        means, sd = regression.draw_means(drawn, generator)
        # Multiplying by the side turns a draw below the detection limit into one above it.
        bounds = side * (detection_limit - means) / sd
        drawn = means + side * sd * draw_normal_above(bounds, generator)
    versions = np.repeat(values[:, None], chains, axis=1)
    versions[non_detects] = centre + spread * drawn
    return versions
