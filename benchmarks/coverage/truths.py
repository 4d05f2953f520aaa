"""Series with a known trend. Noise has sd 1, and a column is a series."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np


def flat(share):
    return np.zeros_like(share)


def late_rise(share):
    return 6 * np.maximum(share - 0.5, 0)


def logistic_rise(share):
    return 3 / (1 + np.exp(-12 * (share - 0.5)))


def autoregressive(lags, phi, white=0.0):
    return (1 - white) * phi**lags + white * (lags == 0)


def fractional(lags, hurst=0.75):
    power = 2 * hurst
    return ((lags + 1) ** power - 2 * lags**power + np.abs(lags - 1) ** power) / 2


def ar(phi, white=0.0):
    return partial(autoregressive, phi=phi, white=white)


def steps(_, size):
    return np.arange(1.0, size + 1)


def random_times(generator, size):
    return np.sort(generator.uniform(0, size, size))


def dates_of(years, days):
    return (years - 1970).astype("datetime64[Y]") + np.rint(days).astype("timedelta64[D]")


def summers(_, size):
    """The middles of June, July and August."""
    return dates_of(np.repeat(1900 + np.arange(size), 3), np.tile([165, 195, 226], size))


def drifting_visits(generator, size):
    """One a year, from mid-April to mid-August, give or take ten days."""
    days = np.linspace(105, 227, size) + generator.uniform(-10, 10, size)
    return dates_of(1900 + np.arange(size), days)


def model_years(_, size):
    """Yearly output that is stamped every 365 days."""
    return np.datetime64("1900-07-02") + 365 * np.arange(size)


def as_numbers(times):
    if times.dtype.kind != "M":
        return times
    years = times.astype("datetime64[Y]")
    begin, end = years.astype("datetime64[D]"), (years + np.int64(1)).astype("datetime64[D]")
    return 1970 + years.astype(float) + (times.astype("datetime64[D]") - begin) / (end - begin)


def annual_cycle(years, amplitude):
    return -amplitude * np.cos(2 * np.pi * (years - 0.05))


class Sample(NamedTuple):
    """`level`, `rate` and `change` are the true ones, at the end."""

    times: np.ndarray
    values: np.ndarray
    level: float
    rate: float
    change: float


class Truth(NamedTuple):
    """`shape` takes the share of the span gone by, and `correlation` lags in mean steps."""

    correlation: Callable = ar(0.0)
    shape: Callable = flat
    times: Callable = steps
    season: float = 0.0

    def covariance(self, times):
        lags = np.abs(times[:, None] - times) * (len(times) - 1) / np.ptp(times)
        return self.correlation(lags)

    def slope(self, shares):
        """Per share of the span."""
        return (self.shape(shares) - self.shape(shares - 1e-6)) / 1e-6

    def draw(self, generator, size, count):
        times = self.times(generator, size)
        numbers = as_numbers(times)
        span = np.ptp(numbers)
        shares = (numbers - numbers[0]) / span
        trend, season = self.shape(shares), annual_cycle(numbers, self.season)
        root = np.linalg.cholesky(self.covariance(numbers))
        values = (trend + season)[:, None] + root @ generator.normal(size=(len(times), count))
        # The level stands for the part of the year that is sampled.
        level = trend[-1] + season.mean()
        return Sample(times, values, level, self.slope(shares)[-1] / span, trend[-1] - trend[0])


TRUTHS = {
    "Flat, white": Truth(),
    "Flat, AR(1) 0.6": Truth(ar(0.6)),
    "Flat, AR(1) 0.8": Truth(ar(0.8)),
    "Flat, half AR(1) 0.85 and half white": Truth(ar(0.85, 0.5)),
    "Flat, fractional noise, H = 0.75": Truth(fractional),
    "Flat, random times, half AR(1) 0.85": Truth(ar(0.85, 0.5), times=random_times),
    "Flat, white, summers only": Truth(times=summers, season=5.0),
    "Flat, white, one drifting visit a year": Truth(times=drifting_visits, season=5.0),
    "Flat, white, stamps 365 days apart": Truth(times=model_years),
    "Late rise, AR(1) 0.3": Truth(ar(0.3), late_rise),
    "Logistic rise, white": Truth(shape=logistic_rise),
}
