"""Finding the step of a series, and the place of each row on its even grid.

An InputError's index is the position of the time at fault.
"""

from typing import NamedTuple

import numpy as np

from trendtools import caps
from trendtools.arrays import Booleans, Floats, Integers
from trendtools.errors import AdvisedError, InputError
from trendtools.series import dates
from trendtools.series.dates import Dates
from trendtools.series.timeline import Timeline, decimal_years, looks_like_years, printed_unit

JITTER = 0.05
SHARES = (1, 2, 5, 10, 15, 20, 30)
HOURS = (1, 2, 3, 4, 6, 8, 12, 24)
CLOCK_STEPS = np.array([*SHARES, *(60 * n for n in SHARES), *(3600.0 * n for n in HOURS)])
# In days. The slack allows for leap years, and for decimal years with two decimals.
SHORTEST_YEAR, LONGEST_YEAR, YEAR_SLACK = 360, 366, 4.5
STEP_MONTHS = {"month": 1, "quarter": 3, "year": 12}
Stamps = Floats | Dates
"""Times as they were given: numbers or dates."""

# A grid that is emptier than this, and whose step few neighbours keep, is an accident of rounding.
EMPTIEST_GRID = 0.1


class Grid(NamedTuple):
    timeline: Timeline
    places: Integers


def commonest(steps: Floats) -> float:
    if steps.min() == steps.max():
        return float(steps[0])
    sizes, counts = np.unique(steps, return_counts=True)
    return float(sizes[counts.argmax()])


def refuse_off_grid(off: Booleans, step: str) -> None:
    if off.any():
        fault = f"is off the grid: the step is {step}"
        raise AdvisedError(fault, ". Correct it, or give --step", int(off.argmax()))


def whole_step(ticks: Floats, given: float | None, unit: str) -> tuple[int, Integers]:
    """Return the step and places of whole numbers."""
    steps = np.diff(ticks)
    refuse_off_grid(np.append(False, steps == 0), f"one {unit}, and this one has two rows")
    step = int(given or (commonest(steps) if len(steps) else 1))
    if (steps % step).any():
        phase = (ticks - ticks[0]) % step
        off = phase != commonest(phase)
        # A stray or two are slips. More are a sparse series on a finer grid.
        if given or (off.sum() <= (1 if len(ticks) < 40 else 2) and len(ticks) > 10):
            refuse_off_grid(off, f"{step} {unit}s" if unit else str(step))
        step = int(np.gcd.reduce(steps.astype(np.int64)))
    caps.MAX_READINGS.check((ticks[-1] - ticks[0]) / step + 1)
    return step, ((ticks - ticks[0]) / step).astype(np.intp)


def without_jitter(ticks: Floats, steps: Floats | None = None) -> Floats:
    """Put stamps on a grid if all miss it by under 5% of its step.

    The step is the nearest of `steps`, or else the one that fits best.
    """
    gaps = np.diff(ticks)
    if len(gaps) < 3 or gaps.min() == gaps.max() or not gaps.min() > 0:
        return ticks
    step = float(np.median(gaps))
    places = np.append(0, np.cumsum(np.rint(gaps / step)))
    step = float(np.polyfit(places, ticks - ticks[0], 1)[0])
    if steps is not None:
        step = float(steps[np.abs(np.log(steps / step)).argmin()])
    misses = ticks - step * places
    origin = np.median(misses)
    # A clock that is a little off means the round time.
    for candidate in (step * np.rint(origin / step), origin):
        if np.diff(places).all() and np.abs(misses - candidate).max() < JITTER * step:
            return np.asarray(candidate + step * places)
    return ticks


def yearly_places(days: Floats) -> Integers | None:
    """Count the years from the first of some rising days, if they step evenly by whole years.

    A year may have any one length from 360 to 366 days, as it has in models.
    """
    gaps = np.diff(days)
    if len(gaps) < 2 or gaps.min() < SHORTEST_YEAR - YEAR_SLACK:
        return None
    places = np.append(0, np.cumsum(np.rint(gaps / np.median(gaps / np.rint(gaps / 363)))))
    length = np.polyfit(places, days - days[0], 1)[0]
    is_even = np.ptp(days - length * places) <= YEAR_SLACK
    is_year = SHORTEST_YEAR - 0.1 <= length <= LONGEST_YEAR + 0.1
    return places.astype(np.intp) if is_even and is_year else None


def year_grid(years: Floats, step: str | None) -> Grid:
    size, places = whole_step(years, 1 if step == "year" else None, "year")
    return Grid(Timeline(years[0] + size * np.arange(places[-1] + 1.0), "year", size), places)


def date_grid(moments: dates.Dates, step: str | None) -> Grid:
    ticks = moments.astype("datetime64[s]").astype(np.int64)
    if step in (None, "year") and (counts := yearly_places(ticks / 86400)) is not None:
        # Stamps that drift may cross New Year, so the years are counted from the first.
        return year_grid(1970.0 + moments[0].astype("datetime64[Y]").astype(int) + counts, step)
    if step in (None, "day") and np.ptp(ticks % 86400):
        moments = (
            np.rint(without_jitter(ticks.astype(float), CLOCK_STEPS))
            .astype(np.int64)
            .astype("M8[s]")
        )
    seconds, days, months = (
        moments.astype(f"datetime64[{unit}]").astype(np.int64).astype(float) for unit in "sDM"
    )
    if step is None and len(moments) > 1:
        usual = float(np.median(np.diff(seconds))) / 86400
        # Every 28 days is weeks, unless the months agree.
        by_month = usual >= 28 and (np.diff(months).all() or np.ptp(np.diff(days)) > 0)
        step = "months" if by_month else "days" if usual > 0.9 else "seconds"
    if step in ("months", *STEP_MONTHS):
        if step == "year" or (step == "months" and np.median(np.diff(months)) >= 11):
            return year_grid(1970 + months // 12, step)
        size, places = whole_step(months, STEP_MONTHS.get(step), "month")
        unit, origin = "quarter" if size == 3 else "month", months[0]
    elif step in (None, "days", "day"):
        size, places = whole_step(days, 1 if step == "day" else None, "day")
        unit, origin = "day", days[0]
    elif step == "seconds":
        size, places = whole_step(seconds, None, "second")
        unit, origin = "second", seconds[0]
    else:
        raise InputError(f"with dates, --step is day, month, quarter or year, not {step!r}")
    return Grid(Timeline.of_calendar(unit, int(origin), size, int(places[-1]) + 1), places)


def rounded_step(times: Floats, given: float | None) -> tuple[float, Integers]:
    """Return the step and places of numbers that fit their grid only to the precision printed."""
    # Whole numbers are exact, so a given step must fit them closely.
    steps, unit = np.diff(times), printed_unit(times) or 1e-9
    step = given or commonest(np.round(steps / unit)) * unit or unit
    if not given and step > 1.5 * unit:
        near = np.abs(steps - step) <= min(1.01 * unit, 0.55 * step)
        step = float(steps[near].mean()) if near.any() else step
    caps.MAX_READINGS.check((times[-1] - times[0]) / step + 1)
    counts = np.rint(steps / step)
    places = np.append(0, np.cumsum(counts))
    # Where most steps are exactly the same nothing was rounded, and so nothing is allowed.
    spelt = max(round(step / unit), 1) * unit
    if spelt < 100 * unit and np.mean(np.abs(steps - counts * spelt) < 1e-3 * unit) > 0.9:
        step, allowed = spelt, 1e-3 * unit
    else:
        step, allowed = given or (times[-1] - times[0]) / max(places[-1], 1), 1.01 * unit
    misfit = times - step * places
    off = np.abs(misfit - np.median(misfit)) > allowed
    local = np.append(False, (counts == 0) | (np.abs(steps - counts * step) > 2 * allowed))
    refuse_off_grid(
        local if local.any() and off.mean() > 0.2 else off | np.append(False, counts == 0),
        f"{step:.4g}",
    )
    return step, places.astype(np.intp)


def decimal_dates(times: Floats, step: str | None) -> tuple[dates.Dates, str] | None:
    """Convert decimal years that stand for months or days to dates.

    Their steps differ with the calendar.
    """
    if not 1000 <= times[0] <= times[-1] < 3000:
        return None
    usual = float(np.median(np.diff(times)))
    years = np.floor(times)
    hundredths = (times - years) * 100
    if (
        len(times) > 12
        and years[0] < years[-1]
        and np.abs(hundredths - np.rint(hundredths).clip(1, 12)).max() < 1e-6
    ):
        return dates.from_parts(years, np.rint(hundredths), np.ones(len(times))), "month"  # YYYY.MM
    if step == "month" or (step is None and 0.075 < usual < 0.092):
        # Months may be dated at their start or middle, and rounded down.
        phase = np.angle(np.exp(24j * np.pi * times).mean()) / (2 * np.pi)
        months = np.rint(times * 12 - (phase if phase > -0.2 else phase + 1))
        return (months - 1970 * 12).astype(np.int64).astype("datetime64[M]").astype(
            "datetime64[s]"
        ), "month"
    if step == "day" or (
        step is None and abs(usual * 365.25 - 1) < 0.003 and np.ptp(np.diff(times)) > 1e-6
    ):
        begin, end = (
            (years - 1970 + more).astype(np.int64).astype("M8[Y]").astype("M8[D]")
            for more in (0, 1)
        )
        elapsed = (times - years) * (end - begin).astype(float)
        if np.ptp((elapsed + 0.25) % 1) < 0.45:
            return (begin + np.floor(elapsed + 0.25).astype(np.int64).astype("m8[D]")).astype(
                "M8[s]"
            ), "day"
    return None


def number_grid(times: Floats, step: str | None, named_year: bool) -> Grid:
    try:
        return printed_grid(times, step, named_year)
    except InputError:
        steady = without_jitter(times)
        if steady is times:
            raise
    size = float(np.diff(steady).min())
    places = np.rint((steady - steady[0]) / size).astype(np.intp)
    caps.MAX_READINGS.check(places[-1] + 1)
    values = steady[0] + size * np.arange(places[-1] + 1.0)
    values[places] = times
    unit = "year" if named_year or looks_like_years(times) else "number"
    return Grid(Timeline(values, unit, size), places)


def printed_grid(times: Floats, step: str | None, named_year: bool) -> Grid:
    yearly = named_year or 1000 <= times[0] <= times[-1] < 3000
    if len(times) == 1:
        return Grid(Timeline(times, "year" if yearly else "number"), np.zeros(1, np.intp))
    whole = bool((times == np.rint(times)).all())
    if not whole and (found := decimal_dates(times, step)):
        timeline, places = date_grid(*found)
        if found[1] == "day" or np.abs(timeline.values[places] - times).max() < 0.1:
            timeline.values[:] += np.median(times - timeline.values[places])
            timeline.values[places] = times
        return Grid(timeline, places)
    given = STEP_MONTHS[step] / 12 if step in STEP_MONTHS else parse_step(step) if step else None
    size: float
    if whole and (given is None or given == int(given)):
        size, places = whole_step(times, given, "year" if yearly else "")
    else:
        size, places = rounded_step(times, given)
    values = times
    if places[-1] >= len(times):
        values = np.round(times[0] + size * np.arange(places[-1] + 1.0), 12)
        values[places] = times
    if yearly and abs(size - 0.25) < 0.004:
        return Grid(
            Timeline(values, "quarter", 3, 3 * int(np.floor(times[0] * 4 + 0.25)) - 1970 * 12),
            places,
        )
    return Grid(Timeline(values, "year" if yearly else "number", size), places)


def model_year_grid(times: Floats) -> Grid:
    """Return the grid of decimal years in a calendar whose years have one length."""
    size, places = rounded_step(np.round(times, 9), None)
    return Grid(Timeline(times[0] + size * np.arange(places[-1] + 1), "year", size), places)


def parse_step(text: str) -> float:
    try:
        if 0 < float(text) < np.inf:
            return float(text)
    except ValueError:
        pass
    raise InputError(
        "--step is day, month, quarter, "
        f"year or a positive number that suits the times, not {text!r}"
    )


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
        """Return a column's values along the timeline, with NaN for absent rows."""
        values = np.full((len(self.timeline.values), *column.shape[1:]), np.nan)
        values[self.places] = column[self.rows]
        return values

    def origins(self, labels: Integers) -> Integers:
        """Return each time's label, such as its line in a file, or 0 for an absent row."""
        found = np.zeros(len(self.timeline.values), np.intp)
        found[self.places] = labels[self.rows]
        return found


def sorted_stamps(stamps: Stamps, rows: Integers) -> tuple[Stamps, Integers]:
    """Return those rows' stamps, rising, and the rows in that order."""
    stamps = stamps[rows]
    if np.greater(stamps[1:], stamps[:-1]).all():
        return stamps, rows
    order = np.argsort(stamps, kind="stable")
    return stamps[order], rows[order]


def repeats(stamps: Stamps) -> Integers:
    """Return the positions of rising stamps that the next one repeats."""
    return np.flatnonzero(stamps[1:] == stamps[:-1])


def on_grid(stamps: Stamps, rows: Integers, step: str | None, named_year: bool) -> Placement:
    """Place rising, distinct stamps on an even grid. Raises InputError if there is none."""
    if stamps.dtype.kind == "M":
        moments = stamps.astype("datetime64[s]")
        timeline, places = date_grid(moments, step)
        own = np.full(len(timeline.values), np.datetime64("NaT", "s"))
        own[places] = moments
        timeline = timeline._replace(dates=own)
    else:
        timeline, places = number_grid(stamps.astype(float), step, named_year)
    is_empty = len(rows) < EMPTIEST_GRID * len(timeline.values)
    if step is None and is_empty and np.mean(np.diff(places) == 1) < 0.5:
        widest = int(np.diff(places).argmax()) + 1
        raise InputError("shows that the times are uneven", widest)
    return Placement(timeline, rows, places)


def off_grid(stamps: Stamps, rows: Integers, named_year: bool) -> Placement:
    """Place rising stamps at their own times."""
    if stamps.dtype.kind != "M":
        times = stamps.astype(float)
        unit = "year" if named_year or looks_like_years(times) else "number"
        return Placement.as_given(Timeline(times, unit, step=0), rows)
    moments = stamps.astype("datetime64[s]")
    has_clock = np.ptp(moments.astype(np.int64) % 86400) > 0
    times = decimal_years(moments if has_clock else moments.astype("datetime64[D]"))
    timeline = Timeline(times, "second" if has_clock else "day", step=0, dates=moments)
    return Placement.as_given(timeline, rows)


def has_regular_step(stamps: Stamps) -> bool:
    """Return whether most of these rising stamps, repeats aside, follow at one step."""
    distinct = stamps[np.append(True, stamps[1:] != stamps[:-1])]
    try:
        places = on_grid(distinct, np.arange(len(distinct)), None, False).places
    except InputError:
        return False
    return len(places) < 3 or bool(np.mean(np.diff(places) == 1) > 0.75)
