"""Several variables from one table, in one or more trials."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from trendtools.arrays import Floats, Integers
from trendtools.dated.series import Series, stacked
from trendtools.dated.timeline import Timeline
from trendtools.formats.tables import roles
from trendtools.formats.tables.extraction import (
    groups_of,
    in_blocks,
    place_table,
    placed,
    take_series,
)
from trendtools.formats.tables.table import Table
from trendtools.formats.tables.vocabulary import folded


class Variables(NamedTuple):
    """`first` is the first column, which can name the line of any row.

    `step` is empty without times.
    """

    names: list[str]
    values: Floats
    trial: Integers | None
    first: Series
    step: str


def column_list(table: Table, texts: Sequence[str]) -> tuple[str, ...]:
    """Names separated by commas, unless the commas are part of one name."""
    known = set(map(folded, table.names))
    return tuple(
        name for text in texts for name in ([text] if folded(text) in known else text.split(","))
    )


def step_of(timeline: Timeline) -> str:
    return "" if timeline.unit == "row" else timeline.step_name


def take_variables(table: Table, columns: Sequence[str], trial: str | None) -> Variables:
    table.options = table.options._replace(
        value=column_list(table, [*columns, *table.options.value])
    )
    if trial is None:
        series = take_series(table, every=True)
        if (
            likely := next((one for one in series if folded(one.name) == "trial"), None)
        ) and not table.options.value:
            table.warnings.append(
                f"{likely.name} is taken as a variable; "
                f"if it labels trials, give --trial {likely.name}"
            )
        return Variables(
            [one.name for one in series],
            stacked(series),
            None,
            series[0],
            step_of(series[0].timeline),
        )
    label = table.find(trial)
    chosen = [table.find(name) for name in table.options.value]
    time = roles.time_columns(table, [label, *chosen])
    chosen = chosen or roles.every_value(table, [label, *time])
    placements = [place_table(table, time, rows) for rows in groups_of(table, label).values()]
    numbers = [(column, table.numbers(column)) for column in chosen]
    trials = [in_blocks(table, placed(table, placement, numbers)) for placement in placements]
    steps = {step_of(first.timeline) for first, *_ in trials if len(first.values) > 1}
    if len(steps) > 1:
        raise table.error(None, f"the trials have different time steps: {', '.join(sorted(steps))}")
    values = np.vstack([stacked(trial) for trial in trials])
    lines = [first.lines for first, *_ in trials]
    names = [one.name for one in trials[0]]
    timeline = Timeline.of_rows(len(values))
    first = Series(table.source, names[0], timeline, values[:, 0], np.concatenate(lines))
    labels = np.repeat(np.arange(len(lines)), list(map(len, lines)))
    return Variables(names, values, labels, first, min(steps, default=""))
