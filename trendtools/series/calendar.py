"""The months and days in which readings lie, whether their times are dates or decimal years.

Averaging and seasonal models need them, and get them from a timeline with `make_calendar`. This
module also reads the option `months`, and names months in messages.
"""

import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from trendtools import arguments
from trendtools.arrays import Booleans, Floats, Integers
from trendtools.series.dates import DAY_SECONDS
from trendtools.series.spacing import count_yearly_steps
from trendtools.series.timeline import Timeline, decimal_years

# The length of a day, in years.
DAY = 1 / 365.25
BLOCK_YEARS = {"year": 1.0, "quarter": 0.25, "month": 1 / 12, "day": DAY}
MONTH_NAMES = (
    *("January", "February", "March", "April", "May", "June", "July"),
    *("August", "September", "October", "November", "December"),
)
# Readings may be a tenth coarser than their blocks, since months and years differ in length.
STEP_ALLOWANCE = 1.1
# Readings that all lie within one month of the year show no season.
NARROW_SEASON = 30.5 * DAY
# The last day of a month moves by up to three days, from the 28th to the 31st.
MONTH_END_SPREAD = 3
# Decimal years with a step above this are taken as monthly or coarser.
COARSE_STEP = 20 * DAY
# In months: how early the first of a month may come when it is written as a decimal year with two
# decimals, and how early through binary noise alone.
ROUNDED_MONTH_SLACK = 0.07
EXACT_MONTH_SLACK = 1e-6
MONTH_RANGE = re.compile(r"\s*(?P<first>0?[1-9]|1[0-2])\s*(?:-\s*(?P<last>0?[1-9]|1[0-2])\s*)?")
# These patterns are searched for in the name of the time.
AGE = re.compile(r"(?<![a-z])(ages?|b\.?p|ka|kyr)(?![a-z])", re.IGNORECASE)
ERA = re.compile(r"(?<![a-z])(ce|ad)(?![a-z])", re.IGNORECASE)
NO_YEARS = re.compile(
    r"depth|(day|week|month|hour)[ _.-]?(of|in)[ _.-]?(the[ _.-])?year", re.IGNORECASE
)
DATE = re.compile(r"(?<![a-z])(year|date|datum)(?![a-z])", re.IGNORECASE)


class Calendar(NamedTuple):
    """For each reading: its time in years, and its month counted from January of the year 0.

    `days` count from 1970, with the clock as their fraction, and are None for decimal years.
    `step` is the usual gap in years.
    """

    times: Floats
    months: Integers
    days: Floats | None
    step: float

    def only(self, rows: Integers | Booleans) -> "Calendar":
        days = None if self.days is None else self.days[rows]
        return Calendar(self.times[rows], self.months[rows], days, self.step)

    def longest_step(self, per: str) -> float:
        """Return the step from which readings are too coarse for such blocks."""
        if per == "day" and self.days is None:
            return 0.0
        return STEP_ALLOWANCE * BLOCK_YEARS[per]

    def allows(self, per: str) -> bool:
        """Return whether such blocks are no finer than the readings' own step."""
        return self.step < self.longest_step(per)

    @property
    def is_yearly(self) -> bool:
        """Whether the readings show no season: they step by a year, or keep to 30 days of it."""
        phases = np.sort(self.times % 1)
        longest_unsampled = np.diff(phases, append=phases[0] + 1).max()
        if longest_unsampled >= 1 - NARROW_SEASON:
            # A record of a few weeks also keeps to one season, but is not yearly.
            return bool(np.ptp(self.times) > 0.5)
        return count_yearly_steps(self.times / DAY) is not None


def is_age(timeline: Timeline) -> bool:
    """Return whether the name of the time says that it counts backwards, as years BP do."""
    return bool(AGE.search(timeline.name)) and not ERA.search(timeline.name)


def is_dated(timeline: Timeline) -> bool:
    """Return whether times are dates or years. Row numbers and ages never are."""
    if timeline.is_calendar or timeline.dates is not None:
        return True
    if timeline.measure:
        return False
    if timeline.unit == "row" or is_age(timeline) or NO_YEARS.search(timeline.name):
        return False
    return timeline.unit == "year" or bool(DATE.search(timeline.name))


def keeps_its_day(timeline: Timeline, rows: Integers) -> bool:
    """Return whether the dates only name their step, as the first of each month does.

    If not, as with monthly samples that are taken on any day, the day itself carries information.
    """
    if timeline.dates is None or not timeline.even or timeline.unit in ("day", "second"):
        return True
    days = timeline.dates[rows].astype("datetime64[D]")
    if timeline.unit == "year" and count_yearly_steps(days.astype(float)) is not None:
        return True
    months = days.astype("datetime64[M]")
    if timeline.unit == "year" and np.ptp(months.astype(np.int64) % 12):
        return False
    return bool(np.ptp((days - months).astype(np.int64)) <= MONTH_END_SPREAD)


def select_reading_times(timeline: Timeline, rows: Integers) -> Timeline:
    """Return the times of these rows, as uneven dates if their days wander within the step."""
    if keeps_its_day(timeline, rows):
        return timeline.only(rows)
    assert timeline.dates is not None
    dates = timeline.dates[rows]
    times = decimal_years(dates.astype("datetime64[D]"))
    return Timeline(times, "day", step=0, name=timeline.name, dates=dates)


def make_calendar(timeline: Timeline) -> Calendar:
    """Return the month of each time, and its day if the timeline has days."""
    times = timeline.values
    gaps = np.diff(times)
    step = float(np.median(gaps[gaps > 0])) if gaps.any() else 1.0
    if not timeline.is_calendar:
        months = np.floor(12 * times + month_slack(step)).astype(np.intp)
        return Calendar(times, months, None, step)
    moments = timeline.moments(0, len(times))
    months = moments.astype("datetime64[M]").astype(np.intp) + 1970 * 12
    days = None
    if timeline.unit in ("day", "second"):
        days = moments.astype("datetime64[s]").astype(np.int64) / DAY_SECONDS
    return Calendar(times, months, days, step)


def month_slack(step: Floats | float) -> Floats:
    """Return how early, in months, a decimal year may be and still lie in the next month.

    In a monthly series, the first of a month that was rounded down still belongs to it.
    """
    return np.where(step > COARSE_STEP, ROUNDED_MONTH_SLACK, EXACT_MONTH_SLACK)


def parse_months(months: object) -> tuple[int, ...]:
    """Read "6-8", "12,1,2", "10-9", a number or a list. Return the months in their year's order."""
    if not isinstance(months, str):
        items = months if isinstance(months, Iterable) else [months]
        months = ",".join(f"{arguments.as_float(item):g}" for item in items)
    listed: list[int] = []
    for part in months.split(","):
        match = MONTH_RANGE.fullmatch(part)
        if not match:
            raise arguments.make_option_error(
                "months", "months from 1 to 12, such as 6-8 or 12,1,2", months
            )
        first = int(match["first"])
        last = int(match["last"] or first)
        count = (last - first) % 12 + 1
        listed += [(first - 1 + ahead) % 12 + 1 for ahead in range(count)]
    return choose_month_order(tuple(dict.fromkeys(listed)))


def choose_month_order(typed: tuple[int, ...]) -> tuple[int, ...]:
    """Return distinct months in the order that decides where their year begins.

    The user's order is kept if it runs forward, and either gives a shorter season than the usual
    order or names a whole year, as the water year 10-9 does.
    """
    usual = sort_by_season(typed)
    since_first = [(month - typed[0]) % 12 for month in typed]
    runs_forward = since_first == sorted(since_first)
    is_shorter = since_first[-1] < (usual[-1] - usual[0]) % 12
    if runs_forward and (is_shorter or len(typed) == 12):
        return typed
    return usual


def sort_by_season(months: Iterable[int]) -> tuple[int, ...]:
    """Sort months from January, or from the start of a winter that runs over New Year."""
    chosen = set(months)
    early = 0
    if 1 in chosen and len(chosen) < 12:
        # Count the chosen months that lead up to New Year: December, November and so on.
        while 12 - early in chosen:
            early += 1
    return tuple(sorted(chosen, key=lambda month: (month - 1 + early) % 12))


def months_before_new_year(months: tuple[int, ...]) -> int:
    """Return how long before New Year a year of these months begins. They are in its order."""
    if months and months[0] > min(months):
        return 13 - months[0]
    return 0


def name_months(months: tuple[int, ...]) -> str:
    """Name months in words, such as "June to August" or "March and September"."""
    ordered = months if len(months) == 12 else sort_by_season(months)
    names = [MONTH_NAMES[month - 1] for month in ordered]
    if len(names) == 1:
        return names[0]
    are_consecutive = (ordered[-1] - ordered[0]) % 12 == len(names) - 1
    if len(names) > 2 and are_consecutive:
        return f"{names[0]} to {names[-1]}"
    return f"{', '.join(names[:-1])} and {names[-1]}"
