"""Eigenmodes against the paper's example, and their margins against finite differences."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg, stats
from statsmodels.tsa.api import VAR
from support import FIXTURES, read_csv

from trendtools import arfit
from trendtools.methods.arfit.modes import companion_matrix, eigenmodes

MODEL = {
    key: np.array(value)
    for key, value in json.loads((FIXTURES / "ar2/example/model.json").read_text()).items()
}


def modes_of(coefficients, covariance):
    return eigenmodes(
        coefficients, covariance, np.eye(coefficients.shape[1]), np.ones(len(covariance)), 1.0
    )


def test_the_papers_exact_modes():
    first, _, upper, second = sorted(
        modes_of(np.hstack(MODEL["A"]), MODEL["C"])[0],
        key=lambda mode: (mode.eigenvalue.real, mode.eigenvalue.imag),
    )
    found = {"Re_lambda_34": upper.eigenvalue.real, "Im_lambda_34": upper.eigenvalue.imag}
    for name, mode in (("1", first), ("2", second), ("34", upper)):
        found |= {
            f"lambda_{name}": mode.eigenvalue,
            f"T_{name}": mode.period,
            f"tau_{name}": mode.damping_time,
        }
        for number, entry in enumerate(mode.vector, 1):
            label = f"{number}_34" if name == "34" else f"{number}{name}"
            found |= {f"ReS_{label}": entry.real, f"ImS_{label}": abs(entry.imag)}
    for row in read_csv(FIXTURES / "ar2/published_modes.csv"):
        assert found[row["quantity"]] == pytest.approx(float(row["value"]), abs=5e-4), row


def test_excitations_are_the_variances_of_the_modal_amplitudes():
    matrix = companion_matrix(np.hstack(MODEL["A"]))
    values, vectors = np.linalg.eig(matrix)
    inverse = np.linalg.inv(vectors)
    state = linalg.solve_discrete_lyapunov(matrix, linalg.block_diag(MODEL["C"], np.zeros((2, 2))))
    variances = np.diag(inverse @ state @ inverse.conj().T).real
    modes = modes_of(np.hstack(MODEL["A"]), MODEL["C"])[0]
    assert_allclose([mode.excitation for mode in modes], np.sort(variances / variances.sum())[::-1])
    assert modes[0].eigenvalue == pytest.approx(values[values.imag.argmax()])


def test_margins_against_finite_differences():
    data = np.loadtxt(FIXTURES / "ar2/example/ar2.csv", delimiter=",", skiprows=1) * [1, 4]
    result, reference = arfit(data, pmin=2, pmax=2), VAR(data).fit(2)

    def figures(stacked):
        modes = modes_of(stacked.reshape(4, 2).T, result.C)[0]
        return np.array(
            [[min(m.period, 1e9), m.damping_time, *m.vector.real, *m.vector.imag] for m in modes]
        )

    centre = reference.params[1:].ravel()
    gradient = (
        np.stack([figures(centre + step) - figures(centre - step) for step in 1e-6 * np.eye(8)], -1)
        / 2e-6
    )
    variances = np.einsum("mqi,ij,mqj->mq", gradient, reference.cov_params()[2:, 2:], gradient)
    found = [
        [m.period_err, m.damping_time_err, *m.vector_err.real, *m.vector_err.imag]
        for m in result.modes
    ]
    assert_allclose(found, stats.t.ppf(0.975, 193) * np.sqrt(variances), rtol=1e-5, atol=1e-9)


def test_repeated_eigenvalues_draw_a_warning_and_have_no_margins():
    modes, warnings = modes_of(np.array([[1.0, -0.25]]), np.eye(1))
    assert "repeated" in warnings[0]
    assert all(np.isnan(mode.damping_time_err) and mode.excitation is None for mode in modes)


def test_an_unstable_model_draws_a_warning_and_has_no_excitations(rng):
    result = arfit(1.05 ** np.arange(100) + rng.normal(size=100))
    assert any("unstable" in warning for warning in result.warnings)
    assert result.modes[0].eigenvalue == pytest.approx(1.05, abs=0.01)
    assert {mode.excitation for mode in result.modes} == {None}
