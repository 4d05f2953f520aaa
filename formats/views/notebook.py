"""Views for a notebook: a summary in HTML, and DataFrames."""

from collections.abc import Mapping, Sequence
from html import escape
from importlib import import_module
from typing import Any

import numpy as np

from trendtools import arguments
from trendtools.dated.series import Series
from trendtools.formats.tidy import Columns

WARNING_STYLE = "border-left: 4px solid #d55e00; padding-left: .6em; margin: .4em 0"
# An exported notebook gives <pre> a proportional font, in which columns do not line up.
TEXT_STYLE = "font-family: monospace; white-space: pre; overflow-x: auto"


def summary_html(summary: Sequence[str], warnings: Sequence[str]) -> str:
    """Warnings come first: a notebook has no standard error to show them on."""
    boxes = (f'<div style="{WARNING_STYLE}">Warning: {escape(text)}</div>' for text in warnings)
    text = escape("\n".join(summary))
    block = f'<pre style="{TEXT_STYLE}">{text}</pre>'
    # These classes keep a notebook from reading dollar signs as maths.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(boxes)}{block}</div>'


def frame(tables: Mapping[str, Columns], name: str, along: Series | None) -> Any:
    try:
        pandas = import_module("pandas")
    except ImportError:
        raise ImportError("to_frame() needs pandas; to_dict() works without it") from None
    columns = tables[arguments.choice("table", name, list(tables))]
    count = min(map(len, columns.values()))
    table = pandas.DataFrame({heading: cells[:count] for heading, cells in columns.items()})
    if along is None:
        return table
    table = table.drop(columns="time")
    if along.row_labels is None:
        timeline = along.timeline
        times: Any = timeline.moments(0, count) if timeline.is_calendar else timeline.values[:count]
        if not timeline.is_calendar and (times == np.rint(times)).all():
            times = times.astype(np.int64)
        return table.set_axis(pandas.Index(times, name=timeline.name))
    # Rows of the input that the table does not reach, such as empty ends, stay empty.
    rows = along.lines[:count] - 1
    table = table[rows >= 0].set_axis(rows[rows >= 0]).reindex(np.arange(len(along.row_labels)))
    return table.set_axis(along.row_labels)
