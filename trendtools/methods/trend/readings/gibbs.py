"""Drawing hidden values from a censored normal regression, by Gibbs sampling.

The sampler is that of Chib, "Bayes inference in the Tobit censored regression model". Each sweep
draws the noise's variance and the weights given all values, and then the hidden values given those.
"""

import numpy as np

from trendtools.arrays import Floats, Integers

SWEEPS = 150
# The prior precision of a site's effect, in units of the noise's. Sites may differ far more than
# the readings at one of them.
SITE_PRECISION = 0.01


def normal_above(bounds: Floats, generator: "np.random.Generator") -> Floats:
    """Draw standard normal values above these bounds, by Robert's method in the tail."""
    draws = np.empty(bounds.size)
    left = np.arange(bounds.size)
    while len(left):
        bound = bounds.ravel()[left]
        tried = generator.standard_normal(len(left))
        is_good = tried > bound
        far = np.flatnonzero(bound > 0)
        rate = (bound[far] + np.sqrt(bound[far] ** 2 + 4)) / 2
        steps, chances = generator.standard_exponential((2, len(far)))
        tried[far] = bound[far] + steps / rate
        is_good[far] = 2 * chances > (tried[far] - rate) ** 2
        draws[left] = tried
        left = left[~is_good]
    return draws.reshape(bounds.shape)


class CensoredRegression:
    """A regression of values on `columns`, and on an effect of each site if there are `sites`.

    The weights have the `prior` precisions, in units of the noise's. The sites' effects are
    integrated out by a Schur complement, so memory grows with the rows and not with rows x sites.
    """

    def __init__(
        self,
        known: Floats,
        hidden: Integers,
        columns: Floats,
        prior: Floats,
        sites: Integers | None,
    ) -> None:
        self.count = len(known)
        self.at_hidden = columns[hidden]
        self.known_cross = (columns.T @ known)[:, None]
        self.known_squares = known @ known
        precision = columns.T @ columns + np.diag(prior)
        self.hidden_sites = None if sites is None else sites[hidden]
        if sites is not None:
            self.site_precisions = (np.bincount(sites) + SITE_PRECISION)[:, None]
            self.known_totals = np.bincount(sites, known)[:, None]
            totals = np.column_stack([np.bincount(sites, column) for column in columns.T])
            self.site_means = totals / self.site_precisions
            precision -= totals.T @ self.site_means
        self.root = np.linalg.inv(np.linalg.cholesky(precision)).T

    def draw_means(self, drawn: Floats, generator: "np.random.Generator") -> tuple[Floats, Floats]:
        """Draw the parameters of each chain, given its hidden values (hidden x chains).

        Return the means at the hidden rows, and the noise's sd.
        """
        cross = self.known_cross + self.at_hidden.T @ drawn
        squares = self.known_squares + (drawn**2).sum(axis=0)
        if self.hidden_sites is not None:
            site_count = len(self.known_totals)
            of_hidden = [np.bincount(self.hidden_sites, chain, site_count) for chain in drawn.T]
            totals = self.known_totals + np.transpose(of_hidden)
            cross -= self.site_means.T @ totals
            squares -= (totals**2 / self.site_precisions).sum(axis=0)
        whitened = self.root.T @ cross
        squares = np.maximum(squares - (whitened**2).sum(axis=0), 1e-12)
        sd = np.sqrt(squares / generator.chisquare(self.count - 2, len(squares)))
        weights = self.root @ (whitened + sd * generator.standard_normal(whitened.shape))
        means = self.at_hidden @ weights
        if self.hidden_sites is not None:
            effects = totals / self.site_precisions - self.site_means @ weights
            effects += sd * generator.standard_normal(effects.shape) / np.sqrt(self.site_precisions)
            means += effects[self.hidden_sites]
        return means, sd


def complete(
    values: Floats,
    sides: Floats,
    columns: Floats,
    prior: Floats,
    sites: Integers | None,
    chains: int,
    seed: int,
) -> Floats:
    """Return versions of the values (rows x chains) in which the hidden ones are drawn.

    A hidden value lies below the one given where its side is -1, and above it where that is 1.
    Each version is the end of its own chain.
    """
    generator = np.random.default_rng(seed)
    hidden = np.flatnonzero(sides)
    centre = values.mean()
    spread = values.std() or 1.0
    scaled = (values - centre) / spread
    regression = CensoredRegression(np.where(sides, 0.0, scaled), hidden, columns, prior, sites)
    limit = scaled[hidden, None]
    side = sides[hidden, None]
    drawn = limit + side * generator.random((len(hidden), chains))
    for _ in range(SWEEPS):
        means, sd = regression.draw_means(drawn, generator)
        drawn = means + side * sd * normal_above(side * (limit - means) / sd, generator)
    versions = np.repeat(values[:, None], chains, axis=1)
    versions[hidden] = centre + spread * drawn
    return versions
