"""A sounding as read from any format, and the steps that the readers share.

Each reader yields `Sounding`s. `files.py` then reduces each to one leg of its flight, where the
format may hold both, and checks its date.
"""

import re
from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from trendtools.arrays import Floats
from trendtools.errors import InputError
from trendtools.methods.mixheight.thermodynamics import FREEZING

# Radiosondes date from the 1930s, which places a year of two digits: from this one, it is 19xx.
EARLIEST_SHORT_YEAR = 40
# The text formats write these for a missing value.
MISSING_CODES = (-9999, -999)
# A larger height or pressure is damage, and sums of such values could overflow.
HUGE_LEVEL = 1e100
# A leg of a flight has at least this many steps, and gains this share of all its movement.
FEWEST_LEG_STEPS = 5
STEADY_SHARE = 0.6
# A dropsonde may rise a little before it falls. A true ascent is at least this share of the fall.
LEAST_ASCENT_SHARE = 0.25
# Levels that move against their main direction by this share may be several soundings.
MIXED_DIRECTION_SHARE = 0.25
# Some editors leave the old DOS mark for the end of a file, which is stripped like a blank.
BLANKS = " \t\x1a"


class Sounding(NamedTuple):
    """One launch, or the `error` that makes it unusable.

    `levels` holds keywords of `mixheight`, in its units, and `lines` each level's line in the file.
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

    def with_warning(self, warning: str) -> "Sounding":
        return self._replace(warnings=[*self.warnings, warning])


class TimeWindow(NamedTuple):
    """The times wanted, both ends included."""

    begin: datetime | None = None
    end: datetime | None = None

    def excludes(self, time: datetime | None) -> bool:
        """Return whether a time lies outside the period. An unknown time does not."""
        if time is None:
            return False
        is_early = self.begin is not None and time < self.begin
        is_late = self.end is not None and time > self.end
        return is_early or is_late


def make_time(year: int, month: int = 0, day: int = 0, *clock: int) -> datetime | None:
    """Return a date and time, or None if it is impossible. The year may have two digits."""
    hour, minute, second = (*clock, 0, 0, 0)[:3]
    if year < EARLIEST_SHORT_YEAR:
        year += 2000
    elif year < 100:
        year += 1900
    try:
        return datetime(year, month, day, hour, minute, second)
    except (ValueError, OverflowError):
        return None


def parse_short_time(text: str) -> datetime | None:
    """Read a time that is written YYMMDD/HHMM, or return None if it is impossible."""
    return make_time(*map(int, re.findall("[0-9]{2}", text)))


def parse_number(cell: str, line: int) -> float:
    """Return a cell's value, or NaN for a blank, stars or a missing code."""
    if not cell.strip(" *"):
        return np.nan
    try:
        value = float(cell)
    except ValueError:
        raise InputError(f"line {line}: {cell.strip()[:30]!r} is not a number") from None
    return np.nan if value in MISSING_CODES else value


def make_levels(
    names: Sequence[str | None], rows: Sequence[Sequence[float]], wind_unit: float
) -> dict[str, Floats]:
    """Return the `levels` of a sounding, from rows with temperatures in Celsius.

    A column named None is dropped. `wind_unit` is the file's unit of speed, in m/s.
    """
    columns = np.array(rows, dtype=float).reshape(len(rows), len(names)).T
    levels = {name: column for name, column in zip(names, columns) if name}
    for name in {"temperature", "dewpoint"} & set(levels):
        levels[name] = levels[name] + FREEZING
    if "wind_speed" in levels:
        levels["wind_speed"] = levels["wind_speed"] * wind_unit
    return levels


def measure_climb(sounding: Sounding) -> Floats:
    """Return a quantity that rises with height, from the column with the most values."""
    candidates = []
    if "height" in sounding.levels:
        candidates.append(sounding.levels["height"])
    if "pressure" in sounding.levels:
        candidates.append(-sounding.levels["pressure"])
    climb = max(candidates, key=lambda values: np.isfinite(values).sum())
    return np.where(np.abs(climb) < HUGE_LEVEL, climb, np.nan)


def is_steady_leg(steps: Floats) -> bool:
    """Return whether these steps move steadily forward, and not by noise or by one leap."""
    if len(steps) < FEWEST_LEG_STEPS:
        return False
    sizes = np.abs(steps)
    return bool(steps.sum() > max(STEADY_SHARE * sizes.sum(), 2 * sizes.max()))


def has_mixed_directions(climb: Floats) -> bool:
    """Return whether much of the movement is against the main direction."""
    if len(climb) > 4:
        # A running median keeps a lone bad value from counting as a turn.
        climb = np.median(sliding_window_view(climb, 3), axis=1)
    steps = np.diff(climb)
    rise = steps[steps > 0].sum()
    fall = -steps[steps < 0].sum()
    return bool(min(rise, fall) > MIXED_DIRECTION_SHARE * np.abs(steps).sum())


def keep_ascent(sounding: Sounding) -> Sounding:
    """Keep the ascent. After the balloon bursts, the sonde passes the same heights again."""
    if sounding.error:
        return sounding
    climb = measure_climb(sounding)
    rows = np.flatnonzero(~np.isnan(climb))
    if len(rows) < 2:
        return sounding
    steps = np.diff(climb[rows])
    peak = int(climb[rows].argmax())
    rises = steps[:peak]
    falls = -steps[peak:]
    is_flight = is_steady_leg(rises) and is_steady_leg(falls)
    if is_flight and rises.sum() > LEAST_ASCENT_SHARE * falls.sum():
        end = rows[peak] + 1
        levels = {name: values[:end] for name, values in sounding.levels.items()}
        ascent = sounding._replace(levels=levels)
        # The user is told only if much of the descent was recorded.
        if falls.sum() > rises.sum() / 2:
            return ascent.with_warning("the sonde rises and falls, and only its ascent is used")
        return ascent
    if has_mixed_directions(climb[rows]):
        return sounding.with_warning(
            "the levels go both up and down and are sorted into one profile; "
            "give several soundings a time column"
        )
    return sounding


def check_date(sounding: Sounding, period: TimeWindow) -> Sounding:
    """Warn of a date that cannot be read. With a period, a sounding with no date is unusable."""
    if sounding.time or sounding.error:
        return sounding
    text = sounding.date_text[:40]
    fault = f"the date {text!r} is impossible or ambiguous" if text else "it has no date"
    if period != TimeWindow():
        return sounding._replace(error=f"{fault}, so --from and --to cannot place it")
    if text:
        return sounding.with_warning(fault)
    return sounding
