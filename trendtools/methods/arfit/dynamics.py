"""What an AR process does: its impulse responses, its spectra and simulated paths.

The process is v(t) = w + A1 v(t - 1) + ... + Ap v(t - p) + noise of covariance C. These functions
need the coefficients alone, and no data. `fit.fit_trials` and the figures call them with a fitted
process, and `trendtools simulate ar` with one from a file.
"""

import numpy as np

from trendtools import caps
from trendtools.arrays import Floats, Integers
from trendtools.errors import InputError
from trendtools.methods.arfit.collinearity import refuse_singular
from trendtools.methods.arfit.modes import companion_matrix
from trendtools.methods.arfit.results import ImpulseResponse, Process, Spectrum, Terms

# A simulation discards this many steps, so that the path forgets its start at the mean.
BURN_IN = 1000
# The spectra are given at the ends of 512 equal intervals, from 0 to half a cycle per step.
FREQUENCY_COUNT = 513
# An eigenvalue this close to the unit circle may lie on it, but for rounding.
UNIT_ROOT_TOLERANCE = 1e-12
# A correlation matrix from a file may miss symmetry, or have a negative eigenvalue, by this much.
COVARIANCE_TOLERANCE = 1e-8


def join_lags(matrices: Floats) -> Floats:
    """Return the lag matrices side by side, as [A1, A2, ...]."""
    order, variables, _ = matrices.shape
    return matrices.transpose(1, 0, 2).reshape(variables, order * variables)


def propagate(matrices: Floats, past: Floats, forcing: Floats) -> Floats:
    """Run v(t) = A1 v(t - 1) + ... + Ap v(t - p) + forcing(t) on from the last rows of `past`.

    The result has a v for each row of `forcing`. Each v may be a matrix, whose columns are then
    separate paths. An unstable process may overflow to infinity, without a warning.
    """
    order = len(matrices)
    path = np.concatenate([past[len(past) - order :], forcing])
    if not order:
        return path
    oldest_first = join_lags(matrices[::-1])
    stacked_shape = (oldest_first.shape[1], *forcing.shape[2:])
    with np.errstate(over="ignore", invalid="ignore"):
        for step in range(len(forcing)):
            recent = path[step : step + order].reshape(stacked_shape)
            path[order + step] += oldest_first @ recent
    return path[order:]


def impulse_response(process: Process, horizon: int) -> ImpulseResponse:
    """Return the responses to a shock in each variable, from step 0 to step `horizon`.

    The orthogonal responses are those to a unit shock times the Cholesky factor of C.
    """
    variables = len(process.w)
    caps.MAX_RESULT_CELLS.check((horizon + 1) * variables**2)
    shocks = np.zeros((horizon + 1, variables, variables))
    shocks[0] = np.eye(variables)
    response = propagate(process.A, np.zeros(process.A.shape), shocks)
    with np.errstate(over="ignore", invalid="ignore"):
        return ImpulseResponse(response, response @ np.linalg.cholesky(process.C))


def standardise_process(process: Process) -> tuple[Process, Floats]:
    """Divide each variable by the sd of its noise, and return that process and those divisors.

    Variables in very different units would otherwise make the matrices ill-conditioned.
    """
    noise_sd = np.sqrt(np.diag(process.C))
    scale = np.where(noise_sd > 0, noise_sd, 1.0)
    matrices = process.A * scale / scale[:, None]
    covariance = process.C / scale / scale[:, None]
    return Process(process.w / scale, matrices, covariance), scale


@refuse_singular()
def compute_spectrum(process: Process, rate: float | None = None) -> Spectrum:
    """Return the spectra, coherence and phase, per step or per second at a `rate` in Hz.

    The one-sided spectral matrix at frequency f is 2 H C H*, where the transfer function H is the
    inverse of I - sum over l of A_l exp(-2 pi i f l).
    """
    caps.MAX_RESULT_CELLS.check(FREQUENCY_COUNT * process.C.size)
    standard, scale = standardise_process(process)
    frequency = np.linspace(0, 0.5, FREQUENCY_COUNT)
    lags = np.arange(1, len(standard.A) + 1)
    phasors = np.exp(-2j * np.pi * np.outer(frequency, lags))
    transfer = np.linalg.inv(np.eye(len(scale)) - np.einsum("fl,lij->fij", phasors, standard.A))
    density = 2 * transfer @ standard.C @ transfer.conj().transpose(0, 2, 1)
    power = np.einsum("fii->fi", density).real
    coherence = np.abs(density) ** 2 / (power[:, :, None] * power[:, None, :])
    rate = rate or 1.0
    return Spectrum(frequency * rate, power * scale**2 / rate, coherence, np.angle(density))


@refuse_singular()
def simulate(
    process: Process,
    length: int,
    generator: np.random.Generator,
    terms: Terms | None = None,
    regressors: Floats | None = None,
) -> Floats:
    """Draw a path for t = 1 to `length`, after a burn-in that starts from the process mean.

    If the `terms` have weights, `regressors` must have a row for each step.
    """
    variables = len(process.w)
    caps.MAX_READINGS.check(length)
    caps.MAX_RESULT_CELLS.check(length * variables)
    if (np.diag(process.C) < 0).any():
        raise InputError("C is not a covariance matrix: it has a negative variance")
    standard, scale = standardise_process(process)
    refuse_unstable(standard)
    noise_root = compute_symmetric_root(standard.C)
    forcing = generator.standard_normal((BURN_IN + length, variables)) @ noise_root

    constant = standard.w
    with np.errstate(over="ignore", invalid="ignore"):
        if terms:
            steps = np.arange(1 - BURN_IN, length + 1)
            slow, cyclic = evaluate_terms(terms, regressors, steps)
            # What the terms add at the start belongs to the mean. The rest drives the path.
            start = slow[0] + cyclic.mean(axis=0)
            constant = constant + start / scale
            forcing = forcing + (slow + cyclic - start) / scale
        mean = np.linalg.solve(np.eye(variables) - standard.A.sum(axis=0), constant)
        departures = propagate(standard.A, np.zeros((len(standard.A), variables)), forcing)
        path = (mean + departures[BURN_IN:]) * scale
    if not np.isfinite(path).all():
        raise InputError("the series outgrows the range of numbers; change the model's units")
    return np.asarray(path)


def refuse_unstable(process: Process) -> None:
    """Refuse to simulate a process that has an eigenvalue on or outside the unit circle."""
    if not len(process.A):
        return
    eigenvalues = np.linalg.eigvals(companion_matrix(join_lags(process.A)))
    if np.abs(eigenvalues).max() >= 1 - UNIT_ROOT_TOLERANCE:
        raise InputError("the model is unstable, so it has no mean to start from")


def compute_symmetric_root(covariance: Floats) -> Floats:
    """Return the symmetric square root of a covariance matrix, and refuse any other matrix.

    This root is unique, so a seed gives the same path with any LAPACK.
    """
    variances, directions = np.linalg.eigh(covariance)
    is_symmetric = np.allclose(covariance, covariance.T, atol=COVARIANCE_TOLERANCE)
    if not is_symmetric or variances.min() < -COVARIANCE_TOLERANCE:
        raise InputError(
            "C is not a covariance matrix: it must be symmetric and positive semi-definite"
        )
    return np.asarray(directions * np.sqrt(np.abs(variances)) @ directions.T)


def evaluate_terms(
    terms: Terms, regressors: Floats | None, steps: Integers
) -> tuple[Floats, Floats]:
    """Return what the line and the regressors add at these steps t, and what the cycle adds.

    In the burn-in, before t = 1, the regressors keep their first values.
    """
    slow = np.zeros((len(steps), 1))
    cyclic = np.zeros((len(steps), 1))
    if terms.trend is not None:
        slow = slow + np.outer(steps, terms.trend)
    if terms.weights is not None:
        assert regressors is not None
        slow = slow + regressors[np.maximum(steps, 1) - 1] @ terms.weights
    if terms.cycle is not None:
        cyclic = terms.cycle[(steps - 1) % len(terms.cycle)]
    return slow, cyclic
