"""A sounding as read from any format, reduced to one leg of its flight."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from trendtools.arrays import Floats
from trendtools.errors import InputError
from trendtools.methods.mixheight.thermodynamics import FREEZING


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


class TimeWindow(NamedTuple):
    """The times wanted, both ends included."""

    begin: datetime | None = None
    end: datetime | None = None

    def excludes(self, time: datetime | None) -> bool:
        """Return whether a time lies outside the period. An unknown time does not."""
        return time is not None and not (self.begin or time) <= time <= (self.end or time)


def moment(year: int, month: int = 0, day: int = 0, *clock: int) -> datetime | None:
    """Return a date and time, or None if it is impossible.

    Radiosondes date from the 1930s, which places a two-digit year.
    """
    hour, minute, second = (*clock, 0, 0, 0)[:3]
    year += 0 if year > 99 else 1900 if year >= 40 else 2000
    try:
        return datetime(year, month, day, hour, minute, second)
    except (ValueError, OverflowError):
        return None


def number(cell: str, line: int) -> float:
    """Return a cell's value, or NaN for a blank, stars or -9999."""
    try:
        value = float(cell) if cell.strip(" *") else np.nan
    except ValueError:
        raise InputError(f"line {line}: {cell.strip()[:30]!r} is not a number") from None
    return np.nan if value in (-9999, -999) else value


def from_rows(
    names: Sequence[str | None], rows: Sequence[Sequence[float]], wind_unit: float
) -> dict[str, Floats]:
    """Make a sounding from rows with temperatures in Celsius.

    A column named None is dropped.
    """
    columns = np.array(rows, dtype=float).reshape(len(rows), len(names)).T
    levels = {name: column for name, column in zip(names, columns) if name}
    for name in {"temperature", "dewpoint"} & set(levels):
        levels[name] = levels[name] + FREEZING
    if "wind_speed" in levels:
        levels["wind_speed"] = levels["wind_speed"] * wind_unit
    return levels


def climb_of(sounding: Sounding) -> Floats:
    """Return a quantity that rises with height, from the column with the most values."""
    levels = sounding.levels
    found = [
        sign * levels[name] for name, sign in (("height", 1), ("pressure", -1)) if name in levels
    ]
    climb = max(found, key=lambda values: np.isfinite(values).sum())
    return np.where(np.abs(climb) < 1e100, climb, np.nan)


def ascent(sounding: Sounding) -> Sounding:
    """Keep the ascent. After the balloon bursts, the sonde passes the same heights again."""
    if sounding.error:
        return sounding
    climb = climb_of(sounding)
    rows = np.flatnonzero(~np.isnan(climb))
    steps = np.diff(climb[rows])
    if not len(steps):
        return sounding
    peak = int(climb[rows].argmax())
    up, down = steps[:peak], steps[peak:]
    is_flight = min(len(up), len(down)) >= 5 and all(
        leg.sum() > max(0.6 * np.abs(leg).sum(), 2 * np.abs(leg).max()) for leg in (up, -down)
    )
    # The short rise before the fall of a dropsonde is no ascent.
    if is_flight and up.sum() > -0.25 * down.sum():
        end = rows[peak] + 1
        levels = {name: values[:end] for name, values in sounding.levels.items()}
        note = ["the sonde rises and falls, and only its ascent is used"]
        warnings = [*sounding.warnings, *(note if -down.sum() > up.sum() / 2 else ())]
        return sounding._replace(levels=levels, warnings=warnings)
    if len(rows) > 4:
        # A lone bad value is no turn.
        steps = np.diff(np.median(sliding_window_view(climb[rows], 3), axis=1))
    if min(steps[steps > 0].sum(), -steps[steps < 0].sum()) > 0.25 * np.abs(steps).sum():
        warning = (
            "the levels go both up and down and are sorted into one profile; "
            "give several soundings a time column"
        )
        return sounding._replace(warnings=[*sounding.warnings, warning])
    return sounding


def dated(sounding: Sounding, period: TimeWindow) -> Sounding:
    """Add a warning if the date cannot be read, or if a period needs one."""
    if sounding.time or sounding.error:
        return sounding
    text = sounding.date_text[:40]
    fault = f"the date {text!r} is impossible or ambiguous" if text else "it has no date"
    if period != TimeWindow():
        return sounding._replace(error=f"{fault}, so --from and --to cannot place it")
    return sounding._replace(warnings=[*sounding.warnings, fault]) if text else sounding
