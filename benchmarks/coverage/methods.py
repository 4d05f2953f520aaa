"""`trend` and its peers, each on many series (times x series) that share their times."""

from typing import NamedTuple

import numpy as np
from scipy import stats

import trendtools
from trendtools.batching.chunks import Cells, Chunk, Item, run_chunk
from trendtools.batching.methods import load_batch_method
from trendtools.methods.trend.groups import group_series
from trendtools.methods.trend.misfit import find_signs
from trendtools.methods.trend.model import CHANGE, CONTRAST
from trendtools.methods.trend.posterior import TrendPosterior
from trendtools.methods.trend.specification import TrendSpecification
from trendtools.series.intake import AcceptedInput, take_series

from .truths import as_numbers


class Limits(NamedTuple):
    """Each has a row of lower limits and a row of upper ones. The first two are at the end."""

    level: np.ndarray
    rate: np.ndarray
    change: np.ndarray

    @property
    def significant(self):
        return (self.change[0] > 0) | (self.change[1] < 0)


def on_timeline(times, values):
    """The first series, and all the values on its timeline, which may have gaps."""
    accepts = AcceptedInput(uneven_times=True)
    series = take_series(values[:, 0], times, [], accepts=accepts).series
    readings = np.full((len(series.values), values.shape[1]), np.nan)
    readings[~np.isnan(series.values)] = values
    return series, readings


def trend_limits(times, values, names, **options):
    """The lower and upper limits of these figures."""
    series, readings = on_timeline(times, values)
    rows = run_chunk(Chunk(load_batch_method("trend")(options), Cells(Item(series), readings.T)))
    assert rows.are_fitted.all()
    return [np.array([rows[f"{name}_lower"], rows[f"{name}_upper"]]) for name in names]


def trend(times, values):
    return Limits(*trend_limits(times, values, Limits._fields))


def trend_signs(times, values):
    """The signs of each series, and whether its change is significant."""
    series, readings = on_timeline(times, values)
    signs = [None] * values.shape[1]
    is_significant = np.zeros(values.shape[1], bool)
    for group in group_series(series.timeline, readings, TrendSpecification()):
        posterior = TrendPosterior(group.model, group.values)
        change, slope = map(posterior.estimate_at_end([CHANGE, CONTRAST], True).at, range(2))
        is_significant[group.members] = change.p_value < 0.05
        for member, own in zip(group.members, find_signs(posterior, change, slope)):
            signs[member] = own
    return signs, is_significant


def as_peers_take(times, values):
    """Dated readings become plain yearly means, as a careful user would make them."""
    if times.dtype.kind != "M":
        return times, values
    years, starts, sizes = np.unique(
        np.floor(as_numbers(times)), return_index=True, return_counts=True
    )
    return years, np.add.reduceat(values, starts) / sizes[:, None]


def around(value, sd, freedom):
    return value + np.array([[-1], [1]]) * stats.t.ppf(0.975, freedom) * sd


def kalman(times, values):
    """It takes the steps as even."""
    times, values = as_peers_take(times, values)
    fits = [trendtools.kalman(column) for column in values.T]
    freedom, step = fits[0].innovations, np.ptp(times) / (len(times) - 1)

    def at_end(name):
        parts = [getattr(fit.smoothed, name) for fit in fits]
        return around(*np.array([(part.value[-1], part.sd[-1]) for part in parts]).T, freedom)

    change = np.array([(fit.overall_change.lower, fit.overall_change.upper) for fit in fits])
    return Limits(at_end("trend"), at_end("increment") / step, change.T)


def line(times, values, corrected=False, covariance=None):
    weights, sds, freedom, span = least_squares(times, values, corrected, covariance)
    level, rate = (around(weight, sd, freedom) for weight, sd in zip(weights, sds))
    return Limits(level, rate, rate * span)


def line_p_values(times, values):
    """Those of the slope, with the AR(1) correction."""
    weights, sds, freedom, _ = least_squares(times, values, corrected=True)
    return 2 * stats.t.sf(np.abs(weights[1] / sds[1]), freedom)


def least_squares(times, values, corrected, covariance=None):
    """The end level and slope, their sds, the degrees of freedom, and the span of the times.

    It is generalised if the noise's `covariance` is given.
    `corrected` takes n (1 - r) / (1 + r) readings for n, where r is the residuals' correlation at
    lag one if that is positive.
    """
    times, values = as_peers_take(times, values)
    count = len(times)
    design = np.column_stack([np.ones(count), times - times[-1]])
    if covariance is not None:
        root = np.linalg.cholesky(covariance)
        design, values = np.linalg.solve(root, design), np.linalg.solve(root, values)
    weights = np.linalg.lstsq(design, values, rcond=None)[0]
    residuals = values - design @ weights
    squares = (residuals**2).sum(axis=0)
    if corrected:
        correlation = np.maximum((residuals[1:] * residuals[:-1]).sum(axis=0) / squares, 0)
        count = np.maximum(count * (1 - correlation) / (1 + correlation), 3)
    sds = np.sqrt(np.outer(np.linalg.inv(design.T @ design).diagonal(), squares / (count - 2)))
    return weights, sds, count - 2, np.ptp(times)


def mann_kendall(times, values):
    """Whether each series has a significant trend."""
    times, values = as_peers_take(times, values)
    tests = (stats.kendalltau(times, column, method="asymptotic") for column in values.T)
    return np.array([test.pvalue < 0.05 for test in tests])


NAMES = ["`trend`", "`kalman`", "Line with AR(1)", "Mann-Kendall"]


def side_by_side(times, values):
    """The limits of the first three of NAMES, and the verdicts of all four."""
    limits = [trend(times, values), kalman(times, values), line(times, values, corrected=True)]
    return limits, [*(found.significant for found in limits), mann_kendall(times, values)]
