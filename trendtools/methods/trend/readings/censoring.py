"""Values that are only known to lie beyond a limit. They are drawn, many times over."""

import numpy as np

from trendtools.arrays import Floats
from trendtools.errors import InputError

COMPLETIONS, SWEEPS = 30, 150
MOST_HIDDEN, MANY_HIDDEN = 0.8, 0.5


def check_share(sides: Floats, warnings: list[str]) -> None:
    share = np.count_nonzero(sides) / len(sides)
    if share > MOST_HIDDEN:
        raise InputError(
            f"{share:.0%} of the values lie beyond a limit of detection, and a trend needs at "
            f"least {1 - MOST_HIDDEN:.0%} that were measured"
        )
    if share > MANY_HIDDEN:
        warnings.append(
            f"{share:.0%} of the values lie beyond a limit of detection, so the trend depends "
            "strongly on their assumed distribution"
        )


def normal_above(bounds: Floats, generator: "np.random.Generator") -> Floats:
    """Draw standard normal values above these bounds, by Robert's method far in the tail."""
    draws, left = np.empty(bounds.size), np.arange(bounds.size)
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


def regression_columns(times: Floats, is_seasonal: bool, others: Floats) -> tuple[Floats, Floats]:
    """Return a cubic in time, any annual wave and the `others`; and each one's prior precision."""
    cubic = np.polynomial.legendre.legvander(2 * (times - times.min()) / np.ptp(times) - 1, 3)
    angles = 2 * np.pi * times
    wave = [np.sin(angles), np.cos(angles)] if is_seasonal else []
    varying = others[:, np.ptp(others, axis=0) > 0]
    columns = np.column_stack(
        [cubic, *wave, (varying - varying.mean(axis=0)) / varying.std(axis=0)]
    )
    return columns, np.where(np.arange(columns.shape[1]) < 2, 0.0, 1.0)


def completed(values: Floats, sides: Floats, columns: Floats, prior: Floats, seed: int) -> Floats:
    """Return versions of the values (rows x versions) in which the hidden ones are drawn.

    Each is the end of its own Gibbs chain for a censored normal regression on the `columns`. Their
    weights have the `prior` precisions, in units of the noise's.
    """
    generator, hidden = np.random.default_rng(seed), np.flatnonzero(sides)
    centre, spread = values.mean(), values.std() or 1.0
    scaled = (values - centre) / spread
    root = np.linalg.inv(np.linalg.cholesky(columns.T @ columns + np.diag(prior))).T
    known, at_hidden = np.where(sides, 0.0, scaled), columns[hidden]
    known_cross, known_squares = (columns.T @ known)[:, None], known @ known
    limit, side = scaled[hidden, None], sides[hidden, None]
    drawn = limit + side * generator.random((len(hidden), COMPLETIONS))
    for _ in range(SWEEPS):
        whitened = root.T @ (known_cross + at_hidden.T @ drawn)
        squares = known_squares + (drawn**2).sum(axis=0) - (whitened**2).sum(axis=0)
        sd = np.sqrt(np.maximum(squares, 1e-12) / generator.chisquare(len(values) - 2, COMPLETIONS))
        means = at_hidden @ (root @ (whitened + sd * generator.standard_normal(whitened.shape)))
        drawn = means + side * sd * normal_above(side * (limit - means) / sd, generator)
    versions = np.repeat(values[:, None], COMPLETIONS, axis=1)
    versions[hidden] = centre + spread * drawn
    return versions


def as_ranked(values: Floats, sides: Floats) -> Floats:
    """Return the values with -inf below the highest lower limit, and inf above the lowest upper."""
    low = np.max(values, where=sides < 0, initial=-np.inf)
    high = np.min(values, where=sides > 0, initial=np.inf)
    return np.where(
        (sides < 0) | (values < low),
        -np.inf,
        np.where((sides > 0) | (values > high), np.inf, values),
    )
