"""The summary of `arfit`, which the command prints and a result gives from `summary`.

`arfit.make_report` calls `format_summary`. Each section is a list of lines, and is empty if the
result has nothing for it.
"""

import math

import numpy as np

from trendtools.formats.reports.arfit_tables import SEASON_PREFIX, TREND_NAME, list_terms
from trendtools.formats.reports.wording import (
    align_columns,
    format_abridgement,
    format_count,
    format_interval,
    format_p_value,
    format_plus_minus,
    name_full_outputs,
    spread_over,
)
from trendtools.formats.tables.table import format_listing
from trendtools.methods.arfit.residual_test import RESIDUAL_TEST_LEVEL
from trendtools.methods.arfit.results import ArfitResult, Mode, Terms

# These caps keep the summary short and narrow enough to read. The JSON and tables have the rest.
MAX_MODES = 12
MAX_OSCILLATORS = 5
MAX_VARIABLES = 4
MAX_TERMS = 16
MAX_LAG_ROWS = 16
MAX_FORECAST_STEPS = 8
MAX_RESPONSE_STEPS = 6
MAX_PEAKS = 12
MAX_GRANGER_TESTS = 12


def format_summary(result: ArfitResult, step: str) -> list[str]:
    """Return the lines of the summary. `step` names the time step, or is empty for counted rows."""
    sections = [
        format_modes(result, step),
        format_oscillators(result),
        format_coefficients(result),
        format_forecasts(result),
        format_peaks(result),
        format_responses(result),
        format_granger_tests(result),
        format_residual_test(result),
    ]
    lines = [format_heading(result)]
    for section in sections:
        if section:
            lines += ["", *section]
    return lines


def format_heading(result: ArfitResult) -> str:
    """Say what was fitted: the variables, the order, the rows and any further terms."""
    if len(result.orders) > 1:
        choice = (
            f"chosen by {result.selector.upper()} from {result.orders[0]} to {result.orders[-1]}"
        )
    else:
        choice = "as given"
    rows = format_count(result.n, "row")
    if result.lost_to_gaps:
        rows += f" ({result.lost_to_gaps:,} lost to gaps)"
    heading = f"{format_listing(result.names)}: order {result.order}, {choice}, on {rows}"
    if result.terms:
        heading += f", with {describe_terms(result.terms)}"
    return heading


def describe_terms(terms: Terms) -> str:
    """List in words what the equations have beside their lags and their intercept."""
    parts = []
    if terms.trend is not None:
        parts.append("a line")
    if terms.seasons:
        parts.append(f"a cycle of {len(terms.seasons)}")
    return format_listing([*parts, *terms.regressor_names])


def name_time_unit(step: str) -> str:
    """Return the plural unit for times that count this step: "months" or "steps of 5 days"."""
    if step.isalpha():
        return f"{step}s"
    if step in ("", "1"):
        return "steps"
    return f"steps of {step}"


def name_mode_kind(mode: Mode) -> str:
    """Call a mode a relaxator if it dies out without swinging, and else an oscillator."""
    return "relaxator" if math.isinf(mode.period) else "oscillator"


def list_timing_headings(rate: float | None) -> list[str]:
    """Return the headings of the cells that `format_timing` gives."""
    headings = ["period", "damping time"]
    if rate:
        headings.insert(0, "frequency (Hz)")
    return headings


def format_timing(mode: Mode, rate: float | None) -> list[str]:
    """Return the cells of a mode's period and damping time, each with its margin.

    With a `rate` in steps a second they are in seconds, and the frequency comes before them.
    """
    steps_per_unit = rate or 1.0
    cells = []
    if mode.frequency is not None and mode.frequency_err is not None:
        cells.append(format_plus_minus(mode.frequency, mode.frequency_err))
    cells.append(format_plus_minus(mode.period / steps_per_unit, mode.period_err / steps_per_unit))
    if math.isinf(mode.period):
        # A relaxator has neither a frequency nor a period.
        cells = ["-"] * len(cells)
    if abs(mode.eigenvalue) < 1:
        damping_time = mode.damping_time / steps_per_unit
        cells.append(format_plus_minus(damping_time, mode.damping_time_err / steps_per_unit))
    else:
        cells.append("grows")
    return cells


def format_excitation(mode: Mode) -> str:
    """Return a mode's excitation in percent. The one row of a conjugate pair has both shares."""
    if mode.excitation is None:
        return "-"
    modes_in_row = 2 if mode.eigenvalue.imag else 1
    return f"{100 * mode.excitation * modes_in_row:.1f}%"


def format_modes(result: ArfitResult, step: str) -> list[str]:
    """Return the table of the leading modes, with one row for each conjugate pair."""
    modes = [mode for mode in result.modes if mode.eigenvalue.imag >= 0]
    if not modes:
        return ["Order 0 is white noise, which has no modes."]
    rows = [["mode", *list_timing_headings(result.rate), "excitation", "|eigenvalue|"]]
    for mode in modes[:MAX_MODES]:
        timing = format_timing(mode, result.rate)
        modulus = f"{abs(mode.eigenvalue):.3f}"
        rows.append([name_mode_kind(mode), *timing, format_excitation(mode), modulus])
    unit = name_time_unit("second" if result.rate else step)
    title = (
        f"Modes (times in {unit}, {100 * result.level:g}% margins; "
        "a conjugate pair is one row, with both shares)"
    )
    return [title, *align_columns(rows), *format_abridgement(MAX_MODES, len(modes), "modes")]


def format_oscillators(result: ArfitResult) -> list[str]:
    """Return the table of the least damped oscillators, each with the variable that shows it best.

    They have a table of their own because a lasting rhythm may rank low by its excitation.
    """
    if not result.least_damped:
        return []
    noise_sd = np.sqrt(result.C.diagonal())
    rows = [["plainest in", *list_timing_headings(result.rate), "excitation"]]
    for place in result.least_damped[:MAX_OSCILLATORS]:
        mode = result.modes[place]
        # Dividing by the noise makes variables in different units comparable.
        plainest = result.names[int(np.argmax(np.abs(mode.vector) / noise_sd))]
        rows.append([plainest, *format_timing(mode, result.rate), format_excitation(mode)])
    omitted = format_abridgement(MAX_OSCILLATORS, len(result.least_damped), "oscillators")
    return ["The least damped oscillators", *align_columns(rows), *omitted]


def format_coefficients(result: ArfitResult) -> list[str]:
    """Return the coefficients with a column for each equation, unless they are too many to show."""
    if len(result.names) > MAX_VARIABLES or result.order * len(result.names) > MAX_LAG_ROWS:
        return [f"The coefficients and the modes' vectors are in {name_full_outputs()}."]
    rows = [["equation of", *result.names]]
    if result.w_err is not None:
        rows.append(["intercept", *map(format_plus_minus, result.w, result.w_err)])
    terms = list_terms(result.terms)
    for term in terms[:MAX_TERMS]:
        rows.append([label_term(term.name), *map(format_plus_minus, term.values, term.margins)])
    for lag, (matrix, margins) in enumerate(zip(result.A, result.A_err), 1):
        for variable, name in enumerate(result.names):
            cells = map(format_plus_minus, matrix[:, variable], margins[:, variable])
            rows.append([f"{name}(t-{lag})", *cells])
    rows.append(["noise sd", *(f"{math.sqrt(variance):.4g}" for variance in result.C.diagonal())])
    return [
        "Coefficients",
        *align_columns(rows),
        *format_abridgement(MAX_TERMS, len(terms), "terms"),
    ]


def label_term(name: str) -> str:
    """Turn the bracketed name that a term has in the CSV table into its label in the summary."""
    if name == TREND_NAME:
        return "trend, per step"
    if name.startswith(SEASON_PREFIX):
        return name[1:-1]
    return name


def format_forecasts(result: ArfitResult) -> list[str]:
    """Return the forecasts and their intervals, at a few steps that span the horizon."""
    forecast = result.forecast
    if not forecast:
        return []
    steps = spread_over(len(forecast.value), MAX_FORECAST_STEPS)
    rows = [["time" if forecast.label else "step", *result.names[:MAX_VARIABLES]]]
    for step in steps:
        label = forecast.label[step] if forecast.label else str(step + 1)
        values = forecast.value[step, :MAX_VARIABLES]
        rows.append(
            [label, *map(format_interval, values, forecast.lower[step], forecast.upper[step])]
        )
    return [
        f"Forecasts ({100 * result.level:g}% limits, for known coefficients)",
        *align_columns(rows),
        *format_abridgement(len(steps), len(forecast.value), "steps"),
        *format_abridgement(MAX_VARIABLES, len(result.names), "variables"),
    ]


def format_peaks(result: ArfitResult) -> list[str]:
    """Say where the spectrum of each variable is highest."""
    spectrum = result.spectrum
    if not spectrum:
        return []
    peak_frequencies = spectrum.frequency[spectrum.power.argmax(axis=0)]
    rows = [
        (name, describe_frequency(frequency, result.rate))
        for name, frequency in zip(result.names, peak_frequencies)
    ]
    title = f"Highest spectral peak ({name_full_outputs()} have the spectra and coherence)"
    return [
        title,
        *align_columns(rows[:MAX_PEAKS], 2),
        *format_abridgement(MAX_PEAKS, len(rows), "variables"),
    ]


def describe_frequency(frequency: float, rate: float | None) -> str:
    """Give a frequency in Hz if there is a `rate`, and else as a period in steps."""
    if not frequency:
        return "the lowest frequency"
    if rate:
        return f"{frequency:.3g} Hz"
    return f"period {1 / frequency:.3g}"


def format_responses(result: ArfitResult) -> list[str]:
    """Return the response of each variable to a unit shock in each, at a few steps after it."""
    if not result.impulse:
        return []
    response = result.impulse.response
    names = result.names[:MAX_VARIABLES]
    steps = spread_over(len(response), MAX_RESPONSE_STEPS)
    rows = [["step", *map(str, steps)]]
    for shock, shock_name in enumerate(names):
        for variable, name in enumerate(names):
            cells = [f"{response[step, variable, shock]:.3g}" for step in steps]
            rows.append([f"{shock_name} -> {name}", *cells])
    return [
        "Responses to a unit shock",
        *align_columns(rows),
        *format_abridgement(len(steps), len(response), "steps"),
        *format_abridgement(len(names), len(result.names), "variables"),
    ]


def format_granger_tests(result: ArfitResult) -> list[str]:
    """Return the Granger tests, if they were asked for, with the smallest p-value first."""
    if result.granger is None:
        return []
    if not result.granger:
        return ["Granger tests need two variables and an order above 0."]
    strongest = sorted(result.granger, key=lambda test: test.p_value)[:MAX_GRANGER_TESTS]
    rows = [
        (
            f"{test.cause} -> {test.effect}",
            f"F = {test.statistic:.2f}, {format_p_value(test.p_value)}",
        )
        for test in strongest
    ]
    title = "Granger tests: a small p means that the first helps to predict the second"
    return [
        title,
        *align_columns(rows, 2),
        *format_abridgement(len(rows), len(result.granger), "tests"),
    ]


def format_residual_test(result: ArfitResult) -> list[str]:
    test = result.residual_test
    if not test:
        return ["The residuals are too few to test."]
    verdict = "look uncorrelated" if test.p_value >= RESIDUAL_TEST_LEVEL else "are autocorrelated"
    return [
        f"The residuals {verdict} (Li-McLeod, {test.lags} lags, {format_p_value(test.p_value)})."
    ]
