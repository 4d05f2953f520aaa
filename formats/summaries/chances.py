"""The table of the chances of exceeding a level, or of staying below it."""

from collections.abc import Callable

import numpy as np

from trendtools.chances import Exceedance
from trendtools.formats.summaries.wording import abridged, aligned, spread_over


def chance_table(
    found: Exceedance | None, label: Callable[[int], str], step: str, first: int, last: int
) -> list[str]:
    """A few times from position `first` to `last`, and the end of the forecasts.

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
            with_limits(*map(percent, chances[at])),
            with_limits(*map(period, periods[at])),
        )
        for at in sorted(shown)
        if not np.isnan(found.chance[at])
    ]
    names = ("", "chance", f"return period in {step}s")
    title = f"{'Staying below' if found.below else 'Exceeding'} {found.level:g} (95% limits)"
    return [title, *aligned([names, *rows], 3), *abridged(len(rows), len(found.time), "times")]


def percent(chance: float) -> str:
    return f"{100 * chance:.3g}%" if chance > 1e-6 else "under 0.0001%"


def period(steps: float) -> str:
    if steps < 100:
        return f"{steps:.3g}"
    return f"{steps:,.0f}" if steps < 1e6 else "over a million"


def with_limits(value: str, lower: str, upper: str) -> str:
    return value if lower == upper else f"{value} ({lower} to {upper})"
