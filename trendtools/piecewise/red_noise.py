"""Stationary AR(1) noise, seen at whole time steps that may have gaps."""

from typing import NamedTuple

import numpy as np

from trendtools.arrays import Floats, Integers

LARGEST_PHI = 0.97
PHI_GRID = np.linspace(-LARGEST_PHI, LARGEST_PHI, 389)


class Whitened(NamedTuple):
    """For each series: phi, the innovations' sum of squares, and -2 ln L less a constant."""

    phi: Floats
    squares: Floats
    deviance: Floats


def whiten(residuals: Floats, steps: Integers) -> Whitened:
    """Fit AR(1) noise to each row. With gaps, phi is the likeliest on a grid."""
    count, later, earlier = len(steps), residuals[:, 1:], residuals[:, :-1]
    if steps[-1] - steps[0] >= count:
        return whiten_across_gaps(residuals, np.diff(steps))
    phi = (later * earlier).sum(axis=1) / (later[:, :-1] ** 2).sum(axis=1)
    phi = np.clip(phi, -LARGEST_PHI, LARGEST_PHI)
    squares = ((later - phi[:, None] * earlier) ** 2).sum(axis=1)
    squares += (1 - phi**2) * residuals[:, 0] ** 2
    return Whitened(phi, squares, count * np.log(squares / count) - np.log(1 - phi**2))


def whiten_across_gaps(residuals: Floats, gaps: Integers) -> Whitened:
    """Across k steps the correlation is phi^k, and the share of fresh variance 1 - phi^2k."""
    count, later, earlier = len(gaps) + 1, residuals[:, 1:], residuals[:, :-1]
    lengths, counts = np.unique(gaps, return_counts=True)
    by_length = (gaps[:, None] == lengths).astype(float)
    carried = PHI_GRID ** lengths[:, None]
    fresh = 1 - carried**2
    sums = np.hstack([pairs @ by_length for pairs in (later**2, later * earlier, earlier**2)])
    weights = np.vstack([1 / fresh, -2 * carried / fresh, carried**2 / fresh])
    squares = residuals[:, :1] ** 2 + sums @ weights
    log_fresh = counts @ np.log(fresh)
    best = (squares * np.exp(log_fresh / count)).argmin(axis=1)
    least, phi = squares[np.arange(len(best)), best], PHI_GRID[best]
    return Whitened(phi, least * (1 - phi**2), count * np.log(least / count) + log_fresh[best])


def colour(white: Floats, steps: Integers, phi: float | Floats) -> Floats:
    """Rows of AR(1) noise with innovations of variance 1, from rows of standard normal values.

    `phi` is one number, or one for each row.
    """
    each = np.reshape(phi, (-1, 1))
    carried = np.pad(each ** np.diff(steps), ((0, 0), (1, 0)))
    noise: Floats = white * np.sqrt((1 - carried**2) / (1 - each**2))
    for index in range(1, len(steps)):
        noise[:, index] += carried[:, index] * noise[:, index - 1]
    return noise
