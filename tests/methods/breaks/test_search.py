"""The exact search, against trying every set."""

from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from trendtools import breaks
from trendtools.methods.breaks.search import Searcher


def least_squares(steps, values, at):
    design = np.column_stack(
        [np.ones(len(steps)), *(np.maximum(steps - time, 0) for time in (0, *at))]
    )
    coefficients = np.linalg.lstsq(design, values, rcond=None)[0]
    return coefficients, np.sum((values - design @ coefficients) ** 2)


def brute_force(steps, values, count, nend, nspace, cslope):
    """The earliest admissible set whose SSR ties with the least, or None."""
    found = {}
    for at in combinations([step for step in steps[1:] if nend <= step <= steps[-1] - nend], count):
        if (np.diff(at) >= nspace).all():
            coefficients, ssr = least_squares(steps, values, at)
            if (np.abs(coefficients[2:]) >= cslope * (1 - 1e-9)).all():
                found[at] = ssr
    tie = 1e-12 * least_squares(steps, values, ())[1]
    return next((at for at, ssr in found.items() if ssr <= min(found.values()) + tie), None)


@pytest.mark.slow
def test_against_brute_force(rng):
    outcomes = []
    for trial in range(700):
        length, count = rng.integers(9, 22), rng.integers(1, 5)
        steps = np.flatnonzero(np.r_[True, rng.random(length - 1) > 0.2 * (trial % 2)]) + 1
        values = np.cumsum(np.cumsum(rng.normal(0, 0.3, len(steps)))) + rng.normal(size=len(steps))
        rules = rng.integers(1, 5), rng.integers(1, 5), rng.choice([0, 0.3, 1, 3])
        if count + 2 >= len(steps):
            continue
        found = Searcher(steps, count, *rules).solve(values[None], count)
        expected = brute_force(steps, values, count, *rules)
        assert (
            None if np.isnan(found.coefficients[0, 0]) else tuple(found.steps[0])
        ) == expected, trial
        outcomes.append(
            "none" if expected is None else "binds" if found.cslope_binds[0] else "free"
        )
    assert min(map(outcomes.count, ("none", "binds", "free"))) > 40


@pytest.mark.parametrize("seed", range(8))
def test_ties_go_to_the_earliest_set(seed):
    steps = np.arange(1, 16)
    half = np.random.default_rng(seed).integers(0, 4, 8).astype(float)
    for values in (np.r_[half, half[-2::-1]], np.abs(steps - 4.0 - seed)):
        for count in (1, 2, 3):
            found = Searcher(steps, count, 2, 2, 0).solve(values[None], count)
            assert tuple(found.steps[0]) == brute_force(steps, values, count, 2, 2, 0)


def test_the_papers_setting_against_brute_force(rng):
    steps, values = np.arange(1, 49), rng.normal(size=48)
    result = breaks(values, 1959 + steps, maxcycle=0)
    for count in (1, 2, 3):
        fit, at = result.fits[count], brute_force(steps, values, count, 5, 5, 0.01)
        coefficients, ssr = least_squares(steps, values, at)
        assert tuple(fit.times - 1959) == at
        assert_allclose(
            [fit.intercept, *fit.slopes], [coefficients[0], *np.cumsum(coefficients[1:])]
        )
        assert fit.noise[0].ssr == pytest.approx(ssr)


@given(st.integers(0, 999), st.integers(-80, 80), st.floats(-1e4, 1e4), st.floats(-100, 100))
def test_breaks_ignore_units_and_any_added_line(seed, power, level, slope):
    values, unit = np.random.default_rng(seed).normal(size=40), 10.0**power
    plain = breaks(values, cslope=0.2, maxcycle=0)
    moved = breaks((values + level + slope * np.arange(40)) * unit, cslope=0.2 * unit, maxcycle=0)
    assert [fit and list(fit.times) for fit in moved.fits] == [
        fit and list(fit.times) for fit in plain.fits
    ]
    assert moved.primary == plain.primary
