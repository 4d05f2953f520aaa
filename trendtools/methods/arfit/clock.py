"""The count of steps that all trials share, and what it means in the calendar.

`trials` builds the `Clock`. The fit itself only counts steps, so it asks the clock for the dates of
forecasts, the names of seasons, and the cycles of the calendar that the series could have.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from trendtools.arrays import Booleans, Floats, Integers
from trendtools.series.calendar import MONTH_NAMES, is_dated, make_calendar
from trendtools.series.dates import Dates
from trendtools.series.timeline import Timeline, decimal_years

DAY_NAMES = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
QUARTER_NAMES = ("Q1", "Q2", "Q3", "Q4")
DAYS_PER_YEAR = 365.25
SECONDS_PER_DAY = 86400
# numpy counts days from 1 January 1970, which was a Thursday.
EPOCH_WEEKDAY = DAY_NAMES.index("Thursday")
# A cycle of fewer steps than this cannot be seen in the readings.
SHORTEST_CYCLE = 2


class CalendarCycle(NamedTuple):
    """A "yearly", "weekly" or "daily" cycle, whose `length` in steps need not be whole."""

    name: str
    length: float


class Clock(NamedTuple):
    """Where the trials lie in time.

    `starts` counts the steps from the earliest trial's first row to each trial's first row.
    `timeline` is that of the last trial, from which forecasts go on. If only working days are
    steps, `working_week` marks them from Monday to Sunday.
    """

    starts: list[int]
    timeline: Timeline
    working_week: Booleans | None = None

    @property
    def step_name(self) -> str:
        """The name of the step, such as "month", or "" if rows are just counted."""
        if self.working_week is not None:
            return "workday"
        if self.timeline.unit == "row":
            return ""
        return self.timeline.step_name

    def list_working_days(self, begin: int, end: int) -> Dates:
        """Return the dates of these rows of the last trial, when a step is a working day."""
        assert self.working_week is not None
        first_day = self.timeline.moments(0, 1)[0]
        rows = np.arange(begin, end)
        return np.asarray(np.busday_offset(first_day, rows, "forward", self.working_week))

    def find_times(
        self, begin: int, end: int
    ) -> tuple[Floats, tuple[str, ...]] | tuple[None, None]:
        """Return the times and labels of rows of the last trial, which may lie past its end.

        Both are None if rows are just counted.
        """
        if not self.step_name:
            return None, None
        if self.working_week is not None:
            days = self.list_working_days(begin, end)
            return decimal_years(days), tuple(np.datetime_as_string(days).tolist())
        timeline = self.timeline.extended(end)
        return timeline.values[begin:end], tuple(timeline.labels(begin, end))

    def list_cycles(self) -> list[CalendarCycle]:
        """Return the cycles of the calendar that readings at this step can show, longest first."""
        unit = self.timeline.unit
        step = self.timeline.step
        if unit == "row" or not is_dated(self.timeline):
            return []
        if self.working_week is not None:
            days = int(self.working_week.sum())
            yearly = CalendarCycle("yearly", DAYS_PER_YEAR * days / 7)
            return [yearly, CalendarCycle("weekly", days)]
        if unit == "second":
            cycles = [CalendarCycle("daily", SECONDS_PER_DAY / step)]
        elif unit == "day":
            yearly = CalendarCycle("yearly", DAYS_PER_YEAR / step)
            cycles = [yearly, CalendarCycle("weekly", 7 / step)]
        elif self.timeline.is_calendar:
            # The remaining units of the calendar count their step in months.
            cycles = [CalendarCycle("yearly", 12 / step)]
        else:
            # The times are decimal years.
            cycles = [CalendarCycle("yearly", 1 / step)]
        return [cycle for cycle in cycles if cycle.length >= SHORTEST_CYCLE]

    def name_seasons(self, cycle: int) -> tuple[str, ...]:
        """Name the steps t = 1 to `cycle` as months, quarters or days, or else by number."""
        # `first` is the place in `names` of the last trial's first row, whose date is known.
        names: Sequence[str]
        if (self.step_name, cycle) in (("month", 12), ("quarter", 4)):
            names = MONTH_NAMES if cycle == 12 else QUARTER_NAMES
            first_month = int(make_calendar(self.timeline.part(0, 1)).months[0]) % 12
            first = first_month * cycle // 12
        elif self.working_week is not None and cycle == self.working_week.sum():
            names = [DAY_NAMES[day] for day in find_weekdays(self.list_working_days(0, cycle))]
            first = 0
        elif (self.step_name, cycle) == ("day", 7):
            names = DAY_NAMES
            first = int(find_weekdays(self.timeline.moments(0, 1))[0])
        else:
            return tuple(str(number) for number in range(1, cycle + 1))
        earliest = first - self.starts[-1]
        return tuple(names[(earliest + step) % cycle] for step in range(cycle))


def find_weekdays(days: Dates) -> Integers:
    """Return the day of the week of each date, from 0 for Monday."""
    return np.asarray((days.astype(np.intp) + EPOCH_WEEKDAY) % 7)
