"""The fixed columns of `trend` for the season of a dated series and for cycles that are named.

`design.py` calls `choose_seasons` for the blocks. Quarters and months each get an effect. Days and
single readings get an annual wave of sines and cosines, and so does each cycle that the user names,
at its own period. Years need nothing. A `timeline` here is always that of the readings.

A block is a year, quarter, month or day whose readings are fitted as one value. The `keys` number
the blocks on the calendar, so that the key of a month, modulo 12, is its place in the year.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from trendtools.arguments import spell_option
from trendtools.arrays import Floats, Integers
from trendtools.errors import InputError
from trendtools.methods.trend.blocks import YEARLY_STEP, Blocks
from trendtools.methods.trend.future_blocks import make_future_blocks
from trendtools.methods.trend.specification import TrendSpecification
from trendtools.series.averaging import PERS
from trendtools.series.cycles import Cycle
from trendtools.series.grouping import SEASONS
from trendtools.series.timeline import Timeline, days_since_1970
from trendtools.stats.distributions import f_tail

# A wave has no more harmonics unless the user asks. Each one costs two degrees of freedom.
MAX_HARMONICS = 4
# Leap years alone move a fixed date's sine and cosine by less than this.
LEAP_SPREAD = 0.012
# A wave that varies less than this over the blocks is constant but for rounding.
ROUNDING_SPREAD = 1e-6
# A wave of which the earlier columns leave less than this share repeats them.
LEAST_NEW_SHARE = 0.05
# A named cycle that is so close to a year is the year: 360 days and 52 weeks count.
YEAR_TOLERANCE = 0.02
# Days get a season from two years on. In a shorter time it cannot be told from the trend.
FEWEST_YEARS_OF_DAYS = 1.98
# A further annual harmonic must be significant at this level, with so many blocks to spare.
HARMONIC_LEVEL = 0.001
FEWEST_SPARE_BLOCKS = 15
# With one or two added columns no smaller F reaches that level, so most series need no p-value.
LEAST_SIGNIFICANT_F = 6.9
# Residuals that are correlated more strongly count as if they had this correlation.
LARGEST_CORRELATION = 0.9


class Season(NamedTuple):
    """A pattern that repeats after `period` units of time.

    `name` is for the methods sentence. `phases` takes times to the number of cycles that have
    passed. `columns` takes times, and the keys of calendar blocks, to the columns of the model.
    Both are functions because the forecasts need them at other times.
    """

    name: str
    period: float
    phases: Callable[[Floats], Floats]
    columns: Callable[[Floats, Integers | None], Floats]


def make_seasonal_columns(
    seasons: Sequence[Season], times: Floats, keys: Integers | None
) -> Floats:
    """Return the columns of all these seasons side by side. There may be none."""
    empty = np.zeros((*times.shape, 0))
    columns = [season.columns(times, keys) for season in seasons]
    return np.concatenate([empty, *columns], axis=-1)


def choose_seasons(
    timeline: Timeline,
    blocks: Blocks,
    specification: TrendSpecification,
    harmonics: int,
    warnings: list[str],
) -> list[Season]:
    """Return the season of the calendar, if it needs columns, and then each named cycle.

    `harmonics` is the number of them in an annual wave.
    """
    seasons = []
    if has_annual_wave(timeline, blocks, specification):
        name = "an annual sine and cosine" if harmonics == 1 else f"{harmonics} annual harmonics"
        seasons += make_waves(name, 1.0, count_years, blocks.times, harmonics, LEAP_SPREAD)
    elif blocks.per in ("quarter", "month") and not has_year_cycle(timeline, blocks, specification):
        assert blocks.keys is not None
        sampled = np.unique(blocks.keys % SEASONS[blocks.per])
        seasons += make_calendar_effects(blocks.per, sampled)

    step_name = blocks.per if blocks.per in PERS else "step"
    for cycle in specification.cycles:
        waves = make_waves(
            name=f"a cycle of {cycle.steps:g} {step_name}s",
            period=measure_period(cycle, timeline, blocks),
            phases=make_phase_counter(cycle, timeline, blocks),
            times=blocks.times,
            harmonics=count_harmonics(cycle),
            least_spread=ROUNDING_SPREAD,
            earlier=make_seasonal_columns(seasons, blocks.times, blocks.keys),
        )
        if not waves:
            cycle_option = spell_option("cycle", f"{cycle.steps:g}")
            warnings.append(
                f"{cycle_option} adds nothing: its waves are constant at "
                "these times, or part of the season or of another cycle"
            )
        seasons += waves
    return seasons


def count_harmonics(cycle: Cycle) -> int:
    """Return the number of harmonics that the user gave a cycle, or else the default."""
    if cycle.harmonics:
        return cycle.harmonics
    return min(MAX_HARMONICS, cycle.possible_harmonics)


def measure_period(cycle: Cycle, timeline: Timeline, blocks: Blocks) -> float:
    """Return the length of a cycle in units of time.

    The user gives it in steps: those of calendar blocks if there are any, and else of the readings.
    """
    if cycle.steps >= len(blocks.times) and (timeline.even or blocks.per):
        raise InputError(
            f"{spell_option('cycle')} must be shorter than the series, "
            f"which has {len(blocks.times)} steps"
        )
    if blocks.per not in PERS and timeline.even:
        step = float(np.ptp(timeline.values)) / (len(timeline.values) - 1)
    else:
        step = make_future_blocks(timeline, blocks, 0).step
    return cycle.steps * step


def count_years(times: Floats) -> Floats:
    """Return the phases of the calendar's season. Decimal years already count its cycles."""
    return times


def make_phase_counter(
    cycle: Cycle, timeline: Timeline, blocks: Blocks
) -> Callable[[Floats], Floats]:
    """Return the function that counts the cycles from the first block to any times."""
    period = measure_period(cycle, timeline, blocks)
    origin = blocks.times[:1]
    has_days = blocks.calendar is not None and blocks.calendar.days is not None
    has_even_steps = blocks.per == "day" or (blocks.per is None and timeline.even)
    if not (has_days and has_even_steps) or is_a_year(period):
        return lambda times: (times - origin) / period

    # A day is a smaller share of a leap year, so in decimal years a week would lose its phase.
    days_per_step = 1.0
    if blocks.per is None:
        day_count = float(np.ptp(days_since_1970(timeline.values[[0, -1]])))
        days_per_step = day_count / (len(timeline.values) - 1)
    days_per_cycle = cycle.steps * days_per_step
    return lambda times: (days_since_1970(times) - days_since_1970(origin)) / days_per_cycle


def is_a_year(period: float) -> bool:
    return abs(period - 1) < YEAR_TOLERANCE


def has_year_cycle(timeline: Timeline, blocks: Blocks, specification: TrendSpecification) -> bool:
    """Return whether a named cycle is the year. It then takes the place of the season."""
    periods = (measure_period(cycle, timeline, blocks) for cycle in specification.cycles)
    return any(is_a_year(period) for period in periods)


def has_annual_wave(timeline: Timeline, blocks: Blocks, specification: TrendSpecification) -> bool:
    """Return whether the blocks are days or single readings that lie in several seasons."""
    calendar = blocks.calendar
    if calendar is None or blocks.per not in (None, "day") or calendar.is_yearly:
        return False
    if specification.extreme_sign and blocks.step > YEARLY_STEP:
        # The date of a yearly maximum is an outcome, and no time of sampling.
        return False
    if has_year_cycle(timeline, blocks, specification):
        return False
    years = np.ptp(blocks.times)
    if blocks.per == "day" or specification.cycles:
        return bool(years > FEWEST_YEARS_OF_DAYS)
    return bool(years > 1)


def make_calendar_effects(per: str, sampled: Integers) -> list[Season]:
    """Return a season with an effect for each quarter or month that is `sampled`, if several are.

    The effects sum to zero, so that the trend is the mean of those quarters or months.
    """
    if len(sampled) < 2:
        return []

    def make_columns(_: Floats, keys: Integers | None) -> Floats:
        assert keys is not None
        dummies = (keys[..., None] % SEASONS[per] == sampled).astype(float)
        return np.asarray(dummies[..., 1:] - dummies[..., :1])

    return [Season(f"an effect for each {per}", 1.0, count_years, make_columns)]


def make_sines_and_cosines(phases: Floats, harmonics: Sequence[int]) -> Floats:
    """Return the cosines and then the sines, at `phases` that count whole cycles."""
    angles = 2 * np.pi * np.outer(phases % 1, harmonics)
    return np.hstack([np.cos(angles), np.sin(angles)])


def make_waves(
    name: str,
    period: float,
    phases: Callable[[Floats], Floats],
    times: Floats,
    harmonics: int,
    least_spread: float,
    earlier: Floats | None = None,
) -> list[Season]:
    """Return a season of centred sines and cosines, or nothing if none of them can be fitted.

    Readings on a few fixed dates cannot tell all waves apart. So the columns are the principal
    components of the waves at these `times`. A component is left out if its standard deviation is
    below `least_spread`, or if it repeats the `earlier` columns.
    """

    def evaluate_waves(any_times: Floats) -> Floats:
        return make_sines_and_cosines(phases(any_times), range(1, harmonics + 1))

    centred = evaluate_waves(times)
    mean = centred.mean(axis=0)
    centred -= mean
    # A column with a standard deviation of 1 has this length.
    unit_length = np.sqrt(len(times))
    _, lengths, directions = np.linalg.svd(centred, full_matrices=False)
    is_varying = lengths > least_spread * unit_length
    combinations = directions[is_varying].T

    if combinations.size and earlier is not None and earlier.size:
        # The components are standardised, so that what is left of each is a share.
        combinations = combinations * (unit_length / lengths[is_varying])
        earlier_basis, _ = np.linalg.qr(earlier - earlier.mean(axis=0))
        unexplained = project_out(earlier_basis, centred @ combinations)
        _, lengths, directions = np.linalg.svd(unexplained, full_matrices=False)
        is_new = lengths > LEAST_NEW_SHARE * unit_length
        combinations = combinations @ directions[is_new].T
    if not combinations.size:
        return []

    def make_columns(any_times: Floats, _: Integers | None) -> Floats:
        return np.asarray((evaluate_waves(any_times) - mean) @ combinations)

    return [Season(name, period, phases, make_columns)]


def project_out(basis: Floats, columns: Floats) -> Floats:
    """Return the residuals of some columns after least squares on an orthonormal basis."""
    return np.asarray(columns - basis @ (basis.T @ columns))


def choose_annual_harmonics(times: Floats, values: Floats, others: Floats) -> Integers:
    """Return the number of annual harmonics that each series (times x series) needs.

    A season with a narrow peak is no sine wave, and a flexible trend would follow the rest of it.
    So each further harmonic gets an F test in a regression on a cubic in time, the `others` and the
    lower harmonics. The noise's variance is multiplied by (1 + r) / (1 - r), where r is the
    correlation of neighbouring residuals. The highest significant harmonic is taken.
    """
    cubic = np.vander((times - times.mean()) / np.ptp(times), 4)
    basis, _ = np.linalg.qr(np.hstack([cubic, others, make_sines_and_cosines(times, [1])]))
    # These are the orthonormal columns that each harmonic adds to all before it.
    added_columns = {}
    for harmonic in range(2, MAX_HARMONICS + 1):
        unexplained = project_out(basis, make_sines_and_cosines(times, [harmonic]))
        columns, lengths, _ = np.linalg.svd(unexplained, full_matrices=False)
        columns = columns[:, lengths > LEAP_SPREAD * np.sqrt(len(times))]
        spare_blocks = len(times) - basis.shape[1] - unexplained.shape[1]
        if columns.size and spare_blocks >= FEWEST_SPARE_BLOCKS:
            added_columns[harmonic] = columns
            basis = np.hstack([basis, columns])

    centred = values - values.mean(axis=0)
    residuals = project_out(basis, centred)
    freedom = len(times) - basis.shape[1]
    # The small terms keep rounding errors from passing for noise, and the sum above 0.
    squares = (residuals**2).sum(axis=0) + 1e-20 * (values**2).sum(axis=0) + 1e-300
    correlations = (residuals[1:] * residuals[:-1]).sum(axis=0) / squares
    correlations = correlations.clip(0, LARGEST_CORRELATION)
    noise_variances = squares * (1 + correlations) / (1 - correlations) / freedom

    needed = np.ones(values.shape[1], np.intp)
    for harmonic, columns in added_columns.items():
        column_count = columns.shape[1]
        explained_squares = ((columns.T @ centred) ** 2).sum(axis=0)
        f_ratios = explained_squares / column_count / noise_variances
        for series in np.flatnonzero(f_ratios > LEAST_SIGNIFICANT_F).tolist():
            if f_tail(float(f_ratios[series]), column_count, freedom) < HARMONIC_LEVEL:
                needed[series] = harmonic
    return needed
