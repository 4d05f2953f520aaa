"""The lines of summary.csv and curves.csv, for one chunk of a batch at a time.

The workers run the two `format_..._lines` functions after all series are fitted. These take a
`progress` only because a worker passes one to all its work.
"""

from typing import Any

import numpy as np

from trendtools.batching.rows import Rows
from trendtools.formats.output import encode_lines
from trendtools.formats.tidy import format_csv_column
from trendtools.parallel import Progress, ignore_progress


def select_unmasked(names: list[str], rows: Rows) -> list[Any]:
    """Return the cells of these columns, without the rows of masked cells."""
    is_unmasked = rows["status"].astype(bool)
    selected = (rows[name][is_unmasked] for name in names)
    return [column if column.dtype == float else column.tolist() for column in selected]


def format_csv(columns: list[Any]) -> bytes:
    """Return the encoded lines of a table, which is given as its columns."""
    text_rows = zip(*map(format_csv_column, columns))
    return b"".join(encode_lines(map(",".join, text_rows)))


def format_summary_lines(
    names: list[str], rows: Rows, progress: Progress = ignore_progress
) -> bytes:
    """Return a chunk's lines of summary.csv."""
    return format_csv(select_unmasked(names, rows))


def format_curve_lines(rows: Rows, progress: Progress = ignore_progress) -> bytes:
    """Return a chunk's lines of curves.csv."""
    if not rows.curves:
        return b""
    # Each list gets one array for each group of curves, with an element for each line.
    series = []
    times = []
    values = []
    for curves in rows.curves:
        has_trend = ~np.isnan(curves.values[0])
        time_indices, curve_indices = has_trend.nonzero()
        series.append(curves.series[curve_indices])
        times.append(np.array(curves.labels, object)[time_indices])
        values.append(curves.values[:, time_indices, curve_indices])
    positions = np.concatenate(series)
    # A stable sort groups the lines by series, and keeps each series' times in order.
    order = np.argsort(positions, kind="stable")
    names = rows["series"][positions[order]].tolist()
    labels = np.concatenate(times)[order].tolist()
    trend, lower, upper = np.hstack(values)[:, order]
    return format_csv([names, labels, trend, lower, upper])
