"""The months and days in which readings lie, whether their times are dates or decimal years."""

import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from trendtools import arguments
from trendtools.arrays import Booleans, Floats, Integers
from trendtools.series.spacing import yearly_places
from trendtools.series.timeline import Timeline, decimal_years

DAY = 1 / 365.25
BLOCK_YEARS = {"year": 1.0, "quarter": 0.25, "month": 1 / 12, "day": DAY}
MONTH_NAMES = (
    *("January", "February", "March", "April", "May", "June", "July"),
    *("August", "September", "October", "November", "December"),
)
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
        return 1.1 * BLOCK_YEARS[per]

    def allows(self, per: str) -> bool:
        """Return whether such blocks are no finer than the readings' own step."""
        return self.step < self.longest_step(per)

    @property
    def is_yearly(self) -> bool:
        """Whether the readings show no season: they step by a year, or keep to 30 days of it."""
        phases = np.sort(self.times % 1)
        if np.diff(phases, append=phases[0] + 1).max() >= 1 - 30.5 * DAY:
            return bool(np.ptp(self.times) > 0.5)
        return yearly_places(self.times / DAY) is not None


def is_age(timeline: Timeline) -> bool:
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
    """Return whether the dates only name their step, as the first of each month does."""
    if timeline.dates is None or not timeline.even or timeline.unit in ("day", "second"):
        return True
    days = timeline.dates[rows].astype("datetime64[D]")
    if timeline.unit == "year" and yearly_places(days.astype(float)) is not None:
        return True
    months = days.astype("datetime64[M]")
    if timeline.unit == "year" and np.ptp(months.astype(np.int64) % 12):
        return False
    return bool(np.ptp((days - months).astype(np.int64)) <= 3)


def own_timeline(timeline: Timeline, rows: Integers) -> Timeline:
    """Return the times of these rows, as uneven dates if their days wander within the step."""
    if keeps_its_day(timeline, rows):
        return timeline.only(rows)
    assert timeline.dates is not None
    dates = timeline.dates[rows]
    times = decimal_years(dates.astype("datetime64[D]"))
    return Timeline(times, "day", step=0, name=timeline.name, dates=dates)


def calendar_of(timeline: Timeline) -> Calendar:
    times = timeline.values
    gaps = np.diff(times)
    step = float(np.median(gaps[gaps > 0])) if gaps.any() else 1.0
    if timeline.is_calendar:
        moments = timeline.moments(0, len(times))
        months = moments.astype("datetime64[M]").astype(np.intp) + 1970 * 12
        has_days = timeline.unit in ("day", "second")
        days = moments.astype("datetime64[s]").astype(np.int64) / 86400 if has_days else None
        return Calendar(times, months, days, step)
    return Calendar(times, np.floor(12 * times + month_slack(step)).astype(np.intp), None, step)


def month_slack(step: Floats | float) -> Floats:
    """Return how early, in months, a decimal year may be and still lie in the next month.

    In a monthly series, the first of a month that was rounded down still belongs to it.
    """
    return np.where(step > 20 * DAY, 0.07, 1e-6)


def parse_months(months: object) -> tuple[int, ...]:
    """Read "6-8", "12,1,2", "10-9", a number or a list. Return the months in their year's order."""
    expected = "months from 1 to 12, such as 6-8 or 12,1,2"
    if not isinstance(months, str):
        items = months if isinstance(months, Iterable) else [months]
        months = ",".join(f"{arguments.as_float(item):g}" for item in items)
    found: list[int] = []
    for part in months.split(","):
        run = re.fullmatch(r"\s*(0?[1-9]|1[0-2])\s*(?:-\s*(0?[1-9]|1[0-2])\s*)?", part)
        if not run:
            raise arguments.wrong("months", expected, months)
        first, last = int(run[1]), int(run[2] or run[1])
        found += [(first - 1 + ahead) % 12 + 1 for ahead in range((last - first) % 12 + 1)]
    typed, usual = tuple(dict.fromkeys(found)), in_season_order(found)
    ahead = [(month - typed[0]) % 12 for month in typed]
    is_shorter = ahead[-1] < (usual[-1] - usual[0]) % 12
    return typed if ahead == sorted(ahead) and (is_shorter or len(typed) == 12) else usual


def in_season_order(months: Iterable[int]) -> tuple[int, ...]:
    """Sort months from January, or from the start of a winter that runs over New Year."""
    chosen = set(months)
    early = 0
    if 1 in chosen and len(chosen) < 12:
        early = next(count for count in range(12) if 12 - count not in chosen)
    return tuple(sorted(chosen, key=lambda month: (month - 1 + early) % 12))


def months_before_new_year(months: tuple[int, ...]) -> int:
    """Return how long before New Year a year of these months begins. They are in its order."""
    return 13 - months[0] if months and months[0] > min(months) else 0


def name_months(months: tuple[int, ...]) -> str:
    """Name months in words, such as "June to August" or "March and September"."""
    ordered = months if len(months) == 12 else in_season_order(months)
    names = [MONTH_NAMES[month - 1] for month in ordered]
    if len(names) > 2 and (ordered[-1] - ordered[0]) % 12 == len(names) - 1:
        return f"{names[0]} to {names[-1]}"
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
