"""What follows from an AR process: its paths, responses, forecasts and spectra."""

import numpy as np
from scipy.special import ndtri

from trendtools import limits
from trendtools.arrays import Floats
from trendtools.autoregression.modes import companion
from trendtools.autoregression.results import Forecast, ImpulseResponse, Process, Spectrum
from trendtools.errors import InputError

BURN_IN = 1000
FREQUENCIES = 513


def side_by_side(matrices: Floats) -> Floats:
    """[A1, A2, ...] as one matrix."""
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
            recent = path[step : step + order].reshape(-1, *forcing.shape[2:])
            path[order + step] += oldest_first @ recent
    return path[order:]


def impulse_response(process: Process, horizon: int) -> ImpulseResponse:
    variables = len(process.w)
    limits.RESULT_CELLS.check((horizon + 1) * variables**2)
    shock = np.zeros((horizon + 1, variables, variables))
    shock[0] = np.eye(variables)
    response = propagate(process.A, np.zeros(process.A.shape), shock)
    with np.errstate(over="ignore", invalid="ignore"):
        return ImpulseResponse(response, response @ np.linalg.cholesky(process.C))


def forecast(process: Process, past: Floats, horizon: int, level: float) -> Forecast:
    shocks = impulse_response(process, horizon - 1).orthogonal
    value = propagate(process.A, past, np.tile(process.w, (horizon, 1)))
    with np.errstate(over="ignore", invalid="ignore"):
        sd = np.sqrt(np.cumsum((shocks**2).sum(axis=2), axis=0))
        margin = ndtri(0.5 + level / 2) * sd
        return Forecast(value, sd, value - margin, value + margin)


def standardised(process: Process) -> tuple[Process, Floats]:
    """The same process for variables divided by their noise's standard deviation, and those."""
    scale = np.sqrt(np.diag(process.C))
    scale = np.where(scale > 0, scale, 1.0)
    lags = process.A * scale / scale[:, None]
    covariance = process.C / scale / scale[:, None]
    return Process(process.w / scale, lags, covariance), scale


def spectrum(process: Process) -> Spectrum:
    limits.RESULT_CELLS.check(FREQUENCIES * process.C.size)
    unit, scale = standardised(process)
    frequency = np.linspace(0, 0.5, FREQUENCIES)
    turns = np.exp(-2j * np.pi * np.outer(frequency, np.arange(1, len(unit.A) + 1)))
    transfer = np.linalg.inv(np.eye(len(scale)) - np.einsum("fl,lij->fij", turns, unit.A))
    density = 2 * transfer @ unit.C @ transfer.conj().transpose(0, 2, 1)
    power = np.einsum("fii->fi", density).real
    coherence = np.abs(density) ** 2 / (power[:, :, None] * power[:, None, :])
    return Spectrum(frequency, power * scale**2, coherence, np.angle(density))


def simulate(process: Process, length: int, generator: np.random.Generator) -> Floats:
    """A path that starts at the process mean and has forgotten that start."""
    variables = len(process.w)
    limits.READINGS.check(length)
    limits.RESULT_CELLS.check(length * variables)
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
    mean = np.linalg.solve(np.eye(variables) - unit.A.sum(axis=0), unit.w)
    path = propagate(unit.A, np.zeros((len(unit.A), variables)), noise)
    return np.asarray((mean + path[BURN_IN:]) * scale)
