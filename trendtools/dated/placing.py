"""Where each of some rows belongs in time."""

from typing import NamedTuple

import numpy as np

from trendtools.arrays import Floats, Integers
from trendtools.dated import spacing
from trendtools.dated.dates import Dates
from trendtools.dated.timeline import Timeline, decimal_years, looks_like_years
from trendtools.errors import InputError

Stamps = Floats | Dates
"""Times as they were given: numbers or dates."""

# A grid that is emptier than this, and whose step few neighbours keep, is an accident of rounding.
EMPTIEST_GRID = 0.1


class Placement(NamedTuple):
    """Row rows[i] belongs at timeline.values[places[i]]."""

    timeline: Timeline
    rows: Integers
    places: Integers

    @classmethod
    def as_given(cls, timeline: Timeline, rows: Integers | None = None) -> "Placement":
        places = np.arange(len(timeline.values))
        return cls(timeline, places if rows is None else rows, places)

    def spread(self, column: Floats) -> Floats:
        """A column's values along the timeline, with NaN for absent rows."""
        values = np.full((len(self.timeline.values), *column.shape[1:]), np.nan)
        values[self.places] = column[self.rows]
        return values

    def origins(self, labels: Integers) -> Integers:
        """Each time's label, such as its line in a file, or 0 for an absent row."""
        found = np.zeros(len(self.timeline.values), np.intp)
        found[self.places] = labels[self.rows]
        return found


def in_order(stamps: Stamps, rows: Integers) -> tuple[Stamps, Integers]:
    """Those rows' stamps, rising, and the rows in that order."""
    stamps = stamps[rows]
    if np.greater(stamps[1:], stamps[:-1]).all():
        return stamps, rows
    order = np.argsort(stamps, kind="stable")
    return stamps[order], rows[order]


def repeats(stamps: Stamps) -> Integers:
    """The positions of rising stamps that the next one repeats."""
    return np.flatnonzero(stamps[1:] == stamps[:-1])


def on_grid(stamps: Stamps, rows: Integers, step: str | None, named_year: bool) -> Placement:
    """For rising stamps that differ. Raises InputError where no even grid holds them."""
    if stamps.dtype.kind == "M":
        moments = stamps.astype("datetime64[s]")
        timeline, places = spacing.date_grid(moments, step)
        own = np.full(len(timeline.values), np.datetime64("NaT", "s"))
        own[places] = moments
        timeline = timeline._replace(dates=own)
    else:
        timeline, places = spacing.number_grid(stamps.astype(float), step, named_year)
    is_empty = len(rows) < EMPTIEST_GRID * len(timeline.values)
    if step is None and is_empty and np.mean(np.diff(places) == 1) < 0.5:
        widest = int(np.diff(places).argmax()) + 1
        raise InputError("shows that the times are uneven", widest)
    return Placement(timeline, rows, places)


def off_grid(stamps: Stamps, rows: Integers, named_year: bool) -> Placement:
    """For any rising stamps, each at its own time."""
    if stamps.dtype.kind != "M":
        times = stamps.astype(float)
        unit = "year" if named_year or looks_like_years(times) else "number"
        return Placement.as_given(Timeline(times, unit, step=0), rows)
    moments = stamps.astype("datetime64[s]")
    has_clock = np.ptp(moments.astype(np.int64) % 86400) > 0
    times = decimal_years(moments if has_clock else moments.astype("datetime64[D]"))
    timeline = Timeline(times, "second" if has_clock else "day", step=0, dates=moments)
    return Placement.as_given(timeline, rows)


def keeps_a_step(stamps: Stamps) -> bool:
    """Whether most of these rising stamps, once repeats are dropped, follow at one grid's step."""
    distinct = stamps[np.append(True, stamps[1:] != stamps[:-1])]
    try:
        places = on_grid(distinct, np.arange(len(distinct)), None, False).places
    except InputError:
        return False
    return len(places) < 3 or bool(np.mean(np.diff(places) == 1) > 0.75)
