"""Each row's place in time: on an even grid if there is one, else at its own time."""

from collections.abc import Sequence

import numpy as np

from trendtools.arrays import Integers
from trendtools.dated import placing
from trendtools.dated.calendar import is_dated
from trendtools.dated.dates import has_short_year
from trendtools.dated.placing import Placement, Stamps
from trendtools.dated.timeline import Timeline, number_label
from trendtools.errors import InputError
from trendtools.formats.tables import roles, selection
from trendtools.formats.tables.table import Table
from trendtools.formats.tables.times import warn_of_century
from trendtools.formats.tables.vocabulary import YEAR, folded


class Arranger:
    """Some rows of a table in order of time, under one reading of their dates."""

    def __init__(
        self, table: Table, columns: Sequence[int], stamps: Stamps, rows: Integers
    ) -> None:
        self.table, self.columns = table, columns
        self.stamps, self.rows = placing.in_order(stamps, rows)
        self.repeated = placing.repeats(self.stamps)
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
            return self.named(placing.on_grid(self.stamps, self.rows, step, self.named_year))
        except InputError as error:
            if error.index is None:
                span = f"from time {self.written(0)} to {self.written(-1)}"
                self.misfit = self.table.error(None, f"{span}: {error}")
            else:
                fault = f"the time {self.written(error.index)} {error}"
                self.misfit = self.table.error(int(self.rows[error.index]), fault)
            return None

    def unevenly(self) -> Placement:
        """Raises InputError unless the command and its flags take such times."""
        options = self.table.options
        found = self.named(placing.off_grid(self.stamps, self.rows, self.named_year))
        per = " --per averages them" if is_dated(found.timeline) else ""
        if len(self.repeated):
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

    def check_repeats(self, per: str) -> None:
        table, earlier = self.table, int(self.repeated[0])
        line = table.lines[self.rows[earlier]]
        fault = f"the time {self.written(earlier)} is repeated from line {line}"
        groups = np.unique(self.stamps, return_inverse=True)[1]
        chosen = map(table.find, table.options.value)
        numeric = roles.value_columns(table, self.columns)
        taken = [*self.columns, *chosen, *(numeric if len(numeric) == 1 else ())]
        keys = selection.key_columns(table, groups, self.rows, taken)
        if table.options.has_blocks:
            if keys:
                names = " and ".join(table.names[column] for column in keys)
                over = f"--per averages over every {names}; --where chooses one"
                self.warnings.append(f"{table.source}: {over}")
            return
        if not keys and table.options.uneven and not placing.keeps_a_step(self.stamps):
            return
        if keys:
            advice = selection.which_series(table, keys)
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


def place_rows(
    table: Table, columns: Sequence[int], readings: dict[str, Stamps], rows: Integers | None = None
) -> Placement:
    """Place all rows, or the given ones.

    Where day and month could swap, the fuller grid settles it, or else the order of the rows.
    """
    rows = np.arange(len(table.lines)) if rows is None else rows
    if not columns:
        return Placement.as_given(Timeline.of_rows(len(rows)), rows)
    arrangers = {order: Arranger(table, columns, one, rows) for order, one in readings.items()}
    in_order = {
        order: one for order, one in arrangers.items() if len(set(np.sign(np.diff(one.rows)))) < 2
    }
    example = table.text(columns[0])[rows[-1]] if table.holds_dates(columns[0]) else ""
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
