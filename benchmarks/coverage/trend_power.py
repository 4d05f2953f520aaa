"""What the limits of `trend` cost, where the truth is a straight line."""

import numpy as np
from scipy import optimize, stats

from . import methods
from .study import SERIES, SIZES, Table, at_each_size, generator_for, slashed
from .truths import Truth, ar

# The noise's correlation, and the power of a test that knows it, which sets the slope.
CASES = {"Line, white": (0.0, 0.8), "Line, AR(1) 0.4": (0.4, 0.6)}


def slope_for(power, times, covariance):
    design, freedom = np.column_stack([np.ones(len(times)), times]), len(times) - 2
    sd = np.sqrt(np.linalg.inv(design.T @ np.linalg.solve(covariance, design))[1, 1])
    point = stats.t.ppf(0.975, freedom)
    return sd * optimize.brentq(lambda shift: stats.nct.sf(point, freedom, shift) - power, 0, 5)


def verdicts(name, size):
    phi, power = CASES[name]
    truth = Truth(ar(phi))
    times, noise, *_ = truth.draw(generator_for("power", name, size), size, SERIES)
    covariance = truth.covariance(times)
    values = noise + slope_for(power, times, covariance) * times[:, None]
    best = methods.line(times, values, covariance=covariance).significant
    return [*methods.side_by_side(times, values)[1], best]


def widths(size):
    times, values, *_ = Truth().draw(generator_for("widths", size), size, SERIES)
    pairs = zip(methods.trend(times, values), methods.line(times, values))
    ratios = (np.ptp(ours, axis=0) / np.ptp(theirs, axis=0) for ours, theirs in pairs)
    return [size, *(f"{np.median(ratio):.2f}" for ratio in ratios)]


def tables(pool):
    found = at_each_size(pool, verdicts, CASES)
    yield Table(
        "power, as % of significant changes at n = 30 / 120",
        ["Truth", *methods.NAMES, "Line, noise known"],
        [[name, *map(slashed, *(found[name, size] for size in SIZES))] for name in CASES],
    )
    yield Table(
        "median width of the limits over that of a straight line's, in white noise",
        ["n", "Level", "End rate", "Change"],
        list(pool.map(widths, SIZES)),
    )
