"""What holds for a sounding of any format: one leg of the flight, and a date that can be used."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from trendtools.arrays import Floats
from trendtools.formats.soundings.sounding import Period, Sounding


def climb_of(sounding: Sounding) -> Floats:
    """Something that rises with height, from the column that has the most values."""
    levels = sounding.levels
    found = [
        sign * levels[name] for name, sign in (("height", 1), ("pressure", -1)) if name in levels
    ]
    climb = max(found, key=lambda values: np.isfinite(values).sum())
    return np.where(np.abs(climb) < 1e100, climb, np.nan)


def ascent(sounding: Sounding) -> Sounding:
    """After the balloon bursts, the sonde passes the same heights again and may land lower."""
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


def dated(sounding: Sounding, period: Period) -> Sounding:
    """With a word about a date that cannot be read, or that a period needs."""
    if sounding.time or sounding.error:
        return sounding
    text = sounding.date_text[:40]
    fault = f"the date {text!r} is impossible or ambiguous" if text else "it has no date"
    if period != Period():
        return sounding._replace(error=f"{fault}, so --from and --to cannot place it")
    return sounding._replace(warnings=[*sounding.warnings, fault]) if text else sounding
