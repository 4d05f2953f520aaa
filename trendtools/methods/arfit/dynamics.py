"""Simulations, forecasts, impulse responses and spectra of an AR process."""

import numpy as np
from scipy.special import ndtri

from trendtools import caps
from trendtools.arrays import Floats, Integers, triangular_factor
from trendtools.errors import InputError
from trendtools.methods.arfit.design import DeterministicTerms
from trendtools.methods.arfit.least_squares import LeastSquaresFit
from trendtools.methods.arfit.modes import companion
from trendtools.methods.arfit.results import Forecast, ImpulseResponse, Process, Spectrum, Terms
from trendtools.methods.arfit.sample import ScaledTrials, refusing_singular
from trendtools.methods.arfit.trials import Clock

BURN_IN = 1000
FREQUENCIES = 513


def side_by_side(matrices: Floats) -> Floats:
    """Return the lag matrices side by side, as [A1, A2, ...]."""
    order, variables, _ = matrices.shape
    return matrices.transpose(1, 0, 2).reshape(variables, order * variables)


def propagate(matrices: Floats, past: Floats, forcing: Floats) -> Floats:
    """v(t) = sum of A[l] v(t - l) + forcing(t), from the last rows of `past`.

    A v may be a matrix.
    """
    order = len(matrices)
    path = np.concatenate([past[len(past) - order :], forcing])
    oldest_first = side_by_side(matrices[::-1])
    with np.errstate(over="ignore", invalid="ignore"):
        for step in range(len(forcing) if order else 0):
            recent = path[step : step + order].reshape(oldest_first.shape[1], *forcing.shape[2:])
            path[order + step] += oldest_first @ recent
    return path[order:]


def impulse_response(process: Process, horizon: int) -> ImpulseResponse:
    variables = len(process.w)
    caps.MAX_RESULT_CELLS.check((horizon + 1) * variables**2)
    shock = np.zeros((horizon + 1, variables, variables))
    shock[0] = np.eye(variables)
    response = propagate(process.A, np.zeros(process.A.shape), shock)
    with np.errstate(over="ignore", invalid="ignore"):
        return ImpulseResponse(response, response @ np.linalg.cholesky(process.C))


def standardised(process: Process) -> tuple[Process, Floats]:
    """Return the process with each variable divided by its noise's sd, and those sds."""
    scale = np.sqrt(np.diag(process.C))
    scale = np.where(scale > 0, scale, 1.0)
    lags = process.A * scale / scale[:, None]
    covariance = process.C / scale / scale[:, None]
    return Process(process.w / scale, lags, covariance), scale


@refusing_singular()
def spectrum(process: Process, rate: float | None = None) -> Spectrum:
    """Return the spectrum per step, or per second at a `rate` in Hz."""
    caps.MAX_RESULT_CELLS.check(FREQUENCIES * process.C.size)
    unit, scale = standardised(process)
    frequency = np.linspace(0, 0.5, FREQUENCIES)
    turns = np.exp(-2j * np.pi * np.outer(frequency, np.arange(1, len(unit.A) + 1)))
    transfer = np.linalg.inv(np.eye(len(scale)) - np.einsum("fl,lij->fij", turns, unit.A))
    density = 2 * transfer @ unit.C @ transfer.conj().transpose(0, 2, 1)
    power = np.einsum("fii->fi", density).real
    coherence = np.abs(density) ** 2 / (power[:, :, None] * power[:, None, :])
    rate = rate or 1.0
    return Spectrum(frequency * rate, power * scale**2 / rate, coherence, np.angle(density))


def forcing_of(terms: Terms, regressors: Floats, steps: Integers) -> tuple[Floats, Floats]:
    """Return what the line and regressors add at these steps t, and what the cycle adds.

    Before t = 1 the regressors keep their first values.
    """
    slow = cyclic = np.zeros((len(steps), 1))
    if terms.trend is not None:
        slow = slow + np.outer(steps, terms.trend)
    if terms.weights is not None:
        slow = slow + regressors[np.maximum(steps, 1) - 1] @ terms.weights
    if terms.cycle is not None:
        cyclic = terms.cycle[(steps - 1) % len(terms.cycle)]
    return slow, cyclic


@refusing_singular()
def simulate(
    process: Process,
    length: int,
    generator: np.random.Generator,
    terms: Terms | None = None,
    regressors: Floats | None = None,
) -> Floats:
    """Draw a path for t = 1 to `length`, after a run-in from the process mean."""
    variables = len(process.w)
    caps.MAX_READINGS.check(length)
    caps.MAX_RESULT_CELLS.check(length * variables)
    if (np.diag(process.C) < 0).any():
        raise InputError("C is not a covariance matrix: it has a negative variance")
    unit, scale = standardised(process)
    roots = np.linalg.eigvals(companion(side_by_side(unit.A))) if len(unit.A) else np.zeros(1)
    if np.abs(roots).max() >= 1 - 1e-12:
        raise InputError("the model is unstable, so it has no mean to start from")
    spreads, directions = np.linalg.eigh(unit.C)
    if not np.allclose(unit.C, unit.C.T, atol=1e-8) or spreads.min() < -1e-8:
        raise InputError(
            "C is not a covariance matrix: it must be symmetric and positive semi-definite"
        )
    # The symmetric root is unique, so a seed gives the same path with any LAPACK.
    root = directions * np.sqrt(np.abs(spreads)) @ directions.T
    noise = generator.standard_normal((BURN_IN + length, variables)) @ root
    constant = unit.w
    with np.errstate(over="ignore", invalid="ignore"):
        if terms:
            steps = np.arange(1 - BURN_IN, length + 1)
            slow, cyclic = forcing_of(
                terms, np.zeros(0) if regressors is None else regressors, steps
            )
            start = slow[0] + cyclic.mean(axis=0)
            constant, noise = constant + start / scale, noise + (slow + cyclic - start) / scale
        mean = np.linalg.solve(np.eye(variables) - unit.A.sum(axis=0), constant)
        path = propagate(unit.A, np.zeros((len(unit.A), variables)), noise)
        path = (mean + path[BURN_IN:]) * scale
    if not np.isfinite(path).all():
        raise InputError("the series outgrows the range of numbers; change the model's units")
    return np.asarray(path)


def forecast(
    sample: ScaledTrials,
    design: DeterministicTerms,
    estimate: LeastSquaresFit,
    clock: Clock,
    horizon: int,
    level: float,
) -> Forecast:
    trial, variables = sample.trials[-1], len(sample.names)
    caps.MAX_READINGS.check(horizon)
    caps.MAX_RESULT_CELLS.check(horizon * max(variables**2, design.width))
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
            caps.MAX_RESULT_CELLS.check(horizon * doubt[0].size)
            carried = propagate(process.A, doubt, np.zeros((horizon, *doubt.shape[1:])))
            variance += (carried**2).sum(axis=2)
        value = propagate(process.A, past, forcing) * sample.scale + sample.origin
        sd = np.sqrt(variance) * sample.scale
        margin = ndtri(0.5 + level / 2) * sd
        return Forecast(value, sd, value - margin, value + margin, times, labels)


def last_full_window(values: Floats, order: int) -> int:
    """Return the row after the last `order` complete rows that follow each other."""
    complete = np.append(0, np.cumsum(~np.isnan(values).any(axis=1)))
    starts = np.flatnonzero(complete[order:] - complete[: len(complete) - order] == order)
    if not len(starts):
        raise InputError(
            f"a forecast needs {order} complete rows in succession in the last trial; "
            "put another trial last"
        )
    return int(starts[-1]) + order


def filtered(process: Process, values: Floats, forcing: Floats) -> tuple[Floats, Floats]:
    """Return the expected last p rows, given all that was read, and a root of their covariance.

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
