"""The work of a batch, and what comes of it."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from trendtools.arrays import Floats
from trendtools.dated.series import Series
from trendtools.flexible_trend.doubts import BARE_ADVICE

Record = dict[str, Any]
OK, CONSTANT = "ok", "constant"
# The key of a row's trend through time, which is no column.
CURVE = "curve"
# Nor is this one: the names of the first and last time, and whether times count in years.
PERIOD = "period names"


class Item(NamedTuple):
    """`keywords` are those of this series alone. `advice` says what to run for a fit in doubt."""

    series: Series
    keywords: Mapping[str, Any] = {}
    advice: str = BARE_ADVICE


class Chunk(NamedTuple):
    method: str
    keywords: Mapping[str, Any]
    items: list[Item]
    curves: bool = False
    names_flags: bool = True

    def __reduce__(self) -> tuple[Any, ...]:
        """The cells of a grid differ in their values alone, and travel far quicker as a matrix."""
        if not self.items or not all(are_alike(self.items[0], item) for item in self.items):
            return Chunk, tuple(self)
        matrix = np.array([item.series.values for item in self.items])
        return unpacked, (self._replace(items=[]), self.items[0], matrix)


def are_alike(first: Item, other: Item) -> bool:
    one, two = first.series, other.series
    is_same_axis = one.timeline is two.timeline and one.lines is two.lines
    return is_same_axis and not other.keywords and first.advice == other.advice


def unpacked(empty: Chunk, like: Item, matrix: Floats) -> Chunk:
    source, name, timeline, _, lines, *_ = like.series
    every = (Series(source, name, timeline, values, lines) for values in matrix)
    return empty._replace(items=[Item(series, {}, like.advice) for series in every])


class Failure(NamedTuple):
    message: str
    reading: int | None


def curve_of(labels: list[str], times: Any, trend: Any, lower: Any, upper: Any) -> Record:
    """`times` are where the `labels` begin."""
    numbers = {"start": times, "trend": trend, "lower": lower, "upper": upper}
    return {CURVE: {"time": labels} | {name: one.tolist() for name, one in numbers.items()}}
