"""Trend plus noise against a dense conditional density, and series with nothing to decide."""

import numpy as np
import pandas as pd
import pytest
from scipy import linalg, optimize, stats
from support import read_csv, write_csv

from trendtools import InputError, seasonal
from trendtools.methods.seasonal.no_season import fit_no_season

NOISE = np.random.default_rng(2).normal(size=72)


def dense_likelihood(y, given, var_trend, var_irregular):
    """The second differences from t = given + 1 on, given the earlier ones."""
    differences = np.diff(y, 2)
    row = np.zeros(len(differences))
    row[:3] = np.array([6, -4, 1]) * var_irregular + [var_trend, 0, 0]
    whole, first = (
        stats.multivariate_normal.logpdf(differences[:count], cov=linalg.toeplitz(row[:count]))
        for count in (len(differences), given - 2)
    )
    return whole - first


@pytest.mark.parametrize("period", [4, 12])
def test_the_likelihood_is_conditional_on_a_year_and_a_step(period, rng):
    y = NOISE + 0.2 * rng.normal(size=72).cumsum().cumsum()
    fit = fit_no_season(y, period)
    best = optimize.minimize(lambda logs: -dense_likelihood(y, period + 1, *np.exp(logs)), [-3, 0])
    assert fit.log_likelihood == pytest.approx(-best.fun, abs=1e-5)
    assert [fit.var_trend, fit.var_irregular] == pytest.approx(np.exp(best.x), rel=1e-2)
    assert fit.bic == pytest.approx(2 * best.fun + 2 * np.log(72), abs=1e-4)


@pytest.mark.parametrize("period", [4, 12])
def test_noise_has_no_season_in_any_view(period):
    result = seasonal(NOISE, period=period, hegy=False, calibrate=1)
    assert (result.has_season, result.decision, result.unit_roots) == (False, 0, ())
    assert result.bic_choice == min(result.models, key=lambda fit: fit.bic).model
    assert "no seasonal pattern" in result.summary()
    assert result.to_dict()["filter"] == "1"
    assert not result.to_frame()["seasonal"].any()
    assert result.warnings == ()
    assert result.calibration.no_season[-1] == 1


def test_the_verdict_does_not_depend_on_the_likelihood_or_the_units():
    gappy = np.where(np.isin(np.arange(72), [2, 30]), np.nan, NOISE)
    paper = seasonal(gappy, compare_likelihoods=False)
    conditional = seasonal(1e6 * gappy, likelihood="conditional")
    assert paper.other is None
    assert paper.season_evidence == pytest.approx(conditional.season_evidence, abs=1e-4)


def test_a_constant_is_named_even_after_averaging():
    days = pd.Series(0.1, pd.date_range("2000-01-01", "2009-12-31"))
    with pytest.raises(InputError, match=r"constant \(every value is 0.1\): it has no season"):
        seasonal(days, per="quarter")


def test_a_constant_column_does_not_stop_the_others(cli):
    write_csv("two.csv", t=np.arange(72), flat=np.full(72, 5.0), noise=NOISE)
    run = cli("seasonal two.csv --out out")
    assert "flat is left out, as the series is constant" in run.err
    assert [row["series"] for row in read_csv("out/decisions.csv")] == ["noise"]
