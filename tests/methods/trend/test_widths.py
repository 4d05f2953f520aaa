"""The width of each kind's limits, against an independent calculation of the same width."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import optimize, stats
from statsmodels.tools.numdiff import approx_hess
from support.dense_trend import DenseKnownErrors

import trendtools
from trendtools.methods.trend.readings.gibbs import draw_non_detects

LEAST_SQUARES = {"straight": True, "independent": True}


def width(found):
    return found.upper - found.lower


def test_the_errors_of_counted_sites_are_those_of_quasi_poisson(rng):
    sites, years = (part.ravel() for part in np.mgrid[:30, 2001:2013])
    means = rng.lognormal(4, 0.3, 30)[sites] * rng.gamma(5, 1 / 5, len(sites))
    counts = rng.poisson(means)
    design = np.column_stack([np.eye(12)[years - 2001], np.eye(30)[sites][:, 1:]])
    theirs = sm.GLM(counts, design, sm.families.Poisson()).fit(scale="X2")
    assert theirs.scale > 8
    found = trendtools.trend(counts, years, counts=True, site=sites)
    totals = np.bincount(years - 2001, counts)
    assert found.errors == pytest.approx(np.sqrt(theirs.scale / totals), rel=0.05)


def test_overdispersed_counts_have_the_limits_of_a_negative_binomial_regression(rng):
    times = np.arange(400.0)
    counts = rng.poisson(30 * np.exp(-0.002 * times) * rng.gamma(2, 1 / 2, 400))
    theirs = sm.NegativeBinomial(counts, sm.add_constant(times / 400)).fit(disp=False)
    found = trendtools.trend(counts, counts=True, **LEAST_SQUARES)
    assert found.slope.sd == pytest.approx(theirs.bse[1] / 400, rel=0.15)
    # Each count's error is that of its own mean, which lies near the count and far from the trend.
    is_large = counts > 20
    assert found.errors[is_large] == pytest.approx(counts[is_large] ** -0.5, rel=0.15)


def tobit(values, is_hidden, columns):
    """Return the estimates of a left-censored regression, and their standard errors."""

    def misfit(at):
        normal = stats.norm(columns @ at[:-1], np.exp(at[-1]))
        return -np.where(is_hidden, normal.logcdf(values), normal.logpdf(values)).sum()

    best = optimize.minimize(misfit, np.zeros(columns.shape[1] + 1), method="BFGS").x
    return best, np.sqrt(np.linalg.inv(approx_hess(best, misfit)).diagonal())


@pytest.mark.slow
def test_the_draws_of_non_detects_hold_the_uncertainty_of_a_tobit_fit(rng):
    """By Rubin's rules, the variance within the versions and between them add up to Tobit's."""
    time = np.linspace(-1, 1, 300)
    limits = np.where(time < 0.3, 1.3, -1.0)
    true = rng.normal(size=300)
    is_hidden = true < limits
    values = np.maximum(true, limits)
    columns = np.column_stack([np.ones(300), time])
    versions = draw_non_detects(values, -1.0 * is_hidden, columns, np.zeros(2), None, 1000, 1)
    fits, squares, *_ = np.linalg.lstsq(columns, versions, rcond=None)
    within = squares.mean() / 298 * np.linalg.inv(columns.T @ columns).diagonal()
    sd = np.sqrt(within + fits.var(axis=1))
    assert sd == pytest.approx(tobit(values, is_hidden, columns)[1][:2], rel=0.06)


@pytest.mark.slow
def test_the_draws_at_sites_are_those_of_a_regression_with_a_column_for_each(rng):
    sites = np.repeat(np.arange(8), 30)
    time = np.tile(np.linspace(-1, 1, 30), 8)
    true = 0.5 * time + np.linspace(-1, 1, 8)[sites] + rng.normal(0, 0.5, 240)
    sides = -1.0 * (true < -0.3)
    values = np.maximum(true, -0.3)
    line = np.column_stack([np.ones(240), time])
    absorbed = draw_non_detects(values, sides, line, np.zeros(2), sites, 1500, 1)
    prior = np.append(np.zeros(2), np.full(8, 0.01))
    dense = draw_non_detects(
        values, sides, np.hstack([line, np.eye(8)[sites]]), prior, None, 1500, 2
    )
    for site in range(4):
        ours, theirs = (draws[sites == site].mean(axis=0) for draws in (absorbed, dense))
        assert stats.ks_2samp(ours, theirs).pvalue > 0.001


@pytest.fixture
def maxima(rng):
    return stats.gumbel_r.rvs(size=200, random_state=rng)


def test_a_return_level_holds_the_uncertainty_of_the_trend(maxima):
    """At the end of a line, the trend adds its own variance to that of a stationary GEV."""
    years = np.arange(200.0)
    line = sm.OLS(maxima, sm.add_constant(years - years.mean())).fit()
    best = np.array(stats.genextreme.fit(line.resid, 0))
    covariance = np.linalg.inv(approx_hess(best, lambda at: stats.genextreme.nnlf(at, line.resid)))
    gradient = optimize.approx_fprime(best, lambda at: stats.genextreme.isf(0.5, *at), 1e-6)
    variance = gradient @ covariance @ gradient + (line.bse[1] * years.mean()) ** 2
    (level,) = trendtools.trend(maxima, return_period=2, **LEAST_SQUARES).return_levels
    assert width(level) == pytest.approx(2 * 1.96 * np.sqrt(variance), rel=0.1)
    assert level.start_upper - level.start_lower == pytest.approx(width(level), rel=0.1)


def test_the_ratio_of_two_chances_holds_the_uncertainty_of_the_change(maxima):
    """In a Gumbel tail, the log of the ratio is the change of the trend over the scale."""
    found = trendtools.trend(maxima, return_period=20, **LEAST_SQUARES)
    ratio = found.return_levels[0].ratio
    expected = width(found.change) / found.extremes.scale
    assert np.log(ratio.upper / ratio.lower) == pytest.approx(expected, rel=0.2)


def test_given_errors_are_carried_through_the_fit_of_the_sites(rng):
    rows = [(site, year) for site in range(9) for year in range(max(site - 2, 0), site + 5)]
    table = pd.DataFrame(rows, columns=["site", "year"])
    errors = rng.uniform(0.05, 0.6, len(table))
    values = table.site / 3 - 0.05 * table.year + rng.normal(0, errors)
    years = np.arange(13.0)
    design = np.column_stack([np.eye(13)[table.year], np.eye(9)[table.site]])
    to_effects = np.hstack([np.eye(13), np.full((13, 9), 1 / 9)]) @ np.linalg.pinv(design)
    covariance = to_effects @ np.diag(errors**2) @ to_effects.T
    found = trendtools.trend(values, 2001 + table.year, site=table.site, errors=errors)
    assert found.table.measured == pytest.approx(to_effects @ values, abs=1e-8)
    assert found.errors == pytest.approx(np.sqrt(covariance.diagonal()))
    centred = years - years.mean()
    dense = DenseKnownErrors(years, to_effects @ values, covariance)
    _, lower, upper = dense.limits(centred / (centred @ centred))
    assert width(found.slope) == pytest.approx(upper - lower, rel=0.03)


def test_slow_noise_gives_the_figures_of_independent_noise_too(rng):
    walk = 100 + np.cumsum(np.random.default_rng(3).normal(size=80))
    found = trendtools.trend(walk, baseline=(1, 10))
    assumed = trendtools.trend(walk, baseline=(1, 10), independent=True)
    assert width(found.level) > 3 * width(assumed.level)
    for name in ("level", "change", "slope"):
        assert vars(getattr(found.independent, name)) == pytest.approx(vars(getattr(assumed, name)))
    assert "If every slow change counts as trend" in found.summary()
    assert assumed.independent is None
    assert trendtools.trend(rng.normal(size=80)).independent is None
