"""Forecasts from the end of the last trial, even if a gap lies among its last rows."""

import numpy as np
from scipy.special import ndtri

from trendtools import limits
from trendtools.arrays import Floats, triangular_factor
from trendtools.autoregression.clock import Clock
from trendtools.autoregression.design import Design
from trendtools.autoregression.dynamics import impulse_response, propagate
from trendtools.autoregression.least_squares import Estimate
from trendtools.autoregression.results import Forecast, Process
from trendtools.autoregression.sample import Sample
from trendtools.errors import InputError


def forecast(
    sample: Sample, design: Design, estimate: Estimate, clock: Clock, horizon: int, level: float
) -> Forecast:
    trial, variables = sample.trials[-1], len(sample.names)
    limits.READINGS.check(horizon)
    limits.RESULT_CELLS.check(horizon * max(variables**2, design.width))
    end = trial.first - 1 - clock.starts[-1] + len(trial.values)
    times, labels = clock.times(end, end + horizon)
    forcing = design.ahead(trial, horizon, labels) @ estimate.terms.T
    process = Process(np.zeros(variables), estimate.matrices, estimate.covariance)
    begin = last_full_window(trial.values, len(process.A))
    recent = design.columns(trial, np.arange(begin, len(trial.values))) @ estimate.terms.T
    past, doubt = filtered(process, trial.values, recent)

    shocks = impulse_response(process, horizon - 1).orthogonal
    with np.errstate(over="ignore", invalid="ignore"):
        variance = np.cumsum((shocks**2).sum(axis=2), axis=0)
        if doubt.size:
            limits.RESULT_CELLS.check(horizon * doubt[0].size)
            carried = propagate(process.A, doubt, np.zeros((horizon, *doubt.shape[1:])))
            variance += (carried**2).sum(axis=2)
        value = propagate(process.A, past, forcing) * sample.scale + sample.origin
        sd = np.sqrt(variance) * sample.scale
        margin = ndtri(0.5 + level / 2) * sd
        return Forecast(value, sd, value - margin, value + margin, times, labels)


def last_full_window(values: Floats, order: int) -> int:
    """The row after the last `order` complete rows that follow each other."""
    complete = np.append(0, np.cumsum(~np.isnan(values).any(axis=1)))
    starts = np.flatnonzero(complete[order:] - complete[: len(complete) - order] == order)
    if not len(starts):
        raise InputError(
            f"a forecast needs {order} complete rows in succession in the last trial; "
            "put another trial last"
        )
    return int(starts[-1]) + order


def filtered(process: Process, values: Floats, forcing: Floats) -> tuple[Floats, Floats]:
    """The expected last p rows, given all that was read, and a root of their covariance.

    A square-root Kalman filter runs over the last rows, for which `forcing` has the terms.
    The root is [row, variable, independent source of error].
    """
    order, variables, _ = process.A.shape
    begin = len(values) - len(forcing)
    past, root = values[begin - order : begin], np.zeros((order, variables, 0))
    noise = np.linalg.cholesky(process.C)
    for row, terms in zip(values[begin:], forcing):
        read = ~np.isnan(row)
        if np.isnan(terms).any() and not read.all():
            raise InputError(
                "the forecast must bridge a gap near the end, where the terms are unknown too; "
                "give the regressors there, or end the series before it"
            )
        fresh = np.hstack([propagate(process.A, root, np.zeros((1, *root.shape[1:])))[0], noise])
        past = np.vstack([past[1:], propagate(process.A, past, terms[None])])
        root = np.concatenate([np.pad(root[1:], ((0, 0), (0, 0), (0, variables))), fresh[None]])
        if np.isnan(terms).any():  # the row is known, but tells nothing of earlier ones
            past[-1], root[-1] = row, 0.0
        elif read.any():
            gain = root @ np.linalg.pinv(fresh[read])
            past, root = past + gain @ (row - past[-1])[read], root - gain @ fresh[read]
        root = triangular_factor(root.reshape(order * variables, -1).T).T
        root = root.reshape(order, variables, -1)
    return past, root
