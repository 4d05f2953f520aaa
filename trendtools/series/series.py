"""A series with its times and its origin, and the warnings that its name or dates call for."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from trendtools.arrays import Floats, Integers
from trendtools.errors import InputError
from trendtools.series.timeline import Timeline

DIRECTION = re.compile(
    r"direction|direcci[oó]n|richtung|richting|riktning|retning|azimuth|wi?nd_?dir|dirn"
    r"|(?<![a-z])(w?dir|wd|mwd|wdf|wdr|drct|dd|ddd|ddvec|bearing|heading)(?![a-z])(?!.?(rad|sol))",
    re.IGNORECASE,
)
# Stations write 888, 990 or 999 for a variable wind.
FIRST_CODE = 888
# The conditions of the Water Quality Exchange that put a value below a limit, and above one.
BELOW = (
    r"\*?not? ?detect(ed)?\b.*|\*?non-?detect|(present )?below .*limit|between .*limit"
    r"|detected not quantified|not present|\*?present <ql\.?"
)
ABOVE = r"(present )?above .*(limit|range)|\*?present >ql\.?"
CONDITIONS = re.compile(f"{BELOW}|{ABOVE}")
# The marks of a value at a limit of detection, and of one that was measured.
SIDES = {
    -1: re.compile(
        r"[<\u2264]=? ?[a-z]*|n\.?d\.?|uj?|b\.?d\.?l?\.?|blo[dq]|true|t|yes|y|1(\.0)?"
        rf"|trace|{BELOW}"
    ),
    1: re.compile(rf"[>\u2265]=? ?[a-z]*|{ABOVE}"),
    0: re.compile(r"|=|false|f|no|n|0(\.0)?|nan?|none|<na>|detect(ed)?"),
}
# Under these names, 1 or true marks a value that was measured.
DETECTED = re.compile(
    r"uncen(sored)?|((is|was)[ _.]?)?detect(ed|s|ion)?([ _.]?(flag|ind\w*|y.?n))?"
)
UNDETECTED = re.compile(r"false|f|no|n|0(\.0)?", re.IGNORECASE)


class Series(NamedTuple):
    """`values` has NaN where missing.

    `lines` has each value's line in `source`, or 0 for an absent row. A series from Python has no
    source: `lines` then counts the caller's rows from 1, and `row_labels` is their index.
    `sides` is -1 where the true value lies below the one given, 1 where above, and else 0 or NaN.
    With `labels`, the values are positions in that list, as for the names of sites.
    """

    source: str
    name: str
    timeline: Timeline
    values: Floats
    lines: Integers
    units: str = ""
    row_labels: Any = None
    sides: Floats | None = None
    labels: Sequence[str] = ()

    @classmethod
    def unnamed(cls, values: Floats, times: Floats | None = None) -> "Series":
        count = len(values)
        timeline = Timeline.of_rows(count) if times is None else Timeline.of_numbers(times)
        return cls("", "value", timeline, values, np.arange(1, count + 1))

    @property
    def caption(self) -> str:
        return self.with_units(self.name)

    def with_units(self, text: str) -> str:
        return f"{text} ({self.units})" if self.units and self.units not in text else text

    @contextmanager
    def locating_errors(self) -> Iterator[None]:
        """Add the file, and the line and time where known, to an error from a method."""
        try:
            yield
        except InputError as error:
            raise InputError(f"{self.place(error.index)}: {error}") from None

    def place(self, index: int | None) -> str:
        if index is None or index >= len(self.lines):
            return self.source
        line = f", line {self.lines[index]}" if self.lines[index] else ""
        return (
            self.source
            + line
            + ("" if self.timeline.unit == "row" else f" (time {self.timeline.label(index)})")
        )

    def part(self, begin: int, end: int) -> "Series":
        timeline, rows = self.timeline.part(begin, end), slice(begin, end)
        return self._replace(timeline=timeline, values=self.values[rows], lines=self.lines[rows])

    def trimmed(self) -> "Series":
        """Return the series from its first reading to its last."""
        return self.part(*self.span())

    def without(self, ranges: Sequence[tuple[float, float]], warnings: list[str]) -> "Series":
        """Return the series with the readings in these inclusive ranges of time made missing."""
        values, times = self.values.copy(), self.timeline.values
        for begin, end in ranges:
            inside = (times >= begin - 1e-12 * abs(begin)) & (times <= end + 1e-12 * abs(end))
            values[inside] = np.nan
            if not inside.any():
                warnings.append(
                    f"{self.source}: no reading lies in the missing "
                    f"range {begin:.10g} to {end:.10g}"
                )
        return self._replace(values=values)

    def span(self) -> tuple[int, int]:
        """Return the slice from the first to the last value that is not missing."""
        present = np.flatnonzero(~np.isnan(self.values))
        return (int(present[0]), int(present[-1]) + 1) if len(present) else (0, 0)


def side_of(mark: str) -> int | None:
    """Return on which side of its limit a marked value lies, or None for an unknown mark."""
    return next((side for side in (0, -1, 1) if SIDES[side].fullmatch(mark.strip().lower())), None)


def difference(series: Series, other: Series, as_ratio: bool) -> Series:
    """Return one series less another, row by row, or else over it."""
    name = other.name or "the other series"
    is_shared = ~np.isnan(series.values + other.values)
    if not is_shared.any():
        raise InputError(f"{series.name} and {name} never have a value at the same time")
    if not as_ratio:
        return series._replace(
            name=f"{series.name} less {name}", values=series.values - other.values
        )
    if (is_wrong := is_shared & (other.values <= 0)).any():
        row = int(is_wrong.argmax())
        raise InputError(
            f"a ratio needs positive values, but {name} is {other.values[row]:.6g}", row
        )
    ratio = series.values / np.where(is_shared, other.values, np.nan)
    return series._replace(name=f"{series.name} over {name}", values=ratio, units="")


def stacked(series: Sequence[Series]) -> Floats:
    """Return one column per series."""
    return np.column_stack([one.values for one in series])


def direction_warnings(name: str, values: NDArray[np.floating[Any]]) -> list[str]:
    """Warn of values from 0 to 360 that are named as a direction."""
    if not DIRECTION.search(name):
        return []
    is_angle, is_code = (values >= 0) & (values <= 360), (values >= FIRST_CODE) & (values < 1000)
    if not (is_angle | is_code | np.isnan(values)).all() or is_angle.sum() <= is_code.sum():
        return []
    return [
        f"{name} looks like a direction in degrees, which cannot be averaged or fitted as a plain "
        "number: the mean of 350 and 10 is not 180; use its sine and cosine, or u and v"
    ]


def drift_warnings(timeline: Timeline) -> list[str]:
    """Warn where yearly stamps drift so far that one is named after another year than its own."""
    if timeline.unit != "year" or timeline.dates is None or not timeline.even:
        return []
    years = timeline.dates.astype("datetime64[Y]").astype(float) + 1970
    moved = np.flatnonzero((years != timeline.values) & ~np.isnat(timeline.dates))
    if not len(moved):
        return []
    day, year = timeline.dates[moved[-1]].astype("datetime64[D]"), timeline.label(moved[-1])
    return [f"the dates are one year apart but drift over New Year, so {day} counts as {year}"]
