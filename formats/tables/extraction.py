"""Taking series out of a table."""

import shlex
from collections import Counter
from collections.abc import Sequence

import numpy as np

from trendtools.arrays import Floats, Integers
from trendtools.dated.averaging import averaged
from trendtools.dated.calendar import is_age
from trendtools.dated.placing import Placement
from trendtools.dated.series import Series
from trendtools.dated.suspicions import drift_warnings
from trendtools.dated.timeline import Timeline
from trendtools.errors import InputError
from trendtools.formats.tables import roles, selection
from trendtools.formats.tables.arranging import place_rows
from trendtools.formats.tables.numbers import is_missing, unmarked
from trendtools.formats.tables.table import Table, listing
from trendtools.formats.tables.times import read_stamps
from trendtools.formats.tables.vocabulary import PLACE, folded


def place_table(table: Table, time: Sequence[int], rows: Integers | None = None) -> Placement:
    """Place the rows in time, and warn of whatever might surprise."""
    if table.placement and rows is None:
        return table.placement
    placement = place_rows(table, time, read_stamps(table, time) if time else {}, rows)
    steps = np.diff(placement.rows)
    if time and is_age(placement.timeline):
        name = placement.timeline.name
        table.warnings.append(f"{table.source}: {name} runs backwards, so a rise is a fall in time")
    if not time and table.empty_line:
        table.warnings.append(
            f"{table.source}, line {table.empty_line}: an empty row is skipped; "
            "write NA if it is a missing value"
        )
    if (steps < 0).any() and (steps > 0).any():
        table.warnings.append(f"{table.source}: the rows are not in order of time, and were sorted")
    timeline = table.timeline = placement.timeline
    table.warnings += [f"{table.source}: {text}" for text in drift_warnings(timeline)]
    minds_gaps = table.options.averages and not table.options.has_blocks
    if minds_gaps and len(timeline.values) > 1.5 * len(placement.rows):
        widest = int(np.diff(placement.places).argmax())
        before = table.lines[placement.rows[widest]]
        after = table.lines[placement.rows[widest + 1]]
        table.warnings.append(
            f"{table.source}: in steps of {timeline.step_name} "
            f"only {len(placement.rows)} of {len(timeline.values)} times have a row; "
            f"the widest gap is between lines {before} and {after}"
        )
    return placement


def take_series(table: Table, extra: Sequence[str] = (), *, every: bool = False) -> list[Series]:
    """The series that the options choose, then the `extra` columns.

    With `every`, no choice means all.
    """
    if table.options.monthly:
        if extra or table.options.value:
            raise InputError(
                "--monthly takes the twelve month columns, so no other column can be chosen"
            )
        return in_blocks(table, [unfold_months(table)])
    refuse_several_rows(table)
    chosen = [table.find(name) for name in table.options.value]
    others = [table.find(name) for name in extra]
    time = table.time = roles.time_columns(table, [*chosen, *others])
    try:
        if not chosen:
            taken = [*time, *others]
            chosen = (
                roles.every_value(table, taken) if every else [roles.only_value(table, taken, time)]
            )
    except InputError as error:
        raise with_next_obstacle(error, table, time) from None
    table.chosen = [*chosen, *others]
    placement = place_table(table, time)
    table.warnings += roles.passed_over(table, time, table.chosen, placement.timeline.unit)
    warn_of_several_places(table)
    numbers = [(column, table.numbers(column)) for column in (*chosen, *others)]
    return in_blocks(table, placed(table, placement, numbers), len(chosen))


def with_next_obstacle(error: InputError, table: Table, time: Sequence[int]) -> InputError:
    """Tell at once what else must be given, so that the second try succeeds."""
    if "--value" in str(error) and (word := word_for_missing(table, time)):
        advice = f"if it means a missing value, give --missing {shlex.quote(word)}"
        error = InputError(f"{error}\nAlso, {word!r} stands among the numbers; {advice}")
    try:
        place_table(table, time)
    except InputError as other:
        if "--where" in str(other) or "--dates" in str(other):
            return InputError(f"{error}\nAlso{str(other).removeprefix(table.source)}")
    return error


def word_for_missing(table: Table, time: Sequence[int]) -> str | None:
    """A word that most columns of numbers hold. It is not assumed: ND may be "not detected"."""
    columns = [table.columns[column] for column in roles.value_columns(table, time)[:60]]
    words = Counter(
        cell
        for cells in columns
        if isinstance(cells, list)
        for cell in sorted(filter(str.isalpha, set(cells)))
        if not is_missing(cell, table.options.missing) and unmarked(cell) is None
    )
    return next((word for word, count in words.most_common(1) if 2 * count > len(columns)), None)


def refuse_several_rows(table: Table) -> None:
    """Where times are columns, each row is a series of its own."""
    if table.provenance.is_transposed and table.lines[0] != table.lines[-1]:
        rows = np.flatnonzero(np.diff(table.lines, prepend=0))
        time = roles.time_columns(table)[0]
        keys = selection.row_keys(table, rows, time)
        way = selection.which_series(table, keys) if keys else "choose one with --lines"
        raise table.error(None, f"the times are columns, and each row is a series; {way}")


def warn_of_several_places(table: Table) -> None:
    """Series that do not overlap in time would else pass for one."""
    for column, name in enumerate(table.headings[:60]):
        is_place = PLACE.fullmatch(folded(name)) and column not in table.chosen
        if is_place and not table.is_constant(column) and not table.options.has_blocks:
            labels = listing(list(dict.fromkeys(table.text(column))), 3)
            joined = f"rows with different {name} ({labels}) are taken as one series"
            table.warnings.append(f"{table.source}: {joined}; --where chooses one")
            return


def placed(
    table: Table, placement: Placement, numbers: Sequence[tuple[int, Floats]]
) -> list[Series]:
    """A series for each column and its numbers."""
    lines, timeline = placement.origins(table.lines), placement.timeline
    return [
        Series(
            table.source,
            f"{table.names[column]} at {table.cell}" if table.cell else table.names[column],
            timeline,
            placement.spread(values),
            lines,
            table.units_of(column),
        )
        for column, values in numbers
    ]


def in_blocks(table: Table, every: list[Series], fitted: int = 1) -> list[Series]:
    averaging, notes = table.options.averaging, list[str]()
    with every[0].blamed():
        found = averaged(every, averaging, notes, fitted)
    table.warnings += [f"{table.source}: {note}" for note in notes]
    return found


def one_series(table: Table, extra: Sequence[str] = ()) -> list[Series]:
    if len(table.options.value) > 1:
        raise InputError("this command takes one --value; for many series use `trendtools batch`")
    return take_series(table, extra)


def unfold_months(table: Table) -> Series:
    time = roles.time_columns(table)[:1]
    if len(time) != 1:
        raise table.error(None, "--monthly needs a column of years; name it with --time")
    if not (months := roles.month_columns(table, time)):
        raise table.error(
            None, "--monthly needs twelve month columns, named or straight after the year"
        )
    table.time, table.chosen = time, months
    table.options = table.options._replace(step="year")
    placement = place_table(table, time)
    years = placement.timeline.values
    if not 1 <= years[0] <= years[-1] <= 9999:
        raise table.error(None, "--monthly needs years from 1 to 9999", time[0])
    values = np.column_stack([placement.spread(table.numbers(month)) for month in months]).ravel()
    timeline = Timeline.of_calendar("month", (int(years[0]) - 1970) * 12, 1, len(values))
    return Series(
        table.source,
        "monthly value",
        timeline,
        values,
        np.repeat(placement.origins(table.lines), 12),
    )


def groups_of(table: Table, column: int) -> dict[str, Integers]:
    """The rows of each label in a column, in order of first appearance."""
    groups: dict[str, list[int]] = {}
    for row, label in enumerate(table.text(column)):
        if not label:
            raise table.error(row, "the label is missing", column)
        groups.setdefault(label, []).append(row)
    return {label: np.array(rows) for label, rows in groups.items()}
