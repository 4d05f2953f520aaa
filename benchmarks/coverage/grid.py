"""How many cells `batch` marks on a grid with no trend, before and after adjustment."""

import numpy as np
import xarray

import trendtools
from trendtools.methods.breaks.noise import colour
from trendtools.stats.fdr import LEVEL

from .study import Table, generator_for, percent

GRIDS, SHAPE, YEARS = 20, (25, 40), np.arange(1981, 2021)
CORRELATIONS = (0.0, 0.3, 0.6, 0.8)


def marked(phi, method):
    """For each grid, the shares of its cells before and after adjustment."""
    generator, shares = generator_for("grid", phi), []
    for _ in range(GRIDS if method == "trend" else GRIDS // 4):
        white = generator.standard_normal((np.prod(SHAPE), len(YEARS)))
        noise = colour(white, YEARS, phi).reshape(*SHAPE, -1)
        grid = xarray.DataArray(noise, {"year": YEARS}, ("y", "x", "year"))
        maps = trendtools.batch(method, grid, jobs=1)
        is_tested = maps["doubt"] == "" if method == "kalman" else True
        shares.append([((maps[p] < LEVEL) & is_tested).mean() for p in ("change_p", "change_fdr")])
    return np.array(shares, dtype=float)


def row(phi):
    ours, classic = marked(phi, "trend"), marked(phi, "kalman")
    before, after, *kalman = (f"{100 * one:.2f}" for one in (*ours.mean(0), *classic.mean(0)))
    return [phi, before, after, percent(ours[:, 1] > 0), *kalman]


def tables(pool):
    yield Table(
        f"% of cells marked, on {GRIDS} trendless grids of 1,000 cells and {len(YEARS)} years",
        ["AR(1)", "Before", "After", "Grids with a mark", "`kalman`, before", "`kalman`, after"],
        list(pool.map(row, CORRELATIONS)),
    )
