"""The fixed columns of `trend` for the season of a dated series and for cycles that are named."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from trendtools.arguments import option
from trendtools.arrays import Floats, Integers
from trendtools.errors import InputError
from trendtools.methods.trend.blocks import YEARLY_STEP, Blocks
from trendtools.methods.trend.specification import TrendSpecification
from trendtools.methods.trend.times import blocks_ahead
from trendtools.series.averaging import PERS
from trendtools.series.cycles import Cycle
from trendtools.series.grouping import SEASONS
from trendtools.series.timeline import Timeline, days_since_1970
from trendtools.stats.distributions import f_tail

MOST_HARMONICS = 4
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
# Residuals that are correlated more strongly count as if they had this correlation.
LARGEST_CORRELATION = 0.9


class Season(NamedTuple):
    """A pattern that repeats after `period` units of time.

    `name` is for the methods sentence. `columns` takes times and the keys of calendar blocks.
    `phases` takes times to the number of cycles that have passed.
    """

    name: str
    period: float
    phases: Callable[[Floats], Floats]
    columns: Callable[[Floats, Integers | None], Floats]


def seasonal_columns(seasons: Sequence[Season], times: Floats, keys: Integers | None) -> Floats:
    parts = [season.columns(times, keys) for season in seasons]
    return np.concatenate([np.zeros((*times.shape, 0)), *parts], axis=-1)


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
        seasons += waves(name, 1.0, years_passed, blocks.times, harmonics, LEAP_SPREAD)
    elif blocks.per in ("quarter", "month") and not names_the_year(timeline, blocks, specification):
        assert blocks.keys is not None
        seasons += calendar_effects(blocks.per, np.unique(blocks.keys % SEASONS[blocks.per]))
    step_name = blocks.per if blocks.per in PERS else "step"
    for cycle in specification.cycles:
        name = f"a cycle of {cycle.steps:g} {step_name}s"
        period = period_of(cycle, timeline, blocks)
        earlier = seasonal_columns(seasons, blocks.times, blocks.keys)
        phases = phases_of(cycle, timeline, blocks)
        harmonics = harmonics_of(cycle)
        found = waves(name, period, phases, blocks.times, harmonics, ROUNDING_SPREAD, earlier)
        if not found:
            warnings.append(
                f"{option('cycle', f'{cycle.steps:g}')} adds nothing: its waves are constant at "
                "these times, or part of the season or of another cycle"
            )
        seasons += found
    return seasons


def harmonics_of(cycle: Cycle) -> int:
    return cycle.harmonics or min(MOST_HARMONICS, cycle.possible_harmonics)


def period_of(cycle: Cycle, timeline: Timeline, blocks: Blocks) -> float:
    """Return the length of a cycle in units of time."""
    if cycle.steps >= len(blocks.times) and (timeline.even or blocks.per):
        raise InputError(
            f"{option('cycle')} must be shorter than the series, "
            f"which has {len(blocks.times)} steps"
        )
    if blocks.per not in PERS and timeline.even:
        return cycle.steps * (float(np.ptp(timeline.values)) / (len(timeline.values) - 1))
    return cycle.steps * blocks_ahead(timeline, blocks, 0).step


def years_passed(times: Floats) -> Floats:
    return times


def phases_of(cycle: Cycle, timeline: Timeline, blocks: Blocks) -> Callable[[Floats], Floats]:
    """Return the function that counts the cycles from the first block to any times."""
    period = period_of(cycle, timeline, blocks)
    origin = blocks.times[:1]
    has_days = blocks.calendar is not None and blocks.calendar.days is not None
    counts_days = blocks.per == "day" or (blocks.per is None and timeline.even)
    if not (has_days and counts_days) or is_a_year(period):
        return lambda times: (times - origin) / period
    # A day is a smaller share of a leap year, so in decimal years a week would lose its phase.
    step = 1.0
    if blocks.per is None:
        step = float(np.ptp(days_since_1970(timeline.values[[0, -1]]))) / (len(timeline.values) - 1)
    return lambda times: (days_since_1970(times) - days_since_1970(origin)) / (cycle.steps * step)


def is_a_year(period: float) -> bool:
    return abs(period - 1) < YEAR_TOLERANCE


def names_the_year(timeline: Timeline, blocks: Blocks, specification: TrendSpecification) -> bool:
    """Return whether a named cycle is the year. It then takes the place of the season."""
    periods = (period_of(cycle, timeline, blocks) for cycle in specification.cycles)
    return any(map(is_a_year, periods))


def has_annual_wave(timeline: Timeline, blocks: Blocks, specification: TrendSpecification) -> bool:
    """Return whether the blocks are days or single readings that lie in several seasons."""
    calendar = blocks.calendar
    if calendar is None or blocks.per not in (None, "day") or calendar.is_yearly:
        return False
    if specification.extreme_sign and blocks.step > YEARLY_STEP:
        # The date of a yearly maximum is an outcome, and no time of sampling.
        return False
    if names_the_year(timeline, blocks, specification):
        return False
    is_chosen = blocks.per == "day" or specification.cycles
    return bool(np.ptp(blocks.times) > (FEWEST_YEARS_OF_DAYS if is_chosen else 1))


def calendar_effects(per: str, sampled: Integers) -> list[Season]:
    """Return an effect for each quarter or month that is `sampled`. The effects sum to zero."""
    if len(sampled) < 2:
        return []

    def columns(_: Floats, keys: Integers | None) -> Floats:
        assert keys is not None
        dummies = (keys[..., None] % SEASONS[per] == sampled).astype(float)
        return np.asarray(dummies[..., 1:] - dummies[..., :1])

    return [Season(f"an effect for each {per}", 1.0, years_passed, columns)]


def sines_and_cosines(phases: Floats, harmonics: Sequence[int]) -> Floats:
    """Return the cosines and then the sines, at `phases` that count whole cycles."""
    angles = 2 * np.pi * np.outer(phases % 1, harmonics)
    return np.hstack([np.cos(angles), np.sin(angles)])


def waves(
    name: str,
    period: float,
    phases: Callable[[Floats], Floats],
    times: Floats,
    harmonics: int,
    least_spread: float,
    earlier: Floats | None = None,
) -> list[Season]:
    """Return centred sines and cosines, if any of them vary.

    A combination of them is left out if its spread is below `least_spread`, or if it repeats the
    `earlier` columns.
    """

    def raw(at: Floats) -> Floats:
        return sines_and_cosines(phases(at), range(1, harmonics + 1))

    mean = raw(times).mean(axis=0)
    _, sizes, directions = np.linalg.svd(raw(times) - mean, full_matrices=False)
    is_varying = sizes > least_spread * np.sqrt(len(times))
    combinations = directions[is_varying].T
    if combinations.size and earlier is not None and earlier.size:
        combinations = combinations * (np.sqrt(len(times)) / sizes[is_varying])
        known = np.linalg.qr(earlier - earlier.mean(axis=0))[0]
        new = left_by(known, (raw(times) - mean) @ combinations)
        _, sizes, directions = np.linalg.svd(new, full_matrices=False)
        combinations = combinations @ directions[sizes > LEAST_NEW_SHARE * np.sqrt(len(times))].T
    if not combinations.size:
        return []
    return [Season(name, period, phases, lambda at, _: np.asarray((raw(at) - mean) @ combinations))]


def left_by(basis: Floats, columns: Floats) -> Floats:
    """Return the residuals of some columns after least squares on an orthonormal basis."""
    return np.asarray(columns - basis @ (basis.T @ columns))


def annual_harmonics(times: Floats, values: Floats, others: Floats) -> Integers:
    """Return the number of annual harmonics that each series (times x series) needs.

    A season with a narrow peak is no sine wave, and a flexible trend would follow the rest of it.
    So each further harmonic gets an F test in a regression on a cubic in time, the `others` and the
    lower harmonics. The noise's variance is multiplied by (1 + r) / (1 - r), where r is the
    correlation of neighbouring residuals. The highest significant harmonic is taken.
    """
    needed = np.ones(values.shape[1], np.intp)
    cubic = np.vander((times - times.mean()) / np.ptp(times), 4)
    basis = np.linalg.qr(np.hstack([cubic, others, sines_and_cosines(times, [1])]))[0]
    added = {}
    for harmonic in range(2, MOST_HARMONICS + 1):
        new = left_by(basis, sines_and_cosines(times, [harmonic]))
        directions, sizes, _ = np.linalg.svd(new, full_matrices=False)
        directions = directions[:, sizes > LEAP_SPREAD * np.sqrt(len(times))]
        if directions.size and len(times) - basis.shape[1] - 2 >= FEWEST_SPARE_BLOCKS:
            added[harmonic] = directions
            basis = np.hstack([basis, directions])
    centred = values - values.mean(axis=0)
    residuals = left_by(basis, centred)
    freedom = len(times) - basis.shape[1]
    # The second term keeps rounding errors from passing for noise.
    squares = (residuals**2).sum(axis=0) + 1e-20 * (values**2).sum(axis=0) + 1e-300
    correlations = (residuals[1:] * residuals[:-1]).sum(axis=0) / squares
    correlations = correlations.clip(0, LARGEST_CORRELATION)
    inflated = squares * (1 + correlations) / (1 - correlations)
    for harmonic, directions in added.items():
        count = directions.shape[1]
        ratios = ((directions.T @ centred) ** 2).sum(axis=0) / count / (inflated / freedom)
        # No F distribution has its 0.1% point below 6.9, so most series need no p-value.
        for series in np.flatnonzero(ratios > 6.9).tolist():
            if f_tail(float(ratios[series]), count, freedom) < HARMONIC_LEVEL:
                needed[series] = harmonic
    return needed
