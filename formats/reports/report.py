"""A result as text, JSON, tables and figures, for the command line and for a notebook."""

from collections.abc import Callable, Mapping, Sequence
from html import escape
from importlib import import_module
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from trendtools import arguments
from trendtools.formats.tidy import Columns, Record, plain
from trendtools.presentation import Presented
from trendtools.series.series import Series

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from trendtools.formats.reports.figures import Sheets

WARNING_STYLE = "border-left: 4px solid #d55e00; padding-left: .6em; margin: .4em 0"
# An exported notebook gives <pre> a proportional font, in which columns do not line up.
TEXT_STYLE = "font-family: monospace; white-space: pre; overflow-x: auto"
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


class Report(NamedTuple):
    """Each view is made only if it is asked for.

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
        found: Record = plain(self.full_record())
        return found

    def as_brief(self, kind: str) -> str:
        """Return the summary's heading and first paragraph."""
        heading, *rest = self.summary()
        answer = "\n".join(rest).strip("\n").partition("\n\n")[0].splitlines()
        lines = [f"{kind}: {heading}", *answer[:BRIEF_LINES]]
        if self.warnings:
            more = f" (and {len(self.warnings) - 1} more)" if len(self.warnings) > 1 else ""
            lines.append(f"warning: {self.warnings[0]}{more}")
        return "\n".join(lines)

    def as_html(self) -> str:

        return summary_html(self.summary(), self.warnings)

    def as_figures(self) -> "list[Figure]":
        from trendtools.formats.reports.figures import Gallery

        return Gallery.of(self.sheets())

    def as_frame(self, table: str | None) -> Any:

        name = self.main if table is None else table
        return frame(self.tables(), name, self.along if name == self.main else None)


def report_of(result: Presented) -> Report:
    """Return a result's report, with the names and dates that the method was given."""
    return result._view()
