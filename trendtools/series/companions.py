"""Lining up with a caller's readings the columns that go with them: regressors, errors, labels."""

from typing import Any

import numpy as np

from trendtools import arguments
from trendtools.arrays import Floats, as_floats
from trendtools.errors import InputError
from trendtools.series import frames
from trendtools.series.axes import TimeAxis, plain
from trendtools.series.frames import FoundTime, Labelled
from trendtools.series.intake import Intake, axis_along, place_axis
from trendtools.series.readings import Readings, all_readings, source_of
from trendtools.series.series import DETECTED, UNDETECTED, Series, side_of
from trendtools.series.timeline import Timeline

# Forecasts count blocks, and the future rows of a regressor may be days.
MOST_ROWS_PER_BLOCK = 366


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
    texts = np.asarray(plain(labels), object).astype(str)
    names, codes = np.unique(texts, return_inverse=True)
    is_missing = np.isin(texts, ["", "nan", "None", "<NA>", "NaT"])
    numbers = np.where(is_missing, np.nan, codes.reshape(texts.shape))
    column = take_column(keyword, numbers, intake, warnings)
    return column._replace(labels=names.tolist())


def take_sides(keyword: str, marks: Any, intake: Intake, warnings: list[str]) -> Floats:
    """Return -1 for each reading that is marked as below its value, 1 for above, and else 0."""
    column = take_labels(keyword, marks, intake, warnings)
    known = [side_of(label) for label in column.labels]
    name = str(getattr(marks, "name", ""))
    if DETECTED.fullmatch(name.lower()) and not {"<", ">"} & set(column.labels):
        warnings.append(f"{name} marks the measured values, so false or 0 is a non-detect")
        known = [-1 if UNDETECTED.fullmatch(label) else 0 for label in column.labels]
    if None in known:
        raise arguments.wrong(
            keyword, "true, '<' or '>' at a limit", column.labels[known.index(None)]
        )
    sides = np.array([0 if np.isnan(code) else known[int(code)] for code in column.values], float)
    written = intake.series.sides
    return sides if written is None else np.where(np.abs(written) > 0, written, sides)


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

    Rows go by their dates where both sides carry times, else by position.
    """
    if regressors is None:
        return []
    if isinstance(regressors, list) and all(isinstance(one, Series) for one in regressors):
        return regressors
    parts = [unpack_readings(one, intake, warnings) for one in all_readings(regressors)] or [
        frames.unpack(frames.time_first(regressors), only=intake.time.columns)
    ]
    columns = [column for one in parts for column in along(one, intake, needed, ahead, keyword).T]
    own = tuple(name for one in parts for name in one.names)
    titles = arguments.names("regressor_names", names, len(columns)) or own
    if titles and len(titles) != len(columns):
        raise InputError(f"regressor_names has {len(titles)} names for {len(columns)} columns")
    return [
        intake.series._replace(name=title, values=column, units="", sides=None)
        for title, column in zip(titles or ("",) * len(columns), columns)
    ]


def unpack_readings(readings: Readings, intake: Intake | None, warnings: list[str]) -> Labelled:
    """Unpack what `read` gave. If it is averaged as the other readings are, that is done later."""
    source = source_of(readings)
    is_alike = intake is not None and source.averaging == intake.averaging
    series = source.series if is_alike else source.blocks
    if series.sides is not None:
        raise InputError(
            f"{series.source}: {series.name} has values beyond a limit of detection, "
            "which trendtools.trend takes only in the series that it fits"
        )
    said = source.warnings if is_alike else readings.warnings
    warnings += [text for text in said if text not in warnings]
    # Rows of one table go together even where their times repeat.
    own = intake.series if intake and not intake.placement else None
    is_paired = own and own.source == series.source and np.array_equal(own.lines, series.lines)
    if series.timeline.unit == "row" or is_paired:
        return Labelled(series.values, [series.name])
    return Labelled(series.values, [series.name], time=FoundTime(axis_along(series.timeline)))


def goes_by_time(own: TimeAxis | None, other: TimeAxis | None) -> bool:
    """Return whether a column is paired with the values by time. `own` is what those carry."""
    if other is None or other.timeline:
        return other is not None
    return (
        own is not None and bool(own.measure) == bool(other.measure) and not other.begins_with(own)
    )


def along(data: Labelled, intake: Intake, needed: int, ahead: int, keyword: str) -> Floats:
    columns = as_floats(data.values, keyword)
    columns = columns[:, None] if columns.ndim == 1 else columns
    if columns.ndim != 2:
        raise InputError(f"{keyword} must have a column each, not the shape {columns.shape}")
    timeline, placement, axis = intake.series.timeline, intake.placement, data.time.axis
    if axis and timeline.unit != "row" and goes_by_time(intake.time.axis, axis):
        return by_time(columns, axis, timeline, ahead, keyword)
    count = len(placement.rows) if placement else len(timeline.values)
    if len(columns) < min(needed, count):
        raise InputError(
            f"{keyword} must have a row for each of {count} readings, not {len(columns)}"
        )
    if not placement:
        return columns
    padded = np.pad(columns, ((0, max(count - len(columns), 0)), (0, 0)), constant_values=np.nan)
    return np.vstack([placement.spread(padded), padded[count:]])


def by_time(
    columns: Floats, axis: TimeAxis, timeline: Timeline, ahead: int, keyword: str = "regressors"
) -> Floats:
    dated = axis.stamps
    if np.isnan(dated).any() or len(np.unique(dated)) < len(dated):
        raise InputError(f"the index of {keyword} has missing or repeated times")
    own = place_axis(axis, len(dated), [], even=False)
    wanted = (
        timeline.extended(len(timeline.values) + ahead).values if timeline.even else timeline.values
    )
    has_other_step = timeline.even and own.timeline.even and own.timeline.unit != timeline.unit
    times = own.timeline.values
    nearest = np.rint(np.interp(wanted, times, np.arange(len(times)))).astype(np.intp)
    reach = 0.45 * np.min(np.diff(wanted), initial=1.0)
    matches = np.abs(times[nearest] - wanted) <= reach
    if has_other_step or own.timeline.measure != timeline.measure or not matches.any():
        bare = "values" if axis.timeline else "to_numpy()"
        raise InputError(
            f"the times of {keyword} do not match those of values; "
            f"to pair them by position, pass {keyword}.{bare}"
        )
    return np.where(matches[:, None], own.spread(columns)[nearest], np.nan)
