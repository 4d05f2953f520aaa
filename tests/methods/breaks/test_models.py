"""Noise models, the choice between them, and the Monte Carlo."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support import FIXTURES, read_csv

from trendtools import InputError, breaks
from trendtools.methods.breaks.noise import ModelScore, is_white, rank_models, significance_level
from trendtools.methods.breaks.results import Choice

WIND = np.loadtxt(FIXTURES / "zonal_wind/example/AVWINDE.DAT")
TABLES = read_csv(FIXTURES / "zonal_wind/published_tables.csv")


@pytest.mark.parametrize("row", TABLES, ids=lambda row: row["wind"] + row["breaks"])
def test_the_papers_levels_and_rejections(row):
    level, printed = significance_level(float(row["a2_star"])), float(row["level"][1:])
    assert level == printed if row["level"][0] == ">" else level < printed
    passes = level >= 0.05 and is_white(0, 1, float(row["rho1"]), float(row["rho2"]), 48)
    assert passes == ("0" not in row["rejected"])


@pytest.mark.parametrize(
    ("wind", "secondary"), [("zonal", Choice(0, 1)), ("meridional", Choice(3, 0))]
)
def test_the_papers_choices(wind, secondary):
    scores = {
        Choice(int(row["breaks"]), ar): ModelScore(
            float(row[f"bic_{ar}"]), str(ar) not in row["rejected"]
        )
        for row in TABLES
        if row["wind"] == wind
        for ar in range(3)
    }
    assert rank_models(scores)[:2] == [Choice(2, 0), secondary]


def test_ar2_noise_by_the_formulas():
    fit = breaks(WIND, maxcycle=0).fits[1]
    noise = WIND - fit.trend
    rho1, rho2 = (np.mean(noise[lag:] * noise[:-lag]) / np.mean(noise**2) for lag in (1, 2))
    phi = np.linalg.solve([[1, rho1], [rho1, 1]], [rho1, rho2])
    residuals = np.r_[noise[:2], noise[2:] - phi[0] * noise[1:-1] - phi[1] * noise[:-2]]
    assert_allclose(fit.noise[2].residuals, residuals)
    assert fit.noise[2].bic == pytest.approx(48 * np.log(np.mean(residuals**2)) + 6 * np.log(48))


def test_the_spread_of_a_straight_line_is_that_of_least_squares():
    fit = breaks(WIND, max_breaks=0, simulate_all=True).fits[0]
    stages, steps = fit.noise[0].monte_carlo, np.arange(48)
    assert [stage.draws for stage in stages] == [100, 1000, 10_000]
    assert 8200 < stages[-1].kept < 8500  # the paper reports about 8,300
    expected = np.std(WIND - fit.trend, ddof=1) / np.sqrt(np.sum((steps - steps.mean()) ** 2))
    assert stages[-1].coefficients_sd[0] == pytest.approx(expected, rel=0.03)


def test_draws_depend_on_the_seed_alone():
    def spread(**keywords):
        result = breaks(WIND, maxcycle=700, **keywords)
        return result.model(result.primary)[1].monte_carlo[-1].times_sd

    assert_array_equal(spread(jobs=1), spread(jobs=3, simulate_all=True))
    assert (spread(seed=1) != spread()).all()


@pytest.mark.parametrize("values", [np.full(500, 3.3), 1e5 + 0.1 * np.arange(500)])
def test_a_straight_series_has_one_exact_model(values):
    result = breaks(values)
    assert (result.primary, result.secondary, result.fits[1:]) == (Choice(0, 0), None, (None,) * 5)
    assert "exact" in result.warnings[0]


def test_cslope_is_reported_when_it_changes_the_answer():
    assert not any("CSLOPE" in warning for warning in breaks(WIND, maxcycle=0).warnings)
    assert any("CSLOPE changed" in warning for warning in breaks(WIND / 40, maxcycle=0).warnings)


@pytest.mark.parametrize(
    ("values", "keywords", "message"),
    [
        (WIND[:5], {}, "5 values.*at least 6"),
        (WIND, {"nend": 25}, "too short for any break"),
        (WIND, {"nspace": 0}, "nspace"),
        (WIND, {"multiple": 1}, "multiple"),
        (WIND, {"max_breaks": 51}, "limit on breaks"),
        (WIND, {"maxcycle": 10**7 + 1}, "limit on Monte-Carlo"),
        (np.ones(20_001), {}, "limit on points"),
    ],
)
def test_refusals(values, keywords, message):
    with pytest.raises(InputError, match=message):
        breaks(values, **keywords)
