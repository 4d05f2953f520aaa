"""The kernels against dense algebra."""

import numpy as np
import pytest
from scipy import optimize, stats
from support.dense_trend import DenseTrend

import trendtools
from trendtools.kernels import columns
from trendtools.kernels.mixture import Mixer, StudentTail
from trendtools.methods.trend.misfit import rises_steadily
from trendtools.methods.trend.model import CHANGE, FIRST_WEIGHT, LEVEL, RATE, TrendModel
from trendtools.methods.trend.posterior import TrendPosterior

LIMITS = ("value", "lower", "upper")


def agree(found, dense, names=("value", "sd", "lower", "upper")):
    expected = [dense[name] for name in names]
    assert list(found) == pytest.approx(expected, abs=2e-6 * dense["sd"])


def sample(rng, kind, count=22):
    gaps = {"even": np.full(count, 2.5), "uneven": rng.exponential(3, count)}.get(kind)
    if gaps is None:
        gaps = np.where(np.arange(count) == 9, 400, rng.uniform(0.2, 1, count))
    times = 50 + np.cumsum(gaps)
    return times, 20 + 3 * np.sin(np.arange(count) / 5) + rng.normal(size=count)


@pytest.mark.parametrize("kind", ["even", "uneven", "far apart"])
def test_the_end_and_the_shocks_with_extra_variances_and_regressors(rng, kind):
    times, y = sample(rng, kind)
    others, extra = rng.normal(size=(22, 2)), rng.choice([0, 0.3, 4], 22)
    dense = DenseTrend(times, y, others, extra)
    posterior = TrendPosterior(TrendModel(times, extra, others, dense.h, 22), y[:, None])
    ends = posterior.estimate_at_end(slice(None), tails=True)
    for row, expected in (
        (LEVEL, dense.levels(times[-1:], [1])),
        (RATE, dense.rate(times[-1])),
        (CHANGE, dense.levels(times[[0, -1]], [-1, 1])),
        (FIRST_WEIGHT + 1, dense.weight(1)),
    ):
        agree(ends.at((row, 0))[:4], expected)
        assert ends.p_value[row, 0] == pytest.approx(expected["p_value"], rel=1e-4)
    statistics = posterior.shocks()[0][..., 0]
    for row in (1, 9, 21):
        pulse, step = np.arange(22) == row, np.arange(22) >= row
        assert statistics[columns.OUTLIER, row] == pytest.approx(dense.shock(pulse), rel=1e-6)
        assert statistics[columns.STEP, row] == pytest.approx(dense.shock(step), rel=1e-6)


@pytest.mark.parametrize("kind", ["even", "uneven", "far apart"])
def test_curves_comparisons_and_forecasts(rng, kind):
    times, y = sample(rng, kind)
    x, between = 100 + rng.normal(size=22), (times[3] + times[4]) / 2
    asked = {"compare": (times[15], between), "forecast": 2, "exceed": 21, "below": 21}
    found = trendtools.trend(y, times, regressors=x, shift_at=times[12], **asked)
    dense = DenseTrend(times, y, np.column_stack([x - x.mean(), times >= times[12]]))
    table = found.table
    for row in (0, 8, 20):
        trend = table.trend[row], table.lower[row], table.upper[row]
        agree(trend, dense.levels([times[row]], [1]), LIMITS)
        rate = table.rate[row], table.rate_lower[row], table.rate_upper[row]
        agree(rate, dense.rate(times[row]), LIMITS)
        change = table.change[row], table.change_lower[row], table.change_upper[row]
        agree(change, dense.levels(times[[row, -1]], [-1, 1]), LIMITS)
    compared, expected = found.compare, dense.levels([times[15], between], [-1, 1])
    agree([compared.difference, compared.sd, compared.lower, compared.upper], expected)
    assert compared.p_value == pytest.approx(expected["p_value"], rel=1e-4)
    agree(list(vars(found.weights[1]).values())[:4], dense.weight(1))
    future = dense.reading(times[-1] + 2 * dense.h, [x[-1] - x.mean(), 1])
    agree([getattr(found.forecast, name)[1] for name in LIMITS], future, LIMITS)
    assert found.below.chance[-1] == pytest.approx(future["below"](21), abs=1e-6)
    assert found.exceed.chance + found.below.chance == pytest.approx(1)
    assert found.mean_rate.lower == pytest.approx(found.change.lower / np.ptp(times))
    assert table.trend[-1] == pytest.approx(found.level.value)


def test_classes_follow_the_ratio_of_levels(rng):
    times, y = sample(rng, "even")
    in_logs = trendtools.trend(y, times, log=True, classify=True)
    change = DenseTrend(times, np.log(y)).levels(times[[5, -1]], [-1, 1])
    assert in_logs.classify.lower[5] == pytest.approx(np.exp(change["lower"] / 40))
    dense, plain = DenseTrend(times, y), trendtools.trend(y, times, classify=True)
    then, now = plain.table.trend[[5, -1]]
    linear = dense.levels(times[[5, -1]], [-1 / then, 1 / now])
    assert plain.classify.upper[5] == pytest.approx(
        (now / then * np.exp(linear["upper"])) ** (1 / 40)
    )


@pytest.mark.parametrize("freedom", [4, 30, 5000])
def test_a_mixture_against_scipy(rng, freedom):
    weights = rng.dirichlet(np.ones(5))[None]
    means, scales = (
        rng.normal(size=(3, 5)) + np.array([[0], [9], [-40]]),
        rng.lognormal(size=(3, 5)),
    )
    out = np.empty((3, columns.MIXTURE_COLUMNS))
    mixer = Mixer(StudentTail(freedom), 5)
    mixer.summarise(weights, means[None], scales[None], np.zeros((1, 3)), False, out[None])
    for row, parts in zip(out, (stats.t(freedom, *one) for one in zip(means, scales))):
        lower = optimize.brentq(lambda x, parts=parts: weights[0] @ parts.cdf(x) - 0.025, -99, 99)
        assert row[columns.LOWER] == pytest.approx(lower, abs=1e-7)
        tails = [weights[0] @ parts.cdf(0), weights[0] @ parts.sf(0)]
        assert row[[columns.BELOW, columns.ABOVE]] == pytest.approx(tails, rel=1e-6, abs=0)


def test_limits_of_mixtures_with_two_modes(rng):
    """On the shoulder between the modes, Newton's steps alone can jump to and fro for ever."""
    count = 100_000
    weights = rng.dirichlet([12, 3, 1], count)
    means = rng.normal([0, 8, 3], [0.1, 4, 2], (count, 3))[:, None]
    scales = rng.lognormal([0, 1, 1.5], 0.3, (count, 3))[:, None]
    out = np.empty((count, 1, columns.MIXTURE_COLUMNS))
    Mixer(StudentTail(60), 3).summarise(weights, means, scales, np.zeros((count, 1)), False, out)
    for limit, share in ((columns.LOWER, 0.025), (columns.UPPER, 0.975)):
        below = weights * stats.t.cdf((out[..., limit] - means[:, 0]) / scales[:, 0], 60)
        assert np.abs(below.sum(axis=1) - share).max() < 1e-7


def test_a_steady_rise_does_not_wander_but_the_same_walk_without_it_does():
    steps = np.random.default_rng(5).normal(size=80)
    walk, rising = (trendtools.trend(np.cumsum(steps + drift)) for drift in (0, 1.5))
    assert stats.ttest_1samp(steps[1:], 0).pvalue > 0.01
    assert (walk.doubts, rising.doubts) == (("wanders",), ())
    assert rising.noise_correlation > 0.8


@pytest.mark.parametrize("excess", [-1e-6, 1e-6])
def test_a_rise_is_steady_where_a_t_test_of_its_steps_passes_one_percent(rng, excess):
    steps = stats.zscore(rng.normal(size=29), ddof=1) + (stats.t.isf(0.005, 28) + excess) / 29**0.5
    model = TrendModel(np.arange(30.0), np.zeros(30), np.zeros((30, 0)), 1.0, 30)
    assert rises_steadily(model, np.append(0, steps).cumsum()) == (excess > 0)
