"""The share of right decisions of `seasonal` beside HEGY's, and the bias of its variances."""

from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

import trendtools
from trendtools.methods.seasonal.hegy import HEGY_LEVEL, hegy_test
from trendtools.methods.seasonal.selection import QuarterlySelector
from trendtools.methods.seasonal.simulation import SimulationModel, simulate
from trendtools.stats.distributions import Z95

from . import mixheight
from .study import Table, generator_for, percent, slashed

IRREGULAR_VARIANCES = {"A": 1e-4, "B": 5e-4, "C": 1e-5}
LIKELIHOODS = ("paper", "conditional")
SERIES, QUARTERS, TRUE_VARIANCE = 100, 150, 1e-4
# By period: the length of a series, and how many are drawn.
LENGTHS, DRAWS = {4: 120, 12: 240}, {4: 100, 12: 50}
FLAT = SimulationModel(0.0, 0.0, 0.0, 0.0, 1e-4, (0.0,) * 5)


class Case(NamedTuple):
    """`roots` is None where there is no season. `phi` correlates the whole series."""

    period: int
    name: str
    design: SimulationModel
    roots: tuple[int, ...] | None
    missing: float = 0.0
    phi: float = 0.0


def without_season(period):
    yield Case(period, "No season: white noise", FLAT, None)
    yield Case(period, "No season: trend plus noise", FLAT._replace(var_trend=1e-6), None)
    yield Case(period, "No season: AR(1) noise of 0.6", FLAT, None, phi=0.6)


SOME = SimulationModel().monthly([1, 1, 0.7, 0.7, 0.7, 1])
CASES = [
    Case(4, "a = b = 1", SimulationModel(), (1, 2)),
    Case(4, "a = 1, b = 0.5", SimulationModel(b=0.5), (2,)),
    Case(4, "a = 0.5, b = 1", SimulationModel(a=0.5), (1,)),
    Case(4, "a = b = 0.5", SimulationModel(0.5, 0.5), ()),
    *without_season(4),
    Case(12, "Every r = 1", SimulationModel().monthly([1] * 6), (1, 2, 3, 4, 5, 6)),
    Case(12, "r3 = r4 = r5 = 0.7", SOME, (1, 2, 6)),
    Case(12, "The same, 15% missing", SOME, (1, 2, 6), missing=0.15),
    Case(12, "Every r = 0.7", SimulationModel().monthly([0.7] * 6), ()),
    *without_season(12),
]


def trial(case, number):
    """What one series shows: season found, roots right (twice), HEGY right, trend covered."""
    length, names = LENGTHS[case.period], (case.period, case.name, number)
    values = lfilter([1], [1, -case.phi], simulate(case.design, length, generator_for(*names)))
    bare = FLAT._replace(var_trend=case.design.var_trend, var_irregular=0.0)
    bare = bare._replace(state=(*case.design.state[:2], 0.0, 0.0, 0.0))
    trend = simulate(bare, length, generator_for(*names))
    values[1:-1][generator_for(*names, "gaps").random(length - 2) < case.missing] = np.nan
    found = trendtools.seasonal(values, period=case.period, likelihood="conditional")
    roots, parts = case.roots or (), found.decomposition
    return (
        found.has_season,
        found.unit_roots == roots,
        found.other.model(found.other.decision).unit_roots == roots if found.other else np.nan,
        found.hegy.unit_roots == roots if found.hegy else np.nan,
        np.mean(np.abs(parts.trend - trend) <= Z95 * parts.trend_sd),
    )


def decisions(case):
    trials = np.array([trial(case, number) for number in range(DRAWS[case.period])], dtype=float)
    cells = ["-" if np.isnan(column).any() else percent(column) for column in trials.T]
    return ["quarters" if case.period == 4 else "months", case.name, *cells]


def hegy_size(period):
    generator = generator_for("hegy", period)
    walks = generator.standard_normal((1000, LENGTHS[period] // period, period)).cumsum(axis=1)
    tests = [hegy_test(walk.ravel(), None, 2004, period).harmonics for walk in walks]
    return [
        period,
        slashed(*np.array([[one.p_value < HEGY_LEVEL for one in row] for row in tests]).T),
    ]


def row(case, drawn):
    cells = [case]
    for likelihood in LIKELIHOODS:
        found = [
            QuarterlySelector(likelihood, False).select(one).models[3].var_seasonal for one in drawn
        ]
        cells.append(f"{np.median(found) / TRUE_VARIANCE:.2f}")
    return cells


def tables(pool):
    headings = ["Season found", "Roots right", "Under `paper`", "By HEGY", "Trend covered"]
    yield Table("% of series", ["Data", "Drawn from", *headings], list(pool.map(decisions, CASES)))
    yield Table(
        "% of 1,000 seasonal random walks in which HEGY rejects at 5%",
        ["Period", "Harmonics, from 0"],
        list(pool.map(hegy_size, LENGTHS)),
    )
    # The manual's figures come from one stream, in which these draws follow those of mixheight.
    generator = np.random.default_rng(0)
    mixheight.draw(generator)
    drawn = [
        [
            simulate(SimulationModel(var_irregular=variance), QUARTERS, generator)
            for _ in range(SERIES)
        ]
        for variance in IRREGULAR_VARIANCES.values()
    ]
    yield Table(
        "median estimate of the seasonal variance over the true one",
        ["Design", *(f"`{likelihood}`" for likelihood in LIKELIHOODS)],
        list(pool.map(row, IRREGULAR_VARIANCES, drawn)),
    )
