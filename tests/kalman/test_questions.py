"""--exceed, --classify and the percent changes, against dense algebra in the readings' units."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from support import write_csv
from support.dense import Dense

from trendtools import kalman

COUNT, Q, STEP = 24, 0.02, 2.0
TIME = 1950 + STEP * np.arange(COUNT)
SCALES = pytest.mark.parametrize("standardise", ["none", "all"])
LOGS = pytest.mark.parametrize("log", [False, True])


@pytest.fixture
def readings(rng):
    """Far from mean 0 and sd 1, and more than doubling, so that no two scales look alike."""
    return 40 * np.exp(0.04 * np.arange(COUNT) + rng.normal(0, 0.15, COUNT))


class Trend:
    """The smoothed trend of the readings or their logs, with its whole covariance matrix."""

    def __init__(self, readings, log):
        values = np.log(readings) if log else readings
        freedom, sigma2, _ = Dense(values, [Q]).likelihood()
        second_differences = np.diff(np.eye(COUNT), 2, axis=0)
        smoother = np.linalg.inv(np.eye(COUNT) + second_differences.T @ second_differences / Q)
        self.value, self.covariance = smoother @ values, sigma2 * smoother
        self.noise_sd, self.quantile = np.sqrt(sigma2), stats.t.ppf(0.975, freedom)

    def margins(self, rows):
        """The 95% margins of these linear functions of the trend."""
        return self.quantile * np.sqrt(np.diag(rows @ self.covariance @ rows.T))


@LOGS
@SCALES
def test_chances_and_return_periods(readings, log, standardise):
    trend = Trend(readings, log)
    margin = trend.margins(np.eye(COUNT))
    threshold = np.log(70) if log else 70
    centres = [trend.value, trend.value - margin, trend.value + margin]
    chance, least, most = stats.norm.sf(threshold, centres, trend.noise_sd)

    found = kalman(readings, TIME, q=Q, log=log, standardise=standardise, exceed=70).exceedance
    assert_allclose([found.chance, found.lower, found.upper], [chance, least, most])
    # The wait for a first exceedance is geometric, and shortest where the chance is largest.
    assert_allclose(found.return_period, stats.geom.mean(chance))
    assert_allclose(found.return_period_lower, stats.geom.mean(most))
    assert_allclose(found.return_period_upper, stats.geom.mean(least))


@LOGS
@SCALES
def test_rates_of_change_and_their_limits(readings, log, standardise):
    trend = Trend(readings, log)
    last_minus_each = np.eye(COUNT)[-1] - np.eye(COUNT)[:-1]
    if log:
        log_ratio, gradients = last_minus_each @ trend.value, last_minus_each
    else:
        log_ratio, gradients = last_minus_each @ np.log(trend.value), last_minus_each / trend.value
    margin = trend.margins(gradients)
    ratios = np.exp([log_ratio, log_ratio - margin, log_ratio + margin])
    rates = ratios ** (1 / (TIME[-1] - TIME[:-1]))

    result = kalman(readings, TIME, q=Q, log=log, standardise=standardise, classify=True)
    found = result.classification
    assert_allclose([found.rate, found.lower, found.upper], rates)


@SCALES
@pytest.mark.parametrize(
    ("label", "first", "second", "units"),
    [
        ("Change since 1950", 0, -1, 1),
        ("From 1990 to 1960", 20, 5, 1),
        ("Rate in 1996", -2, -1, STEP),
    ],
)
def test_changes_after_a_log_are_percentages(
    cli, readings, standardise, label, first, second, units
):
    trend = Trend(readings, log=True)
    row = (np.eye(COUNT)[[second]] - np.eye(COUNT)[[first]]) / units
    change, margin = (row @ trend.value).item(), trend.margins(row).item()
    factors = np.exp([change, change - margin, change + margin])

    write_csv("counts.csv", year=TIME.astype(int), count=readings)
    run = cli(f"kalman counts.csv --log --q {Q} --standardise {standardise} --compare 1990 1960")
    (line,) = (line for line in run.out.splitlines() if label in line)
    assert "%" in line
    for printed, factor in zip(re.findall(r"[-+][\d.]+", line), factors, strict=True):
        decimals = len(printed.partition(".")[2])
        assert float(printed) == pytest.approx(100 * (factor - 1), abs=0.5 * 10**-decimals)
