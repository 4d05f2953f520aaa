"""The eigenmodes of an AR model, with margins from their gradients (the paper's sections 2 and 4).

The companion matrix is S diag(lambda) S^-1. A change dA of the coefficients moves eigenvalue k by
l_k dA s_k, where l_k holds the first m entries of row k of S^-1, and moves s_k by the sum over j !=
k of s_j l_j dA s_k / (lambda_k - lambda_j), plus the multiple of s_k that keeps it normalised. Both
are linear in e = dA s_k, whose real and imaginary parts have the covariance [x y]' U^-1 [x y] (x) C
for s_k = x + i y.
"""

import math
from dataclasses import replace

import numpy as np

from trendtools.arrays import Complexes, Floats, triangular_factor
from trendtools.methods.arfit.results import Mode

ILL_CONDITIONED = 1e7
REPEATED = 1e-6


def companion(coefficients: Floats) -> Floats:
    """Return the companion matrix of [A1, A2, ...]."""
    variables, size = coefficients.shape
    matrix = np.eye(size, k=-variables)
    matrix[:variables] = coefficients
    return matrix


def normalised(vectors: Complexes, variables: int) -> Complexes:
    """Scale columns to length 1, with the sign that is reported.

    The real part of each is orthogonal to the imaginary part, and the longer.
    """
    vectors = vectors / np.abs(vectors).max(axis=0)
    squares = (vectors**2).sum(axis=0)
    vectors = vectors * np.exp(-0.5j * np.angle(squares)) / np.linalg.norm(vectors, axis=0)
    shown = vectors[-variables:].real
    leading = shown[np.abs(shown).argmax(axis=0), np.arange(len(vectors))]
    return np.asarray(vectors * np.where(leading < 0, -1, 1))


def eigenmodes(
    coefficients: Floats,
    covariance: Floats,
    root: Floats,
    scale: Floats,
    quantile: float,
    remedy: str = "difference the series",
) -> tuple[tuple[Mode, ...], list[str]]:
    """Return the sorted modes and any warnings, for a model of variables that were divided by
    `scale`.

    root root' is the block of U^-1 that belongs to the lags. Margins are `quantile` standard
    deviations. `remedy` is the advice for an unstable model.
    """
    variables, size = coefficients.shape
    if not size:
        return (), []
    found, scaled = np.linalg.eig(companion(coefficients))
    values = found.astype(complex)
    # The modes are normalised in the user's units, but the algebra is done in the well-scaled ones.
    units = np.tile(scale / scale.max(), size // variables)[:, None]
    vectors = normalised(units * scaled.astype(complex), variables)
    basis = vectors / units
    lengths = np.abs(basis).max(axis=0)
    gaps = np.abs(values[:, None] - values) + np.eye(size)
    distinct = gaps.min() > REPEATED and np.linalg.cond(basis / lengths) < ILL_CONDITIONED * size
    inverse = np.linalg.pinv(basis / lengths, rcond=1e-300) / lengths[:, None]
    left = inverse[:, :variables] @ np.linalg.cholesky(covariance)

    stable = bool(np.abs(values).max() < 1)
    excitations = np.zeros(size)
    if stable:
        excitations = (np.abs(left) ** 2).sum(axis=1) / (1 - np.abs(values) ** 2)
    margin = quantile if distinct else np.nan
    groups = []
    for index in np.flatnonzero(values.imag >= 0).tolist():
        excitation = float(excitations[index] / excitations.sum()) if stable and distinct else None
        spread = root.T @ basis[:, index]
        mode = describe(index, values, vectors, left, spread, margin, excitation)
        groups.append([mode, conjugate(mode)] if values[index].imag else [mode])
    groups.sort(key=lambda group: -(group[0].excitation or abs(group[0].eigenvalue)))

    warnings = []
    if not stable:
        warnings.append(
            f"the model is unstable (largest |eigenvalue| {np.abs(values).max():.5g}), "
            f"so there are no excitations; {remedy}"
        )
    if not distinct:
        warnings.append(
            "some eigenvalues are repeated, so the modes are not unique "
            "and have no margins or excitations"
        )
    return tuple(mode for group in groups for mode in group), warnings


def describe(
    index: int,
    values: Complexes,
    vectors: Complexes,
    left: Complexes,
    spread: Complexes,
    quantile: float,
    excitation: float | None,
) -> Mode:
    """Return one mode with its margins.

    `left` holds the rows l_j times a root of C, and `spread` is root's_k.
    """
    value, vector, variables = complex(values[index]), vectors[:, index], left.shape[1]
    # e = (root of C) (mix[0] n1 + mix[1] n2), for independent standard normal vectors n1 and n2.
    triangle = triangular_factor(np.column_stack([spread.real, spread.imag]))
    mix = triangle[:, 0] + 1j * triangle[:, 1]

    def by_noise(rows: Complexes) -> Complexes:
        return np.concatenate([part * rows for part in mix], axis=-1)

    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        weights = np.where(values == value, 0, 1 / (value - values))
        moved = by_noise(weights[:, None] * left)
        stretch = (vector.conj() @ vectors @ moved).real
        turn = 1j * (vector @ vectors @ moved).imag / (vector @ vector).real
        change = vectors[-variables:] @ moved - np.outer(vector[-variables:], stretch + turn)
        vector_err = np.linalg.norm(change.real, axis=1).astype(np.complex128)
        if value.imag:
            vector_err += 1j * np.linalg.norm(change.imag, axis=1)
        log_change = by_noise(left[index]) / value
        damping_time = float(-1 / np.log(np.abs(values[index]))) if abs(value) != 1 else math.inf
        damping_err = float(np.linalg.norm(log_change.real)) * damping_time * damping_time
    angle = abs(math.atan2(value.imag, value.real)) if value else 0.0
    period = 2 * math.pi / angle if angle else math.inf
    period_err = 0.0
    if value.imag:
        period_err = quantile * float(np.linalg.norm(log_change.imag)) * period / angle
    shown = vector[-variables:] if value.imag else vector[-variables:].real.astype(np.complex128)
    return Mode(
        value,
        period,
        period_err,
        damping_time,
        quantile * damping_err,
        excitation,
        shown,
        quantile * vector_err,
    )


def conjugate(mode: Mode) -> Mode:
    return replace(mode, eigenvalue=mode.eigenvalue.conjugate(), vector=mode.vector.conj())


def in_seconds(mode: Mode, rate: float) -> Mode:
    """Add a mode's figures in seconds, for `rate` steps a second."""
    return replace(
        mode,
        frequency=rate / mode.period,
        frequency_err=rate * mode.period_err / mode.period**2,
        period_seconds=mode.period / rate,
        period_seconds_err=mode.period_err / rate,
        damping_seconds=mode.damping_time / rate,
        damping_seconds_err=mode.damping_time_err / rate,
    )


def least_damped(modes: tuple[Mode, ...]) -> tuple[int, ...]:
    """Return the places of the oscillators, one for each pair, by falling |eigenvalue|."""
    places = [
        place
        for place, mode in enumerate(modes)
        if math.isfinite(mode.period) and mode.eigenvalue.imag >= 0
    ]
    return tuple(sorted(places, key=lambda place: -abs(modes[place].eigenvalue)))
