"""The caller's rows as trials, each in order of time."""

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
from trendtools.errors import InputError


class Trials(NamedTuple):
    """Each trial is some `rows` of `data`. `step` names the time step, if there are times."""

    data: Floats
    names: tuple[str, ...]
    rows: list[Integers]
    step: str


def take_trials(
    values: Any,
    time: Any,
    trial: ArrayLike | None,
    names: Iterable[str] | None,
    averaging: Averaging,
    warnings: list[str],
) -> Trials:
    values = stamps.time_first(values)
    data = as_floats(values, "values")
    data = data[:, None] if data.ndim == 1 else data
    if data.ndim != 2 or not data.size:
        raise InputError(
            f"values need a row per time and a column per variable, not the shape {data.shape}"
        )
    count, variables = data.shape
    limits.AR_PREDICTORS.check(variables)
    labels = arguments.names("names", names, variables) or intake.column_names(values)
    labels = labels or tuple(f"v{number}" for number in range(1, variables + 1))
    if len(labels) != variables:
        raise InputError(f"names has {len(labels)} entries for {variables} variables")
    groups = trial_rows(trial, count)
    given = intake.given_stamps(time, stamps.index_of(values), count, warnings)
    if averaging.is_asked:
        return averaged_trials(Trials(data, labels, groups, ""), given, averaging, warnings)
    if given is None:
        return Trials(data, labels, groups, "")
    notes: list[str] = []
    placements = [intake.place(given[rows], len(rows), notes, even=True) for rows in groups]
    if absent := sum(len(one.timeline.values) - len(one.rows) for one in placements):
        times, them = ("time is", "it") if absent == 1 else ("times are", "them")
        notes = [f"{absent} absent {times} closed up, so lags reach across {them}"]
    warnings += dict.fromkeys(notes)
    timeline = placements[0].timeline
    step = "" if absent or timeline.unit == "row" else timeline.step_name
    return Trials(data, labels, [rows[one.rows] for rows, one in zip(groups, placements)], step)


def averaged_trials(
    given: Trials, times: Stamps | None, averaging: Averaging, warnings: list[str]
) -> Trials:
    blocks = []
    for rows in given.rows:
        own = None if times is None else times[rows]
        placement = intake.place(own, len(rows), warnings, even=False)
        like = Series("", "", placement.timeline, np.zeros(0), placement.origins(rows + 1))
        columns = [like._replace(values=column) for column in placement.spread(given.data[rows]).T]
        blocks.append(averaged(columns, averaging, warnings))
    lengths = [len(columns[0].values) for columns in blocks]
    rows_of_each = np.split(np.arange(sum(lengths)), np.cumsum(lengths)[:-1])
    data = np.vstack([stacked(columns) for columns in blocks])
    return Trials(data, given.names, rows_of_each, blocks[0][0].timeline.step_name)


def trial_rows(trial: ArrayLike | None, count: int) -> list[Integers]:
    if trial is None:
        return [np.arange(count)]
    if np.shape(trial) != (count,):
        raise InputError(f"trial needs one label for each of the {count} rows")
    groups: dict[object, list[int]] = {}
    for row, label in enumerate(np.asarray(trial).tolist()):
        groups.setdefault(label, []).append(row)
    return [np.array(rows) for rows in groups.values()]
