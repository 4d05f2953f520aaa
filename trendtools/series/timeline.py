"""The times of a series, even or not, and their labels.

`spacing` makes a `Timeline` when a series is read, and it stays with the series through the run.
Methods compute with its `values`, reports print its labels, and a time that a user types is looked
up with `locate`.
"""

from typing import NamedTuple

import numpy as np

from trendtools.arguments import spell_option, uses_flags
from trendtools.arrays import Floats, Integers
from trendtools.errors import InputError
from trendtools.series.dates import Dates, match_date, parse_period

# The units of time that follow the calendar, each with the unit of numpy that counts it.
CALENDAR_UNITS = {"quarter": "M", "month": "M", "day": "D", "second": "s"}
# Numbers from the first of these up to the second are taken for years.
FIRST_YEAR = 1000
END_YEAR = 3000
# A gap that differs from the step by more than this share is no single step, however it is rounded.
ONE_STEP_SHARE = 0.55
# Rounding changes a step by up to one unit of the last decimal. The rest is for binary noise.
ROUNDING_UNITS = 1.01
# Rounded times spread over at most one unit of their last decimal. The rest is for binary noise.
ROUNDING_SPREAD = 1.001
# The search for the last decimal stops here, near the precision of a double.
MAX_DECIMALS = 12
# A sample of about so many numbers rules out most precisions before all numbers are tried.
SAMPLE_SIZE = 2000
DAY_MILLISECONDS = 86_400_000
# Averaging into seasons is advised only for a record of about five years or more.
YEARS_FOR_SEASONS = 4.9


def find_printed_unit(numbers: Floats) -> float:
    """Return the last decimal place that is used, such as 0.01, or 0 for whole numbers.

    It says how far the numbers may have been rounded. Whole numbers are taken to be exact.
    """
    size = float(np.abs(numbers).max())
    if (numbers == np.rint(numbers)).all():
        return 0.0
    # An odd stride does not keep meeting the same quarter or month.
    stride = max(1, len(numbers) // SAMPLE_SIZE) | 1
    sample = numbers[::stride]
    binary_noise = 1e-15 * size
    finest_unit = 1e-14 * size

    def is_rounded(part: Floats, decimals: int) -> bool:
        return bool(np.abs(np.round(part, decimals) - part).max() <= binary_noise)

    for decimals in range(1, MAX_DECIMALS + 1):
        if is_rounded(sample, decimals) and is_rounded(numbers, decimals):
            return max(10.0**-decimals, finest_unit)
    return max(10.0**-MAX_DECIMALS, finest_unit)


def find_first_uneven(times: Floats) -> int | None:
    """Return the index of the first time that does not follow at the usual rising step."""
    if len(times) < 2:
        return None
    steps = np.diff(times)
    usual = float(np.sort(steps)[(len(steps) - 1) // 2])
    unit = find_printed_unit(times)
    # Rounding gives steps of two sizes one unit apart, but a doubled step is an absent reading.
    tolerance = min(ROUNDING_SPREAD * unit, ONE_STEP_SHARE * usual)
    uneven = (steps <= 0) | (np.abs(steps - usual) > tolerance)
    return int(uneven.argmax()) + 1 if uneven.any() else None


def continue_times(times: Floats, step: float, count: int) -> Floats:
    """Return the next `count` times after even ones that may have been rounded.

    For example, 2000.83 and 2000.92 go on in twelfths, and not in steps of 0.09.
    """
    ahead = np.arange(1, count + 1)
    unit = 0.0
    if count and len(times) > 2:
        unit = find_printed_unit(times)
    is_exact = unit < 1e-10 or np.ptp(np.diff(times)) < unit / 2
    if is_exact:
        return np.asarray(times[-1] + step * ahead)

    step = find_simplest_step(times, unit)
    starts = times - step * np.arange(len(times))
    origin = (starts.min() + starts.max()) / 2
    # Steps are dated at their start or their middle, where the digits allow either.
    snapped = round(2 * origin / step) * step / 2
    if np.abs(starts - snapped).max() < ROUNDING_SPREAD * unit:
        origin = snapped
    following: Floats = origin + step * (len(times) - 1 + ahead)
    printed_decimals = -round(np.log10(unit))
    return following.round(printed_decimals + 4)


def find_simplest_step(times: Floats, unit: float) -> float:
    """Return the simplest fraction that, as a step, fits every time to the `unit` of its rounding.

    Fractions near the least-squares slope are tried with ever larger denominators. If none fits,
    the step is that slope.
    """
    from fractions import Fraction

    rows = np.arange(len(times))
    slope = float(np.polyfit(rows, times - times[0], 1)[0])
    for power in range(50):
        step = float(Fraction(slope).limit_denominator(round(1.3**power)))
        if step and np.ptp(times - step * rows) < ROUNDING_SPREAD * unit:
            return step
    return slope


def days_since_1970(years: Floats) -> Floats:
    """Return the days to some decimal years, to the nearest millisecond."""
    whole = np.floor(years).astype(np.int64) - 1970
    begin = whole.astype("M8[Y]").astype("M8[D]").astype(float)
    end = (whole + 1).astype("M8[Y]").astype("M8[D]").astype(float)
    days = begin + (end - begin) * (years % 1)
    return np.asarray(np.rint(days * DAY_MILLISECONDS) / DAY_MILLISECONDS)


def decimal_years(moments: Dates) -> Floats:
    """Convert dates to decimal years, by whole months for datetime64[M] and else by days."""
    years = moments.astype("datetime64[Y]")
    begin = years.astype(moments.dtype)
    end = (years + np.timedelta64(1, "Y")).astype(moments.dtype)
    return np.asarray(1970 + years.astype(np.int64) + (moments - begin) / (end - begin))


def looks_like_years(times: Floats) -> bool:
    return bool(times.min() >= FIRST_YEAR and times.max() < END_YEAR)


def format_time_number(value: float) -> str:
    return f"{value:.12g}"


def format_duration(count: float, unit: str) -> str:
    return unit if count == 1 else f"{format_time_number(count)} {unit}s"


def format_quarter(month_label: str) -> str:
    """Turn the label of a month, such as "1999-07", into that of its quarter, "1999Q3"."""
    year, _, month = month_label.rpartition("-")
    return f"{year}Q{(int(month) + 2) // 3}"


class Timeline(NamedTuple):
    """The rising times of a series.

    Attributes
    ----------
    values
        The times as numbers. Dates are decimal years.
    unit
        "row" if the rows are only counted, "number", "year", or a key of CALENDAR.
    step, origin
        In a calendar unit, these count numpy's months, days or seconds, the origin from 1970.
        Otherwise `step` is in the units of `values`. Uneven times have a step of 0.
    dates
        Each reading's own date, if it came with one. That may lie anywhere in its step, and is NaT
        for an absent row.
    measure
        The unit of numbers that are durations, such as "day".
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
        """Make `count` even times in a unit of CALENDAR."""
        line = cls(np.zeros(0), unit, step, origin)
        return line._replace(values=decimal_years(line.moments(0, count)))

    def moments(self, begin: int, end: int) -> Dates:
        """Return the dates from position `begin` up to `end`, which may be future ones if even."""
        kind = f"datetime64[{CALENDAR_UNITS[self.unit]}]"
        if self.dates is not None and not self.even:
            return self.dates[begin:end].astype(kind)
        return (self.origin + int(self.step) * np.arange(begin, end)).astype(kind)

    def labels(self, begin: int = 0, end: int | None = None) -> list[str]:
        """Return the times as they are printed, such as "1999", "1999Q3" or "1999-07-20"."""
        end = len(self.values) if end is None else end
        if self.unit not in CALENDAR_UNITS:
            return [format_time_number(value) for value in self.values[begin:end].tolist()]
        texts: list[str] = np.datetime_as_string(self.moments(begin, end)).tolist()
        if self.unit == "quarter":
            return [format_quarter(text) for text in texts]
        return texts

    def label(self, index: int) -> str:
        index %= len(self.values)
        return self.labels(index, index + 1)[0]

    def label_at(self, time: float) -> str:
        """Return the label of the time that is nearest to this one."""
        return self.label(int(np.abs(self.values - time).argmin()))

    def part(self, begin: int, end: int) -> "Timeline":
        """Return the times from position `begin` up to `end`."""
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
        dates = part.moments(0, end - begin) if self.is_calendar else part.dates
        if dates is not None:
            dates = dates[rows - begin]
        return part._replace(values=self.values[rows], step=0, dates=dates)

    def extended(self, length: int) -> "Timeline":
        """Return an even timeline continued, where it is shorter than `length`."""
        count = len(self.values)
        if length <= count:
            return self
        if self.unit in CALENDAR_UNITS:
            grid = decimal_years(self.moments(count - 1, length))
            # Decimal years may sit mid-month; the new ones keep that offset.
            future = grid[1:] + (self.values[-1] - grid[0])
        else:
            future = continue_times(self.values, self.step, length - count)
        unknown = np.full(len(future), np.datetime64("NaT", "s"))
        dates = None if self.dates is None else np.append(self.dates, unknown)
        return self._replace(values=np.append(self.values, future), dates=dates)

    def locate(self, text: str, *, last: bool = False) -> float:
        """Return the time that a user means by a number or a date.

        A whole year or month means the first time in it, or with `last` the last.
        """
        if self.is_calendar and (text.isdecimal() or match_date(text)):
            return self._locate_period(text, last)
        if self.unit == "year" and match_date(text):
            begin, end = parse_period(text)
            moment = end if last else begin
            if self.step < 1:
                distances = np.abs(self.values - decimal_years(np.array([moment])))
                return float(self.values[distances.argmin()])
            text = str(moment.astype("datetime64[Y]"))
        try:
            number = float(text)
        except ValueError:
            raise InputError(f"{text!r} is not a time like {self.label(0)}") from None
        if self.unit == "year":
            # A year names its reading even when that is dated mid-year.
            within = self.values[np.floor(self.values) == number]
            if len(within) == 1:
                return float(within[0])
        return number

    def _locate_period(self, text: str, last: bool) -> float:
        """Return the first or last time in the year, quarter, month or day that the text names."""
        kind = f"datetime64[{CALENDAR_UNITS[self.unit]}]"
        # numpy has no quarters, so they are counted as threes of months.
        size = 3 if self.unit == "quarter" else 1
        begin, end = np.array(parse_period(text)).astype(kind).astype(np.int64) // size
        ticks = self.moments(0, len(self.values)).astype(np.int64) // size
        inside = np.flatnonzero((ticks >= begin) & (ticks <= end))
        if not len(inside):
            raise InputError(
                f"{text} is not one of the times, "
                f"which run from {self.label(0)} to {self.label(-1)}"
            )
        position = inside[-1] if last else inside[0]
        return float(self.values[position])

    def require_seasons(self, period: int | None = None) -> int:
        """Return the seasons in a year, 4 or 12, and refuse times with any other step.

        `period` is the number that the user asked for, if any. Rows that are only counted can be
        either, and are taken for quarters by default.
        """
        if self.unit == "row" or (self.unit == "number" and self.step == 1):
            return period or 4
        months = 0.0
        if self.unit in ("quarter", "month"):
            months = self.step
        elif self.unit in ("number", "year"):
            months = round(12 * self.step, 2)
        per_year = {3.0: 4, 1.0: 12}.get(months)
        if per_year and period in (None, per_year):
            return per_year
        step = f"one {self.step_name}" if self.step_name.isalpha() else self.step_name
        rows = "give --time row" if uses_flags() else "pass the values without their times"
        if per_year:
            raise InputError(
                f"{spell_option('period', period)} does not match the times, whose step is {step}; "
                f"leave it out, or if the times are wrong, {rows}"
            )
        seasons = "months" if period == 12 else "quarters"
        advice = f"if the rows are {seasons} all the same, {rows}"
        if self.unit in ("day", "second") and self.values[-1] - self.values[0] > YEARS_FOR_SEASONS:
            advice = (
                f"give {spell_option('per', 'quarter' if period == 4 else 'month')} to average them"
            )
        raise InputError(
            f"the data must be quarterly or monthly, but their step is {step}; {advice}"
        )

    @property
    def even(self) -> bool:
        return self.step > 0

    @property
    def is_calendar(self) -> bool:
        return self.unit in CALENDAR_UNITS

    @property
    def time_unit(self) -> str:
        """The unit of the times as numbers. It is empty where the times have none."""
        return "year" if self.in_years else self.measure

    @property
    def in_years(self) -> bool:
        return self.unit not in ("row", "number")

    @property
    def rate_unit(self) -> str:
        """The unit of time in which a rate is given, as in "per year"."""
        unnamed = "step" if self.step == 1 else "unit of time"
        return self.time_unit or unnamed

    @property
    def step_noun(self) -> str:
        """One word for a step, such as "month"."""
        return self.step_name if self.even and self.step_name.isalpha() else "step"

    @property
    def step_name(self) -> str:
        """The step in words, such as "month", "6 hours" or "uneven"."""
        if not self.even:
            return "uneven"
        if self.measure:
            return format_duration(self.step, self.measure)
        if self.unit in ("row", "quarter"):
            return self.unit
        if self.unit == "number":
            return format_time_number(self.step)
        if self.unit == "second" and self.step % 3600 == 0:
            return format_duration(self.step / 3600, "hour")
        if self.unit == "second" and self.step % 60 == 0:
            return format_duration(self.step / 60, "minute")
        return format_duration(self.step, self.unit)
