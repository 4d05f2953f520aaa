"""Choosing the values that the Kendall test of `trend` ranks.

`analysis.py` calls this after the fit if `kendall` is asked for, and `stats/kendall.py` has the
test itself. The plain test ranks the blocks. The seasonal test ranks one value for each "cell": one
month or quarter of one year. Shifts cut the series into "segments", and cut a cell in two as well.
"""

from dataclasses import replace

import numpy as np

from trendtools.arguments import spell_option
from trendtools.arrays import Floats, Integers
from trendtools.errors import InputError
from trendtools.methods.trend.readings.measurements import Observed, take_cell_medians
from trendtools.methods.trend.readings.survey import Survey
from trendtools.series.calendar import Calendar, make_calendar, select_reading_times
from trendtools.stats.distributions import SIGNIFICANCE_LEVEL
from trendtools.stats.kendall import Kendall, mann_kendall

# From so many readings a year on the test is seasonal, if the seasons repeat in about two years.
SEVERAL_A_YEAR = 1.5
FEWEST_SEASONAL_YEARS = 1.9
# A record is quarterly if it has about one sampled month in each quarter. Both bounds leave room
# for a few extra samples.
QUARTERLY_MONTHS_A_YEAR = 4.5
QUARTERLY_MONTHS_A_QUARTER = 1.1
# Above this share of ties at a limit of detection, the test has little power.
MANY_TIES = 0.5
# The ties of many sites stand at the limit, which above this share draws Sen's slope towards 0.
MOST_TIES_AT_SITES = 0.05


def run_kendall_test(observed: Observed, weights: Floats, warnings: list[str]) -> Kendall:
    """Test the readings or their blocks, less the regressors at these fitted `weights`.

    No pair spans a shift, because the error in a fitted shift would pass for a trend.
    """
    survey = observed.survey
    tied_share = observed.kind.tied_share(survey)
    if tied_share > MANY_TIES:
        warnings.append(
            f"the Kendall test ties {tied_share:.0%} of the values, which lie beyond the strictest "
            "limit of detection, so it can find little"
        )
    averaging = survey.specification.averaging
    calendar = find_seasonal_calendar(survey)
    if calendar is None:
        values = observed.kind.choose_blocks_to_rank(observed, weights)
        test = mann_kendall(survey.blocks.times, values, number_segments(observed))
        # The test counted each segment as a season.
        test = replace(test, seasons=1)
    elif averaging.how != "mean" or averaging.per == "month":
        # The user chose these blocks, so they are ranked in place of the readings' medians.
        test = rank_seasonal_blocks(observed, calendar, weights)
    else:
        test = rank_seasonal_readings(observed, calendar, weights)
        if test.slope == 0 and test.p_value < SIGNIFICANCE_LEVEL:
            warnings.append(
                "Sen's slope is 0 beside a significant test, because so many values are tied; "
                f"{spell_option('per', 'month')} ranks the monthly means in place of the medians"
            )
    if survey.sites is not None and tied_share > MOST_TIES_AT_SITES:
        return replace(test, slope=np.nan, lower=np.nan, upper=np.nan)
    return test


def find_seasonal_calendar(survey: Survey) -> Calendar | None:
    """Return the calendar of the readings that are used, or None if the test is to be plain."""
    blocks = survey.blocks
    averaging = survey.specification.averaging
    if blocks.calendar is None or averaging.per == "year":
        return None
    if averaging.how != "mean" and blocks.per == "year":
        # The user wants yearly sums or extremes, which have no seasons.
        return None
    calendar = make_calendar(select_reading_times(survey.series.timeline, blocks.rows))
    year_count = len(np.unique(calendar.months // 12))
    has_several_a_year = len(calendar.times) >= SEVERAL_A_YEAR * year_count
    is_short = np.ptp(calendar.times) < FEWEST_SEASONAL_YEARS
    if calendar.is_yearly or not has_several_a_year or is_short:
        return None
    return calendar


def choose_season_count(calendar: Calendar, survey: Survey) -> int:
    """Return 4 for a quarterly record or if the user asks for quarters, and else 12.

    By months, a quarterly sample that is a week late would have no others to be compared with.
    """
    if survey.specification.averaging.per == "quarter":
        return 4
    years = len(np.unique(calendar.months // 12))
    quarters = len(np.unique(calendar.months // 3))
    months = len(np.unique(calendar.months))
    has_four_a_year = months <= QUARTERLY_MONTHS_A_YEAR * years
    has_one_a_quarter = months <= QUARTERLY_MONTHS_A_QUARTER * quarters
    return 4 if has_four_a_year and has_one_a_quarter else 12


def number_segments(observed: Observed) -> Integers:
    """Return the segment of each block. A block that holds a shift is a segment by itself."""
    shifts_passed = observed.model.others[:, observed.design.shift_columns].sum(axis=1)
    # The columns are means over the blocks, so equal ones may differ by rounding.
    _, segments = np.unique(shifts_passed.round(9), return_inverse=True)
    return segments


def rank_seasonal_blocks(observed: Observed, calendar: Calendar, weights: Floats) -> Kendall:
    """Run the seasonal test on the median of the blocks in each cell."""
    survey = observed.survey
    blocks = survey.blocks
    season_count = 4 if blocks.per == "quarter" else choose_season_count(calendar, survey)
    first_readings = np.searchsorted(blocks.rows, blocks.starts)
    segments = number_segments(observed)
    cells = number_cells(calendar.months[first_readings], season_count, segments)
    medians = take_cell_medians(cells, observed.kind.choose_blocks_to_rank(observed, weights))
    return run_seasonal_test(np.unique(cells), medians, season_count, int(segments.max()) + 1)


def rank_seasonal_readings(observed: Observed, calendar: Calendar, weights: Floats) -> Kendall:
    """Run the seasonal test on one value for the readings in each cell, usually their median."""
    survey = observed.survey
    season_count = choose_season_count(calendar, survey)
    segments = survey.shifts.sum(axis=1).astype(np.intp)
    cells = number_cells(calendar.months[survey.places], season_count, segments)
    values = observed.kind.choose_cells_to_rank(observed, cells, weights)
    return run_seasonal_test(np.unique(cells), values, season_count, int(segments.max()) + 1)


def number_cells(months: Integers, season_count: int, segments: Integers) -> Integers:
    """Return (year * seasons + season) * segments + segment, from `months` that run over years."""
    seasons_passed = months // (12 // season_count)
    segment_count = segments.max() + 1
    return np.asarray(seasons_passed * segment_count + segments)


def run_seasonal_test(
    cells: Integers, values: Floats, season_count: int, segment_count: int
) -> Kendall:
    """Compare the cells of one season and one segment with each other, over the years.

    `cells` has the number that `number_cells` gave to each value.
    """
    years, groups = np.divmod(cells, season_count * segment_count)
    group_sizes = np.bincount(groups)
    if group_sizes.max() < 2:
        raise InputError(
            f"the seasonal Kendall test needs a season that is sampled twice; "
            f"add {spell_option('per', 'year')}"
        )
    test = mann_kendall(years.astype(float), values, groups)
    # The test counts groups, but a season in two segments is still one season.
    compared_seasons = np.unique(np.flatnonzero(group_sizes > 1) // segment_count)
    return replace(test, seasons=len(compared_seasons))
