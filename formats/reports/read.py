"""The summary and JSON of `read`."""

from collections import Counter

import numpy as np

from trendtools.formats.reports.wording import aligned, format_count
from trendtools.formats.tables.extraction import Extract
from trendtools.formats.tables.table import Table, listing
from trendtools.formats.tidy import Record
from trendtools.series.averaging import plural
from trendtools.series.series import Series

SEPARATORS = {
    ",": "commas",
    ";": "semicolons",
    "\t": "tabs",
    "|": "bars",
    " ": "blanks or position",
}


DATE_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


def time_read_as(found: Extract) -> str:
    timeline = found.placed.placement.timeline
    order = found.placed.date_order
    if timeline.dates is not None or found.roles.time.parts:
        return f"dates, {DATE_ORDERS[order]}" if order else "dates"
    if not timeline.in_years:
        return "row numbers" if timeline.unit == "row" else "plain numbers"
    return "decimal years" if (timeline.values % 1).any() else "years"


def written(series: Series, row: int) -> str:
    side = 0 if series.sides is None else series.sides[row]
    sign = "<" if side < 0 else ">" if side > 0 else ""
    return f"{sign}{series.values[row]:.10g}".replace("nan", "missing")


def decisions(found: Extract) -> Record:
    table = found.roles.table
    (series,) = found.series
    codes = found.first_values.codes_met
    beyond = [] if series.sides is None else np.flatnonzero(np.abs(series.sides) > 0).tolist()
    hidden = [written(series, row) for row in beyond]
    return {
        "units": series.units or None,
        "lines": [int(table.lines.min()), int(table.lines.max())],
        "header_line": table.provenance.header,
        "time_columns": [table.names[column] for column in found.roles.time.columns],
        "time_read_as": time_read_as(found),
        "missing_codes": {f"{code:.10g}": count for code, count in codes.items()},
        "censored": len(hidden),
        "limits": Counter(hidden),
        "marked": found.first_values.marked,
    }


def source_facts(table: Table) -> list[tuple[str, str]]:
    found = table.provenance
    kind = found.layout or f"separated by {SEPARATORS[found.separator]}"
    kind = "a worksheet" if found.sheet and not found.encoding else kind
    kind += ", with the times as columns" if found.is_transposed or found.is_unfolded else ""
    if found.placement:
        return [("where", found.cell), ("variables", listing(table.names))]
    names = listing(table.names) + (f" (line {found.header})" if found.header else "")
    return [
        ("part", found.sheet),
        ("encoding", "" if found.encoding.startswith("utf-8") else found.encoding),
        ("rows", f"lines {table.lines.min()} to {table.lines.max()}, {kind}"),
        ("where", ", ".join(table.options.where)),
        ("columns", names if table.has_header else f"{len(table.names)}, with no header"),
    ]


def record(found: Extract) -> Record:
    table = found.roles.table
    (series,) = found.series
    present = series.values[~np.isnan(series.values)]
    return {
        "name": series.name,
        "columns": table.names,
        "where": table.options.where,
        **decisions(found),
        "step": series.timeline.step_name,
        "count": len(present),
        "missing": len(series.values) - len(present),
        "mean": present.mean() if len(present) else None,
        "time": series.timeline.values,
        "value": series.values,
    }


def summary(extract: Extract) -> list[str]:
    table = extract.roles.table
    (series,) = extract.series
    timeline, count = series.timeline, len(series.values)
    present = series.values[~np.isnan(series.values)]
    values = (
        f"{series.name}: {format_count(len(present), 'reading')}, {count - len(present):,} missing"
    )
    if len(present):
        values += f"; mean {present.mean():.6g}, from {present.min():.6g} to {present.max():.6g}"
    found = decisions(extract)
    times = "none found, so rows are counted from 1"
    if timeline.unit != "row":
        step = f"step {timeline.step_name}" if timeline.even else "uneven"
        span = f"{timeline.label(0)} to {timeline.label(-1)}"
        times = (
            f"{' + '.join(found['time_columns'])}, read as {found['time_read_as']}: {span}, {step}"
        )
    codes = (
        f"{code} ({format_count(count, 'time')})" for code, count in found["missing_codes"].items()
    )
    marks = [f"{format_count(found['marked'], 'value')}"] if found["marked"] else []
    marks += (
        [f"a remark after {format_count(table.body.remarked, 'row')}"]
        if table.body.remarked
        else []
    )
    averaging = table.options.averaging()
    facts = [
        ("value", values),
        ("time", times),
        ("blocks", plural(averaging.noun) if averaging.per else ""),
        ("units", series.units),
        ("missing", ", ".join(codes)),
        (
            "limits",
            listing(
                [f"{limit} ({format_count(n, 'time')})" for limit, n in found["limits"].items()], 8
            ),
        ),
        ("marked", ", ".join(marks)),
        *source_facts(table),
    ]
    facts = [fact for fact in facts if fact[1]]
    shown = sorted({*range(min(3, count)), *range(max(count - 3, 0), count)})
    rows = [(timeline.label(row), written(series, row)) for row in shown]
    if count > 6:
        rows.insert(3, ("...", "..."))
    return [table.source, *aligned(facts, 2), "", *aligned(rows)]
