"""Chances of exceeding a level, and classes of change, as text and as columns.

`trend` and `kalman` answer these two questions alike, so the reports of both call this module.
"""

from collections.abc import Callable
from itertools import groupby

import numpy as np

from trendtools.formats.reports.wording import (
    align_columns,
    format_abridgement,
    format_interval,
    spread_over,
)
from trendtools.formats.tidy import Record
from trendtools.stats.classification import Classification
from trendtools.stats.exceedance import Exceedance

# A summary should fit on a screen, so it shows so many times of chances and spans of classes.
MAX_CHANCE_ROWS = 5
MAX_CLASS_ROWS = 20
# No model can be trusted further out in its tail, so the text then only names these bounds.
SMALLEST_CHANCE = 1e-6
LONGEST_RETURN_PERIOD = 1e6


def format_chance_table(
    chances: Exceedance | None, label: Callable[[int], str], step: str, first: int, last: int
) -> list[str]:
    """Return a title, and the chances at a few times from position `first` to `last`.

    The end of any forecasts is shown too. `label` names the time at each position, and `step` is
    the word for the unit in which return periods count.
    """
    if not chances:
        return []
    positions = {first + offset for offset in spread_over(last + 1 - first, MAX_CHANCE_ROWS)}
    positions.add(len(chances.time) - 1)
    rows = []
    for position in sorted(positions):
        if np.isnan(chances.chance[position]):
            continue
        chance = join_interval(
            format_chance(chances.chance[position]),
            format_chance(chances.lower[position]),
            format_chance(chances.upper[position]),
        )
        return_period = join_interval(
            format_return_period(chances.return_period[position]),
            format_return_period(chances.return_period_lower[position]),
            format_return_period(chances.return_period_upper[position]),
        )
        rows.append((label(position), chance, return_period))
    names = ("", "chance", f"return period in {step}s")
    event = "Staying below" if chances.below else "Exceeding"
    title = f"{event} {chances.level:g} (95% limits)"
    return [
        title,
        *align_columns([names, *rows], 3),
        *format_abridgement(len(rows), len(chances.time), "times"),
    ]


def format_chance(chance: float) -> str:
    if chance > SMALLEST_CHANCE:
        return f"{100 * chance:.3g}%"
    return "under 0.0001%"


def format_return_period(steps: float) -> str:
    """Return a number of steps to three digits, or from 100 on as a whole number."""
    if steps < 100:
        return f"{steps:.3g}"
    if steps < LONGEST_RETURN_PERIOD:
        return f"{steps:,.0f}"
    return "over a million"


def join_interval(value: str, lower: str, upper: str) -> str:
    """Return a value with its interval, unless both ends of that read the same."""
    if lower == upper:
        return value
    return f"{value} ({lower} to {upper})"


def format_class_table(
    changes: Classification | None, label: Callable[[int], str], per: str
) -> list[str]:
    """Return a title, and a row for each span of starting times that have the same class.

    `label` names each starting time by its position, and the last time after them. `per` is the
    word for the unit of time.
    """
    if not changes or not changes.classes:
        return []
    classes = changes.classes
    rows = []
    for name, group in groupby(range(len(classes)), key=lambda position: classes[position]):
        first, *later = group
        span = label(first)
        if later:
            span += f" to {label(later[-1])}"
        if name:
            rate = format_interval(changes.rate[first], changes.lower[first], changes.upper[first])
            rows.append((span, name, f"{rate} from {label(first)}"))
        else:
            rows.append((span, "no class: the trend is not positive", ""))
    title = f"Change up to {label(len(classes))}, by starting time (factor per {per})"
    shown = align_columns(rows[:MAX_CLASS_ROWS], 3)
    return [title, *shown, *format_abridgement(MAX_CLASS_ROWS, len(rows), "spans")]


def make_chance_columns(chances: Exceedance) -> Record:
    """Return the fields that have a value for each time."""
    single_values = ("level", "below")
    return {name: values for name, values in vars(chances).items() if name not in single_values}


def make_class_columns(changes: Classification) -> Record:
    """Return the fields under the names that they have in tables and JSON."""
    return {
        "time": changes.time,
        "rate": changes.rate,
        "lower": changes.lower,
        "upper": changes.upper,
        "class": changes.classes,
    }
