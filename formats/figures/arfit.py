"""The figures of `arfit`."""

from functools import partial
from itertools import combinations, cycle

import numpy as np
from matplotlib.axes import Axes

from trendtools.autoregression import dynamics
from trendtools.autoregression.results import ArfitResult, Mode, Spectrum
from trendtools.formats.figures import style
from trendtools.formats.figures.sheets import Panel, Sheet, Sheets
from trendtools.formats.summaries.arfit import kind, time_unit

MOST_MODES = 4
MOST_LINES = 6
DASHES = ("-", "--", "-.", ":")


def arfit_sheets(result: ArfitResult, step: str) -> Sheets:
    spectrum = result.spectrum or dynamics.spectrum(result)
    panels: list[Panel] = [
        partial(criteria, result),
        partial(eigenvalues, result),
        partial(power, result, spectrum, step),
    ]
    if len(result.names) > 1:
        panels.append(partial(coherence, result, spectrum, step))
    strongest = [mode for mode in result.modes if mode.eigenvalue.imag >= 0][:MOST_MODES]
    panels += [partial(components, result, mode, step) for mode in strongest]
    names = ", ".join(result.names) if len(result.names) <= 4 else f"{len(result.names)} variables"
    return {"modes": Sheet(f"AR({result.order}) model of {names}", panels)}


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
    axes.set_aspect("equal", adjustable="datalim")
    style.label(axes, "Eigenvalues, sized by excitation", "real part", "imaginary part")


def frequency_label(step: str) -> str:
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
    title = (
        f"{kind(mode).capitalize()}: {period}damping time {mode.damping_time:.3g} {time_unit(step)}"
    )
    style.label(axes, title, "variable", f"component, {100 * result.level:g}% margin")
    if len(parts) > 1:
        axes.legend()
