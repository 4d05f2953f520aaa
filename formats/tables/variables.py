"""Several variables from one table, for an autoregressive model.

`arfit` calls `take_variables`. Its table may hold several trials, which are separate records of the
same variables, told apart by a column of labels. `simulate` calls `take_regressors`.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from trendtools.arrays import Floats, Integers
from trendtools.errors import InputError
from trendtools.formats.system import quote_for_shell
from trendtools.formats.tables import value_choice
from trendtools.formats.tables.column_values import read_values
from trendtools.formats.tables.extraction import (
    average_series,
    build_series,
    extract_all_series,
    scale_series,
)
from trendtools.formats.tables.placing import place_table
from trendtools.formats.tables.table import Table
from trendtools.formats.tables.times import find_time_columns
from trendtools.methods.arfit.trials import Trial, Trials, synchronise_trials
from trendtools.series.series import Series, stack_values
from trendtools.series.time_names import fold_name
from trendtools.series.timeline import Timeline


class Variables(NamedTuple):
    """The trials of a table, ready to be fitted.

    `first` is the first variable of all trials, one after the other. With it, an error about any
    row can name the line of the file.
    """

    trials: Trials
    first: Series
    warnings: list[str]


def split_names(table: Table, texts: Sequence[str]) -> tuple[str, ...]:
    """Split lists of column names at their commas, unless the commas are part of one name."""
    known = set(map(fold_name, table.names))
    names = []
    for text in texts:
        if fold_name(text) in known:
            names.append(text)
        else:
            names += text.split(",")
    return tuple(names)


def take_variables(
    table: Table, columns: Sequence[str], trial: str | None, regressors: Sequence[str] = ()
) -> Variables:
    """Return the named `columns`, or else all numeric ones, with their regressors.

    `trial` names the column that labels the trials. Without it the table is one trial.
    """
    wanted = split_names(table, [*columns, *table.options.value])
    table = table.with_options(table.options._replace(value=wanted))
    regressors = split_names(table, regressors)
    regressor_columns = [table.find(name) for name in regressors]
    in_both_roles = set(regressor_columns) & set(map(table.find, wanted))
    if in_both_roles:
        raise table.error(None, "it cannot be both a variable and a regressor", in_both_roles.pop())

    # Each trial is a list of series: the variables, and then the regressors.
    warnings: list[str] = []
    if trial is None:
        series_by_trial = [read_single_trial(table, regressors, warnings)]
    else:
        series_by_trial = read_labelled_trials(table, trial, regressor_columns, warnings)
    variable_count = len(series_by_trial[0]) - len(regressor_columns)
    averaging = table.options.averaging()
    series_by_trial = [
        average_series(series, averaging, variable_count, warnings) for series in series_by_trial
    ]
    first_variables = [series[0] for series in series_by_trial]
    check_equal_steps(table, first_variables)

    names = tuple(series.name for series in series_by_trial[0])
    trials = build_trials(series_by_trial, variable_count)
    named_trials = Trials(trials, names[:variable_count], names[variable_count:])
    return Variables(named_trials, join_trials(first_variables), warnings)


def check_equal_steps(table: Table, trials: Sequence[Series]) -> None:
    """Refuse trials with different time steps, since a lag must mean the same in all of them."""
    steps = set()
    for series in trials:
        if len(series.values) > 1:
            timeline = series.timeline
            steps.add("" if timeline.unit == "row" else timeline.step_name)
    if len(steps) > 1:
        raise table.error(None, f"the trials have different time steps: {', '.join(sorted(steps))}")


def build_trials(series_by_trial: Sequence[list[Series]], variable_count: int) -> list[Trial]:
    """Return each trial as matrices. Rows are numbered through all trials, as in `join_trials`."""
    trials = []
    start = 0
    for series in series_by_trial:
        values, regressors = np.hsplit(stack_values(series), [variable_count])
        rows = np.arange(start, start + len(values))
        trials.append(Trial(values, regressors, series[0].timeline, rows))
        start += len(values)
    return trials


def join_trials(trials: Sequence[Series]) -> Series:
    """Return one variable of all trials as a single series, which keeps the line of every value."""
    first = trials[0]
    if len(trials) == 1:
        return first
    values = np.concatenate([series.values for series in trials])
    lines = np.concatenate([series.lines for series in trials])
    return Series(first.source, first.name, Timeline.of_rows(len(values)), values, lines)


def read_single_trial(table: Table, regressors: Sequence[str], warnings: list[str]) -> list[Series]:
    """Return the variables and regressors of a whole table, and warn if one is named "trial"."""
    extract = extract_all_series(table, regressors)
    warnings += extract.warnings
    variables = extract.series[: len(extract.roles.chosen)]
    suspects = [series.name for series in variables if fold_name(series.name) == "trial"]
    if suspects and not table.options.value:
        warnings.append(
            f"{suspects[0]} is taken as a variable; if it labels trials, "
            f"give --trial {quote_for_shell(suspects[0])}"
        )
    return extract.series


def group_rows(table: Table, column: int) -> list[Integers]:
    """Return the rows of each label in a column, in order of first appearance."""
    groups: dict[str, list[int]] = {}
    for row, label in enumerate(table.text(column)):
        if not label:
            raise table.error(row, "the label is missing", column)
        groups.setdefault(label, []).append(row)
    return [np.array(rows) for rows in groups.values()]


def read_labelled_trials(
    table: Table, trial: str, regressors: Sequence[int], warnings: list[str]
) -> list[list[Series]]:
    """Return the variables and regressors for each label in the column named `trial`."""
    warnings += table.warnings
    label_column = table.find(trial)
    given = [table.find(name) for name in table.options.value]
    time = find_time_columns(table, [label_column, *given, *regressors])
    variables = given
    if not variables:
        taken = [label_column, *time.columns, *regressors]
        variables = value_choice.choose_all_values(table, taken, warnings)
    placements = [
        place_table(table, time, given, warnings, rows).placement
        for rows in group_rows(table, label_column)
    ]
    readings = {
        column: read_values(table, column, warnings) for column in (*variables, *regressors)
    }

    series_by_trial = []
    for placement in placements:
        series = [build_series(table, placement, column, readings[column]) for column in readings]
        # --scale is for the variables only.
        count = len(variables)
        series[:count] = [
            scale_series(variable, table.options.scale) for variable in series[:count]
        ]
        series_by_trial.append(series)
    return series_by_trial


def take_regressors(table: Table, names: Sequence[str], length: int, warnings: list[str]) -> Floats:
    """Return the first `length` steps of the named columns, for a simulation. Gaps are refused."""
    extract = extract_all_series(table.with_options(table.options._replace(value=tuple(names))))
    warnings += extract.warnings
    first = extract.series[0]
    columns = stack_values(extract.series)
    # The rows are lined up on the calendar in the same way as for the fit.
    (trial,), _ = synchronise_trials(
        [Trial(columns, columns, first.timeline, first.lines)], warnings
    )
    values = trial.values[:length]
    if len(values) < length:
        fault = f"{length} rows of regressors are needed, and there are {len(values)}"
        raise table.error(None, fault)
    gaps = np.argwhere(np.isnan(values))
    if len(gaps):
        row, column = gaps[0]
        place = table.source
        # A step for which the file has no row has line 0.
        if trial.rows[row]:
            place += f", line {trial.rows[row]}"
        raise InputError(f"{place}: {names[column]} is missing at step {row + 1}; fill it in")
    return values
