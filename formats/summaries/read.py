"""What `read` understood of a table."""

import numpy as np

from trendtools.dated.series import Series
from trendtools.formats.summaries.wording import aligned, counted
from trendtools.formats.tables.table import Table, listing
from trendtools.formats.tidy import Record

SEPARATORS = {
    ",": "commas",
    ";": "semicolons",
    "\t": "tabs",
    "|": "bars",
    " ": "blanks or position",
}


def record(table: Table, series: Series) -> Record:
    present = series.values[~np.isnan(series.values)]
    return {
        "name": series.name,
        "columns": table.names,
        "step": series.timeline.step_name,
        "count": len(present),
        "missing": len(series.values) - len(present),
        "mean": present.mean() if len(present) else None,
        "time": series.timeline.values,
        "value": series.values,
    }


def summary(table: Table, series: Series) -> list[str]:
    timeline, count = series.timeline, len(series.values)
    present = series.values[~np.isnan(series.values)]
    values = f"{series.name}: {counted(len(present), 'reading')}, {count - len(present):,} missing"
    if len(present):
        values += f"; mean {present.mean():.6g}, from {present.min():.6g} to {present.max():.6g}"
    times = (
        f"{timeline.name}: {timeline.label(0)} to {timeline.label(-1)}, step {timeline.step_name}"
    )
    separator = SEPARATORS[table.separator]
    facts = [
        ("value", values),
        ("time", "none found, so rows are counted from 1" if timeline.unit == "row" else times),
        ("rows", f"lines {table.lines[0]} to {table.lines[-1]}, separated by {separator}"),
        (
            "columns",
            listing(table.names) if table.has_header else f"{len(table.names)}, with no header",
        ),
    ]
    shown = sorted({*range(min(3, count)), *range(max(count - 3, 0), count)})
    rows = [
        (timeline.label(row), f"{series.values[row]:.10g}".replace("nan", "missing"))
        for row in shown
    ]
    if count > 6:
        rows.insert(3, ("...", "..."))
    return [table.source, *aligned(facts, 2), "", *aligned(rows)]
