"""Formatting numbers, intervals and small tables for a summary.

The text of every command's report is made with these, so that all round and word alike.
"""

import math
from collections.abc import Iterable, Sequence
from itertools import zip_longest

import numpy as np

from trendtools.arguments import uses_flags
from trendtools.arrays import MAX_EXPONENT, Floats
from trendtools.series.calendar import is_age
from trendtools.series.timeline import Timeline

# Longer units are given only in the heading, since they would bury the numbers.
LONGEST_UNITS = 12
# A float has no more reliable digits than this.
MAX_DIGITS = 15
# Beyond these, a number would need so many zeros that it is written with an exponent.
MIN_DECIMALS = -6
MAX_DECIMALS = 7
# A bound that is under this share of the uncertainty is 0 but for rounding error.
NEGLIGIBLE = 1e-6


def format_rounded(value: float, uncertainty: float, sign: str = "") -> str:
    """Round `value` to the second digit of its uncertainty. With `sign` "+", the sign is shown."""
    if math.isnan(value):
        return "-"
    if math.isinf(value):
        return "infinite"
    if not (uncertainty > 0 and math.isfinite(uncertainty)):
        return f"{value:{sign}.4g}"
    decimals = 1 - math.floor(math.log10(uncertainty))
    if MIN_DECIMALS <= decimals <= MAX_DECIMALS and abs(value) < 10**MAX_DIGITS:
        # Adding 0.0 turns -0.0 into 0.0.
        number = round(value, decimals) + 0.0
        return f"{number:{sign}.{max(decimals, 0)}f}"
    exponent = math.floor(math.log10(max(abs(value), uncertainty)))
    digits = min(decimals + exponent, MAX_DIGITS)
    return f"{value:{sign}.{digits}e}"


def format_bound(value: float, uncertainty: float, sign: str) -> str:
    """Format one end of an interval so that it shows on which side of 0 it lies, however near."""
    text = format_rounded(value, uncertainty, sign)
    looks_like_zero = not text.strip("+-0.")
    if sign and looks_like_zero and abs(value) > NEGLIGIBLE * uncertainty:
        # This rounds the bound to its own first digit.
        return format_rounded(value, 10 * abs(value), sign)
    return text


def format_interval(
    value: float, lower: float, upper: float, sign: str = "", unit: str = ""
) -> str:
    """Return text such as "9.4 mm (8.1 to 10.7)", rounded to suit the shorter side."""
    margin = math.nan
    if math.isfinite(value):
        margin = min(value - lower, upper - value)
    bounds = f"{format_bound(lower, margin, sign)} to {format_bound(upper, margin, sign)}"
    return f"{format_rounded(value, margin, sign)}{unit} ({bounds})"


def percent(log_ratio: float) -> float:
    """Return a difference of natural logarithms as a change in percent."""
    return 100 * math.expm1(min(log_ratio, MAX_EXPONENT))


def format_plus_minus(value: float, margin: float, sign: str = "") -> str:
    text = format_rounded(value, margin, sign)
    if margin > 0:
        text += f" +/- {format_rounded(margin, margin)}"
    return text


def format_heading(title: str, timeline: Timeline, values: Floats) -> str:
    """Return the first line of a summary: the series, its size and its span."""
    missing = int(np.isnan(values).sum())
    readings = format_count(len(values) - missing, "reading")
    span = f"{timeline.label(0)} to {timeline.label(len(values) - 1)}"
    if timeline.unit == "row":
        span = f"rows {span}"
    line = f"{title.strip()}: {readings}, {span}"
    if missing:
        line += f", {missing:,} missing"
    return line


def name_direction(rise: float, timeline: Timeline) -> str:
    """Name a change along the time axis. Ages run backwards, and the words follow real time."""
    if is_age(timeline):
        return f"{'fall' if rise > 0 else 'rise'} towards the present"
    return "rise" if rise > 0 else "fall"


def format_p_value(p_value: float) -> str:
    if p_value < 0.001:
        return "p < 0.001"
    if p_value < 0.1:
        return f"p = {p_value:.3f}"
    return f"p = {p_value:.2f}"


def format_count(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def align_columns(
    rows: Iterable[Sequence[str]], left: int | Sequence[int] = 1, indent: str = "  "
) -> list[str]:
    """Align rows in columns: the first `left`, or those listed, to the left, and others right."""
    table = list(rows)
    left_columns = range(left) if isinstance(left, int) else left
    # Some rows may be shorter than others.
    widths = [max(map(len, cells)) for cells in zip_longest(*table, fillvalue="")]
    lines = []
    for row in table:
        padded = []
        for column, cell in enumerate(row):
            if column in left_columns:
                padded.append(cell.ljust(widths[column]))
            else:
                padded.append(cell.rjust(widths[column]))
        line = indent + "  ".join(padded)
        lines.append(line.rstrip())
    return lines


def spread_over(count: int, most: int) -> list[int]:
    """Choose up to `most` of `count` rows for a summary, evenly from the first to the last."""
    if not count:
        return []
    return sorted({round(step * (count - 1) / (most - 1)) for step in range(most)})


def name_full_outputs() -> str:
    """Name the outputs that hold what a summary leaves out."""
    return "--json and --out" if uses_flags() else "to_dict() and to_frame()"


def format_abridgement(shown: int, total: int, things: str) -> list[str]:
    """Return the line that ends a list of which only a part is shown."""
    if shown >= total:
        return []
    return [f"  ({shown} of {total:,} {things} are shown; {name_full_outputs()} have them all)"]


def format_units(units: str) -> str:
    """Return " mm" or " (0.1 degC)", and nothing for the unit 1 or for long units."""
    if units in ("", "1") or len(units) > LONGEST_UNITS:
        return ""
    if units[0] in "0123456789.":
        # Without brackets, the factor would run into the number before it.
        return f" ({units})"
    return f" {units}"
