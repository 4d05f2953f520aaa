"""The table of the classes of change."""

from collections.abc import Callable
from itertools import groupby

from trendtools.chances import Classification
from trendtools.formats.summaries.wording import abridged, aligned, interval

MOST_SPANS = 20


def class_table(found: Classification | None, label: Callable[[int], str], per: str) -> list[str]:
    """`label` names each time of `found`, and the last time after them."""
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
