"""The place of each row of the input on a timeline.

The readers and `intake` sort their times and call `place_on_grid`, for which `spacing` finds the
step. If no grid fits, they may fall back on `place_off_grid`. The index of an InputError is the
position of the time at fault.
"""

from typing import NamedTuple

import numpy as np

from trendtools.arrays import Floats, Integers
from trendtools.errors import InputError
from trendtools.series.dates import DAY_SECONDS, Dates
from trendtools.series.spacing import fit_date_grid, fit_number_grid
from trendtools.series.timeline import Timeline, decimal_years, looks_like_years

# A series has a regular step if more than this share of its neighbours keep it.
REGULAR_SHARE = 0.75
Stamps = Floats | Dates
# A grid that is emptier than this, and whose step few neighbours keep, is an accident of rounding.
EMPTIEST_GRID = 0.1


class Placement(NamedTuple):
    """Where the rows of the input lie on a timeline: row `rows[i]` is at position `places[i]`."""

    timeline: Timeline
    rows: Integers
    places: Integers

    @classmethod
    def as_given(cls, timeline: Timeline, rows: Integers | None = None) -> "Placement":
        """Give each time one row, in the order of `rows` or else in that of the input."""
        places = np.arange(len(timeline.values))
        return cls(timeline, places if rows is None else rows, places)

    def spread(self, column: Floats) -> Floats:
        """Return a column's values along the timeline, with NaN for absent rows."""
        values = np.full((len(self.timeline.values), *column.shape[1:]), np.nan)
        values[self.places] = column[self.rows]
        return values

    def origins(self, labels: Integers) -> Integers:
        """Return each time's label, such as its line in a file, or 0 for an absent row."""
        origins = np.zeros(len(self.timeline.values), np.intp)
        origins[self.places] = labels[self.rows]
        return origins


def sort_stamps(stamps: Stamps, rows: Integers) -> tuple[Stamps, Integers]:
    """Return those rows' stamps, rising, and the rows in that order."""
    stamps = stamps[rows]
    if np.greater(stamps[1:], stamps[:-1]).all():
        return stamps, rows
    order = np.argsort(stamps, kind="stable")
    return stamps[order], rows[order]


def find_repeats(stamps: Stamps) -> Integers:
    """Return the positions of rising stamps that the next one repeats."""
    return np.flatnonzero(stamps[1:] == stamps[:-1])


def place_on_grid(stamps: Stamps, rows: Integers, step: str | None, named_year: bool) -> Placement:
    """Place rising, distinct stamps on an even grid. Raises InputError if there is none."""
    if stamps.dtype.kind == "M":
        moments = stamps.astype("datetime64[s]")
        timeline, places = fit_date_grid(moments, step)
        own_dates = np.full(len(timeline.values), np.datetime64("NaT", "s"))
        own_dates[places] = moments
        timeline = timeline._replace(dates=own_dates)
    else:
        timeline, places = fit_number_grid(stamps.astype(float), step, named_year)
    # Any rounded times fit some very fine grid, which is then mostly empty.
    is_empty = len(rows) < EMPTIEST_GRID * len(timeline.values)
    if step is None and is_empty and np.mean(np.diff(places) == 1) < 0.5:
        widest = int(np.diff(places).argmax()) + 1
        raise InputError("shows that the times are uneven", widest)
    return Placement(timeline, rows, places)


def place_off_grid(stamps: Stamps, rows: Integers, named_year: bool) -> Placement:
    """Place rising stamps at their own uneven times. The timeline has the step 0 to say so."""
    if stamps.dtype.kind != "M":
        times = stamps.astype(float)
        unit = "year" if named_year or looks_like_years(times) else "number"
        return Placement.as_given(Timeline(times, unit, step=0), rows)
    moments = stamps.astype("datetime64[s]")
    has_clock = np.ptp(moments.astype(np.int64) % DAY_SECONDS) > 0
    times = decimal_years(moments if has_clock else moments.astype("datetime64[D]"))
    timeline = Timeline(times, "second" if has_clock else "day", step=0, dates=moments)
    return Placement.as_given(timeline, rows)


def has_regular_step(stamps: Stamps) -> bool:
    """Return whether most of these rising stamps, repeats aside, follow at one step."""
    distinct = stamps[np.append(True, stamps[1:] != stamps[:-1])]
    try:
        places = place_on_grid(
            distinct, np.arange(len(distinct)), step=None, named_year=False
        ).places
    except InputError:
        return False
    return len(places) < 3 or bool(np.mean(np.diff(places) == 1) > REGULAR_SHARE)
