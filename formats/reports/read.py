"""The summary and the JSON of the `read` command, which show how a table was understood.

`cli/read.py` passes an `ExtractedSeries` that holds one series.
"""

from collections import Counter

import numpy as np

from trendtools.formats.reports.wording import align_columns, format_count
from trendtools.formats.tables.extraction import ExtractedSeries
from trendtools.formats.tables.table import Provenance, Table, format_listing
from trendtools.formats.tidy import Record
from trendtools.series.averaging import pluralise
from trendtools.series.series import Series

SEPARATOR_NAMES = {
    ",": "commas",
    ";": "semicolons",
    "\t": "tabs",
    "|": "bars",
    " ": "blanks or position",
}
DATE_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
# The summary stays short: it shows so many rows at each end, and so many detection limits.
PREVIEW_ROWS = 3
MAX_LISTED_DETECTION_LIMITS = 8


def describe_time_kind(extract: ExtractedSeries) -> str:
    """Return what the times were read as, such as "dates, day first" or "decimal years"."""
    timeline = extract.placed.placement.timeline
    if timeline.dates is not None or extract.roles.time.parts:
        order = extract.placed.date_order
        return f"dates, {DATE_ORDERS[order]}" if order else "dates"
    if timeline.in_years:
        return "decimal years" if (timeline.values % 1).any() else "years"
    return "row numbers" if timeline.unit == "row" else "plain numbers"


def list_time_names(extract: ExtractedSeries) -> list[str]:
    return [extract.roles.table.names[column] for column in extract.roles.time.columns]


def format_reading(series: Series, row: int) -> str:
    """Return one value as text, with < or > before a non-detect."""
    text = f"{series.values[row]:.10g}".replace("nan", "missing")
    side = 0 if series.sides is None else series.sides[row]
    if side < 0:
        return f"<{text}"
    if side > 0:
        return f">{text}"
    return text


def count_non_detects(series: Series) -> Counter[str]:
    """Return how often each non-detect, such as "<0.5", occurs."""
    if series.sides is None:
        return Counter()
    # The side is NaN where a time has no row, and NaN is not greater than 0.
    rows = np.flatnonzero(np.abs(series.sides) > 0).tolist()
    return Counter(format_reading(series, row) for row in rows)


def count_missing_codes(extract: ExtractedSeries) -> dict[str, int]:
    return {f"{code:.10g}": count for code, count in extract.first_values.code_counts.items()}


def make_record(extract: ExtractedSeries) -> Record:
    """Return the JSON record: how the table was read, and then the series itself."""
    table = extract.roles.table
    (series,) = extract.series
    present = series.values[~np.isnan(series.values)]
    non_detects = count_non_detects(series)
    return {
        "name": series.name,
        "columns": table.names,
        "where": table.options.where,
        "units": series.units or None,
        "lines": [int(table.lines.min()), int(table.lines.max())],
        "header_line": table.provenance.header,
        "time_columns": list_time_names(extract),
        "time_read_as": describe_time_kind(extract),
        "missing_codes": count_missing_codes(extract),
        "censored": non_detects.total(),
        "limits": non_detects,
        "marked": extract.first_values.marked_count,
        "step": series.timeline.step_name,
        "count": len(present),
        "missing": len(series.values) - len(present),
        "mean": present.mean() if len(present) else None,
        "time": series.timeline.values,
        "value": series.values,
    }


def format_summary(extract: ExtractedSeries) -> list[str]:
    """Return the printed lines: the file, the facts that apply, and its first and last rows."""
    table = extract.roles.table
    (series,) = extract.series
    averaging = table.options.averaging()
    codes = format_occurrences(count_missing_codes(extract))
    non_detects = format_occurrences(count_non_detects(series))
    facts = {
        "value": describe_values(series),
        "time": describe_times(extract),
        "blocks": pluralise(averaging.noun) if averaging.per else "",
        "units": series.units,
        "missing": ", ".join(codes),
        "limits": format_listing(non_detects, MAX_LISTED_DETECTION_LIMITS),
        "marked": describe_marks(extract),
        **describe_source(table),
    }
    fact_rows = [(label, text) for label, text in facts.items() if text]
    return [table.source, *align_columns(fact_rows, 2), "", *align_columns(preview_series(series))]


def format_occurrences(counts: dict[str, int]) -> list[str]:
    return [f"{text} ({format_count(count, 'time')})" for text, count in counts.items()]


def describe_values(series: Series) -> str:
    present = series.values[~np.isnan(series.values)]
    missing_count = len(series.values) - len(present)
    text = f"{series.name}: {format_count(len(present), 'reading')}, {missing_count:,} missing"
    if len(present):
        text += f"; mean {present.mean():.6g}, from {present.min():.6g} to {present.max():.6g}"
    return text


def describe_times(extract: ExtractedSeries) -> str:
    (series,) = extract.series
    timeline = series.timeline
    if timeline.unit == "row":
        return "none found, so rows are counted from 1"
    columns = " + ".join(list_time_names(extract))
    span = f"{timeline.label(0)} to {timeline.label(-1)}"
    step = f"step {timeline.step_name}" if timeline.even else "uneven"
    return f"{columns}, read as {describe_time_kind(extract)}: {span}, {step}"


def describe_marks(extract: ExtractedSeries) -> str:
    """Say how many values had a mark such as a star, and how many rows had a remark after them."""
    parts = []
    if extract.first_values.marked_count:
        parts.append(format_count(extract.first_values.marked_count, "value"))
    remark_count = extract.roles.table.body.remarked
    if remark_count:
        parts.append(f"a remark after {format_count(remark_count, 'row')}")
    return ", ".join(parts)


def describe_source(table: Table) -> dict[str, str]:
    """Return the facts about the file by their labels. One that does not apply is an empty text."""
    provenance = table.provenance
    is_netcdf = provenance.placement is not None
    if is_netcdf:
        return {"where": provenance.cell, "variables": format_listing(table.names)}
    if table.has_header:
        columns = format_listing(table.names)
        if provenance.header:
            columns += f" (line {provenance.header})"
    else:
        columns = f"{len(table.names)}, with no header"
    return {
        "part": provenance.sheet,
        "encoding": "" if provenance.encoding.startswith("utf-8") else provenance.encoding,
        "rows": f"lines {table.lines.min()} to {table.lines.max()}, {describe_layout(provenance)}",
        "where": ", ".join(table.options.where),
        "columns": columns,
    }


def describe_layout(provenance: Provenance) -> str:
    # A text file within a zip file has a `sheet` too, but it also has an encoding.
    if provenance.sheet and not provenance.encoding:
        layout = "a worksheet"
    elif provenance.layout:
        layout = provenance.layout
    else:
        layout = f"separated by {SEPARATOR_NAMES[provenance.separator]}"
    if provenance.is_transposed or provenance.is_unfolded:
        layout += ", with the times as columns"
    return layout


def preview_series(series: Series) -> list[tuple[str, str]]:
    """Return the time and value of the first and last rows, with dots for any between them."""

    def format_rows(rows: range) -> list[tuple[str, str]]:
        return [(series.timeline.label(row), format_reading(series, row)) for row in rows]

    count = len(series.values)
    if count <= 2 * PREVIEW_ROWS:
        return format_rows(range(count))
    head = format_rows(range(PREVIEW_ROWS))
    tail = format_rows(range(count - PREVIEW_ROWS, count))
    return [*head, ("...", "..."), *tail]
