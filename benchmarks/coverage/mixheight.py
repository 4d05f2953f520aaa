"""How often the 95% set of `mixheight` holds the true height."""

import numpy as np
from scipy.signal import lfilter

import trendtools

from .study import SERIES, Table, percent

HEIGHT = 10.0 * np.arange(400)
CASES = ((0, "white"), (0.95, "white"), (0.95, "ar1"))


def draw(generator):
    """For each case, its true heights and their profiles."""
    cases = []
    for rho, _ in CASES:
        truths = generator.choice(HEIGHT[50:300], SERIES)
        shocks = generator.normal(size=(SERIES, 900))
        errors = lfilter([0.3 * np.sqrt(1 - rho**2)], [1, -rho], shocks)[:, 500:]
        cases.append((truths, 295 + 0.005 * np.maximum(HEIGHT - truths[:, None], 0) + errors))
    return cases


def row(case, drawn):
    rho, noise = case
    hits = [
        truth in trendtools.mixheight(HEIGHT, theta, noise=noise).credible_set_heights
        for truth, theta in zip(*drawn)
    ]
    return [rho, f"`{noise}`", percent(hits)]


def tables(pool):
    yield Table(
        "% of 95% sets that hold the true height",
        ["Correlation", "`--noise`", "Holds"],
        list(pool.map(row, CASES, draw(np.random.default_rng(0)))),
    )
