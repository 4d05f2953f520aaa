"""How often `trend` names an outlier or gives a warning, with and without cause."""

import numpy as np

import trendtools

from . import methods
from .study import SERIES, SIZES, Table, at_each_size, covers, generator_for, percent, slashed
from .truths import TRUTHS, Truth


def with_outlier(size, noise, _):
    noise[len(noise) // 2] += size
    return noise


def with_step(size, noise, generator):
    """Anywhere in the middle three fifths."""
    count, series = noise.shape
    places = generator.integers(count // 5, count - count // 5, series)
    return noise + size * (np.arange(count)[:, None] >= places)


def with_spread(factor, noise, _):
    return noise * np.geomspace(1, factor, len(noise))[:, None]


def with_growth(factor, noise, _):
    return np.exp(0.1 * noise) * np.geomspace(1, factor, len(noise))[:, None]


def as_walk(drift, noise, _):
    return (noise + drift).cumsum(axis=0)


FAULTS = {
    "An outlier of 6 sd": (with_outlier, 6),
    "An outlier of 10 sd": (with_outlier, 10),
    "The sd grows 4-fold": (with_spread, 4),
    "The sd grows 10-fold": (with_spread, 10),
    "Values grow 20-fold, with noise of 10%": (with_growth, 20),
    "A step of 5 sd": (with_step, 5),
    "A step of 10 sd": (with_step, 10),
    "A random walk": (as_walk, 0),
    "A steady rise: a walk that gains 1 sd a step": (as_walk, 1),
}


def measure(name, size):
    """For each series: outlier, spread, step, wanders, a hidden trend, and a significant change."""
    generator = generator_for("warnings", name, size)
    times, values, *_ = TRUTHS.get(name, Truth()).draw(generator, size, SERIES)
    if name in FAULTS:
        spoil, amount = FAULTS[name]
        values = spoil(amount, values, generator)
    signs, significant = methods.trend_signs(times, values)
    raised = [
        (one.outliers.any(), one.spread, one.step, one.wanders, one.without_season) for one in signs
    ]
    return np.vstack([np.transpose([list(map(bool, one)) for one in raised]), significant])


def without_outliers(size):
    """The second pair of figures, which an outlier at the end calls for."""
    values = generator_for("without", size).normal(size=(SERIES, size))
    values[:, -1] += 10
    fits = [fit for fit in map(trendtools.trend, values) if fit.level_without_outliers]
    pairs = [(fit.level_without_outliers, fit.change_without_outliers) for fit in fits]
    hits = [[covers(one.lower, one.upper, 0) for one in pair] for pair in pairs]
    return [size, percent(len(fits) / SERIES), slashed(*np.transpose(hits))]


def tables(pool):
    names = [*TRUTHS, *FAULTS]
    found = at_each_size(pool, measure, names)
    yield Table(
        "% of series with each sign, at n = 30 / 120",
        ["Truth", "Outlier", "Spread", "Step", "Wanders", "Season"],
        [[name, *map(slashed, *(found[name, size][:5] for size in SIZES))] for name in names],
    )
    rows = []
    for size in SIZES:
        _, spread, step, wanders, _, significant = found["A random walk", size]
        shares = (significant, wanders[significant], (spread | step | wanders)[significant])
        rows.append([size, *map(percent, shares)])
    yield Table(
        "% of random walks",
        ["n", "Significant", "Of those, said to wander", "Of those, with any warning"],
        rows,
    )
    yield Table(
        "% of white series whose last reading is 10 sd out",
        ["n", "Figures without outliers are given", "Their level / change holds"],
        list(pool.map(without_outliers, SIZES)),
    )
