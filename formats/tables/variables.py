"""Several variables from one table, in one or more trials."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from trendtools.arrays import Floats, Integers
from trendtools.errors import InputError
from trendtools.formats.system import quoted
from trendtools.formats.tables import value_choice
from trendtools.formats.tables.column_values import read_values
from trendtools.formats.tables.extraction import all_series, as_series, average_series, scaled
from trendtools.formats.tables.placing import place_table
from trendtools.formats.tables.table import Table
from trendtools.formats.tables.times import time_columns
from trendtools.methods.arfit.trials import Trial, Trials, synchronised
from trendtools.series.series import Series, stacked
from trendtools.series.time_names import folded
from trendtools.series.timeline import Timeline


class Variables(NamedTuple):
    """`first` is the first column of all trials, which can name the line of any row."""

    trials: Trials
    first: Series
    warnings: list[str]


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
    wanted = column_list(table, [*columns, *table.options.value])
    table = table.with_options(table.options._replace(value=wanted))
    regressors = column_list(table, regressors)
    outside = [table.find(name) for name in regressors]
    for column in set(outside) & set(map(table.find, table.options.value)):
        raise table.error(None, "it cannot be both a variable and a regressor", column)
    warnings: list[str] = []
    if trial is None:
        each = [one_trial(table, regressors, warnings)]
    else:
        each = by_trial(table, trial, outside, warnings)
    count = len(each[0]) - len(outside)
    for index, series in enumerate(each):
        each[index], notes = average_series(series, table.options.averaging(), count)
        warnings += notes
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
    return Variables(Trials(trials, names[:count], names[count:]), first, warnings)


def one_trial(table: Table, regressors: Sequence[str], warnings: list[str]) -> list[Series]:
    found = all_series(table, regressors)
    warnings += found.warnings
    variables = found.series[: len(found.roles.chosen)]
    likely = next((one for one in variables if folded(one.name) == "trial"), None)
    if likely and not table.options.value:
        warnings.append(
            f"{likely.name} is taken as a variable; if it labels trials, "
            f"give --trial {quoted(likely.name)}"
        )
    return found.series


def rows_by_label(table: Table, column: int) -> list[Integers]:
    """Return the rows of each label in a column, in order of first appearance."""
    groups: dict[str, list[int]] = {}
    for row, label in enumerate(table.text(column)):
        if not label:
            raise table.error(row, "the label is missing", column)
        groups.setdefault(label, []).append(row)
    return [np.array(rows) for rows in groups.values()]


def by_trial(
    table: Table, trial: str, outside: Sequence[int], warnings: list[str]
) -> list[list[Series]]:
    warnings += table.warnings
    label = table.find(trial)
    given = [table.find(name) for name in table.options.value]
    time = time_columns(table, [label, *given, *outside])
    chosen = given or value_choice.every_value(table, [label, *time.columns, *outside], warnings)
    placed = [
        place_table(table, time, given, warnings, rows) for rows in rows_by_label(table, label)
    ]
    values = {column: read_values(table, column, warnings) for column in (*chosen, *outside)}
    trials = []
    for placement, _ in placed:
        series = [as_series(table, placement, column, found) for column, found in values.items()]
        variables = [scaled(one, table.options.scale) for one in series[: len(chosen)]]
        trials.append([*variables, *series[len(chosen) :]])
    return trials


def take_regressors(table: Table, names: Sequence[str], length: int, warnings: list[str]) -> Floats:
    """Return the first `length` steps of these columns, for a simulation."""
    found = all_series(table.with_options(table.options._replace(value=tuple(names))))
    warnings += found.warnings
    first = found.series[0]
    columns = stacked(found.series)
    (trial,), _ = synchronised([Trial(columns, columns, first.timeline, first.lines)], warnings)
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
