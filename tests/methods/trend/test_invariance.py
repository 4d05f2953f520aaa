"""Units, the origin of time and the order of rows change nothing."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import trendtools

RANDOM = np.random.default_rng(5)
TIMES = np.cumsum(RANDOM.exponential(size=20))
VALUES = np.sin(TIMES / 4) + RANDOM.normal(0, 0.3, 20)
few = settings(max_examples=15)


def figures(found, scale=1.0, origin=0.0, stretch=1.0):
    rates = found.rate.upper * stretch, found.mean_rate.lower * stretch
    sized = np.array([found.level.lower - origin, found.change.upper, *rates]) / scale
    return [*sized, found.change.p_value]


EXPECTED = figures(trendtools.trend(VALUES, TIMES))


@few
@given(st.integers(-100, 100), st.floats(-1e6, 1e6))
def test_units_of_the_values(power, offset):
    scale = 10.0**power
    found = trendtools.trend(scale * (VALUES + offset), TIMES)
    assert figures(found, scale, scale * offset) == pytest.approx(EXPECTED, rel=1e-6)


@few
@given(st.integers(-6, 6), st.floats(-500, 500))
def test_units_and_origin_of_time(power, offset):
    stretch = 7.0**power
    times = stretch * (TIMES + offset)
    found = trendtools.trend(VALUES, times - 1e4 * (1000 <= times[0] < 3000))
    assert figures(found, stretch=stretch) == pytest.approx(EXPECTED, rel=1e-6)


@few
@given(st.permutations(range(20)))
def test_order_of_rows(order):
    assert figures(trendtools.trend(VALUES[order], TIMES[order])) == EXPECTED


def test_units_and_origin_of_a_regressor(rng):
    x = rng.normal(size=20)
    plain, moved = (trendtools.trend(VALUES, TIMES, regressors=one) for one in (x, 1e-6 * x + 3))
    assert figures(moved) == pytest.approx(figures(plain), rel=1e-6)
    assert 1e-6 * moved.weights[0].upper == pytest.approx(plain.weights[0].upper, rel=1e-6)
