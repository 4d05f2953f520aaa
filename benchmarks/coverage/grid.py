"""What `batch` marks on grids, beside least squares with an AR(1) correction."""

from itertools import product

import numpy as np
import pandas as pd
from scipy import ndimage, stats

import trendtools
from trendtools.stats.fdr import FDR_LEVEL

from . import methods
from .study import Table, covers, generator_for, percent

GRIDS, SHAPE, YEARS = 40, (20, 30), np.arange(1981, 2021)
CELLS = np.prod(SHAPE)
NOISES = {f"AR(1) {phi}" if phi else "white": np.full(CELLS, phi) for phi in (0, 0.3, 0.6, 0.8)}
NOISES["white, but 0.8 in a tenth"] = np.where(np.arange(CELLS) < 0.9 * CELLS, 0, 0.8)
# The sd of the Gaussian kernel that smooths each year's map, in cells.
FIELDS = {"independent": 0, "correlated": 2}
# A true trend is so many standard errors of least squares.
STRENGTH = 3


def noise(generator, phi, smoothing):
    maps = generator.standard_normal((len(YEARS), *SHAPE))
    maps = ndimage.gaussian_filter(maps, (0, smoothing, smoothing), mode="wrap")
    values = maps.reshape(len(YEARS), -1) / maps.std()
    for year in range(1, len(YEARS)):
        values[year] = phi * values[year - 1] + np.sqrt(1 - phi**2) * values[year]
    return values


def standard_errors(phi):
    centred = YEARS - YEARS.mean()
    weights, lags = centred / (centred @ centred), np.abs(np.subtract.outer(YEARS, YEARS))
    return np.sqrt(weights @ phi[:, None, None] ** lags @ weights)


def marks(values, slopes):
    """The marks of the pooled slope, the own slope and least squares, and the pooled coverage."""
    found = trendtools.batch("trend", pd.DataFrame(values, YEARS), jobs=1)
    peer = stats.false_discovery_control(methods.line_p_values(YEARS, values))
    adjusted = np.array([found["pooled_slope_fdr"], found["slope_fdr"], peer])
    holds = covers(found["pooled_slope_lower"], found["pooled_slope_upper"], slopes)
    return adjusted < FDR_LEVEL, holds.mean()


def row(field, kind):
    phi, cells, coverage = NOISES[kind], [], []
    for share in (0, 1 / 3, 1):
        generator, is_true = (
            generator_for("grid", field, kind, share),
            np.arange(CELLS) < share * CELLS,
        )
        slopes = STRENGTH * standard_errors(phi) * is_true
        grids = (noise(generator, phi, FIELDS[field]) for _ in range(GRIDS))
        marked, holds = zip(*(marks(one + np.outer(YEARS - 2000, slopes), slopes) for one in grids))
        marked = np.array(marked).transpose(1, 0, 2)
        if share < 1:
            false = (marked & ~is_true).sum(axis=2) / np.maximum(marked.sum(axis=2), 1)
            cells.append(" / ".join(map(percent, false)))
        if share:
            cells.append(" / ".join(map(percent, marked[..., is_true])))
        coverage += holds
    return [field, kind, *cells, percent(coverage)]


def kalman_row(kind):
    generator, shares = generator_for("grid", kind), []
    for _ in range(GRIDS // 8):
        table = pd.DataFrame(noise(generator, NOISES[kind], 0), YEARS)
        found = trendtools.batch("kalman", table, jobs=1)
        shares.append(
            [(found[p] < FDR_LEVEL) & (found["doubt"] == "") for p in ("change_p", "change_fdr")]
        )
    return [kind, *map(percent, np.transpose(shares, (1, 0, 2)))]


def counts_row(spread):
    """Series with known errors also pool the size of their other noise."""
    generator, years, holds = generator_for("pooled counts", spread), YEARS[:30], []
    for _ in range(6):
        means = np.exp(3 + 0.01 * (years[:, None] - 2000) + generator.normal(0, spread, (30, 25)))
        table = pd.DataFrame(generator.poisson(means), years)
        found = trendtools.batch("trend", table, counts=True, jobs=1)
        holds.append(covers(found["pooled_slope_lower"], found["pooled_slope_upper"], 0.01))
    return [spread, percent(holds)]


def tables(pool):
    yield Table(
        f"% for the pooled slope / the own slope / least squares with AR(1), after adjustment, on "
        f"{GRIDS} grids of {CELLS} cells and {len(YEARS)} years",
        [
            "Cells",
            "Noise",
            "No trend: false",
            "A third: false",
            "A third: found",
            "All: found",
            "Pooled limits hold",
        ],
        list(pool.map(row, *zip(*product(FIELDS, NOISES)))),
    )
    yield Table(
        "% of trendless independent cells that `batch kalman` marks",
        ["Noise", "Before adjustment", "After"],
        list(pool.map(kalman_row, list(NOISES)[:4])),
    )
    yield Table(
        "Pooled limits of 25 series of 30 counts near 20, in 6 batches",
        ["sd of the further noise, in logs", "% that hold"],
        list(pool.map(counts_row, (0, 0.3))),
    )
