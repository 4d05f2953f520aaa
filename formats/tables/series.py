"""A series that knows where it came from."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from trendtools.arrays import Floats, Integers
from trendtools.errors import InputError
from trendtools.formats.tables.timeline import Timeline


class Series(NamedTuple):
    """`values` has NaN where missing.

    `lines` has each value's line in `source`, or 0 for an absent row.
    """

    source: str
    name: str
    timeline: Timeline
    values: Floats
    lines: Integers

    @contextmanager
    def blamed(self) -> Iterator[None]:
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
        return Series(
            self.source,
            self.name,
            self.timeline.part(begin, end),
            self.values[begin:end],
            self.lines[begin:end],
        )

    def without(self, ranges: Sequence[tuple[float, float]], warnings: list[str]) -> "Series":
        """The series with the readings in these inclusive ranges of time made missing."""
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
        """The slice from the first to the last value that is not missing."""
        present = np.flatnonzero(~np.isnan(self.values))
        return (int(present[0]), int(present[-1]) + 1) if len(present) else (0, 0)


def stacked(series: Sequence[Series]) -> Floats:
    """One column per series."""
    return np.column_stack([one.values for one in series])
