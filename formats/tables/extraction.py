"""Taking series out of a table, each row at its place in time."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from trendtools.arrays import Floats, Integers
from trendtools.errors import InputError
from trendtools.formats.system import quoted
from trendtools.formats.tables import selection, time_choice, value_choice
from trendtools.formats.tables.censored import (
    marking_columns,
    refuse_marked,
    settle_limits,
    with_lowest_limit,
)
from trendtools.formats.tables.numbers import is_censored, is_missing, unmarked
from trendtools.formats.tables.table import Table, listing
from trendtools.formats.tables.times import read_stamps, warn_of_century
from trendtools.formats.tables.vocabulary import PLACE, STANDARD_ERROR, YEAR, folded
from trendtools.series.averaging import Averaging, averaged
from trendtools.series.calendar import is_age, is_dated
from trendtools.series.dates import has_short_year
from trendtools.series.series import Series, drift_warnings
from trendtools.series.spacing import (
    Placement,
    Stamps,
    has_regular_step,
    off_grid,
    on_grid,
    repeats,
    sorted_stamps,
)
from trendtools.series.timeline import Timeline, number_label


class Arranger:
    """Some rows of a table in order of time, under one reading of their dates."""

    def __init__(
        self, table: Table, columns: Sequence[int], stamps: Stamps, rows: Integers
    ) -> None:
        self.table, self.columns = table, columns
        self.stamps, self.rows = sorted_stamps(stamps, rows)
        self.repeated = repeats(self.stamps)
        self.named_year = bool(YEAR.fullmatch(folded(table.names[columns[0]])))
        self.warnings: list[str] = []
        self.misfit: InputError | None = None

    def written(self, position: int) -> str:
        if self.stamps.dtype.kind == "f":
            return number_label(float(self.stamps[position]))
        return "-".join(self.table.text(column)[self.rows[position]] for column in self.columns)

    def named(self, found: Placement) -> Placement:
        name = self.table.headings[self.columns[0]] if len(self.columns) == 1 else ""
        return found._replace(timeline=found.timeline._replace(name=name or "time"))

    def evenly(self) -> Placement | None:
        if len(self.repeated):
            return None
        step = self.table.options.step
        try:
            return self.named(on_grid(self.stamps, self.rows, step, self.named_year))
        except InputError as error:
            if error.index is None:
                span = f"from time {self.written(0)} to {self.written(-1)}"
                self.misfit = self.table.error(None, f"{span}: {error}")
            else:
                fault = f"the time {self.written(error.index)} {error}"
                self.misfit = self.table.error(int(self.rows[error.index]), fault)
            return None

    def unevenly(self) -> Placement:
        """Place the rows at their own times. Raises InputError if the command needs even ones."""
        options = self.table.options
        found = self.named(off_grid(self.stamps, self.rows, self.named_year))
        per = " --per averages them" if is_dated(found.timeline) else ""
        if len(self.repeated) and self.table.site is not None:
            self.check_sites(self.table.site)
        elif len(self.repeated):
            self.check_repeats(f", or{per}" if per else "")
        elif options.step:
            raise InputError(str(self.misfit).replace(", or give --step", ""))
        elif not (options.uneven or options.has_blocks):
            ways = f"`trendtools trend` takes uneven times{', and' if per else ''}{per}."
            raise InputError(f"{self.misfit}\n{ways}")
        elif is_mostly_even(self.stamps):
            fault = str(self.misfit).partition(". ")[0]
            self.warnings.append(f"{fault}; if that is no slip, all is well")
        return found

    def keys(self, groups: Integers) -> list[int]:
        """Return the columns that tell apart the rows of one group."""
        table = self.table
        chosen = table.chosen or map(table.find, table.options.value)
        numeric = value_choice.value_columns(table, self.columns)
        taken = [*self.columns, *chosen, *(numeric if len(numeric) == 1 else ())]
        return selection.key_columns(table, groups, self.rows, taken)

    def check_sites(self, site: int) -> None:
        """Refuse a site that has several series, such as one for each species."""
        times = np.unique(self.stamps, return_inverse=True)[1]
        sites = selection.codes_of(self.table.columns[site], self.rows)
        groups = np.unique(times * (sites.max() + 1) + sites, return_inverse=True)[1]
        if groups.max() + 1 < len(groups) and (keys := self.keys(groups)):
            advice = selection.which_series(self.table, keys)
            raise self.table.error(None, f"a site has several rows at one time; {advice}")

    def check_repeats(self, per: str) -> None:
        table, earlier = self.table, int(self.repeated[0])
        line = table.lines[self.rows[earlier]]
        fault = f"the time {self.written(earlier)} is repeated from line {line}"
        groups = np.unique(self.stamps, return_inverse=True)[1]
        keys = self.keys(groups)
        # A mean over sites that come and go has the trend of their list.
        is_unbalanced = keys and table.options.takes_limits and np.ptp(np.bincount(groups)) > 0
        if table.options.has_blocks and not is_unbalanced:
            if keys:
                names = " and ".join(table.names[column] for column in keys)
                over = f"--per averages over every {names}; --where chooses one"
                self.warnings.append(f"{table.source}: {over}")
            return
        if not keys and table.options.uneven and not has_regular_step(self.stamps):
            return
        if keys:
            advice = selection.which_series(table, keys)
            if table.options.takes_limits:
                advice += f"; for one trend of all, give --site {quoted(table.choice(keys[0]))}"
        elif (
            len(self.repeated) > len(self.rows) / 2
            and table.options.time
            and len(self.columns) == 1
        ):
            advice = f"if the time has several columns, name them all, as in --time YEAR,MONTH{per}"
        else:
            advice = f"correct it if it is a slip{per}"
        raise table.error(int(self.rows[earlier + 1]), f"{fault}; {advice}")


def is_mostly_even(stamps: Stamps) -> bool:
    gaps = np.diff(stamps).astype(float)
    return bool(np.mean(np.abs(gaps / np.median(gaps) - 1) < 0.1) > 0.8)


def runs_one_way(rows: Integers) -> bool:
    rises = rows[1:] > rows[:-1]
    return bool(rises.all() or not rises.any())


def place_rows(
    table: Table, columns: Sequence[int], readings: dict[str, Stamps], rows: Integers | None = None
) -> Placement:
    """Place all rows, or the given ones.

    Where day and month could swap, the fuller grid settles it, or else the order of the rows.
    """
    rows = np.arange(len(table.lines)) if rows is None else rows
    if not columns and table.options.date_format:
        raise table.error(None, "no column fits the date format; name the column with --time")
    if not columns:
        return Placement.as_given(Timeline.of_rows(len(rows)), rows)
    arrangers = {order: Arranger(table, columns, one, rows) for order, one in readings.items()}
    in_order = {order: one for order, one in arrangers.items() if runs_one_way(one.rows)}
    is_guessed = table.holds_dates(columns[0]) and not table.options.date_format
    example = table.text(columns[0])[rows[-1]] if is_guessed else ""
    if is_short := has_short_year(example):
        arrangers = in_order or arrangers
    placements = {order: found for order, one in arrangers.items() if (found := one.evenly())}
    if not placements:
        arrangers = in_order or arrangers
        placements = {order: one.unevenly() for order, one in arrangers.items()}
        table.warnings += next(iter(arrangers.values())).warnings
    orders = sorted(placements, key=lambda order: len(placements[order].timeline.values))
    best = placements[orders[0]].timeline
    rivals = [order for order in orders[1:] if is_rival(placements[order].timeline, best)]
    if rivals or (is_short and not in_order and "" in readings):
        ways = " or ".join(f"--dates {order}" for order in sorted([orders[0], *rivals]))
        first = "the day, the month or the year" if is_short else "the day or the month"
        fault = f"may have {first} first; give {ways}"
        fault = fault if rivals else "may have no year; save the dates with four-digit years"
        raise table.error(int(rows[-1]), f"{example!r} {fault}", columns[0])
    if is_short:
        warn_of_century(table, *arrangers[orders[0]].stamps[[0, -1]])
    table.date_order = orders[0]
    return placements[orders[0]]


def is_rival(other: Timeline, best: Timeline) -> bool:
    """Return whether another reading of the dates gives other times that fit nearly as well."""
    is_emptier = len(other.values) > 2 * len(best.values)
    return not is_emptier and not np.array_equal(other.values, best.values)


def place_table(table: Table, time: Sequence[int], rows: Integers | None = None) -> Placement:
    """Place the rows in time, and warn of whatever might surprise."""
    if table.placement and rows is None:
        return table.placement
    placement = place_rows(table, time, read_stamps(table, time) if time else {}, rows)
    if time and is_age(placement.timeline):
        name = placement.timeline.name
        table.warnings.append(
            f"{table.source}: {name} runs backwards, so a positive change is a fall in time"
        )
    if not time and table.empty_line:
        table.warnings.append(
            f"{table.source}, line {table.empty_line}: an empty row is skipped; "
            "write NA if it is a missing value"
        )
    if not runs_one_way(placement.rows) and table.site is None:
        table.warnings.append(f"{table.source}: the rows are not in order of time, and were sorted")
    timeline = table.timeline = placement.timeline
    table.warnings += [f"{table.source}: {text}" for text in drift_warnings(timeline)]
    minds_gaps = table.options.warns_of_gaps and not table.options.has_blocks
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
    """Return the series that the options choose, then the `extra` columns.

    With `every`, no choice means all.
    """
    if table.options.monthly:
        if extra or table.options.value:
            raise InputError(
                "--monthly takes the twelve month columns, so no other column can be chosen"
            )
        return [unfold_months(table)]
    refuse_several_rows(table)
    chosen = [table.find(name) for name in table.options.value]
    others = [table.find(name) for name in extra]
    marks = marking_columns(table)
    time = table.time = time_choice.time_columns(table, [*chosen, *others, *marks])
    try:
        if not chosen:
            taken = [*time, *others, *marks]
            chosen = (
                value_choice.every_value(table, taken)
                if every
                else [value_choice.only_value(table, taken, time)]
            )
    except InputError as error:
        raise with_next_obstacle(error, table, time) from None
    table.chosen = [*chosen, *others]
    placement = place_table(table, time)
    table.warnings += time_choice.passed_over(table, time, table.chosen, placement.timeline.unit)
    warn_of_several_places(table)
    for column in chosen:
        settle_limits(table, column)
    refuse_marked(table, chosen[0], others)
    return [series_of(table, placement, column) for column in table.chosen]


def series_of(table: Table, placement: Placement, column: int) -> Series:
    """Return a column with the sides of its limits, or the column of sites with their names."""
    if column == table.site:
        cells = np.array(table.text(column))
        labels, codes = np.unique(cells, return_inverse=True)
        keeps_all = "none" in map(str.lower, table.options.missing)
        numbers = np.where(np.isin(cells, [""] if keeps_all else ["", "NA", "nan"]), np.nan, codes)
        return placed(table, placement, [(column, numbers)])[0]._replace(labels=labels.tolist())
    sides = table.sides.get(column)
    # The numbers beside limits were checked when those were settled.
    numbers = table.numbers(column) if sides is None else with_lowest_limit(table, column, sides)
    (series,) = placed(table, placement, [(column, numbers)])
    return series if sides is None else series._replace(sides=placement.spread(sides))


def error_hints(table: Table) -> list[str]:
    """Name a column that looks like the standard error of the values."""
    value = table.chosen[0]
    own = re.escape(folded(table.names[value]))
    named = re.compile(rf"{own}[ _.]*({STANDARD_ERROR})|({STANDARD_ERROR})[ _.]*(of )?{own}")
    for column, name in enumerate(map(folded, table.headings[:60])):
        is_next = column == value + 1 and re.fullmatch(STANDARD_ERROR, name)
        if (
            (is_next or named.fullmatch(name))
            and column not in table.chosen
            and table.is_numeric(column)
        ):
            flag = f"--errors {quoted(table.choice(column))}"
            return [
                f"{table.source}: if {table.names[column]} holds the standard errors, give {flag}"
            ]
    return []


def with_next_obstacle(error: InputError, table: Table, time: Sequence[int]) -> InputError:
    """Tell at once what else must be given, so that the second try succeeds."""
    if "--value" in str(error) and (word := word_for_missing(table, time)):
        advice = f"if it means a missing value, give --missing {quoted(word)}"
        error = InputError(f"{error}\nAlso, {word!r} stands among the numbers; {advice}")
    try:
        place_table(table, time)
    except InputError as other:
        if "--where" in str(other) or "--dates" in str(other):
            return InputError(f"{error}\nAlso{str(other).removeprefix(table.source)}")
    return error


def word_for_missing(table: Table, time: Sequence[int]) -> str | None:
    """Return a word that most columns of numbers hold, unless it marks a non-detect."""
    columns = [table.columns[column] for column in value_choice.value_columns(table, time)[:60]]
    words = Counter(
        cell
        for cells in columns
        if isinstance(cells, list)
        for cell in sorted(filter(str.isalpha, set(cells)))
        if not (is_missing(cell, table.options.missing) or is_censored(cell) or unmarked(cell))
    )
    return next((word for word, count in words.most_common(1) if 2 * count > len(columns)), None)


def refuse_several_rows(table: Table) -> None:
    """Refuse a table with times as columns if more than one row, and so series, is left."""
    if table.provenance.is_transposed and table.lines[0] != table.lines[-1]:
        rows = np.flatnonzero(np.diff(table.lines, prepend=0))
        time = time_choice.time_columns(table)[0]
        keys = selection.row_keys(table, rows, time)
        way = selection.which_series(table, keys) if keys else "choose one with --lines"
        raise table.error(None, f"the times are columns, and each row is a series; {way}")


def warn_of_several_places(table: Table) -> None:
    """Warn if rows of several places, which do not overlap in time, are taken as one series."""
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
    """Return a series for each column and its numbers."""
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


def in_blocks(
    table: Table, every: list[Series], averaging: Averaging, fitted: int = 1
) -> list[Series]:
    """Average series that came from a table, and add the notes to its warnings."""
    notes: list[str] = []
    with every[0].blamed():
        found = averaged(every, averaging, notes, fitted)
    table.warnings += [f"{table.source}: {note}" for note in notes]
    return found


def one_series(table: Table, extra: Sequence[str] = ()) -> list[Series]:
    if len(table.options.value) > 1:
        raise InputError("this command takes one --value; for many series use `trendtools batch`")
    return take_series(table, extra)


def unfold_months(table: Table) -> Series:
    time = time_choice.time_columns(table)[:1]
    if len(time) != 1:
        raise table.error(None, "--monthly needs a column of years; name it with --time")
    if not (months := value_choice.month_columns(table, time)):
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
    """Return the rows of each label in a column, in order of first appearance."""
    groups: dict[str, list[int]] = {}
    for row, label in enumerate(table.text(column)):
        if not label:
            raise table.error(row, "the label is missing", column)
        groups.setdefault(label, []).append(row)
    return {label: np.array(rows) for label, rows in groups.items()}
