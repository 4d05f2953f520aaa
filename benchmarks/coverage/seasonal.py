"""The bias of the seasonal variance under each likelihood of `seasonal`."""

import numpy as np

from trendtools.unit_roots.selection import Selector
from trendtools.unit_roots.simulation import Design, simulate

from . import mixheight
from .study import Table

IRREGULAR_VARIANCES = {"A": 1e-4, "B": 5e-4, "C": 1e-5}
LIKELIHOODS = ("paper", "conditional")
SERIES, QUARTERS, TRUE_VARIANCE = 100, 150, 1e-4


def row(case, drawn):
    cells = [case]
    for likelihood in LIKELIHOODS:
        found = [Selector(likelihood, False).select(one).models[3].var_seasonal for one in drawn]
        cells.append(f"{np.median(found) / TRUE_VARIANCE:.2f}")
    return cells


def tables(pool):
    # The manual's figures come from one stream, in which these draws follow those of mixheight.
    generator = np.random.default_rng(0)
    mixheight.draw(generator)
    drawn = [
        [simulate(Design(var_irregular=variance), QUARTERS, generator) for _ in range(SERIES)]
        for variance in IRREGULAR_VARIANCES.values()
    ]
    yield Table(
        "median estimate of the seasonal variance over the true one",
        ["Design", *(f"`{likelihood}`" for likelihood in LIKELIHOODS)],
        list(pool.map(row, IRREGULAR_VARIANCES, drawn)),
    )
