"""The other limits of `trend`: its curves, and those of each question that can be asked."""

import numpy as np
from scipy.special import ndtr

import trendtools

from .study import SERIES, SIZES, Table, at_each_size, covers, generator_for, slashed
from .truths import TRUTHS, Truth, ar

NAMES = ("Flat, white", "Flat, AR(1) 0.6", "Late rise, AR(1) 0.3")
AHEAD = 10
# Classes need a positive trend.
BASE = 20.0
MARGIN, WEIGHT, SHIFT = 1.5, 0.5, 2.0


def holds(found, truth):
    return covers(found.lower, found.upper, truth)


def of_curves(table, trend, rates):
    band = holds(table, trend)
    change = covers(table.change_lower, table.change_upper, trend[-1] - trend)
    return {
        "The trend, at each time": band.mean(),
        "The trend, at all times at once": band.all(),
        "The rate, at each time": covers(table.rate_lower, table.rate_upper, rates).mean(),
        "The change to the end, from each time": change[:-1].mean(),
    }


def of_questions(values, trend, rates):
    """All three run on through the forecasts."""
    size = len(values) - AHEAD
    first, second, last = size // 4, 3 * size // 4, size - 1
    high, low = trend[last] + MARGIN, trend[last] - MARGIN
    fit = trendtools.trend(
        values[:size],
        compare=(first + 1, second + 1),
        forecast=AHEAD,
        exceed=high,
        below=low,
        classify=True,
    )
    future = fit.forecast
    readings = holds(future, values[size:])
    trends = covers(future.trend_lower, future.trend_upper, trend[size:])
    above, below = holds(fit.exceed, ndtr(trend - high)), holds(fit.below, ndtr(low - trend))
    factors = (trend[last] / trend[:last]) ** (1 / (last - np.arange(last)))
    return of_curves(fit.table, trend[:size], rates[:size]) | {
        "`--compare`, over the middle half": holds(fit.compare, trend[second] - trend[first]),
        "`--forecast`, 1 ahead": readings[0],
        f"`--forecast`, {AHEAD} ahead": readings[-1],
        f"The trend, {AHEAD} ahead": trends[-1],
        "`--exceed`, at each time": above[:size].mean(),
        "`--exceed`, at the end": above[last],
        f"`--exceed`, {AHEAD} ahead": above[-1],
        "`--below`, at each time": below[:size].mean(),
        "`--classify`, from each time": holds(fit.classify, factors).mean(),
    }


def of_weights(values, trend, regressor):
    size = len(values)
    times = np.arange(1, size + 1)
    logs = values + WEIGHT * regressor + SHIFT * (times > size // 2)
    fit = trendtools.trend(
        np.exp(logs), log=True, regressors=regressor, shift_at=size // 2 + 1, classify=True
    )
    factors = np.exp((trend[-1] - trend[:-1]) / (size - times[:-1]))
    return {
        "`--classify` after `--log`": holds(fit.classify, factors).mean(),
        "The weight of a regressor": holds(fit.weights[0], WEIGHT),
        "The size of a shift": holds(fit.weights[1], SHIFT),
    }


def measure(name, size):
    truth, generator = TRUTHS[name], generator_for("questions", name, size)
    shares = np.arange(size + AHEAD) / (size - 1)
    trend, rates = BASE + truth.shape(shares), truth.slope(shares) / (size - 1)
    noises = Truth(truth.correlation).draw(generator, size + AHEAD, SERIES).values.T
    regressors = Truth(ar(0.6)).draw(generator, size, SERIES).values.T
    hits = [
        of_questions(values, trend, rates) | of_weights(values[:size], trend[:size], regressor)
        for values, regressor in zip(trend + noises, regressors)
    ]
    return {limits: np.mean([one[limits] for one in hits]) for limits in hits[0]}


def tables(pool):
    found = at_each_size(pool, measure, NAMES)
    yield Table(
        "% of 95% limits that hold, at n = 30 / 120",
        ["Limits of", *NAMES],
        [
            [limits, *(slashed(*(found[name, size][limits] for size in SIZES)) for name in NAMES)]
            for limits in found[NAMES[0], SIZES[0]]
        ],
    )
