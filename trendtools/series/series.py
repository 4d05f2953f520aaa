"""A series with its times and its origin, and the warnings that its name or dates call for.

The readers of files and `intake` each make a `Series`, and every method starts from one. It keeps
the line of each value, so that an error can point back to the input.
"""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from trendtools.arrays import Floats, Integers
from trendtools.errors import InputError
from trendtools.series.timeline import Timeline

# The names of a compass direction. "dir" before "rad" or "sol" is direct radiation.
DIRECTION = re.compile(
    r"direction|direcci[oó]n|richtung|richting|riktning|retning|azimuth|wi?nd_?dir|dirn"
    r"|(?<![a-z])(w?dir|wd|mwd|wdf|wdr|drct|dd|ddd|ddvec|bearing|heading)(?![a-z])(?!.?(rad|sol))",
    re.IGNORECASE,
)
# Stations write 888, 990 or 999 for a variable wind.
FIRST_WIND_CODE = 888
END_WIND_CODE = 1000
# This relative slack keeps a time inside a range whose end differs from it only by binary noise.
RANGE_SLACK = 1e-12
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
    """One variable on its timeline.

    Attributes
    ----------
    source
        The file from which it was read. It is empty for a series from Python.
    values
        One value for each time, with NaN where missing.
    lines
        Each value's line in the source, or 0 for an absent row. For a series from Python, these
        count the caller's rows from 1.
    row_labels
        The index of a Python caller's rows.
    sides
        For non-detects: -1 where the true value lies below the one given, 1 where above, and else 0
        or NaN.
    labels
        If there are any, the values are positions in this list, as for the names of sites.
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
        """Make a series from bare values, at even `times` or else at the rows from 1."""
        count = len(values)
        timeline = Timeline.of_rows(count) if times is None else Timeline.of_numbers(times)
        return cls("", "value", timeline, values, np.arange(1, count + 1))

    @property
    def caption(self) -> str:
        return self.with_units(self.name)

    def with_units(self, text: str) -> str:
        """Add the units in brackets, unless the text already has them."""
        return f"{text} ({self.units})" if self.units and self.units not in text else text

    @contextmanager
    def locating_errors(self) -> Iterator[None]:
        """Add the file, and the line and time where known, to an error from a method."""
        try:
            yield
        except InputError as error:
            raise InputError(f"{self.place(error.index)}: {error}") from None

    def place(self, index: int | None) -> str:
        """Say where a value comes from, as in "flow.csv, line 12 (time 1999-07)"."""
        if index is None or index >= len(self.lines):
            return self.source
        text = self.source
        if self.lines[index]:
            text += f", line {self.lines[index]}"
        if self.timeline.unit != "row":
            text += f" (time {self.timeline.label(index)})"
        return text

    def part(self, begin: int, end: int) -> "Series":
        """Return the times, values and lines from position `begin` up to `end`."""
        return self._replace(
            timeline=self.timeline.part(begin, end),
            values=self.values[begin:end],
            lines=self.lines[begin:end],
        )

    def trimmed(self) -> "Series":
        """Return the series from its first reading to its last."""
        return self.part(*self.span())

    def without(self, ranges: Sequence[tuple[float, float]], warnings: list[str]) -> "Series":
        """Return the series with the readings in these inclusive ranges of time made missing."""
        values = self.values.copy()
        times = self.timeline.values
        for begin, end in ranges:
            earliest = begin - RANGE_SLACK * abs(begin)
            latest = end + RANGE_SLACK * abs(end)
            inside = (times >= earliest) & (times <= latest)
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
        if not len(present):
            return 0, 0
        return int(present[0]), int(present[-1]) + 1


def parse_side(mark: str) -> int | None:
    """Read the mark of a value: -1 below a detection limit, 1 above, 0 measured, None unknown."""
    text = mark.strip().lower()
    for side in (0, -1, 1):
        if SIDES[side].fullmatch(text):
            return side
    return None


def compare_with_control(series: Series, other: Series, as_ratio: bool) -> Series:
    """Compare a series with a control, row by row: subtract it, or divide by it if `as_ratio`.

    The ratio serves a fit of logarithms, where it is again a difference.
    """
    name = other.name or "the other series"
    is_shared = ~np.isnan(series.values + other.values)
    if not is_shared.any():
        raise InputError(f"{series.name} and {name} never have a value at the same time")
    if not as_ratio:
        return series._replace(
            name=f"{series.name} less {name}", values=series.values - other.values
        )
    is_wrong = is_shared & (other.values <= 0)
    if is_wrong.any():
        row = int(is_wrong.argmax())
        raise InputError(
            f"a ratio needs positive values, but {name} is {other.values[row]:.6g}", row
        )
    ratio = series.values / np.where(is_shared, other.values, np.nan)
    return series._replace(name=f"{series.name} over {name}", values=ratio, units="")


def stack_values(series: Sequence[Series]) -> Floats:
    """Return one column per series."""
    return np.column_stack([column.values for column in series])


def direction_warnings(name: str, values: NDArray[np.floating[Any]]) -> list[str]:
    """Warn of values from 0 to 360 that are named as a direction."""
    if not DIRECTION.search(name):
        return []
    is_angle = (values >= 0) & (values <= 360)
    is_code = (values >= FIRST_WIND_CODE) & (values < END_WIND_CODE)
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
    day = timeline.dates[moved[-1]].astype("datetime64[D]")
    year = timeline.label(moved[-1])
    return [f"the dates are one year apart but drift over New Year, so {day} counts as {year}"]
