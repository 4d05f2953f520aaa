"""`arfit` as JSON and CSV, and the model that `simulate ar` reads back."""

import json
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from trendtools import limits
from trendtools.arrays import Floats
from trendtools.autoregression.results import ArfitResult, Process, Terms
from trendtools.errors import InputError
from trendtools.formats import decoding
from trendtools.formats.tidy import Columns, Record, in_columns, plain

MODE_FIGURES = ("period", "period_err", "damping_time", "damping_time_err", "excitation")
RATE_FIGURES = tuple(
    f"{name}{end}"
    for name in ("frequency", "period_seconds", "damping_seconds")
    for end in ("", "_err")
)


def record(result: ArfitResult) -> Record:
    return {name: value for name, value in vars(result).items() if name != "residuals"}


def read_process(path: Path) -> tuple[Process, list[str], Terms | None]:
    """The process, its variables' names and its terms. Only A and C are required."""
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
    return Process(w, matrices, covariance), names, read_terms(model.get("terms"), size, source)


def read_terms(saved: Any, size: int, source: str) -> Terms | None:
    if saved is None:
        return None

    def numbers(key: str, dimensions: int) -> Floats | None:
        if saved.get(key) is None:
            return None
        found = np.array(saved[key], dtype=float)
        if found.ndim != dimensions or found.shape[-1] != size or not (np.abs(found) < 1e300).all():
            raise ValueError(key)
        return found

    try:
        trend, cycle, weights = numbers("trend", 1), numbers("cycle", 2), numbers("weights", 2)
        names = tuple(map(str, saved.get("regressor_names") or ()))
        if len(names) == (0 if weights is None else len(weights)):
            return Terms(trend=trend, cycle=cycle, regressor_names=names, weights=weights)
    except (AttributeError, TypeError, ValueError, OverflowError):
        pass
    raise InputError(
        f"{source}: terms may hold trend (m numbers), cycle (m numbers for every season) and "
        "weights (m numbers for each of regressor_names), all finite and none null"
    )


def term_rows(terms: Terms | None) -> Iterator[tuple[str, Floats, Floats]]:
    """The name of each term, with its value and margin in every equation."""
    if terms is None:
        return
    if terms.trend is not None and terms.trend_err is not None:
        yield "(trend)", terms.trend, terms.trend_err
    if terms.weights is not None and terms.weights_err is not None:
        yield from zip(terms.regressor_names, terms.weights, terms.weights_err)
    if terms.cycle is not None and terms.cycle_err is not None:
        yield from zip((f"(season {name})" for name in terms.seasons), terms.cycle, terms.cycle_err)


def tables(result: ArfitResult) -> dict[str, Columns]:
    names = list(enumerate(result.names))
    pairs = list(product(names, names))
    margins = result.w_err if result.w_err is not None else [None] * len(names)
    figures = MODE_FIGURES + RATE_FIGURES if result.rate else MODE_FIGURES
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
            {"equation": name, "lag": 0, "variable": term, "value": value[i], "err": err[i]}
            for term, value, err in term_rows(result.terms)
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
            | {name: getattr(mode, name) for name in figures}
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
        figures = {name: getattr(forecast, name) for name in ("value", "sd", "lower", "upper")}
        if forecast.label:
            figures["time"] = np.repeat(forecast.label, size)
        found["forecast"] = indexed(
            "step", range(1, len(forecast.value) + 1), ("variable",), figures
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
