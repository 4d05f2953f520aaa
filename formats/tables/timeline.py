"""Evenly spaced times, with the names that people know them by."""

from typing import NamedTuple

import numpy as np

from trendtools.arrays import Floats
from trendtools.errors import InputError
from trendtools.formats.tables import dates
from trendtools.formats.tables.precision import continued

CALENDAR = {"quarter": "M", "month": "M", "day": "D", "second": "s"}


def decimal_years(moments: dates.Dates) -> Floats:
    """year + the part of it that has passed: whole months for datetime64[M], else its own days."""
    years = moments.astype("datetime64[Y]")
    begin, end = (edge.astype(moments.dtype) for edge in (years, years + np.timedelta64(1, "Y")))
    return np.asarray(1970 + years.astype(np.int64) + (moments - begin) / (end - begin))


def number_label(value: float) -> str:
    return f"{value:.12g}"


class Timeline(NamedTuple):
    """`unit` is "row", "number", "year" or a key of CALENDAR.

    In a calendar unit, `origin` and `step` count numpy's months, days or seconds; otherwise `step`
    is in the units of `values`.
    """

    values: Floats
    unit: str = "number"
    step: float = 1.0
    origin: int = 0
    name: str = "time"

    @classmethod
    def of_rows(cls, count: int) -> "Timeline":
        return cls(np.arange(1.0, count + 1), "row", name="row")

    @classmethod
    def of_numbers(cls, times: Floats) -> "Timeline":
        """For times that are already even."""
        step = float(times[-1] - times[0]) / (len(times) - 1) if len(times) > 1 else 1.0
        return cls(times, "year" if 1000 <= times[0] <= times[-1] < 3000 else "number", step)

    @classmethod
    def of_calendar(cls, unit: str, origin: int, step: int, count: int) -> "Timeline":
        line = cls(np.zeros(0), unit, step, origin)
        return line._replace(values=decimal_years(line.moments(0, count)))

    def moments(self, begin: int, end: int) -> dates.Dates:
        return (self.origin + int(self.step) * np.arange(begin, end)).astype(
            f"datetime64[{CALENDAR[self.unit]}]"
        )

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
            values=self.values[begin:end], origin=self.origin + int(self.step) * begin
        )

    def extended(self, length: int) -> "Timeline":
        """Continued, where it is shorter than `length`."""
        count = len(self.values)
        if self.unit in CALENDAR:
            grid = decimal_years(self.moments(count - 1, max(length, count)))
            # Decimal years may sit mid-month; the new ones keep that offset.
            more = grid[1:] + (self.values[-1] - grid[0])
        else:
            more = continued(self.values, self.step, max(length - count, 0))
        return self._replace(values=np.append(self.values, more))

    def locate(self, text: str, *, last: bool = False) -> float:
        """The time that a user means by a number or a date.

        A whole year or month means its first time, or `last`.
        """
        if self.unit in CALENDAR and (text.isdecimal() or dates.match_date(text)):
            begin, end = (
                np.array(dates.period_of(text))
                .astype(f"datetime64[{CALENDAR[self.unit]}]")
                .astype(np.int64)
            )
            period = 3 if self.unit == "quarter" else 1
            ticks = (self.origin + int(self.step) * np.arange(len(self.values))) // period
            inside = np.flatnonzero((ticks >= begin // period) & (ticks <= end // period))
            if not len(inside):
                raise InputError(
                    f"{text} is not one of the times, "
                    f"which run from {self.label(0)} to {self.label(-1)}"
                )
            return float(self.values[inside[-1 if last else 0]])
        try:
            number = float(text)
        except ValueError:
            raise InputError(f"{text!r} is not a time like {self.label(0)}") from None
        # A year names its reading even when that is dated mid-year.
        within = self.values[np.floor(self.values) == number] if self.unit == "year" else []
        return float(within[0]) if len(within) == 1 else number

    def require_quarterly(self) -> None:
        """Plain counting passes, since it says nothing against quarters."""
        if not (
            self.unit in ("quarter", "row") or (self.unit == "number" and self.step in (1, 0.25))
        ):
            step = f"one {self.step_name}" if self.step_name.isalpha() else self.step_name
            raise InputError(
                f"the data must be quarterly, but their step is {step}; "
                "if the rows are quarters all the same, give --time row"
            )

    @property
    def in_years(self) -> bool:
        return self.unit not in ("row", "number")

    @property
    def rate_unit(self) -> str:
        return "year" if self.in_years else "step" if self.step == 1 else "unit of time"

    @property
    def step_name(self) -> str:
        count, unit = self.step, self.unit
        if unit in ("row", "number"):
            return "row" if unit == "row" else number_label(count)
        if unit == "quarter":
            count = 1
        elif unit == "second" and count % 60 == 0:
            count, unit = (count / 3600, "hour") if count % 3600 == 0 else (count / 60, "minute")
        return unit if count == 1 else f"{number_label(count)} {unit}s"
