"""Finding the step of a series, and the place of each row on its even grid.

`placement` calls `fit_date_grid` for rising dates, and `fit_number_grid` for rising numbers.
A grid has a time for every step, also where a row is absent, and the
`places` of the rows are their positions on it. A `step` that is text is the value of the flag
--step, or None if the step is to be found. The index of an InputError is the position of the time
at fault.
"""

from typing import NamedTuple

import numpy as np

from trendtools import caps
from trendtools.arrays import Booleans, Floats, Integers
from trendtools.errors import AdvisedError, InputError
from trendtools.series import dates
from trendtools.series.dates import DAY_SECONDS, Dates
from trendtools.series.timeline import (
    END_YEAR,
    FIRST_YEAR,
    ONE_STEP_SHARE,
    ROUNDING_UNITS,
    Timeline,
    find_printed_unit,
    looks_like_years,
)

# Stamps that miss a grid by less than this share of its step are taken to be meant for it.
JITTER = 0.05
# Loggers are set to round steps: so many seconds or minutes, or so many hours.
ROUND_COUNTS = (1, 2, 5, 10, 15, 20, 30)
ROUND_HOURS = (1, 2, 3, 4, 6, 8, 12, 24)
CLOCK_STEPS = np.array(
    [*ROUND_COUNTS, *(60 * n for n in ROUND_COUNTS), *(3600.0 * n for n in ROUND_HOURS)]
)
# The years of climate models have from 360 to 366 days.
SHORTEST_YEAR = 360
LONGEST_YEAR = 366
MIDDLE_YEAR = 363
# A fitted length of the year may pass those bounds by so many days, through rounding.
LENGTH_SLACK = 0.1
# This slack, in days, allows for leap years and for decimal years with two decimals.
YEAR_SLACK = 4.5
SHORTEST_MONTH_DAYS = 28
# The usual gap between dates must reach these sizes, which allow for stamps that wander a little.
DAILY_GAP_DAYS = 0.9
YEARLY_GAP_MONTHS = 11
# Decimal years are monthly if their step lies in this range: 1/12, give or take a tenth.
SHORTEST_TWELFTH = 0.075
LONGEST_TWELFTH = 0.092
# A daily step may differ from 1/365.25 by this share, which covers years of 365 and 366 days.
DAILY_STEP_TOLERANCE = 0.003
# A step that is this close to a quarter of a year is one.
QUARTER_TOLERANCE = 0.004
# Times are exact if more than this share of their steps shows no rounding.
EXACT_SHARE = 0.9
# If more than this share of the times is off the grid, one wrong step has probably shifted them.
SHIFTED_SHARE = 0.2
# Up to this many rows, a time that is off the step is not taken for a slip.
FEW_ROWS = 10
# From this many rows on, two such times count as slips, and below it only one.
MANY_ROWS = 40
STEP_MONTHS = {"month": 1, "quarter": 3, "year": 12}
"""Times as they were given: numbers or dates."""


class TimeGrid(NamedTuple):
    """An even timeline, and the position on it of each of the times that were given."""

    timeline: Timeline
    places: Integers


class DatedSteps(NamedTuple):
    """The dates for which some decimal years stand. `step` is "month" or "day"."""

    moments: Dates
    step: str


def find_commonest(steps: Floats) -> float:
    if steps.min() == steps.max():
        return float(steps[0])
    sizes, counts = np.unique(steps, return_counts=True)
    return float(sizes[counts.argmax()])


def refuse_off_grid(off: Booleans, step: str) -> None:
    """Raise an error for the first time that is `off` the grid, if there is one."""
    if off.any():
        fault = f"is off the grid: the step is {step}"
        raise AdvisedError(fault, ". Correct it, or give --step", int(off.argmax()))


def fit_whole_step(ticks: Floats, given: float | None, unit: str) -> tuple[int, Integers]:
    """Return the step of rising whole numbers, and their places on its grid.

    Unless it is `given`, the step is the commonest gap, or else the greatest common divisor.
    """
    gaps = np.diff(ticks)
    refuse_off_grid(np.append(False, gaps == 0), f"one {unit}, and this one has two rows")
    if given:
        step = int(given)
    elif len(gaps):
        step = int(find_commonest(gaps))
    else:
        step = 1
    other_gaps = gaps[gaps != step]
    if (other_gaps % step).any():
        phase = (ticks - ticks[0]) % step
        off = phase != find_commonest(phase)
        # A stray or two are slips. More are a sparse series on a finer grid.
        possible_slips = 1 if len(ticks) < MANY_ROWS else 2
        are_slips = off.sum() <= possible_slips and len(ticks) > FEW_ROWS
        if given or are_slips:
            refuse_off_grid(off, f"{step} {unit}s" if unit else str(step))
        step = int(np.gcd.reduce(gaps.astype(np.int64)))
    caps.MAX_READINGS.check((ticks[-1] - ticks[0]) / step + 1)
    places = ((ticks - ticks[0]) / step).astype(np.intp)
    return step, places


def remove_jitter(ticks: Floats, steps: Floats | None = None) -> Floats:
    """Move stamps onto a grid if all of them nearly lie on it. Otherwise return the same array.

    The step is the least-squares slope of the stamps on their places, or the nearest of `steps`.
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


def count_yearly_steps(days: Floats) -> Integers | None:
    """Count the years from the first of some rising days, or return None if they are not yearly.

    A year may have any one length from 360 to 366 days, as it has in climate models.
    """
    gaps = np.diff(days)
    if len(gaps) < 2 or gaps.min() < SHORTEST_YEAR - YEAR_SLACK:
        return None
    rough_years = np.rint(gaps / MIDDLE_YEAR)
    rough_length = np.median(gaps / rough_years)
    places = np.append(0, np.cumsum(np.rint(gaps / rough_length)))
    length = np.polyfit(places, days - days[0], 1)[0]
    is_even = np.ptp(days - length * places) <= YEAR_SLACK
    is_year = SHORTEST_YEAR - LENGTH_SLACK <= length <= LONGEST_YEAR + LENGTH_SLACK
    if is_even and is_year:
        return places.astype(np.intp)
    return None


def fit_year_grid(years: Floats, step: str | None) -> TimeGrid:
    """Return the grid of whole years, which may step by several years at a time."""
    given = 1 if step == "year" else None
    size, places = fit_whole_step(years, given, "year")
    values = years[0] + size * np.arange(places[-1] + 1.0)
    return TimeGrid(Timeline(values, "year", size), places)


def fit_date_grid(moments: Dates, step: str | None) -> TimeGrid:
    """Return the grid of rising dates, in whole years, months, days or seconds."""
    ticks = moments.astype("datetime64[s]").astype(np.int64)
    if step in (None, "year"):
        year_counts = count_yearly_steps(ticks / DAY_SECONDS)
        if year_counts is not None:
            # Stamps that drift may cross New Year, so the years are counted from the first.
            first_year = 1970.0 + moments[0].astype("datetime64[Y]").astype(int)
            return fit_year_grid(first_year + year_counts, step)
    if step in (None, "day") and np.ptp(ticks % DAY_SECONDS):
        steady = remove_jitter(ticks.astype(float), CLOCK_STEPS)
        moments = np.rint(steady).astype(np.int64).astype("datetime64[s]")

    seconds = count_since_1970(moments, "s")
    days = count_since_1970(moments, "D")
    months = count_since_1970(moments, "M")
    if step is None and len(moments) > 1:
        step = choose_date_unit(seconds, days, months)
    if step == "year" or (step == "months" and np.median(np.diff(months)) >= YEARLY_GAP_MONTHS):
        return fit_year_grid(1970 + months // 12, step)

    # A singular such as "day" fixes the step at one. A plural leaves its size to be found.
    if step in ("months", "month", "quarter"):
        size, places = fit_whole_step(months, STEP_MONTHS.get(step), "month")
        unit = "quarter" if size == 3 else "month"
        origin = months[0]
    elif step in (None, "days", "day"):
        size, places = fit_whole_step(days, 1 if step == "day" else None, "day")
        unit = "day"
        origin = days[0]
    elif step == "seconds":
        size, places = fit_whole_step(seconds, None, "second")
        unit = "second"
        origin = seconds[0]
    else:
        raise InputError(f"with dates, --step is day, month, quarter or year, not {step!r}")
    return TimeGrid(Timeline.of_calendar(unit, int(origin), size, int(places[-1]) + 1), places)


def count_since_1970(moments: Dates, unit: str) -> Floats:
    """Count the whole seconds ("s"), days ("D") or months ("M") from 1970 to each date."""
    return moments.astype(f"datetime64[{unit}]").astype(np.int64).astype(float)


def choose_date_unit(seconds: Floats, days: Floats, months: Floats) -> str:
    """Return the unit in which dates step, from their counts in each of the three."""
    usual_days = float(np.median(np.diff(seconds))) / DAY_SECONDS
    if usual_days >= SHORTEST_MONTH_DAYS:
        # A fixed step such as 28 days sometimes falls twice in a month, and is then kept in days.
        has_distinct_months = np.diff(months).all()
        if has_distinct_months or np.ptp(np.diff(days)) > 0:
            return "months"
    return "days" if usual_days > DAILY_GAP_DAYS else "seconds"


def estimate_rounded_step(gaps: Floats, unit: float) -> float:
    """Estimate a step from gaps that were rounded to `unit`, as 1/12 is to 0.08 and 0.09."""
    step = find_commonest(np.round(gaps / unit)) * unit
    if not step:
        return unit
    if step > 1.5 * unit:
        # The mean of the gaps of one step undoes their rounding. A double gap must stay out of it.
        is_one_step = np.abs(gaps - step) <= min(ROUNDING_UNITS * unit, ONE_STEP_SHARE * step)
        if is_one_step.any():
            return float(gaps[is_one_step].mean())
    return step


def fit_rounded_step(times: Floats, given: float | None) -> tuple[float, Integers]:
    """Return the step and places of numbers that fit their grid only to the precision printed."""
    gaps = np.diff(times)
    # Whole numbers have the unit 0. They are exact, so a given step must fit them closely.
    unit = find_printed_unit(times) or 1e-9
    step = given if given else estimate_rounded_step(gaps, unit)
    caps.MAX_READINGS.check((times[-1] - times[0]) / step + 1)
    steps_per_gap = np.rint(gaps / step)
    places = np.append(0, np.cumsum(steps_per_gap))

    # If nearly all gaps are exact multiples of a short decimal such as 0.25, nothing was rounded.
    printed_step = max(round(step / unit), 1) * unit
    binary_noise = 1e-3 * unit
    has_two_digits = printed_step < 100 * unit
    is_exact = has_two_digits and (
        np.mean(np.abs(gaps - steps_per_gap * printed_step) < binary_noise) > EXACT_SHARE
    )
    if is_exact:
        step = printed_step
        tolerance = binary_noise
    else:
        if not given:
            step = (times[-1] - times[0]) / max(places[-1], 1)
        tolerance = ROUNDING_UNITS * unit

    misfit = times - step * places
    is_off = np.abs(misfit - np.median(misfit)) > tolerance
    shares_place = np.append(False, steps_per_gap == 0)
    follows_wrong_gap = np.append(False, np.abs(gaps - steps_per_gap * step) > 2 * tolerance)
    is_jump = shares_place | follows_wrong_gap
    if is_jump.any() and is_off.mean() > SHIFTED_SHARE:
        # The error names the jump, and not the first of the many times that it puts off the grid.
        refuse_off_grid(is_jump, f"{step:.4g}")
    refuse_off_grid(is_off | shares_place, f"{step:.4g}")
    return step, places.astype(np.intp)


def convert_decimal_years(times: Floats, step: str | None) -> DatedSteps | None:
    """Convert decimal years that stand for months or days to dates. Return None for others.

    Months and days are even on the calendar, but not as fractions of a year.
    """
    if not FIRST_YEAR <= times[0] <= times[-1] < END_YEAR:
        return None
    years = np.floor(times)
    hundredths = (times - years) * 100
    if len(times) > 12 and years[0] < years[-1]:
        # Some files write March 1999 as 1999.03.
        months = np.rint(hundredths)
        if np.abs(hundredths - months.clip(1, 12)).max() < 1e-6:
            return DatedSteps(dates.from_parts(years, months, np.ones(len(times))), "month")

    gaps = np.diff(times)
    usual = float(np.median(gaps))
    looks_monthly = SHORTEST_TWELFTH < usual < LONGEST_TWELFTH
    if step == "month" or (step is None and looks_monthly):
        return DatedSteps(convert_to_months(times), "month")
    # Days of the calendar are shorter in leap years, so their gaps cannot all be equal.
    looks_daily = abs(usual * 365.25 - 1) < DAILY_STEP_TOLERANCE and np.ptp(gaps) > 1e-6
    if step == "day" or (step is None and looks_daily):
        days = convert_to_days(times)
        if days is not None:
            return DatedSteps(days, "day")
    return None


def convert_to_months(times: Floats) -> Dates:
    """Return the month of each decimal year, whether those mark its start, middle or end."""
    # The circular mean says how far into its month a time usually lies, from -0.5 to 0.5.
    phase = np.angle(np.exp(24j * np.pi * times).mean()) / (2 * np.pi)
    # A start that was rounded down lies just below 0. Any lower phase is late in the month before.
    if not phase > -0.2:
        phase += 1
    months = np.rint(times * 12 - phase)
    since_1970 = (months - 1970 * 12).astype(np.int64)
    return np.asarray(since_1970.astype("datetime64[M]").astype("datetime64[s]"))


def convert_to_days(times: Floats) -> Dates | None:
    """Return the day of each decimal year, or None if they do not keep to one time of day."""
    years = np.floor(times)
    since_1970 = (years - 1970).astype(np.int64)
    begin = since_1970.astype("M8[Y]").astype("M8[D]")
    end = (since_1970 + 1).astype("M8[Y]").astype("M8[D]")
    # The extra quarter of a day keeps a midnight that was rounded down within its own day.
    elapsed = (times - years) * (end - begin).astype(float) + 0.25
    keeps_time_of_day = np.ptp(elapsed % 1) < 0.45
    if not keeps_time_of_day:
        return None
    days = begin + np.floor(elapsed).astype(np.int64).astype("m8[D]")
    return np.asarray(days.astype("M8[s]"))


def fit_number_grid(times: Floats, step: str | None, named_year: bool) -> TimeGrid:
    """Return the grid of rising numbers: to their printed precision, or else allowing for jitter.

    With `named_year`, the heading of the column has said that the numbers are years.
    """
    try:
        return fit_printed_grid(times, step, named_year)
    except InputError:
        steady = remove_jitter(times)
        if steady is times:
            raise
    size = float(np.diff(steady).min())
    places = np.rint((steady - steady[0]) / size).astype(np.intp)
    caps.MAX_READINGS.check(places[-1] + 1)
    values = steady[0] + size * np.arange(places[-1] + 1.0)
    values[places] = times
    unit = "year" if named_year or looks_like_years(times) else "number"
    return TimeGrid(Timeline(values, unit, size), places)


def fit_printed_grid(times: Floats, step: str | None, named_year: bool) -> TimeGrid:
    """Return the grid that numbers fit to their last decimal. Each row keeps its own number."""
    are_years = named_year or FIRST_YEAR <= times[0] <= times[-1] < END_YEAR
    unit = "year" if are_years else "number"
    if len(times) == 1:
        return TimeGrid(Timeline(times, unit), np.zeros(1, np.intp))
    are_whole = bool((times == np.rint(times)).all())
    if not are_whole:
        dated = convert_decimal_years(times, step)
        if dated is not None:
            return fit_dated_grid(times, dated)

    given = None
    if step in STEP_MONTHS:
        given = STEP_MONTHS[step] / 12
    elif step:
        given = parse_step(step)
    size: float
    if are_whole and (given is None or given == int(given)):
        size, places = fit_whole_step(times, given, "year" if are_years else "")
    else:
        size, places = fit_rounded_step(times, given)

    values = times
    has_absent_rows = places[-1] >= len(times)
    if has_absent_rows:
        values = np.round(times[0] + size * np.arange(places[-1] + 1.0), 12)
        values[places] = times
    if are_years and abs(size - 0.25) < QUARTER_TOLERANCE:
        first_quarter = int(np.floor(times[0] * 4 + 0.25))
        origin = 3 * first_quarter - 1970 * 12
        return TimeGrid(Timeline(values, "quarter", step=3, origin=origin), places)
    return TimeGrid(Timeline(values, unit, size), places)


def fit_dated_grid(times: Floats, dated: DatedSteps) -> TimeGrid:
    """Return the grid of months or days for decimal years, keeping those as its numbers."""
    timeline, places = fit_date_grid(dated.moments, dated.step)
    # Numbers such as 1999.12 for December lie far from their month, and are not kept.
    if dated.step == "day" or np.abs(timeline.values[places] - times).max() < 0.1:
        timeline.values[:] += np.median(times - timeline.values[places])
        timeline.values[places] = times
    return TimeGrid(timeline, places)


def fit_model_year_grid(times: Floats) -> TimeGrid:
    """Return the grid of decimal years in a calendar whose years have one length."""
    size, places = fit_rounded_step(np.round(times, 9), None)
    return TimeGrid(Timeline(times[0] + size * np.arange(places[-1] + 1), "year", size), places)


def parse_step(text: str) -> float:
    """Read the value of --step as a positive, finite number."""
    try:
        if 0 < float(text) < np.inf:
            return float(text)
    except ValueError:
        pass
    raise InputError(
        "--step is day, month, quarter, "
        f"year or a positive number that suits the times, not {text!r}"
    )
