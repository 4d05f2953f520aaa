"""A result as text, JSON, tables and figures, for the command line and for a notebook.

Each method's `make_report` returns a `Report`. The command hands it to `cli.delivery`, and a result
in Python uses it for `summary()`, `to_dict()`, `to_frame()` and `plot()`.
"""

from collections.abc import Callable, Mapping, Sequence
from html import escape
from importlib import import_module
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from trendtools import arguments
from trendtools.formats.tidy import Columns, Record, to_json_types
from trendtools.presentation import Presented
from trendtools.series.series import Series
from trendtools.series.timeline import Timeline

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from trendtools.formats.reports.figures import Sheets

WARNING_STYLE = "border-left: 4px solid #d55e00; padding-left: .6em; margin: .4em 0"
# An exported notebook gives <pre> a proportional font, in which columns do not line up.
TEXT_STYLE = "font-family: monospace; white-space: pre; overflow-x: auto"
# The repr of a result shows so many lines of its summary.
BRIEF_LINES = 7
# Every table that a report may have. A run names those that an earlier one left in its folder.
TABLE_NAMES = (
    *("trend", "estimates", "index", "return_levels", "forecast", "exceed", "below", "classify"),
    *("compare", "compare_weights", "tested", "models", "segments", "trends"),
    *("criteria", "coefficients", "covariance", "modes", "vectors", "granger"),
    *("spectrum", "coherence", "impulse", "decisions", "components", "calibration", "no_season"),
    *("heights", "profile"),
)


def summary_html(summary: Sequence[str], warnings: Sequence[str]) -> str:
    """Return the summary as HTML. Warnings come first, as a notebook has no standard error."""
    boxes = (f'<div style="{WARNING_STYLE}">Warning: {escape(text)}</div>' for text in warnings)
    text = escape("\n".join(summary))
    block = f'<pre style="{TEXT_STYLE}">{text}</pre>'
    # These classes keep a notebook from reading dollar signs as maths.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(boxes)}{block}</div>'


def make_frame(tables: Mapping[str, Columns], name: str, along: Series | None) -> Any:
    """Return a table as a pandas DataFrame.

    A table that runs `along` a series gets the index of the caller's own data, so that the two can
    be joined. If those had no index, it gets the times.
    """
    try:
        pandas = import_module("pandas")
    except ImportError:
        raise ImportError("to_frame() needs pandas; to_dict() works without it") from None
    columns = tables[arguments.check_choice("table", name, list(tables))]
    count = min(map(len, columns.values()))
    table = pandas.DataFrame({heading: cells[:count] for heading, cells in columns.items()})
    if along is None:
        return table
    table = table.drop(columns="time")
    if along.row_labels is None:
        times = index_times(along.timeline, count)
        return table.set_axis(pandas.Index(times, name=along.timeline.name))
    # The lines count the caller's rows from 1. A time that the caller had no row for has line 0.
    input_rows = along.lines[:count] - 1
    is_in_input = input_rows >= 0
    table = table[is_in_input].set_axis(input_rows[is_in_input])
    # Rows of the input that the table does not reach, such as empty ends, stay empty.
    table = table.reindex(np.arange(len(along.row_labels)))
    return table.set_axis(along.row_labels)


def index_times(timeline: Timeline, count: int) -> NDArray[Any]:
    """Return the first `count` times as dates, as integers if they are whole, or as they are."""
    if timeline.is_calendar:
        return timeline.moments(0, count)
    times = timeline.values[:count]
    if (times == np.rint(times)).all():
        return times.astype(np.int64)
    return times


class Report(NamedTuple):
    """The views of one result. Each is a function, so that it is made only if it is asked for.

    `main` names the main table. If `along` is given, that table has a row for each of its times.
    """

    title: str
    warnings: Sequence[str]
    summary: Callable[[], list[str]]
    record: Callable[[], Record]
    tables: Callable[[], Mapping[str, Columns]]
    sheets: Callable[[], "Sheets"]
    main: str = ""
    along: Series | None = None

    def after(self, warnings: Sequence[str]) -> "Report":
        """Return the report with earlier warnings, such as the reader's, before its own."""
        return self._replace(warnings=list(dict.fromkeys([*warnings, *self.warnings])))

    def full_record(self) -> Record:
        return self.record() | {"warnings": list(dict.fromkeys(self.warnings))}

    def as_dict(self) -> Record:
        record: Record = to_json_types(self.full_record())
        return record

    def as_brief(self, kind: str) -> str:
        """Return the summary's heading and first paragraph."""
        heading, *rest = self.summary()
        body = "\n".join(rest).strip("\n")
        first_paragraph, _, _ = body.partition("\n\n")
        lines = [f"{kind}: {heading}", *first_paragraph.splitlines()[:BRIEF_LINES]]
        if self.warnings:
            lines.append(f"warning: {self.warnings[0]}")
        if len(self.warnings) > 1:
            lines[-1] += f" (and {len(self.warnings) - 1} more)"
        return "\n".join(lines)

    def as_html(self) -> str:
        return summary_html(self.summary(), self.warnings)

    def as_figures(self) -> "list[Figure]":
        from trendtools.formats.reports.figures import Gallery

        return Gallery.from_sheets(self.sheets())

    def as_frame(self, table: str | None) -> Any:
        if table is None or table == self.main:
            return make_frame(self.tables(), self.main, self.along)
        return make_frame(self.tables(), table, None)


def report_of(result: Presented) -> Report:
    """Return a result's report, with the names and dates that the method was given."""
    return result._view()
