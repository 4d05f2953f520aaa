"""Checking keywords. Whatever plainly stands for the right kind of value is taken as it."""

import math
from collections.abc import Iterable, Sequence
from typing import Any, SupportsFloat, TypeAlias, TypeVar

import numpy as np

from trendtools.errors import InputError
from trendtools.parallel import Progress, core_count, no_progress
from trendtools.spelling import option

Word = TypeVar("Word", bound=str)
Real: TypeAlias = float | np.floating[Any] | np.integer[Any]
Count: TypeAlias = int | Real
"""A whole number, perhaps written as 1e3."""
Seed: TypeAlias = "int | np.integer[Any] | np.random.Generator | None"


def wrong(keyword: str, expected: str, found: object) -> InputError:
    shown = repr(found.item() if isinstance(found, np.generic) else found)
    return InputError(f"{option(keyword)} must be {expected}, not {shown[:60]}")


def as_float(value: object) -> float:
    """NaN for what is no single number."""
    if isinstance(value, str | bytes) or not isinstance(value, SupportsFloat):
        return math.nan
    try:
        return math.nan if np.ndim(value) or np.iscomplexobj(value) else float(value)  # type: ignore[arg-type]
    except (TypeError, ValueError, OverflowError):
        return math.nan


def number(keyword: str, value: object, least: float = -math.inf) -> float:
    found = as_float(value)
    if not (math.isfinite(found) and found >= least):
        bound = f" of at least {least:g}" if math.isfinite(least) else ""
        raise wrong(keyword, f"a finite number{bound}", value)
    return found


def whole(keyword: str, value: object, least: int = 0) -> int:
    if isinstance(value, int | np.integer) and value >= least:
        return int(value)
    found = as_float(value)
    if not (found.is_integer() and found >= least):
        raise wrong(keyword, f"a whole number of at least {least}", value)
    return int(found)


def switch(keyword: str, value: object) -> bool:
    """Text is refused, since "no" would count as true."""
    if value is not None and math.isnan(as_float(value)):
        raise wrong(keyword, "True or False", value)
    return bool(value)


def choice(keyword: str, value: object, known: Sequence[Word]) -> Word:
    if not isinstance(value, str) or value not in known:
        raise wrong(keyword, f"one of {', '.join(known)}", value)
    return known[known.index(value)]


def several(keyword: str, value: object, expected: str, count: int | None = None) -> list[Any]:
    if isinstance(value, str | bytes) or not isinstance(value, Iterable):
        raise wrong(keyword, expected, value)
    if getattr(value, "ndim", 1) == 0:
        raise wrong(keyword, expected, value)
    items = list(value)
    if count is not None and len(items) != count:
        raise wrong(keyword, expected, value)
    return items


def names(keyword: str, value: object, count: int) -> tuple[str, ...]:
    """For `count` columns. Text names a single column, or each of several by a letter."""
    if isinstance(value, str) and value and count == 1:
        return (value,)
    if value is None or isinstance(value, str):
        return tuple(value or ())
    return tuple(map(str, several(keyword, value, "a list of names")))


def seed(value: object) -> int:
    """None gives fresh random numbers, and a Generator is drawn from once."""
    if value is None or isinstance(value, np.random.Generator):
        return int(np.random.default_rng(value).integers(2**63))
    return whole("seed", value)


def jobs(value: object) -> int | None:
    """-1 is all cores, -2 all but one, and so on."""
    if value is None:
        return None
    if not as_float(value).is_integer():
        raise wrong("jobs", "a number of cores, or -1 or None for all", value)
    count = int(as_float(value))
    return max(1, core_count() + 1 + count) if count < 0 else count or None


def callback(keyword: str, value: Progress | None) -> Progress:
    if value is None:
        return no_progress
    if not callable(value):
        raise wrong(keyword, "a function of the work done and the total", value)
    return value
