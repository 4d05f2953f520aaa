"""Finding the period of a series, and checking that it has enough seasons and noise to fit.

`seasonal` calls `find_period` and then `prepare_series`, before it fits any model.
"""

import numpy as np

from trendtools import arguments
from trendtools.arrays import Floats, Integers, take_logarithm
from trendtools.errors import InputError
from trendtools.methods.seasonal.seasons import MONTHLY, QUARTERLY, count_given_steps
from trendtools.series.intake import Intake

SEASON_NAMES = {QUARTERLY: "quarter", MONTHLY: "month"}
# The first year only starts the models, and several more must show how the pattern changes.
FEWEST_YEARS = 5
# With gaps, the monthly models must still be compared on this many years' worth of readings.
FEWEST_COMPARED_YEARS = 2
# A single reading of a season cannot tell its pattern from its noise.
FEWEST_PER_SEASON = 2
# Times more than this many years apart are yearly, since seasons lie closer together.
LEAST_YEARLY_STEP = 0.5
# Averaging a constant into blocks leaves rounding errors of up to this share of its size.
CONSTANT_RANGE = 1e-13
# Residuals are only rounding if they stay within these shares of the range and of the level.
ROUNDING_OF_RANGE = 1e-11
ROUNDING_OF_LEVEL = 1e-15


class NoNoiseError(InputError):
    """The series is exact, so there is nothing to decide. The command then goes on to the next."""


def check_period(keyword: str, period: object) -> int:
    """Return the `period` option as a whole number, and refuse any but 4 and 12."""
    number = arguments.as_float(period)
    if number not in (QUARTERLY, MONTHLY):
        raise arguments.make_option_error(keyword, "4 for quarters or 12 for months", period)
    return int(number)


def find_period(intake: Intake, period: int | None, warnings: list[str]) -> int:
    """Return the readings in a year, from the times of the series and the `period` option."""
    timeline = intake.series.timeline
    is_yearly = timeline.unit == "year" and timeline.step > LEAST_YEARLY_STEP
    if intake.by_index and is_yearly and timeline.dates is None:
        # An index such as 1990, 1991, ... may merely number the rows, so it is not refused.
        period = period or QUARTERLY
        warnings.append(
            f"the index looks like years, but its rows are taken as {SEASON_NAMES[period]}s"
        )
        return period
    return timeline.require_seasons(period)


def prepare_series(values: Floats, log: bool, period: int) -> Floats:
    """Check the values, and return the series to model, from its first reading to its last."""
    refuse_constant(values)
    series = take_logarithm(values) if log else values
    present = np.flatnonzero(~np.isnan(series))
    if len(present) < FEWEST_YEARS * period:
        raise InputError(
            f"the series is too short: it has {len(present)} values "
            f"and needs at least {FEWEST_YEARS * period}"
        )
    if np.bincount(present % period, minlength=period).min() < FEWEST_PER_SEASON:
        seasons = "four quarters" if period == QUARTERLY else "twelve months"
        raise InputError(
            f"one of the {seasons} has fewer than two values, so the seasonal pattern is unknown"
        )
    refuse_exact_pattern(series, present, period)

    series = series[present[0] : present[-1] + 1]
    compared = np.count_nonzero(~np.isnan(series[count_given_steps(series, period) :]))
    if period == MONTHLY and compared < FEWEST_COMPARED_YEARS * period:
        raise InputError(
            f"only {compared} values follow once each of the twelve months has had one, "
            f"and at least {FEWEST_COMPARED_YEARS * period} must"
        )
    return series


def refuse_constant(values: Floats) -> None:
    readings = values[~np.isnan(values)]
    if len(readings) > 1 and np.ptp(readings) <= CONSTANT_RANGE * abs(readings[0]):
        raise NoNoiseError(
            f"the series is constant (every value is {readings[0]:.12g}): "
            "it has no season, no unit roots and no noise to model"
        )


def refuse_exact_pattern(series: Floats, present: Integers, period: int) -> None:
    """Refuse a series that seasonal means and a straight line fit exactly at the `present` steps.

    Its variances would all be 0, so its likelihood would have no maximum.
    """
    dummies = [present % period == season for season in range(period)]
    design = np.column_stack([*dummies, present / len(series)])
    first_reading = series[present[0]]
    centred = series[present] - first_reading
    coefficients, *_ = np.linalg.lstsq(design, centred, rcond=None)
    residuals = centred - design @ coefficients
    rounding = ROUNDING_OF_RANGE * np.ptp(centred) + ROUNDING_OF_LEVEL * abs(first_reading)
    if np.abs(residuals).max() <= rounding:
        raise NoNoiseError(
            "the series repeats exactly, perhaps around a straight line, "
            "so there is no noise to model"
        )
