"""Choosing the values that the Kendall test ranks: the blocks, or the cells of seasons."""

from dataclasses import replace

import numpy as np

from trendtools.arguments import option
from trendtools.arrays import Floats, Integers
from trendtools.errors import InputError
from trendtools.methods.trend.readings.measurements import Observed, medians_by
from trendtools.methods.trend.readings.survey import Survey
from trendtools.series.calendar import Calendar, calendar_of, own_timeline
from trendtools.stats.kendall import Kendall, mann_kendall

# Readings a year from which the test is seasonal, and up to which a record may be quarterly.
SEVERAL_A_YEAR = 1.5
QUARTERLY = 4.5
# Above this share of ties at a limit of detection, the test has little power.
MANY_TIES = 0.5
# The ties of many sites stand at the limit, which above this share draws Sen's slope towards 0.
MOST_TIES_AT_SITES = 0.05


def kendall_test(observed: Observed, weights: Floats, warnings: list[str]) -> Kendall:
    """Test the readings or their blocks, less the regressors at these `weights`.

    No pair spans a shift, because the error in a fitted shift would pass for a trend.
    """
    survey = observed.survey
    tied = observed.kind.tied_share(survey)
    if tied > MANY_TIES:
        warnings.append(
            f"the Kendall test ties {tied:.0%} of the values, which lie beyond the strictest "
            "limit of detection, so it can find little"
        )
    averaging = survey.specification.averaging
    calendar = seasonal_calendar(survey)
    if calendar is None:
        values = observed.kind.ranked_blocks(observed, weights)
        found = mann_kendall(survey.blocks.times, values, block_segments(observed))
        found = replace(found, seasons=1)
    elif averaging.how != "mean" or averaging.per == "month":
        found = rank_seasonal_blocks(observed, calendar, weights)
    else:
        found = rank_seasonal_readings(observed, calendar, weights)
        if found.slope == 0 and found.p_value < 0.05:
            warnings.append(
                "Sen's slope is 0 beside a significant test, because so many values are tied; "
                f"{option('per', 'month')} ranks the monthly means in place of the medians"
            )
    if survey.sites is not None and tied > MOST_TIES_AT_SITES:
        return replace(found, slope=np.nan, lower=np.nan, upper=np.nan)
    return found


def seasonal_calendar(survey: Survey) -> Calendar | None:
    """Return the calendar of the times in `blocks.rows`, if the test is to be seasonal."""
    blocks = survey.blocks
    averaging = survey.specification.averaging
    if blocks.calendar is None or averaging.per == "year":
        return None
    if averaging.how != "mean" and blocks.per == "year":
        return None
    calendar = calendar_of(own_timeline(survey.series.timeline, blocks.rows))
    years = len(np.unique(calendar.months // 12))
    has_several_a_year = len(calendar.times) >= SEVERAL_A_YEAR * years
    if calendar.is_yearly or not has_several_a_year or np.ptp(calendar.times) < 1.9:
        return None
    return calendar


def season_count(calendar: Calendar, survey: Survey) -> int:
    years = len(np.unique(calendar.months // 12))
    quarters = len(np.unique(calendar.months // 3))
    months = len(np.unique(calendar.months))
    is_quarterly = months <= QUARTERLY * years and months <= 1.1 * quarters
    return 4 if is_quarterly or survey.specification.averaging.per == "quarter" else 12


def block_segments(observed: Observed) -> Integers:
    """Number the stretches between the shifts. A block that holds a shift is one by itself."""
    shares = observed.model.others[:, observed.design.shift_columns].sum(axis=1)
    return np.unique(shares.round(9), return_inverse=True)[1]


def rank_seasonal_blocks(observed: Observed, calendar: Calendar, weights: Floats) -> Kendall:
    survey = observed.survey
    blocks = survey.blocks
    seasons = 4 if blocks.per == "quarter" else season_count(calendar, survey)
    months = calendar.months[np.searchsorted(blocks.rows, blocks.starts)]
    segments = block_segments(observed)
    cells = cells_of(months, seasons, segments)
    medians = medians_by(cells, observed.kind.ranked_blocks(observed, weights))
    return seasonal_test(np.unique(cells), medians, seasons, int(segments.max()) + 1)


def rank_seasonal_readings(observed: Observed, calendar: Calendar, weights: Floats) -> Kendall:
    survey = observed.survey
    seasons = season_count(calendar, survey)
    segments = survey.shifts.sum(axis=1).astype(np.intp)
    cells = cells_of(calendar.months[survey.places], seasons, segments)
    values = observed.kind.ranked_cells(observed, cells, weights)
    return seasonal_test(np.unique(cells), values, seasons, int(segments.max()) + 1)


def cells_of(months: Integers, seasons: int, segments: Integers) -> Integers:
    """Number the cells: first by year, then by season, and then by the stretch between shifts."""
    return np.asarray(months // (12 // seasons) * (segments.max() + 1) + segments)


def seasonal_test(cells: Integers, values: Floats, seasons: int, segment_count: int) -> Kendall:
    """Compare the cells of one season and one stretch between shifts, over the years."""
    years, groups = np.divmod(cells, seasons * segment_count)
    sizes = np.bincount(groups)
    if sizes.max() < 2:
        raise InputError(
            f"the seasonal Kendall test needs a season that is sampled twice; "
            f"add {option('per', 'year')}"
        )
    compared = np.unique(np.flatnonzero(sizes > 1) // segment_count)
    return replace(mann_kendall(years.astype(float), values, groups), seasons=len(compared))
