"""Turning the arguments of `arfit` into trials.

`arfit` calls `take_trials` first, with whatever the caller passed: arrays, data frames, or the
readings that `trendtools.read` gives. Each trial is sorted, given a row of NaN for every absent
time, paired with its regressors and, if asked, averaged into blocks.
"""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from trendtools import arguments, caps
from trendtools.arrays import Floats, Integers, as_floats
from trendtools.errors import InputError
from trendtools.methods.arfit.trials import Trial, Trials
from trendtools.series import companions, frames, intake
from trendtools.series.averaging import Averaging, average_into_blocks
from trendtools.series.axes import TimeAxis
from trendtools.series.flagged_arrays import mask_flagged
from trendtools.series.frames import FoundTime, LabelledValues
from trendtools.series.readings import Readings, list_readings
from trendtools.series.series import Series, direction_warnings, stack_values


class RegressorColumns(NamedTuple):
    """The regressors as given. Rows pair with values by `times`, or by position if that is None."""

    columns: Floats
    names: tuple[str, ...]
    times: TimeAxis | None = None


def take_trials(
    values: Any,
    time: Any,
    trial_labels: ArrayLike | None,
    names: Iterable[str] | None,
    regressors: Any,
    regressor_names: Iterable[str] | None,
    horizon: int,
    averaging: Averaging,
    warnings: list[str],
) -> Trials:
    """Split the values into trials, one for each distinct label in `trial_labels`.

    The last trial also takes the regressors for `horizon` steps of forecasts.
    """
    if isinstance(values, Trials):
        # The command line has already made the trials from a table.
        return values
    readings = list_readings(values)
    if readings:
        if trial_labels is not None:
            raise InputError("trial cannot split what read gives; pass arrays or a data frame")
        single = take_readings(
            readings, time, regressors, regressor_names, horizon, averaging, warnings
        )
        variables = LabelledValues(single.each[0].values, single.names)
        _, variable_names = take_named_columns(variables, "values", names, "names", "v")
        return single._replace(names=variable_names)

    labelled = frames.unpack(
        frames.transpose_if_time_is_second(mask_flagged(values, warnings)), time
    )
    data, variable_names = take_named_columns(labelled, "values", names, "names", "v")
    count = len(data)
    rows_by_trial = group_rows(trial_labels, count)
    axis = intake.choose_axis(time, labelled.time, count, warnings)

    # Regressors can pair by time with the values' own index. If they come from `read`, they can
    # pair with the `time` argument too.
    if list_readings(regressors):
        pairing_time = FoundTime(axis)
    elif axis is labelled.time.axis:
        pairing_time = labelled.time
    else:
        pairing_time = FoundTime()
    given_regressors = take_regressors(regressors, regressor_names, count, pairing_time, warnings)

    trial_warnings: list[str] = []
    for name, column in zip(variable_names, data.T):
        trial_warnings += direction_warnings(name, column)
    trials = []
    for rows in rows_by_trial:
        # Readings that will be averaged need not be evenly spaced.
        must_be_even = not averaging.is_asked
        trial = place_trial(data, given_regressors, axis, rows, must_be_even, trial_warnings)
        takes_future = rows is rows_by_trial[-1] and not averaging.per
        if given_regressors.times is not None:
            trial = add_dated_regressors(trial, given_regressors, horizon if takes_future else 0)
        elif takes_future:
            trial = trial._replace(future_regressors=given_regressors.columns[count:])
        if averaging.is_asked:
            trial = average_trial(trial, averaging, trial_warnings)
        trials.append(trial)
    # Several trials may give the same warning, which is told once.
    warnings += dict.fromkeys(trial_warnings)
    return Trials(trials, variable_names, given_regressors.names)


def take_readings(
    readings: list[Readings],
    time: Any,
    regressors: Any,
    regressor_names: object,
    horizon: int,
    averaging: Averaging,
    warnings: list[str],
) -> Trials:
    """Make a single trial of the variables that `read` gave, along the times of the first."""
    accepts = intake.AcceptedInput(uneven_times=bool(averaging.per))
    first = intake.take_series(readings[0], time, warnings, accepts=accepts)
    count = len(first.series.values)
    # The other variables are paired with the first in the same way as regressors are.
    others = companions.take_regressors(readings[1:], (), first, count, 0, warnings, "values")
    if any(len(series.values) != count for series in others):
        raise InputError("values must have the same number of rows for each variable")
    regressor_series = companions.take_regressors(
        regressors, regressor_names, first, count, horizon, warnings
    )
    future_regressors = None
    if regressor_series and not averaging.per:
        future_regressors = stack_values(regressor_series)[count:]

    columns = [first.series, *others, *regressor_series]
    columns = [series._replace(values=series.values[:count]) for series in columns]
    columns = average_into_blocks(columns, averaging, warnings, len(readings))
    values, regressor_values = np.hsplit(stack_values(columns), [len(readings)])
    rows = np.arange(len(values))
    trial = Trial(values, regressor_values, columns[0].timeline, rows, future_regressors)

    names = tuple(variable.name for variable in readings)
    labels = tuple(series.name or f"x{number}" for number, series in enumerate(regressor_series, 1))
    return Trials([trial], names, labels)


def take_named_columns(
    data: LabelledValues, keyword: str, given_names: object, names_keyword: str, prefix: str
) -> tuple[Floats, tuple[str, ...]]:
    """Return the data as a matrix with a column per variable, and the name of each column.

    The `given_names` win over those in the data. Without either, the columns are numbered after
    the `prefix`. The two keywords are those by which messages name the data and the names.
    """
    columns = as_floats(data.values, keyword)
    if columns.ndim == 1:
        columns = columns[:, None]
    if columns.ndim != 2 or not columns.size:
        raise InputError(
            f"{keyword} need a row per time and a column per variable, "
            f"not the shape {columns.shape}"
        )
    count = columns.shape[1]
    caps.MAX_AR_PREDICTORS.check(count)
    names = arguments.check_names(names_keyword, given_names, count) or data.names
    if not names:
        names = tuple(f"{prefix}{number}" for number in range(1, count + 1))
    if len(names) != count:
        raise InputError(f"{names_keyword} has {len(names)} entries for {count} variables")
    return columns, names


def take_regressors(
    regressors: Any, given_names: object, count: int, value_time: FoundTime, warnings: list[str]
) -> RegressorColumns:
    """Read the regressors for `count` rows of values, which have the times in `value_time`.

    The regressors keep their own times only if those can pair them with the values.
    """
    if regressors is None:
        return RegressorColumns(np.zeros((count, 0)), ())
    readings = list_readings(regressors)
    if readings:
        parts = [companions.unpack_readings(column, None, warnings) for column in readings]
        data = join_columns(parts)
    else:
        data = frames.unpack(
            frames.transpose_if_time_is_second(regressors), only=value_time.columns
        )
    columns, names = take_named_columns(data, "regressors", given_names, "regressor_names", "x")
    if value_time.axis and companions.is_paired_by_time(value_time.axis, data.time.axis):
        return RegressorColumns(columns, names, data.time.axis)
    if len(columns) < count:
        raise InputError(f"regressors need a row for each of {count} readings, not {len(columns)}")
    return RegressorColumns(columns, names)


def join_columns(parts: list[LabelledValues]) -> LabelledValues:
    """Put single regressors side by side, and refuse them if their times differ."""
    times = [
        part.time.axis.stamps if part.time.axis else np.arange(len(part.values)) for part in parts
    ]
    if not all(np.array_equal(stamps, times[0]) for stamps in times):
        raise InputError("the regressors must all have the same times")
    values = np.column_stack([part.values for part in parts])
    return LabelledValues(values, [part.names[0] for part in parts], time=parts[0].time)


def group_rows(trial_labels: ArrayLike | None, count: int) -> list[Integers]:
    """Return the rows of each trial, with the trials in their order of first appearance."""
    if trial_labels is None:
        return [np.arange(count)]
    if np.shape(trial_labels) != (count,):
        raise InputError(f"trial needs one label for each of the {count} rows")
    rows_by_label: dict[object, list[int]] = {}
    for row, label in enumerate(np.asarray(trial_labels).tolist()):
        rows_by_label.setdefault(label, []).append(row)
    return [np.array(rows) for rows in rows_by_label.values()]


def place_trial(
    data: Floats,
    regressors: RegressorColumns,
    times: TimeAxis | None,
    rows: Integers,
    must_be_even: bool,
    warnings: list[str],
) -> Trial:
    """Make a trial of these rows of the data, in order of time and with NaN for absent times.

    Regressors that pair by position are placed with the values. Those with times are left out,
    for `add_dated_regressors` to add.
    """
    axis = times._replace(stamps=times.stamps[rows]) if times else None
    placement = intake.place_axis(axis, len(rows), warnings, even=must_be_even)
    if times is None and len(rows) == len(data) and regressors.times is None:
        # Every row stays where it is, so the data need not be copied.
        return Trial(data, regressors.columns[: len(data)], placement.timeline, rows)
    paired = regressors.columns[rows] if regressors.times is None else np.zeros((len(rows), 0))
    # The placement gives 0 to an absent time, so the rows are numbered from 1 on the way through.
    source_rows = placement.origins(rows + 1) - 1
    return Trial(
        placement.spread(data[rows]), placement.spread(paired), placement.timeline, source_rows
    )


def add_dated_regressors(trial: Trial, regressors: RegressorColumns, horizon: int) -> Trial:
    """Give a trial the regressors at its own times, and at up to `horizon` later steps.

    Where the regressors run on beyond the values, the trial gains rows whose values are NaN.
    """
    assert regressors.times is not None
    if trial.timeline.unit == "row":
        raise InputError(
            "regressors cannot go by their times, since those of values are uneven or repeated; "
            "to pair them by position, pass regressors.to_numpy()"
        )
    caps.MAX_READINGS.check(horizon)
    later_steps = horizon
    if horizon and trial.timeline.unit == "day":
        # The steps may turn out to be working days, which span more days of the calendar.
        later_steps = 2 * horizon + 7
    paired = companions.align_by_time(
        regressors.columns, regressors.times, trial.timeline, later_steps
    )
    added_rows = len(paired) - len(trial.values)
    return Trial(
        values=np.pad(trial.values, ((0, added_rows), (0, 0)), constant_values=np.nan),
        regressors=paired,
        timeline=trial.timeline.extended(len(paired)),
        rows=np.pad(trial.rows, (0, added_rows), constant_values=-1),
    )


def average_trial(trial: Trial, averaging: Averaging, warnings: list[str]) -> Trial:
    """Average the values and regressors of a trial into blocks, such as months."""
    # Averaging works on series, whose lines count from 1 where the rows of a trial count from 0.
    template = Series("", "", trial.timeline, np.zeros(0), trial.rows + 1)
    columns = [*trial.values.T, *trial.regressors.T]
    blocks = average_into_blocks(
        [template._replace(values=column) for column in columns], averaging, warnings
    )
    values, regressors = np.hsplit(stack_values(blocks), [trial.values.shape[1]])
    rows = blocks[0].lines - 1
    return Trial(values, regressors, blocks[0].timeline, rows, trial.future_regressors)
