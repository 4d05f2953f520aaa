"""Placing the rows of a table in time, and telling why they do not fit where they do not."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from trendtools.arrays import Integers
from trendtools.errors import InputError, fault_of
from trendtools.formats.system import quoted
from trendtools.formats.tables import selection, value_choice
from trendtools.formats.tables.table import Table
from trendtools.formats.tables.times import century_warning, read_stamps
from trendtools.series.averaging import PERS
from trendtools.series.calendar import calendar_of, is_age, is_dated
from trendtools.series.clock_changes import on_first_clock
from trendtools.series.dates import has_short_year
from trendtools.series.series import drift_warnings
from trendtools.series.spacing import (
    Placement,
    Stamps,
    has_regular_step,
    off_grid,
    on_grid,
    repeats,
    sorted_stamps,
)
from trendtools.series.time_names import YEAR, folded
from trendtools.series.time_parts import TimeColumns, codes_of, joint_codes
from trendtools.series.timeline import Timeline, number_label

# A timeline that is this much longer than its rows draws a warning.
MANY_GAPS = 1.5


class Placed(NamedTuple):
    """`date_order` is the order of day, month and year, where the dates alone do not show it."""

    placement: Placement
    date_order: str = ""


class Arranger:
    """Some rows of a table in order of time, under one reading of their dates.

    The `chosen` columns hold the series, and so cannot tell several series apart.
    """

    def __init__(
        self,
        table: Table,
        time: TimeColumns,
        chosen: Collection[int],
        stamps: Stamps,
        rows: Integers,
    ) -> None:
        self.table = table
        self.time = time
        self.chosen = chosen
        self.stamps, self.rows = sorted_stamps(stamps, rows)
        self.repeated = repeats(self.stamps)
        self.is_named_year = bool(YEAR.fullmatch(folded(table.names[time.columns[0]])))

    def written(self, position: int) -> str:
        if self.stamps.dtype.kind == "f":
            return number_label(float(self.stamps[position]))
        row = self.rows[position]
        return "-".join(self.table.text(column)[row] for column in self.time.columns)

    def named(self, found: Placement) -> Placement:
        name = "" if self.time.parts else self.table.headings[self.time.columns[0]]
        return found._replace(timeline=found.timeline._replace(name=name or "time"))

    def evenly(self) -> Placement | InputError | None:
        """Return the rows on an even grid, or why they lie on none. Repeated times give None."""
        if len(self.repeated):
            return None
        step = self.table.options.step
        try:
            return self.named(on_grid(self.stamps, self.rows, step, self.is_named_year))
        except InputError as misfit:
            return misfit

    def locate(self, misfit: InputError, reason: str) -> tuple[int | None, str]:
        """Return the row of a time that is off the grid, and the whole statement about it."""
        if misfit.index is None:
            return None, f"from time {self.written(0)} to {self.written(-1)}: {reason}"
        return int(self.rows[misfit.index]), f"the time {self.written(misfit.index)} {reason}"

    def unevenly(self, misfit: InputError | None, warnings: list[str]) -> Placement:
        """Place the rows at their own times. Raises InputError if the command needs even ones."""
        table = self.table
        options = table.options
        found = self.named(off_grid(self.stamps, self.rows, self.is_named_year))
        per = finest_block(found.timeline)
        if misfit is None and table.site is not None:
            self.check_sites(table.site)
        elif misfit is None:
            self.check_repeats(per, warnings)
        elif options.step:
            raise table.error(*self.locate(misfit, fault_of(misfit)))
        elif not (options.uneven or options.has_blocks):
            ways = "`trendtools trend` takes uneven times"
            if per:
                ways += f", and --per {per} averages them"
            raise table.error(*self.locate(misfit, f"{misfit}\n{ways}."))
        elif is_mostly_even(self.stamps):
            reason = f"{fault_of(misfit)}; if that is no slip, all is well"
            warnings.append(table.remark(*self.locate(misfit, reason)))
        return found

    def keys(self, groups: Integers) -> list[int]:
        """Return the columns that tell apart the rows of one group."""
        numeric = value_choice.value_columns(self.table, self.time.columns)
        taken = [*self.time.columns, *self.chosen, *(numeric if len(numeric) == 1 else ())]
        return selection.key_columns(self.table, groups, self.rows, taken)

    def time_codes(self) -> Integers:
        return np.unique(self.stamps, return_inverse=True)[1]

    def check_sites(self, site: int) -> None:
        """Refuse a site that has several series, such as one for each species."""
        groups = joint_codes(self.time_codes(), codes_of(self.table.cells(site))[self.rows])
        if groups.max() + 1 < len(groups) and (keys := self.keys(groups)):
            advice = selection.which_series(self.table, keys)
            raise self.table.open_choice(None, f"a site has several rows at one time; {advice}")

    def check_repeats(self, per: str | None, warnings: list[str]) -> None:
        table = self.table
        options = table.options
        groups = self.time_codes()
        keys = self.keys(groups)
        # A mean over sites that come and go has the trend of their list. A sum adds them up.
        is_unbalanced = bool(keys) and np.ptp(np.bincount(groups)) > 0
        needs_sites = is_unbalanced and options.takes_limits and options.how != "sum"
        if options.has_blocks and not needs_sites:
            if keys:
                names = " and ".join(table.names[column] for column in keys)
                verb = "adds up" if options.how == "sum" else "averages over"
                warnings.append(
                    table.remark(None, f"--per {verb} every {names}; --where chooses one")
                )
            return
        if not keys and options.uneven and not has_regular_step(self.stamps):
            return
        earlier = int(self.repeated[0])
        row = int(self.rows[earlier + 1])
        line = table.lines[self.rows[earlier]]
        fault = f"the time {self.written(earlier)} is repeated from line {line}"
        if keys:
            advice = selection.which_series(table, keys)
            if per:
                advice += f"; to add them up, give --per {options.per or per} --how sum"
            if options.takes_limits:
                advice += f"; for one trend of all, give --site {quoted(table.choice(keys[0]))}"
            raise table.open_choice(row, f"{fault}; {advice}")
        advice = "correct it if it is a slip"
        if len(self.repeated) > len(self.rows) / 2 and options.time and not self.time.parts:
            advice = "if the time has several columns, name them all, as in --time YEAR,MONTH"
        if per:
            advice += f", or --per {per} averages them"
        raise table.error(row, f"{fault}; {advice}")


def finest_block(timeline: Timeline) -> str | None:
    """Return the finest `--per` that these times allow, or None if they have no calendar."""
    if not is_dated(timeline):
        return None
    calendar = calendar_of(timeline)
    return next(filter(calendar.allows, reversed(PERS)), PERS[0])


def is_mostly_even(stamps: Stamps) -> bool:
    gaps = np.diff(stamps).astype(float)
    return bool(np.mean(np.abs(gaps / np.median(gaps) - 1) < 0.1) > 0.8)


def runs_one_way(rows: Integers) -> bool:
    rises = rows[1:] > rows[:-1]
    return bool(rises.all() or not rises.any())


def is_rival(other: Timeline, best: Timeline) -> bool:
    """Return whether another reading of the dates gives other times that fit nearly as well."""
    is_emptier = len(other.values) > 2 * len(best.values)
    return not is_emptier and not np.array_equal(other.values, best.values)


def without_clock_changes(
    table: Table, stamps: Stamps, rows: Integers, warnings: list[str]
) -> Stamps:
    if stamps.dtype.kind != "M":
        return stamps
    moments = stamps.astype("datetime64[s]")
    steady = on_first_clock(moments[rows])
    if steady is None:
        return stamps
    row = int(rows[(steady != moments[rows]).argmax()])
    remark = (
        "the clocks change here for the first time, and an hour comes twice in autumn, so all "
        "times are put on the clock of the first row"
    )
    warnings.append(table.remark(row, remark))
    moments[rows] = steady
    return moments


def place_rows(
    table: Table, time: TimeColumns, chosen: Collection[int], rows: Integers, warnings: list[str]
) -> Placed:
    """Where day and month could swap, the fuller grid settles it, or else the order of the rows."""
    first = time.columns[0]
    readings = read_stamps(table, time, warnings)
    arrangers = {}
    for order, stamps in readings.items():
        steady = without_clock_changes(table, stamps, rows, warnings)
        arrangers[order] = Arranger(table, time, chosen, steady, rows)
    in_order = {order: one for order, one in arrangers.items() if runs_one_way(one.rows)}
    is_guessed = table.holds_dates(first) and not table.options.date_format
    example = table.text(first)[rows[-1]] if is_guessed else ""
    is_short = has_short_year(example)
    if is_short:
        arrangers = in_order or arrangers

    tried = {order: one.evenly() for order, one in arrangers.items()}
    placements = {order: one for order, one in tried.items() if isinstance(one, Placement)}
    if not placements:
        for order, arranger in (in_order or arrangers).items():
            misfit = tried[order]
            assert not isinstance(misfit, Placement)
            placements[order] = arranger.unevenly(misfit, [] if placements else warnings)

    best, *others = sorted(placements, key=lambda order: len(placements[order].timeline.values))
    timeline = placements[best].timeline
    rivals = [order for order in others if is_rival(placements[order].timeline, timeline)]
    if rivals:
        ways = " or ".join(f"--dates {order}" for order in sorted([best, *rivals]))
        leading = "the day, the month or the year" if is_short else "the day or the month"
        fault = f"{example!r} may have {leading} first; give {ways}"
        raise table.open_choice(int(rows[-1]), fault, first)
    if is_short and not in_order and "" in readings:
        fault = f"{example!r} may have no year; save the dates with four-digit years"
        raise table.error(int(rows[-1]), fault, first)
    if is_short:
        warnings.append(century_warning(table, *arrangers[best].stamps[[0, -1]]))
    return Placed(placements[best], best)


def place_table(
    table: Table,
    time: TimeColumns,
    chosen: Collection[int],
    warnings: list[str],
    rows: Integers | None = None,
) -> Placed:
    """Place all rows or the given ones in time, and warn of whatever might surprise."""
    if table.provenance.placement and rows is None:
        return Placed(table.provenance.placement)
    if rows is None:
        rows = np.arange(table.row_count)
    if time.first is None:
        if table.options.date_format:
            raise table.error(None, "no column fits the date format; name the column with --time")
        if line := table.body.empty_line:
            warnings.append(
                f"{table.source}, line {line}: an empty row is skipped; "
                "write NA if it is a missing value"
            )
        return Placed(Placement.as_given(Timeline.of_rows(len(rows)), rows))
    placed = place_rows(table, time, chosen, rows, warnings)
    warnings += [table.remark(None, remark) for remark in surprises(table, placed.placement)]
    return placed


def surprises(table: Table, placement: Placement) -> list[str]:
    timeline = placement.timeline
    found = []
    if is_age(timeline):
        found.append(f"{timeline.name} runs backwards, so a positive change is a fall in time")
    needs_order = table.site is None and not table.provenance.is_unfolded
    if needs_order and not runs_one_way(placement.rows):
        found.append("the rows are not in order of time, and were sorted")
    found += drift_warnings(timeline)
    minds_gaps = table.options.warns_of_gaps and not table.options.has_blocks
    if minds_gaps and len(timeline.values) > MANY_GAPS * len(placement.rows):
        widest = int(np.diff(placement.places).argmax())
        before, after = table.lines[placement.rows[widest : widest + 2]]
        found.append(
            f"in steps of {timeline.step_name} "
            f"only {len(placement.rows)} of {len(timeline.values)} times have a row; "
            f"the widest gap is between lines {before} and {after}"
        )
    return found
