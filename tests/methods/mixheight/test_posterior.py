"""The posterior against one fit per level, numerical integration and simulation."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg, stats
from scipy.signal import lfilter

from trendtools import InputError, mixheight
from trendtools.methods.mixheight.regression import SplitFits
from trendtools.methods.mixheight.student import student_cdf


def profile(rng, levels=30, jump=0.5, noise=0.3):
    height = 300 + np.sort(rng.uniform(0, 3000, levels))
    above = height - height[levels // 2]
    return height, 295 + np.where(above > 0, jump + 0.005 * above, 0) + rng.normal(0, noise, levels)


def design(height, m):
    above = np.arange(len(height)) >= m
    return np.column_stack([np.ones(len(height)), above, above * (height - height[m - 1])])


def each_level(height, theta, rho=0.0):
    """Estimates, Q^-1, RSS and ln det Q for each m, by generalised least squares."""
    whitener = np.linalg.inv(
        np.linalg.cholesky(linalg.toeplitz(rho ** np.arange(len(height))) / (1 - rho**2))
    )
    fits = []
    for m in range(1, len(height) - 1):
        x = whitener @ design(height, m)
        estimate, rss = np.linalg.lstsq(x, whitener @ theta, rcond=None)[:2]
        fits.append((estimate, np.linalg.inv(x.T @ x), rss[0], np.linalg.slogdet(x.T @ x)[1]))
    return [np.array(part) for part in zip(*fits)]


def normalised(weights):
    return weights / np.sum(weights)


@pytest.mark.parametrize("rho", [0, 0.6, 0.998])
def test_running_sums_against_one_fit_per_level(rng, rho):
    height, theta = profile(rng)
    fits = SplitFits(height, theta, rho)
    for found, expected in zip(
        (*fits.estimates(slice(None)), fits.rss, fits.log_det), each_level(height, theta, rho)
    ):
        assert_allclose(np.moveaxis(found, -1, 0), expected, rtol=1e-6, atol=1e-12)


@pytest.mark.parametrize(("posterior", "freedom"), [("exact", 27), ("paper", 30)])
def test_the_mixture_of_student_distributions(rng, posterior, freedom):
    height, theta = profile(rng)
    result = mixheight(height, theta, posterior=posterior, prior=([0, 3000], [1, 4]))
    estimates, inverse, rss, log_det = each_level(height, theta)
    pmf = normalised(
        (1 + (height[:-2] - height[0]) / 1000) * rss ** (-freedom / 2) * np.exp(-log_det / 2)
    )
    scales = np.sqrt(np.einsum("mii,m->im", inverse, rss / freedom))
    assert_allclose(result.pmf, pmf)
    for marginal, centre, scale in zip(
        (result.T1, result.delta, result.gamma), estimates.T, scales
    ):
        assert marginal.mean == pytest.approx(pmf @ centre)
        chances = [
            pmf @ stats.t.cdf(end, freedom, centre, scale)
            for end in (marginal.lower, marginal.upper)
        ]
        assert chances == pytest.approx([0.025, 0.975], abs=1e-7)
    assert result.p_delta_nonpositive == pytest.approx(
        pmf @ stats.t.cdf(0, freedom, estimates[:, 1], scales[1])
    )
    inside = np.sort(pmf[np.isin(height[:-2], result.credible_set_heights)])
    assert inside[1:].sum() < 0.95 <= inside.sum()


def test_the_quick_student_distribution():
    scores = np.linspace(-9, 9, 99)
    assert_allclose(student_cdf(scores, 500), stats.t.cdf(scores, 500), atol=1e-11, rtol=0)


@pytest.mark.slow
@pytest.mark.parametrize("positive", [False, True])
def test_the_exact_posterior_against_integration(positive):
    """Over sigma the Jeffreys prior leaves RSS^(-n/2), summed on a grid of (T1, delta, gamma)."""
    height, theta = (
        np.arange(12) * 200.0,
        np.array([0, 0.3, -0.2, 0.1, -0.3, 0.4, 0.1, 0.9, 0.7, 1.5, 1.4, 2.2]),
    )
    jumps = np.arange(0 if positive else -4, 4, 0.04) + 0.02
    grid = np.stack(
        np.meshgrid(np.linspace(-1.5, 1.5, 61), jumps, np.linspace(-0.006, 0.009, 151)), -1
    ).reshape(-1, 3)
    density = np.array(
        [((theta - grid @ design(height, m).T) ** 2).sum(axis=1) ** -6.0 for m in range(1, 11)]
    )
    result, weights = (
        mixheight(height, 290 + theta, positive_jump=positive),
        normalised(density.sum(axis=0)),
    )
    assert_allclose(result.pmf, normalised(density.sum(axis=1)), atol=1e-3)
    assert_allclose(
        [result.T1.mean - 290, result.delta.mean, result.gamma.mean], weights @ grid, rtol=0.01
    )
    for values, step, ends in ((grid[:, 1], 0.04, result.delta), (grid[:, 2], 1e-4, result.gamma)):
        chances = [
            weights @ np.clip((end - values) / step + 0.5, 0, 1) for end in (ends.lower, ends.upper)
        ]
        assert chances == pytest.approx([0.025, 0.975], abs=2e-3)


def test_ar1_noise_against_a_fine_grid_of_correlations(rng):
    height, theta = profile(rng, 16)
    total = 0
    for rho in (np.arange(200) + 0.5) * 0.998 / 200:
        _, _, rss, log_det = each_level(height, theta, rho)
        total = total + np.sqrt(1 - rho**2) * rss ** (-13 / 2) * np.exp(-log_det / 2)
    assert_allclose(mixheight(height, theta, noise="ar1").pmf, normalised(total), atol=2e-3)


def coverage(rng, runs, rho, noise):
    height, hits = 10.0 * np.arange(400), 0
    for _ in range(runs):
        truth = rng.choice(height[50:300])
        errors = lfilter([0.3 * np.sqrt(1 - rho**2)], [1, -rho], rng.normal(size=900))[500:]
        theta = 295 + 0.005 * np.maximum(height - truth, 0) + errors
        hits += truth in mixheight(height, theta, noise=noise).credible_set_heights
    return hits / runs


@pytest.mark.slow
def test_coverage_of_the_95_percent_set(rng):
    assert coverage(rng, 200, 0.0, "white") >= 0.92
    assert coverage(rng, 200, 0.95, "white") < 0.7
    assert coverage(rng, 100, 0.95, "ar1") >= 0.88


def test_order_and_repeated_heights_do_not_matter(rng):
    height, theta = profile(rng)
    messy = mixheight([*height[::-1], height[3], np.nan], [*theta[::-1], 400, 300])
    assert_allclose(messy.pmf, mixheight(height, theta).pmf)


def test_parcel_and_richardson_heights():
    height = 100.0 * np.arange(21)
    theta = np.where(height == 0, 301, 300 + 0.01 * np.maximum(height - 950, 0))
    result = mixheight(height + 500, theta, wind_speed=np.full(21, 10))
    assert result.parcel_height_agl == pytest.approx(1050)
    richardson = 9.80665 * (theta[11:13] / 301 - 1) * height[11:13] / 100
    assert result.richardson_height_agl == pytest.approx(np.interp(0.25, richardson, height[11:13]))
    assert result.flags == ()


@pytest.mark.parametrize(
    ("flag", "step", "knots", "values"),
    [
        ("stable", 50, [0, 200, 1500, 5000], [0, 1, 1, 30]),
        ("not_mixed", 50, [0, 1000, 1001, 5000], [0, 3, 20, 40]),
        ("edge", 50, [0, 5000], [0, 30]),
        ("top_sensitive", 50, [0, 1000, 1001, 3500, 3501], [0, 0, 1, 1, 30]),
        ("parcel_differs", 50, [0, 50, 1000, 5000], [3, 0, 0, 20]),
        ("coarse", 350, [0, 1500, 5000], [0, 0, 20]),
        ("correlated", 50, [0, 1000, 2000, 5000], [0, 0, 10, 12]),
    ],
)
def test_flags(flag, step, knots, values):
    height = np.arange(0.0, 5001, step)
    assert flag in mixheight(height, 290 + np.interp(height, knots, values)).flags


def test_heights_of_an_isothermal_atmosphere_are_anchored_to_the_one_reported():
    pressure = np.linspace(1000, 700, 8)
    expected = 120 + 287.05 * 280 / 9.80665 * np.log(1000 / pressure)
    result = mixheight(
        np.where(np.arange(8) == 4, expected, np.nan),
        pressure=pressure,
        temperature=np.full(8, 280),
    )
    assert_allclose(result.heights, expected)
    assert_allclose(result.theta_v, 280 * (1000 / pressure) ** (2 / 7))


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"top": 400}, "5 levels found.*6 are needed"),
        ({"prior": ([0, 1], [0, 0])}, "not all 0"),
        ({"theta_v": np.arange(20.0)}, "impossible"),
        ({"theta_v": np.full(20, 300)}, "the same at every level"),
    ],
)
def test_refusals(keywords, message):
    with pytest.raises(InputError, match=message):
        mixheight(100 * np.arange(20), **{"theta_v": 290 + np.arange(20.0) ** 0.5} | keywords)
