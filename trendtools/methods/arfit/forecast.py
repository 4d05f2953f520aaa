"""Forecasts from the end of the last trial, with their prediction intervals.

`fit.fit_trials` calls `make_forecast` with the estimate of the chosen order p. A forecast starts
from the last p rows. If some of their values are missing, a Kalman filter estimates them first.
"""

import numpy as np
from scipy.special import ndtri

from trendtools import caps
from trendtools.arrays import Floats, triangular_factor
from trendtools.errors import InputError
from trendtools.methods.arfit.clock import Clock
from trendtools.methods.arfit.design import DeterministicTerms
from trendtools.methods.arfit.dynamics import impulse_response, propagate
from trendtools.methods.arfit.least_squares import LeastSquaresFit
from trendtools.methods.arfit.results import Forecast, Process
from trendtools.methods.arfit.sample import ScaledTrials


def make_forecast(
    sample: ScaledTrials,
    design: DeterministicTerms,
    estimate: LeastSquaresFit,
    clock: Clock,
    horizon: int,
    level: float,
) -> Forecast:
    """Forecast `horizon` steps in the user's units, with normal intervals at this `level`.

    The variance h steps ahead is the sum of the squared orthogonal impulse responses of steps 0 to
    h - 1, plus what remains of the errors in any estimated starting values. The coefficients are
    taken as known.
    """
    trial = sample.trials[-1]
    variables = len(sample.names)
    caps.MAX_READINGS.check(horizon)
    caps.MAX_RESULT_CELLS.check(horizon * max(variables**2, design.width))
    # The clock counts the rows of the last trial as they were before its ends were trimmed.
    trimmed_rows = trial.first_step - 1 - clock.starts[-1]
    next_row = trimmed_rows + len(trial.values)
    times, labels = clock.find_times(next_row, next_row + horizon)
    future_terms = (
        design.build_future_columns(trial, horizon, labels) @ estimate.term_coefficients.T
    )

    # The constant is among the terms, so this process has none of its own.
    process = Process(np.zeros(variables), estimate.lag_matrices, estimate.covariance)
    rows_to_filter = np.arange(find_filter_start(trial.values, len(process.A)), len(trial.values))
    recent_terms = design.build_columns(trial, rows_to_filter) @ estimate.term_coefficients.T
    start, start_root = filter_last_rows(process, trial.values, recent_terms)

    responses = impulse_response(process, horizon - 1).orthogonal
    with np.errstate(over="ignore", invalid="ignore"):
        variance = np.cumsum((responses**2).sum(axis=2), axis=0)
        if start_root.size:
            caps.MAX_RESULT_CELLS.check(horizon * start_root[0].size)
            no_forcing = np.zeros((horizon, *start_root.shape[1:]))
            carried_errors = propagate(process.A, start_root, no_forcing)
            variance += (carried_errors**2).sum(axis=2)
        value = propagate(process.A, start, future_terms) * sample.scale + sample.origin
        sd = np.sqrt(variance) * sample.scale
        margin = ndtri(0.5 + level / 2) * sd
        return Forecast(value, sd, value - margin, value + margin, times, labels)


def find_filter_start(values: Floats, order: int) -> int:
    """Return the row after the last run of `order` complete rows.

    There the state of the process is known exactly, so no earlier row matters to a forecast.
    """
    is_complete = ~np.isnan(values).any(axis=1)
    complete_before = np.append(0, np.cumsum(is_complete))
    complete_in_window = complete_before[order:] - complete_before[: len(complete_before) - order]
    window_starts = np.flatnonzero(complete_in_window == order)
    if not len(window_starts):
        raise InputError(
            f"a forecast needs {order} complete rows in succession in the last trial; "
            "put another trial last"
        )
    return int(window_starts[-1]) + order


def filter_last_rows(process: Process, values: Floats, terms: Floats) -> tuple[Floats, Floats]:
    """Return the expected last p rows, given all that was read, and a root of their covariance.

    A square-root Kalman filter runs over as many of the last rows as there are rows of `terms`,
    which hold what the deterministic terms add. The p rows before those must be complete.
    The root is indexed by row, variable and independent source of error.
    """
    order, variables, _ = process.A.shape
    begin = len(values) - len(terms)
    state = values[begin - order : begin]
    root = np.zeros((order, variables, 0))
    noise_root = np.linalg.cholesky(process.C)
    for row, row_terms in zip(values[begin:], terms):
        is_read = ~np.isnan(row)
        lacks_terms = np.isnan(row_terms).any()
        if lacks_terms and not is_read.all():
            raise InputError(
                "the forecast must bridge a gap near the end, where the terms are unknown too; "
                "give the regressors there, or end the series before it"
            )

        # The prediction inherits the errors of the state, and the noise adds new sources of error.
        inherited_root = propagate(process.A, root, np.zeros((1, *root.shape[1:])))[0]
        prediction_root = np.hstack([inherited_root, noise_root])
        prediction = propagate(process.A, state, row_terms[None])
        state = np.vstack([state[1:], prediction])
        older_root = np.pad(root[1:], ((0, 0), (0, 0), (0, variables)))
        root = np.concatenate([older_root, prediction_root[None]])

        if lacks_terms:
            # The row is known, but without a prediction it tells nothing about the earlier rows.
            state[-1] = row
            root[-1] = 0.0
        elif is_read.any():
            gain = root @ np.linalg.pinv(prediction_root[is_read])
            innovation = (row - state[-1])[is_read]
            state = state + gain @ innovation
            root = root - gain @ prediction_root[is_read]

        # A triangular root has the same covariance, and keeps the sources from growing in number.
        root = triangular_factor(root.reshape(order * variables, -1).T).T
        root = root.reshape(order, variables, -1)
    return state, root
