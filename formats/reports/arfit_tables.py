"""The tables of `arfit`, which `--out` writes as CSV files and `to_frame` gives as data frames.

`arfit.make_report` calls `make_tables`. Matrices are given in long form: a row for each entry, with
columns that name its place.
"""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from trendtools.arrays import Floats
from trendtools.formats.tidy import Columns, Record, gather_columns, to_json_types
from trendtools.methods.arfit.results import ArfitResult, Forecast, Terms

MODE_FIELDS = ("period", "period_err", "damping_time", "damping_time_err", "excitation")
# A mode has these fields only if the user gave a rate.
RATE_FIELDS = (
    "frequency",
    "frequency_err",
    "period_seconds",
    "period_seconds_err",
    "damping_seconds",
    "damping_seconds_err",
)
# Brackets set the names of these terms apart from those of variables and regressors.
INTERCEPT_NAME = "(intercept)"
TREND_NAME = "(trend)"
SEASON_PREFIX = "(season "


class TermEstimate(NamedTuple):
    """A line, regressor or season, with its value and its margin in each equation."""

    name: str
    values: Floats
    margins: Floats


def list_terms(terms: Terms | None) -> list[TermEstimate]:
    """Return the line, the regressors and the seasons of a model, as far as it has them."""
    if terms is None:
        return []
    estimates = []
    if terms.trend is not None and terms.trend_err is not None:
        estimates.append(TermEstimate(TREND_NAME, terms.trend, terms.trend_err))
    if terms.weights is not None and terms.weights_err is not None:
        estimates += map(TermEstimate, terms.regressor_names, terms.weights, terms.weights_err)
    if terms.cycle is not None and terms.cycle_err is not None:
        names = [f"{SEASON_PREFIX}{season})" for season in terms.seasons]
        estimates += map(TermEstimate, names, terms.cycle, terms.cycle_err)
    return estimates


def make_tables(result: ArfitResult) -> dict[str, Columns]:
    """Return the tables by name. A table that would have no rows is left out."""
    rows_by_table: dict[str, list[Record]] = {
        "criteria": list(make_criteria_rows(result)),
        "coefficients": list(make_coefficient_rows(result)),
        "covariance": list(make_covariance_rows(result)),
        "modes": list(make_mode_rows(result)),
        "vectors": list(make_vector_rows(result)),
        "granger": to_json_types(result.granger or []),
    }
    tables = {name: gather_columns(rows) for name, rows in rows_by_table.items() if rows}
    return tables | make_optional_tables(result)


def make_criteria_rows(result: ArfitResult) -> Iterator[Record]:
    for order, sbc, fpe in zip(result.orders, result.sbc, result.fpe):
        yield {"order": order, "sbc": sbc, "fpe": fpe}


def make_coefficient_rows(result: ArfitResult) -> Iterator[Record]:
    """Yield the intercepts and other terms, which count as lag 0, and then the lag matrices."""

    def make_row(equation: str, lag: int, variable: str, value: float, err: float | None) -> Record:
        return {"equation": equation, "lag": lag, "variable": variable, "value": value, "err": err}

    for i, equation in enumerate(result.names):
        margin = None if result.w_err is None else result.w_err[i]
        yield make_row(equation, 0, INTERCEPT_NAME, result.w[i], margin)
    for term in list_terms(result.terms):
        for equation, value, margin in zip(result.names, term.values, term.margins):
            yield make_row(equation, 0, term.name, value, margin)
    for lag, (matrix, margins) in enumerate(zip(result.A, result.A_err), 1):
        for i, equation in enumerate(result.names):
            for j, variable in enumerate(result.names):
                yield make_row(equation, lag, variable, matrix[i, j], margins[i, j])


def make_covariance_rows(result: ArfitResult) -> Iterator[Record]:
    for i, row in enumerate(result.names):
        for j, column in enumerate(result.names):
            yield {"row": row, "column": column, "value": result.C[i, j]}


def make_mode_rows(result: ArfitResult) -> Iterator[Record]:
    """Yield the eigenvalue, times and excitation of each mode, numbered from 1."""
    fields = MODE_FIELDS + RATE_FIELDS if result.rate else MODE_FIELDS
    for number, mode in enumerate(result.modes, 1):
        yield {
            "mode": number,
            "eigenvalue_re": mode.eigenvalue.real,
            "eigenvalue_im": mode.eigenvalue.imag,
            **{field: getattr(mode, field) for field in fields},
        }


def make_vector_rows(result: ArfitResult) -> Iterator[Record]:
    """Yield each variable's entry in the vector of each mode, as a real and an imaginary part."""
    for number, mode in enumerate(result.modes, 1):
        for name, entry, margin in zip(result.names, mode.vector, mode.vector_err):
            yield {
                "mode": number,
                "variable": name,
                "re": entry.real,
                "re_err": margin.real,
                "im": entry.imag,
                "im_err": margin.imag,
            }


def make_optional_tables(result: ArfitResult) -> dict[str, Columns]:
    """Return the tables of the forecasts, spectra and impulse responses that were asked for.

    They can be very long, so they are built from whole arrays and not row by row.
    """
    names = result.names
    tables = {}
    if result.forecast:
        tables["forecast"] = make_forecast_table(result.forecast, names)
    spectrum = result.spectrum
    if spectrum:
        tables["spectrum"] = flatten_arrays(
            {"frequency": spectrum.frequency, "variable": names}, {"power": spectrum.power}
        )
        tables["coherence"] = flatten_arrays(
            {"frequency": spectrum.frequency, "first": names, "second": names},
            {"coherence": spectrum.coherence, "phase": spectrum.phase},
        )
    impulse = result.impulse
    if impulse:
        tables["impulse"] = flatten_arrays(
            {"step": range(len(impulse.response)), "variable": names, "shock": names},
            {"response": impulse.response, "orthogonal": impulse.orthogonal},
        )
    return tables


def make_forecast_table(forecast: Forecast, names: tuple[str, ...]) -> Columns:
    """Return a row for each step ahead and each variable, with the time last if there is one."""
    steps = range(1, len(forecast.value) + 1)
    arrays = {field: getattr(forecast, field) for field in ("value", "sd", "lower", "upper")}
    if forecast.label:
        arrays["time"] = np.repeat(forecast.label, len(names))
    return flatten_arrays({"step": steps, "variable": names}, arrays)


def flatten_arrays(axes: Mapping[str, ArrayLike], arrays: Mapping[str, Floats]) -> Columns:
    """Return a table with a row for each entry of the `arrays`, which all have the same axes.

    `axes` gives each axis a heading and the labels along it. They become the first columns.
    """
    shape = [np.size(labels) for labels in axes.values()]
    places_by_axis = np.indices(shape).reshape(len(shape), -1)
    columns = {}
    for (heading, labels), places in zip(axes.items(), places_by_axis):
        columns[heading] = np.asarray(labels)[places]
    for heading, array in arrays.items():
        columns[heading] = array.ravel()
    return columns
