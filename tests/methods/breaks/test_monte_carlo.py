"""Where the Monte Carlo puts the breaks, against known corners and a simulation by brute force."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from trendtools import breaks


@pytest.mark.parametrize("gaps", [[], [0, 1, 6, 20]])
def test_sharp_corners_are_found_at_their_times_in_every_draw(rng, gaps):
    time = 1990 + np.arange(40) / 4
    values = np.interp(time, [1990, 1993, 1997, 2000], [0, 6, 2, 11]) + rng.normal(0, 1e-3, 40)
    values[gaps] = np.nan
    result = breaks(values, time, max_breaks=2, maxcycle=100, simulate_all=True)
    found = result.fits[2].noise[0].monte_carlo[-1]
    assert_allclose(found.times_mean, [1993, 1997], rtol=0, atol=1e-9)
    assert_allclose(found.times_sd, 0, atol=1e-9)
    assert_allclose(found.coefficients_mean[:3], [2, -1, 3], atol=0.01)


def test_a_blurred_corner_against_refitting_by_brute_force(rng):
    time = np.arange(1961.0, 2001)
    values = 0.25 * np.abs(time - 1978) + rng.normal(size=40)
    fit = breaks(values, time, max_breaks=1, maxcycle=4000, simulate_all=True).fits[1]
    found = fit.noise[0].monte_carlo[-1]

    noise_sd = np.std(values - fit.trend, ddof=1)
    draws = fit.trend[:, None] + rng.normal(0, noise_sd, (40, 4000))
    corners, squares = time[5:-5], []
    for corner in corners:
        design = np.column_stack([np.ones(40), time - corner, np.abs(time - corner)])
        squares.append(np.linalg.lstsq(design, draws, rcond=None)[1])
    best = corners[np.argmin(squares, axis=0)]

    allowed = 4 * best.std() * np.sqrt(1 / found.kept + 1 / len(best))
    assert allowed < 0.25  # far less than a step
    assert found.times_mean[0] == pytest.approx(best.mean(), abs=allowed)
    assert found.times_sd[0] == pytest.approx(best.std(), rel=0.1)
