"""Significance among many tests, by the false discovery rate.

Among the many series of a batch, some changes are significant by chance. So its tables and maps
also give p-values that are adjusted for the number of tests.
"""

from typing import NamedTuple

import numpy as np

from trendtools.arrays import Booleans, Floats

# At most this share of the changes that are marked is expected to be false.
FDR_LEVEL = 0.05


def adjusted_p_values(p_values: Floats) -> Floats:
    """Return the Benjamini-Hochberg adjusted p-values. NaN stands for no test.

    Of m p-values in rising order, number i becomes the smallest m p(j) / j for any j >= i.
    """
    tested = np.flatnonzero(~np.isnan(p_values))
    order = tested[np.argsort(p_values[tested], kind="stable")]
    ranks = np.arange(1, len(order) + 1)
    scaled = p_values[order] * len(order) / ranks
    adjusted = np.full(len(p_values), np.nan)
    adjusted[order] = np.minimum.accumulate(scaled[::-1])[::-1]
    return adjusted


class Changes(NamedTuple):
    """The rate of change of every series of a batch, its p-value, and the adjusted one in `fdr`.

    A change that is `in_doubt` has a p-value, but is never counted as significant.
    """

    rate: Floats
    p_value: Floats
    fdr: Floats
    in_doubt: Booleans

    def significant(self, among_many: bool) -> Booleans:
        """Return which changes are significant: each by itself, or `among_many` once adjusted."""
        p_values = self.fdr if among_many else self.p_value
        return np.asarray((p_values < FDR_LEVEL) & ~self.in_doubt)

    def tally(self) -> dict[str, int]:
        """Count the significant rises and falls, before the adjustment and after it."""
        is_rise = self.rate > 0
        is_fall = self.rate < 0
        alone = self.significant(among_many=False)
        adjusted = self.significant(among_many=True)
        return {
            "rises": int(np.count_nonzero(alone & is_rise)),
            "falls": int(np.count_nonzero(alone & is_fall)),
            "rises_fdr": int(np.count_nonzero(adjusted & is_rise)),
            "falls_fdr": int(np.count_nonzero(adjusted & is_fall)),
        }
