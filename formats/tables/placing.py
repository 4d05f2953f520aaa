"""Placing the rows of a table in time, and telling why they do not fit where they do not.

`extraction` and the batch reader call `place_table` once the columns of the time are known. The
rows go on an even grid, with gaps, if they fit one. Otherwise they keep their own times, provided
that the command takes uneven times or averages them into blocks.
"""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from trendtools.arrays import Integers
from trendtools.errors import InputError, get_fault
from trendtools.formats.system import quote_for_shell
from trendtools.formats.tables import selection, value_choice
from trendtools.formats.tables.table import Table
from trendtools.formats.tables.times import NO_ORDER, century_warnings, read_stamps
from trendtools.series.averaging import PERS
from trendtools.series.calendar import is_age, is_dated, make_calendar
from trendtools.series.clock_changes import undo_clock_changes
from trendtools.series.dates import has_short_year
from trendtools.series.part_finding import encode_cells, encode_pairs
from trendtools.series.placement import (
    Placement,
    Stamps,
    find_repeats,
    has_regular_step,
    place_off_grid,
    place_on_grid,
    sort_stamps,
)
from trendtools.series.series import drift_warnings
from trendtools.series.time_names import YEAR, fold_name
from trendtools.series.time_parts import TimeColumns
from trendtools.series.timeline import Timeline, format_time_number

# A timeline with more than so many times per row draws a warning, since a time may be mistyped.
MAX_TIMES_PER_ROW = 1.5
# Times are meant to be even if more than this share of their steps lie within this tolerance of the
# median step. The tolerance covers months of 28 to 31 days.
EVEN_SHARE = 0.8
STEP_TOLERANCE = 0.1
# An order of day and month is ruled out if its grid is more than so many times that of the best.
MAX_RIVAL_LENGTH = 2


class PlacedRows(NamedTuple):
    """Where the rows of a table lie in time.

    `date_order`, such as "dmy", is given only where the spelling of the dates does not show it.
    """

    placement: Placement
    date_order: str = NO_ORDER


class SortedRows:
    """Some rows of a table in order of time, with their dates read in one order of day and month.

    A position counts in that order, and `rows` has the table's row at each position. The `chosen`
    columns hold the series, and so cannot be what tells several series apart.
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
        self.stamps, self.rows = sort_stamps(stamps, rows)
        self.repeated_positions = find_repeats(self.stamps)
        self.is_named_year = bool(YEAR.fullmatch(fold_name(table.names[time.columns[0]])))

    def format_time(self, position: int) -> str:
        """Return a time as the user will recognise it from the file."""
        if self.stamps.dtype.kind == "f":
            return format_time_number(float(self.stamps[position]))
        row = self.rows[position]
        return "-".join(self.table.text(column)[row] for column in self.time.columns)

    def name_timeline(self, placement: Placement) -> Placement:
        """Name the timeline after its column, or "time" if there is no single named one."""
        name = self.table.headings[self.time.columns[0]]
        if self.time.parts or not name:
            name = "time"
        return placement._replace(timeline=placement.timeline._replace(name=name))

    def place_evenly(self) -> Placement:
        """Place rows with distinct times on an even grid. Raises InputError if they lie on none."""
        step = self.table.options.step
        return self.name_timeline(place_on_grid(self.stamps, self.rows, step, self.is_named_year))

    def place_unevenly(self, misfit: InputError | None, warnings: list[str]) -> Placement:
        """Place the rows at their own times, or refuse them if the run cannot take that.

        `misfit` is the error from `place_evenly`. It is None if the obstacle is repeated times.
        """
        placement = self.name_timeline(place_off_grid(self.stamps, self.rows, self.is_named_year))
        per = find_finest_block(placement.timeline)
        if misfit is not None:
            self.check_misfit(misfit, per, warnings)
        elif self.table.site is not None:
            self.check_sites(self.table.site)
        else:
            self.check_repeats(per, warnings)
        return placement

    def check_misfit(self, misfit: InputError, per: str | None, warnings: list[str]) -> None:
        """Refuse a time that is off the grid if a grid is needed, or warn if it may be mistyped."""
        table = self.table
        options = table.options
        if misfit.index is None:
            row = None
            subject = f"from time {self.format_time(0)} to {self.format_time(-1)}:"
        else:
            row = int(self.rows[misfit.index])
            subject = f"the time {self.format_time(misfit.index)}"

        if options.step:
            raise table.error(row, f"{subject} {get_fault(misfit)}")
        if not options.uneven and not options.has_blocks:
            advice = "`trendtools trend` takes uneven times"
            if per:
                advice += f", and --per {per} averages them"
            raise table.error(row, f"{subject} {misfit}\n{advice}.")
        if is_mostly_even(self.stamps):
            warning = f"{subject} {get_fault(misfit)}; if that is no slip, all is well"
            warnings.append(table.remark(row, warning))

    def find_keys(self, groups: Integers) -> list[int]:
        """Return the columns that tell apart the rows within each of some `groups`."""
        taken = [*self.time.columns, *self.chosen]
        numeric = value_choice.list_value_columns(self.table, self.time.columns)
        if len(numeric) == 1:
            # The only column of numbers must hold the values, even if it is not yet chosen.
            taken += numeric
        return selection.find_key_columns(self.table, groups, self.rows, taken)

    def group_by_time(self) -> Integers:
        """Return a code for each position, which is equal for equal times."""
        _, codes = np.unique(self.stamps, return_inverse=True)
        return codes

    def check_sites(self, site: int) -> None:
        """Refuse a site that has several series, such as one for each species."""
        site_codes = encode_cells(self.table.cells(site))[self.rows]
        groups = encode_pairs(self.group_by_time(), site_codes)
        group_count = groups.max() + 1
        if group_count == len(groups):
            return
        keys = self.find_keys(groups)
        if keys:
            advice = selection.advise_on_series(self.table, keys)
            raise self.table.make_open_choice(
                None, f"a site has several rows at one time; {advice}"
            )

    def check_repeats(self, per: str | None, warnings: list[str]) -> None:
        """Refuse repeated times, unless they are averaged into blocks or are irregular samples.

        `per` is the finest block that the times allow, for the advice.
        """
        table = self.table
        options = table.options
        groups = self.group_by_time()
        keys = self.find_keys(groups)
        # If sites come and go, their mean has a false trend from the changing list of sites. A
        # command that can fit sites must then be given them, unless the user wants their sum.
        is_unbalanced = bool(keys) and np.ptp(np.bincount(groups)) > 0
        needs_sites = is_unbalanced and options.takes_non_detects and options.how != "sum"
        if options.has_blocks and not needs_sites:
            if keys:
                names = " and ".join(table.names[column] for column in keys)
                verb = "adds up" if options.how == "sum" else "averages over"
                warning = f"--per {verb} every {names}; --where chooses one"
                warnings.append(table.remark(None, warning))
            return
        if not keys and options.uneven and not has_regular_step(self.stamps):
            # Among samples at irregular times, two at one time are no sign of a mistake.
            return
        raise self.make_repeat_error(keys, per)

    def make_repeat_error(self, keys: list[int], per: str | None) -> InputError:
        """Return the error for the first repeated time. `keys` tell its rows apart, if any do."""
        table = self.table
        options = table.options
        earlier = int(self.repeated_positions[0])
        earlier_line = table.lines[self.rows[earlier]]
        row = int(self.rows[earlier + 1])
        fault = f"the time {self.format_time(earlier)} is repeated from line {earlier_line}"
        if keys:
            advice = selection.advise_on_series(table, keys)
            if per:
                advice += f"; to add them up, give --per {options.per or per} --how sum"
            if options.takes_non_detects:
                advice += (
                    f"; for one trend of all, give --site {quote_for_shell(table.choice(keys[0]))}"
                )
            return table.make_open_choice(row, f"{fault}; {advice}")

        most_repeat = len(self.repeated_positions) > len(self.rows) / 2
        if most_repeat and options.time and not self.time.parts:
            advice = "if the time has several columns, name them all, as in --time YEAR,MONTH"
        else:
            advice = "correct it if it is a slip"
        if per:
            advice += f", or --per {per} averages them"
        return table.error(row, f"{fault}; {advice}")


def find_finest_block(timeline: Timeline) -> str | None:
    """Return the finest --per that these times allow, or None if they have no calendar."""
    if not is_dated(timeline):
        return None
    calendar = make_calendar(timeline)
    # `PERS` runs from the coarsest block to the finest.
    for per in reversed(PERS):
        if calendar.allows(per):
            return per
    return PERS[0]


def is_mostly_even(stamps: Stamps) -> bool:
    steps = np.diff(stamps).astype(float)
    is_usual_step = np.abs(steps / np.median(steps) - 1) < STEP_TOLERANCE
    return bool(np.mean(is_usual_step) > EVEN_SHARE)


def is_in_file_order(rows: Integers) -> bool:
    """Return whether rows that were sorted by time are in the order of the file, or its reverse."""
    rises = rows[1:] > rows[:-1]
    return bool(rises.all() or not rises.any())


def is_rival(other: Timeline, best: Timeline) -> bool:
    """Return whether another order of day and month gives other times that fit nearly as well."""
    is_much_emptier = len(other.values) > MAX_RIVAL_LENGTH * len(best.values)
    return not is_much_emptier and not np.array_equal(other.values, best.values)


def put_on_one_clock(table: Table, stamps: Stamps, rows: Integers, warnings: list[str]) -> Stamps:
    """Return the times on one clock, if the given rows change between summer and winter time."""
    if stamps.dtype.kind != "M":
        return stamps
    moments = stamps.astype("datetime64[s]")
    steady = undo_clock_changes(moments[rows])
    if steady is None:
        return stamps
    is_changed = steady != moments[rows]
    warning = (
        "the clocks change here for the first time, and an hour comes twice in autumn, so all "
        "times are put on the clock of the first row"
    )
    warnings.append(table.remark(int(rows[is_changed.argmax()]), warning))
    moments[rows] = steady
    return moments


def place_each_order(
    candidates: dict[str, SortedRows], warnings: list[str]
) -> dict[str, Placement]:
    """Return the placement under each order of day and month that puts the rows on an even grid.

    If none does, return uneven placements for the orders in which the file is sorted, or for all.
    """
    placements = {}
    misfits = {}
    for order, candidate in candidates.items():
        if len(candidate.repeated_positions):
            continue
        try:
            placements[order] = candidate.place_evenly()
        except InputError as misfit:
            misfits[order] = misfit
    if placements:
        return placements
    for order, candidate in (keep_file_ordered(candidates) or candidates).items():
        # Only the first order may warn, so that no warning is given twice.
        order_warnings = [] if placements else warnings
        placements[order] = candidate.place_unevenly(misfits.get(order), order_warnings)
    return placements


def keep_file_ordered(candidates: dict[str, SortedRows]) -> dict[str, SortedRows]:
    """Return the orders of day and month under which the file is sorted by time."""
    return {
        order: candidate
        for order, candidate in candidates.items()
        if is_in_file_order(candidate.rows)
    }


def place_rows(
    table: Table, time: TimeColumns, chosen: Collection[int], rows: Integers, warnings: list[str]
) -> PlacedRows:
    """Place some rows in time, and settle the order of day and month where they could swap.

    The order that gives the fullest grid wins. If another is nearly as good, the user must choose.
    """
    column = time.columns[0]
    last_row = int(rows[-1])
    stamps_by_order = read_stamps(table, time, warnings)
    candidates = {}
    for order, stamps in stamps_by_order.items():
        steady = put_on_one_clock(table, stamps, rows, warnings)
        candidates[order] = SortedRows(table, time, chosen, steady, rows)
    example = ""
    if table.holds_dates(column) and not table.options.date_format:
        example = table.text(column)[last_row]
    # With a year of two digits, any part could be the year. The order of the rows then comes first.
    is_year_short = has_short_year(example)
    file_ordered = keep_file_ordered(candidates) if is_year_short else {}
    placements = place_each_order(file_ordered or candidates, warnings)

    best, *others = sorted(placements, key=lambda order: len(placements[order].timeline.values))
    timeline = placements[best].timeline
    rivals = [order for order in others if is_rival(placements[order].timeline, timeline)]
    if rivals:
        flags = " or ".join(f"--dates {order}" for order in sorted([best, *rivals]))
        parts = "the day, the month or the year" if is_year_short else "the day or the month"
        fault = f"{example!r} may have {parts} first; give {flags}"
        raise table.make_open_choice(last_row, fault, column)
    if is_year_short:
        if not file_ordered and NO_ORDER in stamps_by_order:
            # What was read as the year of a date such as Jan-05 may be its day.
            fault = f"{example!r} may have no year; save the dates with four-digit years"
            raise table.error(last_row, fault, column)
        best_stamps = candidates[best].stamps
        warnings += century_warnings(table, best_stamps[0], best_stamps[-1])
    return PlacedRows(placements[best], best)


def place_table(
    table: Table,
    time: TimeColumns,
    chosen: Collection[int],
    warnings: list[str],
    rows: Integers | None = None,
) -> PlacedRows:
    """Place all rows or the given ones in time, and warn of whatever might surprise the user.

    The `chosen` columns hold the series. In a table with no time, the rows are counted instead.
    """
    if rows is None:
        if table.provenance.placement:
            # The netCDF reader has placed its times already.
            return PlacedRows(table.provenance.placement)
        rows = np.arange(table.row_count)
    if time.first is not None:
        placed = place_rows(table, time, chosen, rows, warnings)
        warnings += placement_warnings(table, placed.placement)
        return placed

    if table.options.date_format:
        raise table.error(None, "no column fits the date format; name the column with --time")
    if table.body.empty_line:
        warnings.append(
            f"{table.source}, line {table.body.empty_line}: an empty row is skipped; "
            "write NA if it is a missing value"
        )
    return PlacedRows(Placement.as_given(Timeline.of_rows(len(rows)), rows))


def placement_warnings(table: Table, placement: Placement) -> list[str]:
    """Warn of times that run backwards, are out of order, drift, or leave many gaps."""
    timeline = placement.timeline
    warnings = []
    if is_age(timeline):
        warnings.append(f"{timeline.name} runs backwards, so a positive change is a fall in time")
    expects_order = table.site is None and not table.provenance.is_unfolded
    if expects_order and not is_in_file_order(placement.rows):
        warnings.append("the rows are not in order of time, and were sorted")
    warnings += drift_warnings(timeline)
    gaps_matter = table.options.warns_of_gaps and not table.options.has_blocks
    if gaps_matter and len(timeline.values) > MAX_TIMES_PER_ROW * len(placement.rows):
        widest = int(np.diff(placement.places).argmax())
        line_before = table.lines[placement.rows[widest]]
        line_after = table.lines[placement.rows[widest + 1]]
        warnings.append(
            f"in steps of {timeline.step_name} "
            f"only {len(placement.rows)} of {len(timeline.values)} times have a row; "
            f"the widest gap is between lines {line_before} and {line_after}"
        )
    return [table.remark(None, warning) for warning in warnings]
