"""Exceedance chances and classes of change as text and tables, for `trend` and `kalman`."""

from collections.abc import Callable
from itertools import groupby

import numpy as np

from trendtools.formats.reports.wording import abridged, aligned, interval, spread_over
from trendtools.formats.tidy import Record
from trendtools.stats.classification import Classification
from trendtools.stats.exceedance import Exceedance

MOST_SPANS = 20


def chance_table(
    found: Exceedance | None, label: Callable[[int], str], step: str, first: int, last: int
) -> list[str]:
    """Return a few times from position `first` to `last`, and the end of the forecasts.

    `label` names every time of `found`, and return periods count in `step`.
    """
    if not found:
        return []
    chances = np.column_stack([found.chance, found.lower, found.upper])
    periods = np.column_stack(
        [found.return_period, found.return_period_lower, found.return_period_upper]
    )
    shown = {first + step for step in spread_over(last + 1 - first, 5)} | {len(found.time) - 1}
    rows = [
        (
            label(at),
            with_limits(*map(chance_text, chances[at])),
            with_limits(*map(period, periods[at])),
        )
        for at in sorted(shown)
        if not np.isnan(found.chance[at])
    ]
    names = ("", "chance", f"return period in {step}s")
    title = f"{'Staying below' if found.below else 'Exceeding'} {found.level:g} (95% limits)"
    return [title, *aligned([names, *rows], 3), *abridged(len(rows), len(found.time), "times")]


def chance_text(chance: float) -> str:
    return f"{100 * chance:.3g}%" if chance > 1e-6 else "under 0.0001%"


def period(steps: float) -> str:
    if steps < 100:
        return f"{steps:.3g}"
    return f"{steps:,.0f}" if steps < 1e6 else "over a million"


def with_limits(value: str, lower: str, upper: str) -> str:
    return value if lower == upper else f"{value} ({lower} to {upper})"


def class_table(found: Classification | None, label: Callable[[int], str], per: str) -> list[str]:
    """Return the table of the classes of change.

    `label` names each time of `found`, and the last time after them.
    """
    if not found or not found.classes:
        return []
    rows = []
    for name, group in groupby(range(len(found.classes)), key=found.classes.__getitem__):
        first, *rest = group
        span = label(first) + (f" to {label(rest[-1])}" if rest else "")
        if name:
            rate = interval(found.rate[first], found.lower[first], found.upper[first])
            rows.append((span, name, f"{rate} from {label(first)}"))
        else:
            rows.append((span, "no class: the trend is not positive", ""))
    title = f"Change up to {label(len(found.classes))}, by starting time (factor per {per})"
    return [title, *aligned(rows[:MOST_SPANS], 3), *abridged(MOST_SPANS, len(rows), "spans")]


def chance_columns(found: Exceedance) -> Record:
    return {name: values for name, values in vars(found).items() if name not in ("level", "below")}


def class_columns(found: Classification) -> Record:
    return {
        "time": found.time,
        "rate": found.rate,
        "lower": found.lower,
        "upper": found.upper,
        "class": found.classes,
    }
