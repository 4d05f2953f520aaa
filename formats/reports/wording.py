"""Formatting numbers, intervals and small tables for a summary."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from trendtools.arguments import uses_flags
from trendtools.arrays import Floats
from trendtools.series.calendar import is_age
from trendtools.series.timeline import Timeline

LONGEST_UNITS = 12


def rounded(value: float, uncertainty: float, sign: str = "") -> str:
    """Round `value` to the second digit of its uncertainty."""
    if not math.isfinite(value):
        return "-" if math.isnan(value) else "infinite"
    if not (uncertainty > 0 and math.isfinite(uncertainty)):
        return f"{value:{sign}.4g}"
    decimals = 1 - math.floor(math.log10(uncertainty))
    if -7 < decimals < 8 and abs(value) < 1e15:
        return f"{round(value, decimals) + 0.0:{sign}.{max(decimals, 0)}f}"
    digits = decimals + math.floor(math.log10(max(abs(value), uncertainty)))
    return f"{value:{sign}.{min(digits, 15)}e}"


def limit(value: float, uncertainty: float, sign: str) -> str:
    """Format a limit so that it shows on which side of 0 it lies, however near."""
    text = rounded(value, uncertainty, sign)
    is_lost = sign and abs(value) > 1e-6 * uncertainty and not text.strip("+-0.")
    return rounded(value, 10 * abs(value), sign) if is_lost else text


def interval(value: float, lower: float, upper: float, sign: str = "", unit: str = "") -> str:
    margin = min(value - lower, upper - value) if math.isfinite(value) else math.nan
    bounds = f"{limit(lower, margin, sign)} to {limit(upper, margin, sign)}"
    return f"{rounded(value, margin, sign)}{unit} ({bounds})"


def percent(log_ratio: float) -> float:
    """Return a difference of natural logarithms as a change in percent."""
    return 100 * math.expm1(min(log_ratio, 700))


def plus_minus(value: float, margin: float, sign: str = "") -> str:
    return rounded(value, margin, sign) + (f" +/- {rounded(margin, margin)}" if margin > 0 else "")


def heading(title: str, timeline: Timeline, values: Floats) -> str:
    missing = int(np.isnan(values).sum())
    prefix = "rows " if timeline.unit == "row" else ""
    span = f"{prefix}{timeline.label(0)} to {timeline.label(len(values) - 1)}"
    gaps = f", {missing:,} missing" if missing else ""
    return f"{title.strip()}: {format_count(len(values) - missing, 'reading')}, {span}{gaps}"


def direction(rise: float, timeline: Timeline) -> str:
    """Name a change along the time axis. Ages run backwards, and the words follow real time."""
    if is_age(timeline):
        return f"{'fall' if rise > 0 else 'rise'} towards the present"
    return "rise" if rise > 0 else "fall"


def probability(p_value: float) -> str:
    return (
        "p < 0.001"
        if p_value < 0.001
        else f"p = {p_value:.3f}"
        if p_value < 0.1
        else f"p = {p_value:.2f}"
    )


def format_count(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def aligned(
    rows: Iterable[Sequence[str]], left: int | Sequence[int] = 1, indent: str = "  "
) -> list[str]:
    """Align rows in columns: the first `left`, or those listed, to the left, and others right."""
    cells = list(rows)
    lefts = range(left) if isinstance(left, int) else left
    widths = [
        max(len(row[column]) for row in cells if column < len(row))
        for column in range(max(map(len, cells)))
    ]
    return [
        (
            indent
            + "  ".join(
                cell.ljust(width) if column in lefts else cell.rjust(width)
                for column, (cell, width) in enumerate(zip(row, widths))
            )
        ).rstrip()
        for row in cells
    ]


def spread_over(count: int, most: int) -> list[int]:
    """Return up to `most` indices from the first to the last."""
    return sorted({round(step * (count - 1) / (most - 1)) for step in range(most)}) if count else []


def full_outputs() -> str:
    """Name the outputs that hold what a summary leaves out."""
    return "--json and --out" if uses_flags() else "to_dict() and to_frame()"


def abridged(shown: int, total: int, things: str) -> list[str]:
    """Return the line that ends a list of which only a part is shown."""
    if shown >= total:
        return []
    return [f"  ({shown} of {total:,} {things} are shown; {full_outputs()} have them all)"]


def after_number(units: str) -> str:
    """Return " mm" or " (0.1 degC)", and nothing for the unit 1 or for long units."""
    if units in ("", "1") or len(units) > LONGEST_UNITS:
        return ""
    return f" ({units})" if units[0] in "0123456789." else f" {units}"
