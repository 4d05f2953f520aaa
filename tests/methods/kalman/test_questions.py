"""--exceed, --classify and the percent changes, against dense algebra in the readings' units."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from support import read_csv, write_csv
from support.dense import Dense

from trendtools import InputError, kalman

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


@LOGS
@pytest.mark.parametrize("level", [30, 110, 900])
def test_chances_at_forecast_times_are_those_of_the_forecast(readings, log, level):
    values = np.append(np.log(readings) if log else readings, np.full(6, np.nan))
    dense = Dense(values, [Q])
    freedom, sigma2, _ = dense.likelihood()
    mean, variance = dense.estimate(dense.signal[COUNT:])
    forecast = stats.t(freedom, mean, np.sqrt(sigma2 * (1 + variance)))
    threshold = np.log(level) if log else level

    result = kalman(readings, TIME, q=Q, log=log, forecast=6, exceed=level, below=level)
    for found, chance in ((result.exceedance, forecast.sf), (result.below, forecast.cdf)):
        assert_allclose(found.chance[COUNT:], chance(threshold))
        assert (found.lower <= found.chance).all()
        assert (found.chance <= found.upper).all()


@LOGS
@SCALES
def test_chances_of_staying_below(readings, log, standardise):
    trend = Trend(readings, log)
    margin = trend.margins(np.eye(COUNT))
    centres = [trend.value, trend.value + margin, trend.value - margin]
    expected = stats.norm.cdf(np.log(50) if log else 50, centres, trend.noise_sd)
    found = kalman(readings, TIME, q=Q, log=log, standardise=standardise, below=50).below
    assert_allclose([found.chance, found.lower, found.upper], expected)


def test_below_reaches_every_output(cli, readings):
    result = kalman(readings, TIME, q=Q, exceed=70, below=50)
    titles = [axes.get_title("left") for axes in result.plot()[0].axes]
    assert {"Chance of exceeding 70", "Chance of staying below 50"} <= set(titles)
    write_csv("counts.csv", year=TIME.astype(int), count=readings)
    found = cli(f"kalman counts.csv --q {Q} --below 50 --json --out out").json
    assert found["exceed"] is None
    assert_allclose(found["below"]["chance"], result.below.chance)
    written = [float(row["chance"]) for row in read_csv("out/below.csv")]
    assert written == found["below"]["chance"]
    cli(f"batch kalman counts.csv --q {Q} --below 50 --out many")
    assert float(read_csv("many/summary.csv")[0]["below_chance"]) == written[-1]


def test_a_level_must_be_positive_after_a_log(readings):
    with pytest.raises(InputError, match="below must be positive"):
        kalman(readings, log=True, below=0)


@pytest.mark.parametrize(("trend", "q"), [("irw", [Q, 0, 1e-4]), ("none", [0, 1e-4])])
@pytest.mark.parametrize(("first", "second"), [(3, 17), (23, 0), (10, 25)])
def test_the_change_of_a_moving_weight(rng, readings, trend, q, first, second):
    drivers = rng.normal(5, 40, (COUNT + 2, 2))
    readings[8] = np.nan
    dense = Dense(np.append(readings, [np.nan] * 2), q, trend, regressors=drivers)
    freedom, sigma2, _ = dense.likelihood()
    value, variance = dense.estimate(dense.states[second, -1] - dense.states[first, -1])
    sd = np.sqrt(variance * sigma2)

    times = (first + 1, second + 1)
    result = kalman(readings, trend=trend, regressors=drivers, q=q, forecast=2, compare=times)
    constant, moving = result.weight_comparisons
    assert constant is None
    assert_allclose([moving.difference, moving.sd], [value, sd])
    assert moving.p_value == pytest.approx(2 * stats.t.sf(abs(value) / sd, freedom))


def test_the_change_of_a_weight_reaches_every_output(cli, rng, readings):
    driver = rng.normal(size=COUNT)
    result = kalman(readings, TIME, regressors=driver, q=[Q, 1], compare=(1960, 1990))
    expected = pytest.approx(result.weight_comparisons[0].difference)
    write_csv("counts.csv", year=TIME.astype(int), count=readings, x=driver)
    flags = f"counts.csv --value count --regressor x --q {Q},1 --compare 1960 1990 --out out"
    assert cli(f"kalman {flags} --json").json["compare_weights"][0]["difference"] == expected
    (row,) = read_csv("out/compare_weights.csv")
    assert (row["regressor"], row["first"], float(row["difference"])) == ("x", "1960", expected)
    cli(f"batch kalman {flags}")
    assert float(read_csv("out/summary.csv")[0]["compare_exp1_difference"]) == expected
