"""The figures of `arfit`: its order, modes and spectra, and any forecasts and seasonal cycle.

`arfit.make_report` calls `make_arfit_sheets` when a figure is asked for. A sheet is one figure.
Each of its panels is a `draw_` function that is given all its arguments but the axes.
"""

import math
from functools import partial
from itertools import combinations, cycle

import numpy as np
from matplotlib.axes import Axes

from trendtools.arrays import Floats
from trendtools.formats.reports import style
from trendtools.formats.reports.arfit_text import name_mode_kind, name_time_unit
from trendtools.formats.reports.figures import Panel, Sheet, Sheets
from trendtools.methods.arfit.dynamics import compute_spectrum
from trendtools.methods.arfit.results import ArfitResult, Mode, Spectrum

# These caps keep a figure legible. The first two count the modes that get a panel of their own:
# the most excited ones, and the least damped oscillators.
MAX_MODES = 4
MAX_OSCILLATORS = 2
MAX_VARIABLE_PANELS = 8
MAX_LINES = 6
MAX_NAMES_IN_TITLE = 4
# A cycle of more seasons is drawn as a line, since its points would run together.
MAX_SEASON_POINTS = 24
# An axis names this many variables, each by this many letters. Names that have more letters in
# all than fit side by side are turned upright.
MAX_TICKS = 25
MAX_TICK_LETTERS = 20
MAX_LEVEL_LETTERS = 45
# The real and the imaginary part are moved this far to either side, so that their bars stay apart.
PART_SHIFT = 0.08
# The marker of an eigenvalue has this area, in square points, and gains the second by excitation.
LEAST_MARKER_AREA = 8
EXCITED_MARKER_AREA = 150
DASHES = ("-", "--", "-.", ":")


def make_arfit_sheets(result: ArfitResult, step: str, recent: Floats | None = None) -> Sheets:
    """Return the figure of the model, and those of its forecasts and its cycle if it has them.

    `step` names the time step, and `recent` holds the readings to show before the forecasts.
    """
    count = len(result.names)
    subject = ", ".join(result.names) if count <= MAX_NAMES_IN_TITLE else f"{count} variables"
    title = f"AR({result.order}) model of {subject}"
    sheets = {"modes": Sheet(title, list_model_panels(result, step))}

    variables = range(min(count, MAX_VARIABLE_PANELS))
    if len(variables) < count:
        subject = f"the first {len(variables)} variables"
    panels: list[Panel]
    if result.forecast:
        panels = [partial(draw_forecast, result, variable, recent) for variable in variables]
        sheets["forecast"] = Sheet(f"Forecasts of {subject}", panels)
    if result.terms and result.terms.seasons:
        panels = [partial(draw_seasons, result, variable) for variable in variables]
        sheets["cycle"] = Sheet(f"The cycle in the equations of {subject}", panels)
    return sheets


def list_model_panels(result: ArfitResult, step: str) -> list[Panel]:
    """Return the panels of the criteria, the eigenvalues, the spectra and the leading modes."""
    # The figure always shows the spectra, even if the result was not asked to hold them.
    spectrum = result.spectrum or compute_spectrum(result, result.rate)
    unit = "second" if result.rate else step
    panels: list[Panel] = [
        partial(draw_criteria, result),
        partial(draw_eigenvalues, result),
        partial(draw_spectra, result, spectrum, unit),
    ]
    if len(result.names) > 1:
        panels.append(partial(draw_coherence, result, spectrum, unit))
    # One mode stands for each conjugate pair, and a mode that is in both lists is drawn once.
    most_excited = [mode for mode in result.modes if mode.eigenvalue.imag >= 0][:MAX_MODES]
    for mode in dict.fromkeys([*most_excited, *list_least_damped(result)]):
        panels.append(partial(draw_mode, result, mode, unit))
    return panels


def list_least_damped(result: ArfitResult) -> list[Mode]:
    return [result.modes[place] for place in result.least_damped[:MAX_OSCILLATORS]]


def draw_forecast(result: ArfitResult, variable: int, recent: Floats | None, axes: Axes) -> None:
    """Draw the forecasts of one variable with their intervals, after its `recent` readings."""
    forecast = result.forecast
    assert forecast
    name = result.names[variable]
    steps = np.arange(1, len(forecast.value) + 1)
    if recent is not None:
        past_steps = np.arange(1 - len(recent), 1)
        readings = recent[:, variable]
        axes.plot(past_steps, readings, ".-", markersize=3, linewidth=0.8, color=style.GREY)
    lower = forecast.lower[:, variable]
    upper = forecast.upper[:, variable]
    style.draw_forecast(axes, steps, forecast.value[:, variable], lower, upper)
    style.use_whole_ticks(axes)
    labels = forecast.label
    if labels:
        axes.set_xticks([1, steps[-1]], [labels[0], labels[-1]], rotation=20, ha="right")
    title = f"{name}, with {100 * result.level:g}% limits"
    style.label_axes(axes, title, "time" if labels else "steps ahead", name)


def draw_seasons(result: ArfitResult, variable: int, axes: Axes) -> None:
    """Draw what each season adds to the equation of one variable, with its margin."""
    terms = result.terms
    assert terms and terms.cycle is not None and terms.cycle_err is not None
    places = np.arange(1, len(terms.seasons) + 1)
    effects = terms.cycle[:, variable]
    margins = terms.cycle_err[:, variable]
    if len(places) > MAX_SEASON_POINTS:
        axes.plot(places, effects, color=style.BLUE, linewidth=0.8)
        style.draw_band(axes, places, effects - margins, effects + margins, None)
    else:
        axes.errorbar(places, effects, margins, fmt="o", markersize=4, capsize=3, color=style.BLUE)
        axes.set_xticks(places, [name[:3] for name in terms.seasons])
    style.draw_zero_line(axes)
    style.label_axes(
        axes, result.names[variable], "season", f"term, {100 * result.level:g}% margin"
    )


def draw_criteria(result: ArfitResult, axes: Axes) -> None:
    """Draw both criteria against the order, and mark the order that was chosen."""
    axes.plot(result.orders, result.sbc, "o-", markersize=4, color=style.BLUE, label="SBC")
    axes.plot(result.orders, result.fpe, "s--", markersize=4, color=style.VERMILION, label="ln FPE")
    axes.axvline(result.order, color="black", linewidth=0.6, label="chosen")
    style.use_whole_ticks(axes)
    style.label_axes(axes, "Order selection", "order", "criterion")
    style.draw_legend_above(axes)


def draw_eigenvalues(result: ArfitResult, axes: Axes) -> None:
    """Draw the eigenvalues with the unit circle, inside which those of a stable model lie."""
    circle = np.exp(1j * np.linspace(0, 2 * np.pi, 200))
    axes.plot(circle.real, circle.imag, color="black", linewidth=0.6)
    values = np.array([mode.eigenvalue for mode in result.modes], dtype=complex)
    areas = [
        LEAST_MARKER_AREA + EXCITED_MARKER_AREA * (mode.excitation or 0) for mode in result.modes
    ]
    axes.scatter(values.real, values.imag, areas, color=style.BLUE, linewidths=0)
    if result.least_damped:
        marked = np.array([mode.eigenvalue for mode in list_least_damped(result)])
        axes.plot(
            marked.real, marked.imag, "x", markersize=5, color=style.VERMILION, label="least damped"
        )
        axes.legend(loc="lower left", handletextpad=0, borderpad=0)
    axes.set_aspect("equal", adjustable="datalim")
    style.label_axes(axes, "Eigenvalues, sized by excitation", "real part", "imaginary part")


def label_frequency(unit: str) -> str:
    """Return the label of a frequency axis. A unit of time such as "5 days" is called a step."""
    if unit == "second":
        return "frequency (Hz)"
    return f"frequency (cycles per {unit if unit.isalpha() else 'step'})"


def draw_spectra(result: ArfitResult, spectrum: Spectrum, unit: str, axes: Axes) -> None:
    """Draw the spectra of the first variables, as many as there are colours, on a log scale."""
    for power, colour, dashes in zip(spectrum.power.T, style.PALETTE, cycle(DASHES)):
        axes.semilogy(spectrum.frequency, power, dashes, color=colour)
    axes.legend(axes.lines, map(style.escape_label, result.names[:MAX_LINES]))
    title = "Spectra"
    if len(result.names) > MAX_LINES:
        title += f" of the first {MAX_LINES} variables"
    style.label_axes(axes, title, label_frequency(unit), "spectral density")


def draw_coherence(result: ArfitResult, spectrum: Spectrum, unit: str, axes: Axes) -> None:
    """Draw the squared coherence of the pairs of variables for which it is highest on average."""
    mean_coherence = {
        (i, j): spectrum.coherence[:, i, j].mean()
        for i, j in combinations(range(len(result.names)), 2)
    }
    pairs = sorted(mean_coherence, key=lambda pair: -mean_coherence[pair])
    for (i, j), colour, dashes in zip(pairs, style.PALETTE, cycle(DASHES)):
        axes.plot(spectrum.frequency, spectrum.coherence[:, i, j], dashes, color=colour)
    labels = [
        style.escape_label(f"{result.names[i]}, {result.names[j]}") for i, j in pairs[:MAX_LINES]
    ]
    axes.legend(axes.lines, labels)
    axes.set_ylim(0, 1)
    title = "Coherence"
    if len(pairs) > MAX_LINES:
        title += f" of the {MAX_LINES} closest pairs"
    style.label_axes(axes, title, label_frequency(unit), "squared coherence")


def draw_mode(result: ArfitResult, mode: Mode, unit: str, axes: Axes) -> None:
    """Draw each variable's entry in the vector of a mode, with its margin."""
    places = np.arange(len(result.names))
    is_complex = bool(mode.eigenvalue.imag)
    shift = PART_SHIFT if is_complex else 0.0
    # A mode that is not unique has margins of NaN, and is drawn without them.
    margins = np.nan_to_num(mode.vector_err.real)
    draw_part = partial(axes.errorbar, markersize=4, capsize=3)
    draw_part(places - shift, mode.vector.real, margins, fmt="o", color=style.BLUE, label="real")
    if is_complex:
        margins = np.nan_to_num(mode.vector_err.imag)
        draw_part(
            places + shift,
            mode.vector.imag,
            margins,
            fmt="s",
            color=style.VERMILION,
            label="imaginary",
        )
    label_variables(result.names, axes)
    style.draw_zero_line(axes)
    title = describe_mode(mode, result.rate, unit)
    style.label_axes(axes, title, "variable", f"component, {100 * result.level:g}% margin")
    if is_complex:
        axes.legend()


def label_variables(names: tuple[str, ...], axes: Axes) -> None:
    """Name the variables along the x axis, or evenly spaced ones if they are many."""
    stride = math.ceil(len(names) / MAX_TICKS)
    labels = [style.escape_label(name[:MAX_TICK_LETTERS]) for name in names[::stride]]
    is_crowded = sum(map(len, labels)) > MAX_LEVEL_LETTERS
    axes.set_xticks(np.arange(0, len(names), stride), labels, rotation=90 if is_crowded else 0)
    axes.set_xlim(-0.5, len(names) - 0.5)


def describe_mode(mode: Mode, rate: float | None, unit: str) -> str:
    """Return a panel's title: the mode's kind, any frequency or period, and its damping time."""
    if mode.frequency:
        rhythm = f"{mode.frequency:.3g} Hz, "
    elif math.isfinite(mode.period):
        rhythm = f"period {mode.period:.3g}, "
    else:
        rhythm = ""
    damping_time = mode.damping_time / (rate or 1.0)
    kind = name_mode_kind(mode).capitalize()
    return f"{kind}: {rhythm}damping time {damping_time:.3g} {name_time_unit(unit)}"
