"""The caller's rows as trials, each along its own even times."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from trendtools import arguments, limits
from trendtools.arrays import Floats, Integers, as_floats
from trendtools.dated import intake, stamps
from trendtools.dated.averaging import Averaging, averaged
from trendtools.dated.placing import Stamps
from trendtools.dated.series import Series, stacked
from trendtools.dated.suspicions import direction_warnings
from trendtools.dated.timeline import Timeline
from trendtools.errors import InputError


class Trial(NamedTuple):
    """`values` and the `regressors` have a row for each time, with NaN where missing.

    `rows` are the caller's own, or -1 for an absent time. `later` holds regressors for the steps
    that follow the last time.
    """

    values: Floats
    regressors: Floats
    timeline: Timeline
    rows: Integers
    later: Floats | None = None


class Trials(NamedTuple):
    each: list[Trial]
    names: tuple[str, ...]
    regressor_names: tuple[str, ...]


class Regressors(NamedTuple):
    """The rows go by `times` if there are any, and else by position."""

    columns: Floats
    names: tuple[str, ...]
    times: Stamps | None = None


def named_columns(
    data: Any, keyword: str, names: object, names_keyword: str, letter: str
) -> tuple[Floats, tuple[str, ...]]:
    columns = as_floats(data, keyword)
    columns = columns[:, None] if columns.ndim == 1 else columns
    if columns.ndim != 2 or not columns.size:
        raise InputError(
            f"{keyword} need a row per time and a column per variable, "
            f"not the shape {columns.shape}"
        )
    count = columns.shape[1]
    limits.AR_PREDICTORS.check(count)
    labels = arguments.names(names_keyword, names, count) or intake.column_names(data)
    labels = labels or tuple(f"{letter}{number}" for number in range(1, count + 1))
    if len(labels) != count:
        raise InputError(f"{names_keyword} has {len(labels)} entries for {count} variables")
    return columns, labels


def take_regressors(regressors: Any, names: object, count: int, index: Any) -> Regressors:
    """`index` is that of the values, if it is their time."""
    if regressors is None:
        return Regressors(np.zeros((count, 0)), ())
    regressors = stamps.time_first(regressors)
    columns, labels = named_columns(regressors, "regressors", names, "regressor_names", "x")
    own = stamps.index_of(regressors)
    times = None if index is None else stamps.stamps_of_index(own)
    if times is not None and not own.equals(index):
        return Regressors(columns, labels, times)
    if len(columns) < count:
        raise InputError(f"regressors need a row for each of {count} readings, not {len(columns)}")
    return Regressors(columns, labels)


def take_trials(
    values: Any,
    time: Any,
    trial: ArrayLike | None,
    names: Iterable[str] | None,
    regressors: Any,
    regressor_names: Iterable[str] | None,
    ahead: int,
    averaging: Averaging,
    warnings: list[str],
) -> Trials:
    """Regressors are wanted for `ahead` steps past the values. A reader's Trials pass through."""
    if isinstance(values, Trials):
        return values
    values = stamps.time_first(values)
    data, labels = named_columns(values, "values", names, "names", "v")
    count, index = len(data), stamps.index_of(values)
    groups = trial_rows(trial, count)
    given = intake.given_stamps(time, index, count, warnings)
    is_by_index = time is None and given is not None
    outside = take_regressors(regressors, regressor_names, count, index if is_by_index else None)
    notes = [text for pair in zip(labels, data.T) for text in direction_warnings(*pair)]
    trials = []
    for rows in groups:
        is_continued = rows is groups[-1] and not averaging.per
        one = placed(data, outside, given, rows, not averaging.is_asked, notes)
        if outside.times is not None:
            one = with_dated_regressors(one, outside, ahead if is_continued else 0)
        elif is_continued:
            one = one._replace(later=outside.columns[count:])
        trials.append(in_blocks(one, averaging, notes) if averaging.is_asked else one)
    warnings += dict.fromkeys(notes)
    return Trials(trials, labels, outside.names)


def placed(
    data: Floats,
    outside: Regressors,
    times: Stamps | None,
    rows: Integers,
    even: bool,
    notes: list[str],
) -> Trial:
    placement = intake.place(None if times is None else times[rows], len(rows), notes, even=even)
    if times is None and len(rows) == len(data) and outside.times is None:
        return Trial(data, outside.columns[: len(data)], placement.timeline, rows)  # with no copy
    beside = outside.columns[rows] if outside.times is None else np.zeros((len(rows), 0))
    values, regressors = placement.spread(data[rows]), placement.spread(beside)
    return Trial(values, regressors, placement.timeline, placement.origins(rows + 1) - 1)


def with_dated_regressors(trial: Trial, outside: Regressors, ahead: int) -> Trial:
    """The trial gains empty rows, where the regressors run on."""
    assert outside.times is not None
    if trial.timeline.unit == "row":
        raise InputError(
            "regressors cannot go by their times, since those of values are uneven or repeated; "
            "to pair them by position, pass regressors.to_numpy()"
        )
    limits.READINGS.check(ahead)
    # Steps of a working day take more days than that.
    ahead = 2 * ahead + 7 if ahead and trial.timeline.unit == "day" else ahead
    regressors = intake.by_time(outside.columns, outside.times, trial.timeline, ahead)
    more = len(regressors) - len(trial.values)
    return Trial(
        np.pad(trial.values, ((0, more), (0, 0)), constant_values=np.nan),
        regressors,
        trial.timeline.extended(len(regressors)),
        np.pad(trial.rows, (0, more), constant_values=-1),
    )


def in_blocks(trial: Trial, averaging: Averaging, notes: list[str]) -> Trial:
    like = Series("", "", trial.timeline, np.zeros(0), trial.rows + 1)
    columns = [like._replace(values=column) for column in (*trial.values.T, *trial.regressors.T)]
    blocks = averaged(columns, averaging, notes)
    values, regressors = np.hsplit(stacked(blocks), [trial.values.shape[1]])
    return Trial(values, regressors, blocks[0].timeline, blocks[0].lines - 1, trial.later)


def trial_rows(trial: ArrayLike | None, count: int) -> list[Integers]:
    if trial is None:
        return [np.arange(count)]
    if np.shape(trial) != (count,):
        raise InputError(f"trial needs one label for each of the {count} rows")
    groups: dict[object, list[int]] = {}
    for row, label in enumerate(np.asarray(trial).tolist()):
        groups.setdefault(label, []).append(row)
    return [np.array(rows) for rows in groups.values()]
