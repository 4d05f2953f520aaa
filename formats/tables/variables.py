"""Several variables from one table, in one or more trials."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from trendtools.arrays import Floats
from trendtools.errors import InputError
from trendtools.formats.system import quoted
from trendtools.formats.tables import time_choice, value_choice
from trendtools.formats.tables.extraction import (
    groups_of,
    in_blocks,
    place_table,
    placed,
    take_series,
)
from trendtools.formats.tables.table import Table
from trendtools.formats.tables.vocabulary import folded
from trendtools.methods.arfit.trials import Trial, Trials, synchronised
from trendtools.series.series import Series, stacked
from trendtools.series.timeline import Timeline


class Variables(NamedTuple):
    """`first` is the first column of all trials, which can name the line of any row."""

    trials: Trials
    first: Series


def column_list(table: Table, texts: Sequence[str]) -> tuple[str, ...]:
    """Split names at commas, unless the commas are part of one name."""
    known = set(map(folded, table.names))
    return tuple(
        name for text in texts for name in ([text] if folded(text) in known else text.split(","))
    )


def step_of(timeline: Timeline) -> str:
    return "" if timeline.unit == "row" else timeline.step_name


def take_variables(
    table: Table, columns: Sequence[str], trial: str | None, regressors: Sequence[str] = ()
) -> Variables:
    table.options = table.options._replace(
        value=column_list(table, [*columns, *table.options.value])
    )
    regressors = column_list(table, regressors)
    outside = [table.find(name) for name in regressors]
    for column in set(outside) & set(map(table.find, table.options.value)):
        raise table.error(None, "it cannot be both a variable and a regressor", column)
    each = [one_trial(table, regressors)] if trial is None else by_trial(table, trial, outside)
    count = len(each[0]) - len(outside)
    each = [in_blocks(table, series, table.options.averaging(), count) for series in each]
    lines = [first.lines for first, *_ in each]
    steps = {step_of(first.timeline) for first, *_ in each if len(first.values) > 1}
    if len(steps) > 1:
        raise table.error(None, f"the trials have different time steps: {', '.join(sorted(steps))}")
    rows = np.split(np.arange(sum(map(len, lines))), np.cumsum(list(map(len, lines)))[:-1])
    trials = []
    for series, own in zip(each, rows):
        values, beside = np.hsplit(stacked(series), [count])
        trials.append(Trial(values, beside, series[0].timeline, own))
    names, first = tuple(one.name for one in each[0]), each[0][0]
    if len(each) > 1:
        joined = np.concatenate([one.values for one, *_ in each])
        timeline = Timeline.of_rows(len(joined))
        first = Series(table.source, names[0], timeline, joined, np.concatenate(lines))
    return Variables(Trials(trials, names[:count], names[count:]), first)


def one_trial(table: Table, regressors: Sequence[str]) -> list[Series]:
    series = take_series(table, regressors, every=True)
    variables = series[: len(series) - len(regressors)]
    likely = next((one for one in variables if folded(one.name) == "trial"), None)
    if likely and not table.options.value:
        table.warnings.append(
            f"{likely.name} is taken as a variable; if it labels trials, "
            f"give --trial {quoted(likely.name)}"
        )
    return series


def by_trial(table: Table, trial: str, outside: Sequence[int]) -> list[list[Series]]:
    label = table.find(trial)
    chosen = [table.find(name) for name in table.options.value]
    time = time_choice.time_columns(table, [label, *chosen, *outside])
    chosen = chosen or value_choice.every_value(table, [label, *time, *outside])
    placements = [place_table(table, time, rows) for rows in groups_of(table, label).values()]
    numbers = [(column, table.numbers(column)) for column in (*chosen, *outside)]
    return [placed(table, placement, numbers) for placement in placements]


def take_regressors(table: Table, names: Sequence[str], length: int) -> Floats:
    """Return the first `length` steps of these columns, for a simulation."""
    table.options = table.options._replace(value=tuple(names))
    series = take_series(table)
    (trial,), _ = synchronised(
        [Trial(stacked(series), stacked(series), series[0].timeline, series[0].lines)],
        table.warnings,
    )
    values = trial.values[:length]
    if len(values) < length:
        raise table.error(
            None, f"{length} rows of regressors are needed, and there are {len(values)}"
        )
    for row, column in np.argwhere(np.isnan(values))[:1]:
        line = f", line {trial.rows[row]}" if trial.rows[row] else ""
        raise InputError(
            f"{table.source}{line}: {names[column]} is missing at step {row + 1}; fill it in"
        )
    return values
