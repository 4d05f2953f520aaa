"""`arfit` as JSON and CSV, and the model that `simulate ar` reads back."""

import json
from itertools import product
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from trendtools import limits
from trendtools.autoregression.results import ArfitResult, Process
from trendtools.errors import InputError
from trendtools.formats import decoding
from trendtools.formats.tidy import Columns, Record, in_columns, plain

MODE_FIGURES = ("period", "period_err", "damping_time", "damping_time_err", "excitation")


def record(result: ArfitResult) -> Record:
    return {name: value for name, value in vars(result).items() if name != "residuals"}


def read_process(path: Path) -> tuple[Process, list[str]]:
    """The process and its variables' names. Only A and C are required."""
    source = decoding.source_name(path)
    try:
        model = json.loads("\n".join(decoding.read_text(path).lines))
    except (json.JSONDecodeError, RecursionError) as error:
        raise InputError(f"{source}: this is not JSON: {error}") from None
    except ValueError as error:
        raise InputError(
            str(error) if isinstance(error, InputError) else f"{source}: {error}"
        ) from None
    try:
        covariance, matrices = (
            np.array(model["C"], dtype=float, ndmin=2),
            np.array(model["A"], dtype=float),
        )
        size = len(covariance)
        w = np.zeros(size) if model.get("w") is None else np.array(model["w"], dtype=float, ndmin=1)
        matrices = matrices if matrices.size else np.zeros((0, size, size))
        names = [
            str(name)
            for name in model.get("names") or (f"v{number}" for number in range(1, size + 1))
        ]
        shaped = covariance.shape == matrices.shape[1:] == (size, size) and w.shape == (size,) == (
            len(names),
        )
    except (KeyError, TypeError, ValueError, IndexError, OverflowError):
        shaped = False
    if (
        not shaped
        or not size
        or not all((np.abs(part) < 1e300).all() for part in (w, matrices, covariance))
    ):
        raise InputError(
            f"{source}: a model needs finite w (m numbers), A (p matrices, m by m) and C (m by m), "
            "as `trendtools arfit --json` prints them"
        )
    limits.AR_PREDICTORS.check(size * len(matrices), source)
    return Process(w, matrices, covariance), names


def tables(result: ArfitResult) -> dict[str, Columns]:
    names = list(enumerate(result.names))
    pairs = list(product(names, names))
    margins = result.w_err if result.w_err is not None else [None] * len(names)
    rows: dict[str, list[Record]] = {
        "criteria": [
            {"order": p, "sbc": sbc, "fpe": fpe}
            for p, sbc, fpe in zip(result.orders, result.sbc, result.fpe)
        ],
        "coefficients": [
            {
                "equation": name,
                "lag": 0,
                "variable": "(intercept)",
                "value": result.w[i],
                "err": margins[i],
            }
            for i, name in names
        ]
        + [
            {
                "equation": row,
                "lag": lag + 1,
                "variable": column,
                "value": result.A[lag, i, j],
                "err": result.A_err[lag, i, j],
            }
            for lag in range(result.order)
            for (i, row), (j, column) in pairs
        ],
        "covariance": [
            {"row": row, "column": column, "value": result.C[i, j]}
            for (i, row), (j, column) in pairs
        ],
        "modes": [
            {
                "mode": number,
                "eigenvalue_re": mode.eigenvalue.real,
                "eigenvalue_im": mode.eigenvalue.imag,
            }
            | {name: getattr(mode, name) for name in MODE_FIGURES}
            for number, mode in enumerate(result.modes, 1)
        ],
        "vectors": [
            {
                "mode": number,
                "variable": name,
                "re": entry.real,
                "re_err": err.real,
                "im": entry.imag,
                "im_err": err.imag,
            }
            for number, mode in enumerate(result.modes, 1)
            for name, entry, err in zip(result.names, mode.vector, mode.vector_err)
        ],
        "granger": plain(result.granger or []),
    }
    return {name: in_columns(entries) for name, entries in rows.items() if entries} | long_tables(
        result
    )


def long_tables(result: ArfitResult) -> dict[str, Columns]:
    """The optional results, with a row per step or frequency and variable, or pair of variables."""
    names, size = np.array(result.names), len(result.names)

    def indexed(label: str, steps: ArrayLike, roles: tuple[str, ...], values: Record) -> Columns:
        places = np.indices((np.size(steps), *[size] * len(roles))).reshape(len(roles) + 1, -1)
        index = {label: np.asarray(steps)[places[0]]} | {
            role: names[at] for role, at in zip(roles, places[1:])
        }
        return index | {name: array.ravel() for name, array in values.items()}

    found = {}
    if forecast := result.forecast:
        found["forecast"] = indexed(
            "step", range(1, len(forecast.value) + 1), ("variable",), vars(forecast)
        )
    if spectrum := result.spectrum:
        found["spectrum"] = indexed(
            "frequency", spectrum.frequency, ("variable",), {"power": spectrum.power}
        )
        pairwise = {"coherence": spectrum.coherence, "phase": spectrum.phase}
        found["coherence"] = indexed("frequency", spectrum.frequency, ("first", "second"), pairwise)
    if impulse := result.impulse:
        found["impulse"] = indexed(
            "step", range(len(impulse.response)), ("variable", "shock"), vars(impulse)
        )
    return found
