"""A sounding as read, whatever its format."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import NamedTuple

import numpy as np

from trendtools.arrays import Floats
from trendtools.errors import InputError
from trendtools.mixing_layer.thermodynamics import FREEZING


class Sounding(NamedTuple):
    """`levels` holds keywords of `mixheight`, in its units, and `lines` each level's line.

    Times are UTC. `date_text` is what the file gives for one, and `ground` its station's height.
    """

    station: str | None
    time: datetime | None
    levels: Mapping[str, Floats] = {}
    lines: Sequence[int] = ()
    error: str | None = None
    warnings: Sequence[str] = ()
    ground: float | None = None
    date_text: str = ""


class Period(NamedTuple):
    """The times wanted, both ends included."""

    begin: datetime | None = None
    end: datetime | None = None

    def excludes(self, time: datetime | None) -> bool:
        """An unknown time is not excluded, so that its sounding is reported."""
        return time is not None and not (self.begin or time) <= time <= (self.end or time)


def moment(year: int, month: int = 0, day: int = 0, *clock: int) -> datetime | None:
    """None for an impossible date.

    Radiosondes date from the 1930s, which places a two-digit year.
    """
    hour, minute, second = (*clock, 0, 0, 0)[:3]
    year += 0 if year > 99 else 1900 if year >= 40 else 2000
    try:
        return datetime(year, month, day, hour, minute, second)
    except (ValueError, OverflowError):
        return None


def number(cell: str, line: int) -> float:
    """A cell's value, or NaN for a blank, stars or -9999."""
    try:
        value = float(cell) if cell.strip(" *") else np.nan
    except ValueError:
        raise InputError(f"line {line}: {cell.strip()[:30]!r} is not a number") from None
    return np.nan if value in (-9999, -999) else value


def from_rows(
    names: Sequence[str | None], rows: Sequence[Sequence[float]], wind_unit: float
) -> dict[str, Floats]:
    """Columns by quantity, from rows with temperatures in Celsius.

    A column named None is dropped.
    """
    columns = np.array(rows, dtype=float).reshape(len(rows), len(names)).T
    levels = {name: column for name, column in zip(names, columns) if name}
    for name in {"temperature", "dewpoint"} & set(levels):
        levels[name] = levels[name] + FREEZING
    if "wind_speed" in levels:
        levels["wind_speed"] = levels["wind_speed"] * wind_unit
    return levels
