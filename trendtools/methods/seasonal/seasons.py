"""The period of a series, its harmonics, and the checks that it has enough seasons to fit.

Harmonic j repeats j times a year. Each unit root adds a binary digit to the number: 1 for the
highest harmonic, 2 for the one below, and so on. For quarters this is the paper's numbering.
"""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from trendtools import arguments
from trendtools.arrays import Floats, logarithm
from trendtools.errors import InputError
from trendtools.series.intake import Intake

QUARTERLY, MONTHLY = 4, 12
SEASON_NAMES = {QUARTERLY: "quarter", MONTHLY: "month"}
FEWEST_YEARS = 5


def harmonics(period: int) -> range:
    return range(1, period // 2 + 1)


def model_number(unit_roots: Iterable[int], period: int) -> int:
    return sum(1 << (period // 2 - harmonic) for harmonic in unit_roots)


def unit_roots_of(model: int, period: int) -> tuple[int, ...]:
    return tuple(one for one in harmonics(period) if model & model_number([one], period))


def model_count(period: int) -> int:
    return 1 << (period // 2)


def polynomial(moduli: Sequence[float]) -> Floats:
    """Return the seasonal polynomial from L^0 up, given a modulus for each harmonic."""
    product = np.array([1.0, moduli[-1]])
    for harmonic, modulus in enumerate(moduli[:-1], 1):
        cosine = math.cos(math.pi * harmonic / len(moduli))
        product = np.convolve(product, [1, -2 * modulus * cosine, modulus**2])
    return product


def checked_period(keyword: str, period: object) -> int:
    if (number := arguments.as_float(period)) not in (QUARTERLY, MONTHLY):
        raise arguments.wrong(keyword, "4 for quarters or 12 for months", period)
    return int(number)


def period_of(intake: Intake, period: int | None, warnings: list[str]) -> int:
    timeline = intake.series.timeline
    is_yearly = timeline.unit == "year" and timeline.step > 0.5
    if intake.by_index and is_yearly and timeline.dates is None:
        period = period or QUARTERLY
        warnings.append(
            f"the index looks like years, but its rows are taken as {SEASON_NAMES[period]}s"
        )
        return period
    return timeline.require_seasons(period)


class NoNoiseError(InputError):
    """The series is exact, so there is nothing to decide."""


def prepare(values: Floats, log: bool, period: int) -> Floats:
    """Return the series to model, from its first reading to its last."""
    readings = values[~np.isnan(values)]
    # Averaging a constant into blocks leaves rounding errors.
    if len(readings) > 1 and np.ptp(readings) <= 1e-13 * abs(readings[0]):
        raise NoNoiseError(
            f"the series is constant (every value is {readings[0]:.12g}): "
            "it has no season, no unit roots and no noise to model"
        )
    series = logarithm(values) if log else values
    present = np.flatnonzero(~np.isnan(series))
    if len(present) < FEWEST_YEARS * period:
        raise InputError(
            f"the series is too short: it has {len(present)} values "
            f"and needs at least {FEWEST_YEARS * period}"
        )
    if np.bincount(present % period, minlength=period).min() < 2:
        seasons = "four quarters" if period == QUARTERLY else "twelve months"
        raise InputError(
            f"one of the {seasons} has fewer than two values, so the seasonal pattern is unknown"
        )
    design = np.column_stack(
        [present % period == season for season in range(period)] + [present / len(series)]
    )
    centred = series[present] - series[present[0]]
    left = centred - design @ np.linalg.lstsq(design, centred, rcond=None)[0]
    if np.abs(left).max() <= 1e-11 * np.ptp(centred) + 1e-15 * abs(series[present[0]]):
        raise NoNoiseError(
            "the series repeats exactly, perhaps around a straight line, "
            "so there is no noise to model"
        )
    series = series[present[0] : present[-1] + 1]
    later = np.count_nonzero(~np.isnan(series[given_steps(series, period) :]))
    if period == MONTHLY and later < 2 * period:
        raise InputError(
            f"only {later} values follow once each of the twelve months has had one, "
            f"and at least {2 * period} must"
        )
    return series


def given_steps(series: Floats, period: int) -> int:
    """Return the steps at the start that the conditional likelihood takes as given: period + 1
    readings.

    For months they run on until every month has had a reading, so that all models, whatever their
    roots, are judged on the same later readings.
    """
    present = np.flatnonzero(~np.isnan(series))
    last = present[period]
    if period == MONTHLY:
        last = max(last, present[np.unique(present % period, return_index=True)[1].max()])
    return int(last) + 1
