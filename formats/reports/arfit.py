"""The summary, JSON and tables of `arfit`."""

import math
from collections.abc import Iterator
from itertools import product
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from trendtools.arrays import Floats
from trendtools.formats.reports.report import Report
from trendtools.formats.reports.wording import (
    abridged,
    aligned,
    format_count,
    full_outputs,
    interval,
    plus_minus,
    probability,
    spread_over,
)
from trendtools.formats.tables.table import listing
from trendtools.formats.tidy import Columns, Record, in_columns, plain
from trendtools.methods.arfit.results import ArfitResult, Mode, Terms

if TYPE_CHECKING:
    from trendtools.formats.reports.figures import Sheets

MOST_MODES = 12
MOST_VARIABLES = 4
MOST_OSCILLATORS = 5
MOST_TERMS = 16
MODE_FIGURES = ("period", "period_err", "damping_time", "damping_time_err", "excitation")
RATE_FIGURES = tuple(
    f"{name}{end}"
    for name in ("frequency", "period_seconds", "damping_seconds")
    for end in ("", "_err")
)


def summary(result: ArfitResult, step: str) -> list[str]:
    """Return the lines of the summary.

    `step` names the time step, or is empty when rows were just counted.
    """
    tried = f"chosen by {result.selector.upper()} from {result.orders[0]} to {result.orders[-1]}"
    choice = tried if len(result.orders) > 1 else "as given"
    gaps = f" ({result.lost_to_gaps:,} lost to gaps)" if result.lost_to_gaps else ""
    rows = format_count(result.n, "row") + gaps
    lines = [f"{listing(result.names)}: order {result.order}, {choice}, on {rows}{added(result)}"]
    lines += ["", *modes(result, step)]
    if result.least_damped:
        lines += ["", *oscillators(result)]
    for section in (coefficients, forecasts, peaks, responses, granger, residuals):
        if found := section(result):
            lines += ["", *found]
    return lines


def added(result: ArfitResult) -> str:
    if not (terms := result.terms):
        return ""
    parts = [] if terms.trend is None else ["a line"]
    if terms.seasons:
        parts.append(f"a cycle of {len(terms.seasons)}")
    return f", with {listing([*parts, *terms.regressor_names])}"


def time_unit(step: str) -> str:
    return (
        f"{step}s" if step.isalpha() else f"steps of {step}" if step not in ("", "1") else "steps"
    )


def kind(mode: Mode) -> str:
    return "relaxator" if math.isinf(mode.period) else "oscillator"


def timing_headings(result: ArfitResult) -> list[str]:
    return [*(["frequency (Hz)"] if result.rate else []), "period", "damping time"]


def timing(mode: Mode, rate: float | None) -> list[str]:
    """Return a mode's period and damping time, in seconds if there is a rate."""
    steps = rate or 1.0
    damping = plus_minus(mode.damping_time / steps, mode.damping_time_err / steps)
    cells = [plus_minus(mode.period / steps, mode.period_err / steps)]
    if mode.frequency is not None and mode.frequency_err is not None:
        cells.insert(0, plus_minus(mode.frequency, mode.frequency_err))
    if math.isinf(mode.period):
        cells = ["-"] * len(cells)
    return [*cells, damping if abs(mode.eigenvalue) < 1 else "grows"]


def share(mode: Mode) -> str:
    if mode.excitation is None:
        return "-"
    return f"{100 * mode.excitation * (2 if mode.eigenvalue.imag else 1):.1f}%"


def oscillators(result: ArfitResult) -> list[str]:
    rows = [["plainest in", *timing_headings(result), "excitation"]]
    for place in result.least_damped[:MOST_OSCILLATORS]:
        mode = result.modes[place]
        name = result.names[int(np.argmax(np.abs(mode.vector) / np.sqrt(result.C.diagonal())))]
        rows.append([name, *timing(mode, result.rate), share(mode)])
    more = abridged(MOST_OSCILLATORS, len(result.least_damped), "oscillators")
    return ["The least damped oscillators", *aligned(rows), *more]


def modes(result: ArfitResult, step: str) -> list[str]:
    shown = [mode for mode in result.modes if mode.eigenvalue.imag >= 0]
    if not shown:
        return ["Order 0 is white noise, which has no modes."]
    rows = [["mode", *timing_headings(result), "excitation", "|eigenvalue|"]]
    for mode in shown[:MOST_MODES]:
        size = f"{abs(mode.eigenvalue):.3f}"
        rows.append([kind(mode), *timing(mode, result.rate), share(mode), size])
    more = abridged(MOST_MODES, len(shown), "modes")
    units = (
        f"times in {time_unit('second' if result.rate else step)}, {100 * result.level:g}% margins"
    )
    return [
        f"Modes ({units}; a conjugate pair is one row, with both shares)",
        *aligned(rows),
        *more,
    ]


def coefficients(result: ArfitResult) -> list[str]:
    if len(result.names) > MOST_VARIABLES or result.order * len(result.names) > 16:
        return [f"The coefficients and the modes' vectors are in {full_outputs()}."]
    rows = [["equation of", *result.names]]
    if result.w_err is not None:
        rows.append(["intercept", *map(plus_minus, result.w, result.w_err)])
    terms = list(term_rows(result.terms))
    for name, values, margins in terms[:MOST_TERMS]:
        label = {"(trend)": "trend, per step"}.get(name, name)
        label = label[1:-1] if label.startswith("(season ") else label
        rows.append([label, *map(plus_minus, values, margins)])
    for lag in range(result.order):
        for index, name in enumerate(result.names):
            rows.append(
                [
                    f"{name}(t-{lag + 1})",
                    *map(plus_minus, result.A[lag, :, index], result.A_err[lag, :, index]),
                ]
            )
    rows.append(["noise sd", *(f"{math.sqrt(variance):.4g}" for variance in result.C.diagonal())])
    return ["Coefficients", *aligned(rows), *abridged(MOST_TERMS, len(terms), "terms")]


def forecasts(result: ArfitResult) -> list[str]:
    if not (found := result.forecast):
        return []
    rows = [["time" if found.label else "step", *result.names[:MOST_VARIABLES]]]
    for step in spread_over(len(found.value), 8):
        cells = map(
            interval, found.value[step, :MOST_VARIABLES], found.lower[step], found.upper[step]
        )
        rows.append([found.label[step] if found.label else str(step + 1), *cells])
    title = f"Forecasts ({100 * result.level:g}% limits, for known coefficients)"
    rest = abridged(len(rows) - 1, len(found.value), "steps")
    return [title, *aligned(rows), *rest, *abridged(MOST_VARIABLES, len(result.names), "variables")]


def peaks(result: ArfitResult) -> list[str]:
    if not (spectrum := result.spectrum):
        return []
    highest = spectrum.frequency[spectrum.power.argmax(axis=0)]
    rows = [(name, peak(f, result.rate)) for name, f in zip(result.names, highest)]
    title = f"Highest spectral peak ({full_outputs()} have the spectra and coherence)"
    return [title, *aligned(rows[:MOST_MODES], 2), *abridged(MOST_MODES, len(rows), "variables")]


def peak(frequency: float, rate: float | None) -> str:
    if not frequency:
        return "the lowest frequency"
    return f"{frequency:.3g} Hz" if rate else f"period {1 / frequency:.3g}"


def responses(result: ArfitResult) -> list[str]:
    if not (impulse := result.impulse):
        return []
    names, steps = result.names[:MOST_VARIABLES], spread_over(len(impulse.response), 6)
    rows = [
        [f"{shock} -> {name}", *(f"{impulse.response[step, i, j]:.3g}" for step in steps)]
        for j, shock in enumerate(names)
        for i, name in enumerate(names)
    ]
    rest = abridged(len(steps), len(impulse.response), "steps")
    rest += abridged(len(names), len(result.names), "variables")
    return ["Responses to a unit shock", *aligned([["step", *map(str, steps)], *rows]), *rest]


def granger(result: ArfitResult) -> list[str]:
    if not result.granger:
        return (
            []
            if result.granger is None
            else ["Granger tests need two variables and an order above 0."]
        )
    rows = [
        (f"{test.cause} -> {test.effect}", f"F = {test.statistic:.2f}, {probability(test.p_value)}")
        for test in sorted(result.granger, key=lambda test: test.p_value)[:MOST_MODES]
    ]
    title = "Granger tests: a small p means that the first helps to predict the second"
    return [title, *aligned(rows, 2), *abridged(len(rows), len(result.granger), "tests")]


def residuals(result: ArfitResult) -> list[str]:
    if not (test := result.residual_test):
        return ["The residuals are too few to test."]
    verdict = "look uncorrelated" if test.p_value >= 0.05 else "are autocorrelated"
    return [f"The residuals {verdict} (Li-McLeod, {test.lags} lags, {probability(test.p_value)})."]


def record(result: ArfitResult) -> Record:
    return {name: value for name, value in vars(result).items() if name != "residuals"}


def term_rows(terms: Terms | None) -> Iterator[tuple[str, Floats, Floats]]:
    """Yield the name of each term, with its value and margin in every equation."""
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
    """Return the optional results as tables, with a row for each step and variable or pair."""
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


def make_report(result: ArfitResult, step: str = "", recent: Floats | None = None) -> Report:
    """Return the report of a result.

    `step` names the time step, or is empty when rows were just counted.

    `recent` are the last rows before any forecasts.
    """

    def sheets() -> "Sheets":
        from trendtools.formats.reports.arfit_plot import arfit_sheets

        return arfit_sheets(result, step, recent)

    views = (lambda: summary(result, step), lambda: record(result), lambda: tables(result), sheets)
    return Report("arfit", result.warnings, *views, "modes" if result.modes else "coefficients")
