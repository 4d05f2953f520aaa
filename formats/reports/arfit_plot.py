"""The figures of `arfit`."""

from functools import partial
from itertools import combinations, cycle

import numpy as np
from matplotlib.axes import Axes

from trendtools.arrays import Floats
from trendtools.formats.reports import style
from trendtools.formats.reports.arfit import kind, time_unit
from trendtools.formats.reports.figures import Panel, Sheet, Sheets
from trendtools.methods.arfit import dynamics
from trendtools.methods.arfit.results import ArfitResult, Mode, Spectrum

MOST_MODES = 4
MOST_OSCILLATORS = 2
MOST_PANELS = 8
MOST_LINES = 6
DASHES = ("-", "--", "-.", ":")


def arfit_sheets(result: ArfitResult, step: str, recent: Floats | None = None) -> Sheets:
    spectrum = result.spectrum or dynamics.spectrum(result, result.rate)
    step = "second" if result.rate else step
    panels: list[Panel] = [
        partial(criteria, result),
        partial(eigenvalues, result),
        partial(power, result, spectrum, step),
    ]
    if len(result.names) > 1:
        panels.append(partial(coherence, result, spectrum, step))
    strongest = [mode for mode in result.modes if mode.eigenvalue.imag >= 0][:MOST_MODES]
    lasting = [result.modes[place] for place in result.least_damped[:MOST_OSCILLATORS]]
    shown = dict.fromkeys([*strongest, *lasting])
    panels += [partial(components, result, mode, step) for mode in shown]
    names = ", ".join(result.names) if len(result.names) <= 4 else f"{len(result.names)} variables"
    sheets = {"modes": Sheet(f"AR({result.order}) model of {names}", panels)}
    some = range(min(len(result.names), MOST_PANELS))
    names = names if len(some) == len(result.names) else f"the first {len(some)} variables"
    if result.forecast:
        panels = [partial(forecast, result, index, recent) for index in some]
        sheets["forecast"] = Sheet(f"Forecasts of {names}", panels)
    if result.terms and result.terms.seasons:
        panels = [partial(seasons, result, index) for index in some]
        sheets["cycle"] = Sheet(f"The cycle in the equations of {names}", panels)
    return sheets


def forecast(result: ArfitResult, index: int, recent: Floats | None, axes: Axes) -> None:
    """Draw a forecast after the `recent` rows."""
    found = result.forecast
    assert found
    steps = np.arange(1, len(found.value) + 1)
    if recent is not None:
        before = np.arange(1 - len(recent), 1)
        axes.plot(before, recent[:, index], ".-", markersize=3, linewidth=0.8, color=style.GREY)
    style.forecast(
        axes, steps, *(part[:, index] for part in (found.value, found.lower, found.upper))
    )
    style.whole_ticks(axes)
    if labels := found.label:
        axes.set_xticks([1, steps[-1]], [labels[0], labels[-1]], rotation=20, ha="right")
    title = f"{result.names[index]}, with {100 * result.level:g}% limits"
    style.label(axes, title, "time" if labels else "steps ahead", result.names[index])


def seasons(result: ArfitResult, index: int, axes: Axes) -> None:
    terms = result.terms
    assert terms and terms.cycle is not None and terms.cycle_err is not None
    places = np.arange(1, len(terms.seasons) + 1)
    value, margin = terms.cycle[:, index], terms.cycle_err[:, index]
    if len(places) > 24:
        axes.plot(places, value, color=style.BLUE, linewidth=0.8)
        style.band(axes, places, value - margin, value + margin, None)
    else:
        axes.errorbar(places, value, margin, fmt="o", markersize=4, capsize=3, color=style.BLUE)
        axes.set_xticks(places, [name[:3] for name in terms.seasons])
    style.zero_line(axes)
    style.label(axes, result.names[index], "season", f"term, {100 * result.level:g}% margin")


def criteria(result: ArfitResult, axes: Axes) -> None:
    axes.plot(result.orders, result.sbc, "o-", markersize=4, color=style.BLUE, label="SBC")
    axes.plot(result.orders, result.fpe, "s--", markersize=4, color=style.VERMILION, label="ln FPE")
    axes.axvline(result.order, color="black", linewidth=0.6, label="chosen")
    style.whole_ticks(axes)
    style.label(axes, "Order selection", "order", "criterion")
    style.legend_above(axes)


def eigenvalues(result: ArfitResult, axes: Axes) -> None:
    circle = np.exp(1j * np.linspace(0, 2 * np.pi, 200))
    axes.plot(circle.real, circle.imag, color="black", linewidth=0.6)
    values = np.array([mode.eigenvalue for mode in result.modes], dtype=complex)
    sizes = [8 + 150 * (mode.excitation or 0) for mode in result.modes]
    axes.scatter(values.real, values.imag, sizes, color=style.BLUE, linewidths=0)
    if lasting := values[list(result.least_damped[:MOST_OSCILLATORS])].tolist():
        x, y = np.real(lasting), np.imag(lasting)
        axes.plot(x, y, "x", markersize=5, color=style.VERMILION, label="least damped")
        axes.legend(loc="lower left", handletextpad=0, borderpad=0)
    axes.set_aspect("equal", adjustable="datalim")
    style.label(axes, "Eigenvalues, sized by excitation", "real part", "imaginary part")


def frequency_label(step: str) -> str:
    if step == "second":
        return "frequency (Hz)"
    return f"frequency (cycles per {step if step.isalpha() else 'step'})"


def power(result: ArfitResult, spectrum: Spectrum, step: str, axes: Axes) -> None:
    for values, colour, dashes in zip(spectrum.power.T, style.PALETTE, cycle(DASHES)):
        axes.semilogy(spectrum.frequency, values, dashes, color=colour)
    axes.legend(axes.lines, map(style.literal, result.names[:MOST_LINES]))
    title = (
        "Spectra"
        if len(result.names) <= MOST_LINES
        else f"Spectra of the first {MOST_LINES} variables"
    )
    style.label(axes, title, frequency_label(step), "spectral density")


def coherence(result: ArfitResult, spectrum: Spectrum, step: str, axes: Axes) -> None:
    pairs = sorted(
        combinations(range(len(result.names)), 2),
        key=lambda pair: -spectrum.coherence[:, pair[0], pair[1]].mean(),
    )
    for (i, j), colour, dashes in zip(pairs, style.PALETTE, cycle(DASHES)):
        axes.plot(spectrum.frequency, spectrum.coherence[:, i, j], dashes, color=colour)
    axes.legend(
        axes.lines,
        [style.literal(f"{result.names[i]}, {result.names[j]}") for i, j in pairs[:MOST_LINES]],
    )
    axes.set_ylim(0, 1)
    title = (
        "Coherence" if len(pairs) <= MOST_LINES else f"Coherence of the {MOST_LINES} closest pairs"
    )
    style.label(axes, title, frequency_label(step), "squared coherence")


def components(result: ArfitResult, mode: Mode, step: str, axes: Axes) -> None:
    places = np.arange(len(result.names))
    parts = [("real", mode.vector.real, mode.vector_err.real, style.BLUE, "o")]
    if mode.eigenvalue.imag:
        parts.append(("imaginary", mode.vector.imag, mode.vector_err.imag, style.VERMILION, "s"))
    for index, (name, value, margin, colour, marker) in enumerate(parts):
        shift = 0.16 * (index - (len(parts) - 1) / 2)
        axes.errorbar(
            places + shift,
            value,
            np.nan_to_num(margin),
            fmt=marker,
            markersize=4,
            capsize=3,
            color=colour,
            label=name,
        )
    every = -(-len(places) // 25)
    names = [style.literal(name[:20]) for name in result.names[::every]]
    axes.set_xticks(places[::every], names, rotation=90 if sum(map(len, names)) > 45 else 0)
    axes.set_xlim(-0.5, len(places) - 0.5)
    style.zero_line(axes)
    period = f"period {mode.period:.3g}, " if np.isfinite(mode.period) else ""
    period = f"{mode.frequency:.3g} Hz, " if mode.frequency else period
    damping = mode.damping_time / (result.rate or 1.0)
    title = f"{kind(mode).capitalize()}: {period}damping time {damping:.3g} {time_unit(step)}"
    style.label(axes, title, "variable", f"component, {100 * result.level:g}% margin")
    if len(parts) > 1:
        axes.legend()
