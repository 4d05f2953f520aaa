"""Lining up with a caller's readings the columns that go with them: regressors, errors, labels.

A method calls these functions after `intake.take_series`. That has sorted the readings and filled
their gaps, so every other column must be moved in the same way. `keyword` is always the name of the
method's argument, for use in messages.
"""

from typing import Any

import numpy as np

from trendtools import arguments
from trendtools.arrays import Floats, as_floats
from trendtools.errors import InputError
from trendtools.series import frames
from trendtools.series.axes import TimeAxis, as_numpy_column
from trendtools.series.frames import FoundTime, LabelledValues
from trendtools.series.intake import Intake, make_placed_axis, place_axis
from trendtools.series.readings import Readings, get_source, list_readings
from trendtools.series.series import DETECTED, UNDETECTED, Series, parse_side
from trendtools.series.timeline import Timeline

# Forecasts count blocks, and the future rows of a regressor may be days.
MAX_ROWS_PER_BLOCK = 366
# Missing labels of Python, numpy and pandas look like this once they are text.
MISSING_LABELS = ["", "nan", "None", "<NA>", "NaT"]
# Two times match if they differ by at most this share of a step. It is under a half, so that one
# row cannot match two times.
MATCHING_SHARE = 0.45


def take_column(keyword: str, values: Any, intake: Intake, warnings: list[str]) -> Series:
    """Return values that go with the readings, along the same times."""
    if isinstance(values, Series):
        return values
    count = len(intake.series.values)
    column, *others = take_regressors(values, (), intake, count, 0, warnings, keyword)
    if others or len(column.values) != count:
        raise InputError(f"{keyword} must have one value for each reading")
    return column


def take_labels(keyword: str, labels: Any, intake: Intake, warnings: list[str]) -> Series:
    """Return names that go with the readings, by position, as numbers with their `labels`."""
    if isinstance(labels, Series):
        return labels
    if isinstance(labels, Readings):
        column = take_column(keyword, labels, intake, warnings)
        return take_labels(keyword, column.values, intake._replace(placement=None), warnings)
    texts = np.asarray(as_numpy_column(labels), object).astype(str)
    names, codes = np.unique(texts, return_inverse=True)
    is_missing = np.isin(texts, MISSING_LABELS)
    numbers = np.where(is_missing, np.nan, codes.reshape(texts.shape))
    column = take_column(keyword, numbers, intake, warnings)
    return column._replace(labels=names.tolist())


def take_sides(keyword: str, marks: Any, intake: Intake, warnings: list[str]) -> Floats:
    """Read a column that marks non-detects: -1 below the detection limit, 1 above, and else 0."""
    column = take_labels(keyword, marks, intake, warnings)
    label_sides = [parse_side(label) for label in column.labels]
    name = str(getattr(marks, "name", ""))
    has_signs = "<" in column.labels or ">" in column.labels
    if DETECTED.fullmatch(name.lower()) and not has_signs:
        warnings.append(f"{name} marks the measured values, so false or 0 is a non-detect")
        label_sides = [-1 if UNDETECTED.fullmatch(label) else 0 for label in column.labels]
    if None in label_sides:
        unknown = column.labels[label_sides.index(None)]
        raise arguments.make_option_error(keyword, "true, '<' or '>' at a limit", unknown)
    marked = [0 if np.isnan(code) else label_sides[int(code)] for code in column.values]
    sides = np.array(marked, float)
    written = intake.series.sides
    if written is None:
        return sides
    # A sign in the value itself, as in "<0.5", wins over the column of marks.
    return np.where(np.abs(written) > 0, written, sides)


def take_regressors(
    regressors: Any,
    names: object,
    intake: Intake,
    needed: int,
    ahead: int,
    warnings: list[str],
    keyword: str = "regressors",
) -> list[Series]:
    """Return each column along the readings' times, and up to `ahead` times beyond.

    Rows are paired by their dates where both sides carry times. Otherwise they are paired by
    position, and there must be a row for each of the first `needed` readings.
    """
    if regressors is None:
        return []
    if isinstance(regressors, list) and all(isinstance(item, Series) for item in regressors):
        return regressors
    tables = [unpack_readings(readings, intake, warnings) for readings in list_readings(regressors)]
    if not tables:
        tables = [
            frames.unpack(frames.transpose_if_time_is_second(regressors), only=intake.time.columns)
        ]
    columns: list[Floats] = []
    headings: list[str] = []
    for table in tables:
        columns.extend(align_columns(table, intake, needed, ahead, keyword).T)
        headings.extend(table.names)
    titles = arguments.check_names("regressor_names", names, len(columns))
    if not titles:
        titles = tuple(headings) if headings else ("",) * len(columns)
    if len(titles) != len(columns):
        raise InputError(f"regressor_names has {len(titles)} names for {len(columns)} columns")
    return [
        intake.series._replace(name=title, values=column, units="", sides=None)
        for title, column in zip(titles, columns)
    ]


def unpack_readings(
    readings: Readings, intake: Intake | None, warnings: list[str]
) -> LabelledValues:
    """Unpack what `read` gave. If it is averaged as the other readings are, that is done later."""
    source = get_source(readings)
    is_alike = intake is not None and source.averaging == intake.averaging
    series = source.series if is_alike else source.blocks
    if series.sides is not None:
        raise InputError(
            f"{series.source}: {series.name} has values beyond a limit of detection, "
            "which trendtools.trend takes only in the series that it fits"
        )
    new_warnings = source.warnings if is_alike else readings.warnings
    warnings += [text for text in new_warnings if text not in warnings]
    # Rows of one table go together by position, even where their times repeat.
    if series.timeline.unit == "row" or has_same_rows(series, intake):
        return LabelledValues(series.values, [series.name])
    return LabelledValues(
        series.values, [series.name], time=FoundTime(make_placed_axis(series.timeline))
    )


def has_same_rows(series: Series, intake: Intake | None) -> bool:
    """Return whether a series comes from the same lines of the same file as the readings."""
    if intake is None or intake.placement:
        return False
    readings = intake.series
    return readings.source == series.source and np.array_equal(readings.lines, series.lines)


def is_paired_by_time(of_values: TimeAxis | None, of_column: TimeAxis | None) -> bool:
    """Return whether a column is paired with the values by time, rather than by position."""
    if of_column is None:
        return False
    if of_column.timeline:
        return True
    if of_values is None:
        return False
    # Durations cannot be matched with dates, and equal times need no matching.
    is_comparable = bool(of_values.measure) == bool(of_column.measure)
    return is_comparable and not of_column.begins_with(of_values)


def align_columns(
    data: LabelledValues, intake: Intake, needed: int, ahead: int, keyword: str
) -> Floats:
    """Return a row of the data for each time of the readings, followed by any future rows."""
    columns = as_floats(data.values, keyword)
    if columns.ndim == 1:
        columns = columns[:, None]
    if columns.ndim != 2:
        raise InputError(f"{keyword} must have a column each, not the shape {columns.shape}")
    timeline = intake.series.timeline
    axis = data.time.axis
    if axis and timeline.unit != "row" and is_paired_by_time(intake.time.axis, axis):
        return align_by_time(columns, axis, timeline, ahead, keyword)

    placement = intake.placement
    count = len(placement.rows) if placement else len(timeline.values)
    if len(columns) < min(needed, count):
        raise InputError(
            f"{keyword} must have a row for each of {count} readings, not {len(columns)}"
        )
    if not placement:
        return columns
    lacking = max(count - len(columns), 0)
    padded = np.pad(columns, ((0, lacking), (0, 0)), constant_values=np.nan)
    future_rows = padded[count:]
    return np.vstack([placement.spread(padded), future_rows])


def align_by_time(
    columns: Floats, axis: TimeAxis, timeline: Timeline, ahead: int, keyword: str = "regressors"
) -> Floats:
    """Return the row that matches each time of the timeline, and `ahead` more, or NaN for none.

    `axis` holds the times of the columns' own rows.
    """
    stamps = axis.stamps
    if np.isnan(stamps).any() or len(np.unique(stamps)) < len(stamps):
        raise InputError(f"the index of {keyword} has missing or repeated times")
    placement = place_axis(axis, len(stamps), [], even=False)
    offered = placement.timeline
    wanted = timeline.values
    if timeline.even:
        wanted = timeline.extended(len(wanted) + ahead).values

    positions = np.interp(wanted, offered.values, np.arange(len(offered.values)))
    nearest = np.rint(positions).astype(np.intp)
    tolerance = MATCHING_SHARE * np.min(np.diff(wanted), initial=1.0)
    matches = np.abs(offered.values[nearest] - wanted) <= tolerance
    has_other_step = timeline.even and offered.even and offered.unit != timeline.unit
    if has_other_step or offered.measure != timeline.measure or not matches.any():
        bare = "values" if axis.timeline else "to_numpy()"
        raise InputError(
            f"the times of {keyword} do not match those of values; "
            f"to pair them by position, pass {keyword}.{bare}"
        )
    return np.where(matches[:, None], placement.spread(columns)[nearest], np.nan)
