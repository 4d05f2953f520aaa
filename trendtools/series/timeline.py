"""The times of a series, even or not, and their labels."""

from typing import NamedTuple

import numpy as np

from trendtools.arguments import option, uses_flags
from trendtools.arrays import Floats, Integers
from trendtools.errors import InputError
from trendtools.series.dates import Dates, match_date, period_of

CALENDAR = {"quarter": "M", "month": "M", "day": "D", "second": "s"}


def printed_unit(numbers: Floats) -> float:
    """Return the last decimal place that is used, or 0 for whole numbers, which are exact."""
    size = float(np.abs(numbers).max())
    if (numbers == np.rint(numbers)).all():
        return 0.0
    sample = numbers[:: max(1, len(numbers) // 2000) | 1]
    for decimals in range(1, 13):
        fits = (
            np.abs(np.round(part, decimals) - part).max() <= 1e-15 * size
            for part in (sample, numbers)
        )
        if all(fits):
            return max(10.0**-decimals, 1e-14 * size)
    return max(1e-12, 1e-14 * size)


def first_uneven(times: Floats) -> int | None:
    """Return the index of the first time that does not follow at the usual rising step."""
    if len(times) < 2:
        return None
    steps = np.diff(times)
    usual = float(np.sort(steps)[(len(steps) - 1) // 2])
    unit = printed_unit(times)
    # Rounding gives steps of two sizes one unit apart, but a doubled step is an absent reading.
    uneven = (steps <= 0) | (np.abs(steps - usual) > min(1.001 * unit, 0.55 * usual))
    return int(uneven.argmax()) + 1 if uneven.any() else None


def continued(times: Floats, step: float, more: int) -> Floats:
    """Return the next times after even ones that may be rounded: 2000.83 and 2000.92 go on in
    twelfths.

    The true step is the simplest fraction that fits every time to its printed precision.
    """
    ahead = np.arange(1, more + 1)
    unit = printed_unit(times) if more and len(times) > 2 else 0.0
    if unit < 1e-10 or np.ptp(np.diff(times)) < unit / 2:
        return np.asarray(times[-1] + step * ahead)
    from fractions import Fraction

    rows = np.arange(len(times))
    slope = float(np.polyfit(rows, times - times[0], 1)[0])
    simple = (Fraction(slope).limit_denominator(round(1.3**power)) for power in range(50))
    fitting = (
        float(one) for one in simple if one and np.ptp(times - float(one) * rows) < 1.001 * unit
    )
    step = next(fitting, slope)
    starts = times - step * rows
    origin = (starts.min() + starts.max()) / 2
    # Steps are dated at their start or their middle, where the digits allow either.
    snapped = round(2 * origin / step) * step / 2
    if np.abs(starts - snapped).max() < 1.001 * unit:
        origin = snapped
    following: Floats = origin + step * (len(times) - 1 + ahead)
    return following.round(4 - round(np.log10(unit)))


def days_since_1970(years: Floats) -> Floats:
    """Return the days to some decimal years, to the nearest millisecond."""
    whole = np.floor(years).astype(np.int64) - 1970
    begin = whole.astype("M8[Y]").astype("M8[D]").astype(float)
    end = (whole + 1).astype("M8[Y]").astype("M8[D]").astype(float)
    days = begin + (end - begin) * (years % 1)
    return np.asarray(np.rint(days * 86_400_000) / 86_400_000)


def decimal_years(moments: Dates) -> Floats:
    """Convert dates to decimal years, by whole months for datetime64[M] and else by days."""
    years = moments.astype("datetime64[Y]")
    begin, end = (edge.astype(moments.dtype) for edge in (years, years + np.timedelta64(1, "Y")))
    return np.asarray(1970 + years.astype(np.int64) + (moments - begin) / (end - begin))


def looks_like_years(times: Floats) -> bool:
    return bool(times.min() >= 1000 and times.max() < 3000)


def number_label(value: float) -> str:
    return f"{value:.12g}"


class Timeline(NamedTuple):
    """`unit` is "row", "number", "year" or a key of CALENDAR.

    In a calendar unit, `origin` and `step` count numpy's months, days or seconds; otherwise `step`
    is in the units of `values`. Uneven times have a step of 0. Where readings came with dates,
    `dates` has each one's own, which may lie anywhere in its step, and NaT for an absent row.
    `measure` is the unit of numbers that are durations, such as "day".
    """

    values: Floats
    unit: str = "number"
    step: float = 1.0
    origin: int = 0
    name: str = "time"
    dates: Dates | None = None
    measure: str = ""

    @classmethod
    def of_rows(cls, count: int) -> "Timeline":
        return cls(np.arange(1.0, count + 1), "row", name="row")

    @classmethod
    def of_numbers(cls, times: Floats) -> "Timeline":
        """Make a timeline of times that are already even."""
        step = float(times[-1] - times[0]) / (len(times) - 1) if len(times) > 1 else 1.0
        return cls(times, "year" if looks_like_years(times) else "number", step)

    @classmethod
    def of_calendar(cls, unit: str, origin: int, step: int, count: int) -> "Timeline":
        line = cls(np.zeros(0), unit, step, origin)
        return line._replace(values=decimal_years(line.moments(0, count)))

    def moments(self, begin: int, end: int) -> Dates:
        kind = f"datetime64[{CALENDAR[self.unit]}]"
        if self.dates is not None and not self.even:
            return self.dates[begin:end].astype(kind)
        return (self.origin + int(self.step) * np.arange(begin, end)).astype(kind)

    def labels(self, begin: int = 0, end: int | None = None) -> list[str]:
        end = len(self.values) if end is None else end
        if self.unit not in CALENDAR:
            return [number_label(value) for value in self.values[begin:end].tolist()]
        texts: list[str] = np.datetime_as_string(self.moments(begin, end)).tolist()
        if self.unit == "quarter":
            return [f"{text[:-3]}Q{(int(text[-2:]) + 2) // 3}" for text in texts]
        return texts

    def label(self, index: int) -> str:
        index %= len(self.values)
        return self.labels(index, index + 1)[0]

    def label_at(self, time: float) -> str:
        return self.label(int(np.abs(self.values - time).argmin()))

    def part(self, begin: int, end: int) -> "Timeline":
        return self._replace(
            values=self.values[begin:end],
            origin=self.origin + int(self.step) * begin,
            dates=None if self.dates is None else self.dates[begin:end],
        )

    def only(self, rows: Integers) -> "Timeline":
        """Return the times of some rising rows.

        With any row left out between them they are uneven.
        """
        begin, end = int(rows[0]), int(rows[-1]) + 1
        part = self.part(begin, end)
        if len(rows) == end - begin:
            return part
        own = part.moments(0, end - begin) if self.is_calendar else part.dates
        dates = None if own is None else own[rows - begin]
        return part._replace(values=self.values[rows], step=0, dates=dates)

    def extended(self, length: int) -> "Timeline":
        """Return an even timeline continued, where it is shorter than `length`."""
        count = len(self.values)
        if length <= count:
            return self
        if self.unit in CALENDAR:
            grid = decimal_years(self.moments(count - 1, length))
            # Decimal years may sit mid-month; the new ones keep that offset.
            more = grid[1:] + (self.values[-1] - grid[0])
        else:
            more = continued(self.values, self.step, length - count)
        unknown = np.full(len(more), np.datetime64("NaT", "s"))
        own = None if self.dates is None else np.append(self.dates, unknown)
        return self._replace(values=np.append(self.values, more), dates=own)

    def locate(self, text: str, *, last: bool = False) -> float:
        """Return the time that a user means by a number or a date.

        A whole year or month means its first time, or `last`.
        """
        if self.unit in CALENDAR and (text.isdecimal() or match_date(text)):
            begin, end = (
                np.array(period_of(text))
                .astype(f"datetime64[{CALENDAR[self.unit]}]")
                .astype(np.int64)
            )
            period = 3 if self.unit == "quarter" else 1
            ticks = self.moments(0, len(self.values)).astype(np.int64) // period
            inside = np.flatnonzero((ticks >= begin // period) & (ticks <= end // period))
            if not len(inside):
                raise InputError(
                    f"{text} is not one of the times, "
                    f"which run from {self.label(0)} to {self.label(-1)}"
                )
            return float(self.values[inside[-1 if last else 0]])
        if self.unit == "year" and match_date(text):
            moment = np.array(period_of(text))[[int(last)]]
            if self.step < 1:
                return float(self.values[np.abs(self.values - decimal_years(moment)).argmin()])
            text = str(moment[0].astype("datetime64[Y]"))
        try:
            number = float(text)
        except ValueError:
            raise InputError(f"{text!r} is not a time like {self.label(0)}") from None
        # A year names its reading even when that is dated mid-year.
        within = self.values[np.floor(self.values) == number] if self.unit == "year" else []
        return float(within[0]) if len(within) == 1 else number

    def require_seasons(self, period: int | None = None) -> int:
        """Return 4 for quarters and 12 for months. `period` is the one asked for, if any.

        Plain counting says nothing against either, and by default is taken for quarters.
        """
        if self.unit == "row" or (self.unit == "number" and self.step == 1):
            return period or 4
        months = 0.0
        if self.unit in ("quarter", "month"):
            months = self.step
        elif self.unit in ("number", "year"):
            months = round(12 * self.step, 2)
        found = {3.0: 4, 1.0: 12}.get(months)
        if found and period in (None, found):
            return found
        step = f"one {self.step_name}" if self.step_name.isalpha() else self.step_name
        rows = "give --time row" if uses_flags() else "pass the values without their times"
        if found:
            raise InputError(
                f"{option('period', period)} does not match the times, whose step is {step}; "
                f"leave it out, or if the times are wrong, {rows}"
            )
        seasons = "months" if period == 12 else "quarters"
        way = f"if the rows are {seasons} all the same, {rows}"
        if self.unit in ("day", "second") and self.values[-1] - self.values[0] > 4.9:
            way = f"give {option('per', 'quarter' if period == 4 else 'month')} to average them"
        raise InputError(f"the data must be quarterly or monthly, but their step is {step}; {way}")

    @property
    def even(self) -> bool:
        return self.step > 0

    @property
    def is_calendar(self) -> bool:
        return self.unit in CALENDAR

    @property
    def time_unit(self) -> str:
        """The unit of the times as numbers. It is empty where the times have none."""
        return "year" if self.in_years else self.measure

    @property
    def in_years(self) -> bool:
        return self.unit not in ("row", "number")

    @property
    def rate_unit(self) -> str:
        unnamed = "step" if self.step == 1 else "unit of time"
        return self.time_unit or unnamed

    @property
    def step_noun(self) -> str:
        """One word for a step, such as "month"."""
        return self.step_name if self.even and self.step_name.isalpha() else "step"

    @property
    def step_name(self) -> str:
        count, unit = self.step, self.unit
        if not self.even:
            return "uneven"
        if self.measure:
            unit = self.measure
        elif unit in ("row", "number"):
            return "row" if unit == "row" else number_label(count)
        elif unit == "quarter":
            count = 1
        elif unit == "second" and count % 60 == 0:
            count, unit = (count / 3600, "hour") if count % 3600 == 0 else (count / 60, "minute")
        return unit if count == 1 else f"{number_label(count)} {unit}s"
