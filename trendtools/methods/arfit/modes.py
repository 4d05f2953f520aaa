"""The eigenmodes of an AR model, with confidence margins from their gradients.

`fit.fit_trials` calls `eigenmodes` with the estimate of the chosen order. The method is that of
Neumaier and Schneider (2001), sections 2 and 4.

The companion matrix of a model with m variables is S diag(lambda) S^-1. Let s_k be column k of S,
and l_k the first m entries of row k of S^-1. To first order, a change dA of the coefficients moves

- eigenvalue k by l_k dA s_k, and
- s_k by the sum over j != k of s_j l_j dA s_k / (lambda_k - lambda_j), plus the multiple of s_k
  that keeps it normalised.

Both are linear in e = dA s_k. For s_k = x + i y, the covariance of the real and imaginary parts of
e is the Kronecker product of [x y]' U^-1 [x y] and C, where U is the moment matrix of the
predictors and C is the covariance of the noise.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from trendtools.arrays import Complexes, Floats, triangular_factor
from trendtools.methods.arfit.results import Mode

# The gradients divide by the differences between eigenvalues, so closer ones count as repeated.
LEAST_EIGENVALUE_GAP = 1e-6
# Rounding can split a repeated eigenvalue, but its vectors stay almost parallel. They count as
# parallel if the condition number of S reaches this figure times the number of modes.
ILL_CONDITIONED = 1e7
# The pseudo-inverse of S drops only singular values that are as good as 0, where inv would fail.
SINGULAR_CUTOFF = 1e-300


class Eigenmodes(NamedTuple):
    """The sorted modes, and the warnings if the model is unstable or its modes are not unique."""

    modes: tuple[Mode, ...]
    warnings: list[str]


class Eigensystem(NamedTuple):
    """The decomposition of the companion matrix.

    `vectors` has the columns s_k, normalised in the user's units. `noise_loadings` has the rows
    l_k times the Cholesky factor of C, which say how unit white noise drives each mode.
    """

    values: Complexes
    vectors: Complexes
    noise_loadings: Complexes


def companion_matrix(coefficients: Floats) -> Floats:
    """Return the companion matrix of [A1, A2, ...], which writes the model as one of order 1."""
    variables, size = coefficients.shape
    matrix = np.eye(size, k=-variables)
    matrix[:variables] = coefficients
    return matrix


def eigenmodes(
    coefficients: Floats,
    covariance: Floats,
    inverse_factor: Floats,
    scale: Floats,
    quantile: float,
    remedy: str = "difference the series",
) -> Eigenmodes:
    """Find the modes of a model whose variables were divided by `scale`.

    `coefficients` is [A1, A2, ...] and `covariance` is C. `inverse_factor` times its transpose is
    the block of U^-1 that belongs to the lags. Each margin is `quantile` standard errors. `remedy`
    is the advice that the warning gives for an unstable model.

    The modes are sorted by falling excitation, or by falling modulus if there are no excitations.
    """
    variables, size = coefficients.shape
    if not size:
        return Eigenmodes((), [])
    raw_values, raw_vectors = np.linalg.eig(companion_matrix(coefficients))
    values = raw_values.astype(complex)

    # The vectors are normalised in the user's units, but the algebra is done in the scaled ones.
    units = np.tile(scale / scale.max(), size // variables)[:, None]
    vectors = normalise_vectors(units * raw_vectors.astype(complex), variables)
    scaled_vectors = vectors / units
    # Columns of equal size keep the condition number from depending on the units.
    column_sizes = np.abs(scaled_vectors).max(axis=0)
    balanced = scaled_vectors / column_sizes
    is_unique = are_modes_unique(values, balanced)
    inverse = np.linalg.pinv(balanced, rcond=SINGULAR_CUTOFF) / column_sizes[:, None]
    system = Eigensystem(values, vectors, inverse[:, :variables] @ np.linalg.cholesky(covariance))

    largest_modulus = np.abs(values).max()
    is_stable = bool(largest_modulus < 1)
    excitations = compute_excitations(system) if is_stable and is_unique else None
    if not is_unique:
        quantile = np.nan

    # Of a conjugate pair only the upper mode is described and sorted. The other then follows it.
    upper_modes = []
    for index in np.flatnonzero(values.imag >= 0).tolist():
        excitation = None if excitations is None else float(excitations[index])
        error_root = inverse_factor.T @ scaled_vectors[:, index]
        upper_modes.append(describe_mode(system, index, error_root, quantile, excitation))
    upper_modes.sort(key=lambda mode: -(mode.excitation or abs(mode.eigenvalue)))
    modes = []
    for mode in upper_modes:
        modes.append(mode)
        if mode.eigenvalue.imag:
            modes.append(conjugate(mode))

    warnings = []
    if not is_stable:
        warnings.append(
            f"the model is unstable (largest |eigenvalue| {largest_modulus:.5g}), "
            f"so there are no excitations; {remedy}"
        )
    if not is_unique:
        warnings.append(
            "some eigenvalues are repeated, so the modes are not unique "
            "and have no margins or excitations"
        )
    return Eigenmodes(tuple(modes), warnings)


def normalise_vectors(vectors: Complexes, variables: int) -> Complexes:
    """Fix the length, phase and sign of each eigenvector, which are otherwise arbitrary.

    Each column gets length 1, and a real part that is orthogonal to its imaginary part and is the
    longer of the two. Of its last `variables` entries, which are the ones reported, the largest
    real part is made positive.
    """
    # Dividing by the largest entry first keeps the squares from underflowing.
    vectors = vectors / np.abs(vectors).max(axis=0)
    # For s = x + i y, s's is x'x - y'y + 2i x'y, so the phase is right when s's is positive.
    squares = (vectors**2).sum(axis=0)
    vectors = vectors * np.exp(-0.5j * np.angle(squares)) / np.linalg.norm(vectors, axis=0)
    reported = vectors[-variables:].real
    largest = reported[np.abs(reported).argmax(axis=0), np.arange(len(vectors))]
    return np.asarray(vectors * np.where(largest < 0, -1, 1))


def are_modes_unique(values: Complexes, vectors: Complexes) -> bool:
    """Say whether no two eigenvalues are as good as equal, and no vectors as good as parallel."""
    size = len(values)
    # The identity hides the gap of 0 between each eigenvalue and itself.
    gaps = np.abs(values[:, None] - values) + np.eye(size)
    if not gaps.min() > LEAST_EIGENVALUE_GAP:
        return False
    return bool(np.linalg.cond(vectors) < ILL_CONDITIONED * size)


def compute_excitations(system: Eigensystem) -> Floats:
    """Return each mode's share of the variance of all amplitudes, for a stable model.

    The amplitude of mode k is an AR(1) process with the variance l_k C l_k* / (1 - |lambda_k|^2).
    """
    noise_variances = (np.abs(system.noise_loadings) ** 2).sum(axis=1)
    variances = noise_variances / (1 - np.abs(system.values) ** 2)
    return np.asarray(variances / variances.sum())


def describe_mode(
    system: Eigensystem,
    index: int,
    error_root: Complexes,
    quantile: float,
    excitation: float | None,
) -> Mode:
    """Return mode k = `index`, with margins of `quantile` standard errors by the delta method.

    The damping time is -1 / ln|lambda| and the period is 2 pi / |arg lambda|, so their errors come
    from the real and the imaginary part of the error of ln lambda. `error_root` is the transposed
    inverse factor times s_k, from which the covariance of e = dA s_k follows.
    """
    value = complex(system.values[index])
    variables = system.noise_loadings.shape[1]
    # The error e is (factor of C) (mix[0] n1 + mix[1] n2), for independent standard normal vectors
    # n1 and n2. A standard error is therefore the length of a gradient with respect to n1 and n2.
    triangle = triangular_factor(np.column_stack([error_root.real, error_root.imag]))
    mix = triangle[:, 0] + 1j * triangle[:, 1]

    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        vector_gradient = differentiate_vector(system, index, mix)
        vector_sd = np.linalg.norm(vector_gradient.real, axis=1).astype(np.complex128)
        if value.imag:
            vector_sd += 1j * np.linalg.norm(vector_gradient.imag, axis=1)
        log_gradient = apply_mix(mix, system.noise_loadings[index]) / value
        damping_time = math.inf
        if abs(value) != 1:
            damping_time = float(-1 / np.log(np.abs(system.values[index])))
        damping_sd = float(np.linalg.norm(log_gradient.real)) * damping_time * damping_time

    angle = abs(math.atan2(value.imag, value.real)) if value else 0.0
    period = 2 * math.pi / angle if angle else math.inf
    vector = system.vectors[-variables:, index]
    if value.imag:
        period_err = quantile * float(np.linalg.norm(log_gradient.imag)) * period / angle
    else:
        # A small change leaves a real eigenvalue real, so its period has no error.
        period_err = 0.0
        vector = vector.real.astype(np.complex128)
    return Mode(
        eigenvalue=value,
        period=period,
        period_err=period_err,
        damping_time=damping_time,
        damping_time_err=quantile * damping_sd,
        excitation=excitation,
        vector=vector,
        vector_err=quantile * vector_sd,
    )


def apply_mix(mix: Complexes, gradient: Complexes) -> Complexes:
    """Turn a gradient with respect to mix[0] n1 + mix[1] n2 into one for n1 and n2 side by side."""
    return np.concatenate([weight * gradient for weight in mix], axis=-1)


def differentiate_vector(system: Eigensystem, index: int, mix: Complexes) -> Complexes:
    """Return the gradient of the reported entries of s_k, with a row for each variable.

    The columns are the independent standard normal errors that `describe_mode` defines by `mix`.
    """
    value = complex(system.values[index])
    vectors = system.vectors
    vector = vectors[:, index]
    variables = system.noise_loadings.shape[1]
    # Row j says how much of s_j is added to s_k: l_j e / (lambda_k - lambda_j).
    inverse_gaps = np.where(system.values == value, 0, 1 / (value - system.values))
    additions = apply_mix(mix, inverse_gaps[:, None] * system.noise_loadings)
    # The additions change the length and the phase of s_k, and normalising takes both back.
    length_change = (vector.conj() @ vectors @ additions).real
    phase_change = 1j * (vector @ vectors @ additions).imag / (vector @ vector).real
    correction = np.outer(vector[-variables:], length_change + phase_change)
    return np.asarray(vectors[-variables:] @ additions - correction)


def conjugate(mode: Mode) -> Mode:
    """Return the other mode of a complex pair."""
    return replace(mode, eigenvalue=mode.eigenvalue.conjugate(), vector=mode.vector.conj())


def add_seconds(mode: Mode, rate: float) -> Mode:
    """Add a mode's frequency in Hz and its times in seconds, for `rate` steps a second."""
    return replace(
        mode,
        frequency=rate / mode.period,
        frequency_err=rate * mode.period_err / mode.period**2,
        period_seconds=mode.period / rate,
        period_seconds_err=mode.period_err / rate,
        damping_seconds=mode.damping_time / rate,
        damping_seconds_err=mode.damping_time_err / rate,
    )


def rank_oscillators(modes: tuple[Mode, ...]) -> tuple[int, ...]:
    """Return the places in `modes` of the oscillators, one for each pair, least damped first.

    Among many variables a lasting rhythm can have little excitation, so it needs this ranking.
    """
    places = [
        place
        for place, mode in enumerate(modes)
        if math.isfinite(mode.period) and mode.eigenvalue.imag >= 0
    ]
    return tuple(sorted(places, key=lambda place: -abs(modes[place].eigenvalue)))
