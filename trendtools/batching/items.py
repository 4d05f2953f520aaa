"""The work of a batch, and what comes of it."""

from collections.abc import Mapping
from typing import Any, NamedTuple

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


class Failure(NamedTuple):
    message: str
    reading: int | None


def curve_of(labels: list[str], times: Any, trend: Any, lower: Any, upper: Any) -> Record:
    """`times` are where the `labels` begin."""
    numbers = {"start": times, "trend": trend, "lower": lower, "upper": upper}
    return {CURVE: {"time": labels} | {name: one.tolist() for name, one in numbers.items()}}
