"""Choosing the values that the Mann-Kendall test ranks: the blocks, or the medians of seasons."""

import numpy as np

from trendtools.arguments import option
from trendtools.arrays import Floats, Integers
from trendtools.errors import InputError
from trendtools.methods.trend.design import Design
from trendtools.methods.trend.readings.censoring import as_ranked
from trendtools.methods.trend.readings.kinds import Observed
from trendtools.methods.trend.times import is_after
from trendtools.series.calendar import Calendar, calendar_of, own_timeline
from trendtools.series.series import Series
from trendtools.stats.kendall import Kendall, mann_kendall

# Readings a year from which the test is seasonal, and up to which a record may be quarterly.
SEVERAL, QUARTERLY = 1.5, 4.5


def kendall_test(observed: Observed, weights: Floats) -> Kendall:
    """Test the readings or their blocks, less the regressors and shifts at these `weights`."""
    design, blocks = observed.design, observed.design.blocks
    weights = weights[: len(design.names)]
    # Sites and efforts are allowed for in the blocks alone.
    if observed.sites is None and observed.effort is None:
        values = adjusted_readings(design, observed.series, weights)
        if blocks.calendar and design.averaging.per != "year" and design.averaging.how == "mean":
            calendar = calendar_of(own_timeline(design.timeline, blocks.rows))
            if (seasons := season_count(calendar, design)) > 1:
                return seasonal_test(calendar.months // (12 // seasons), values, seasons)
        if observed.hidden and design.averaging.how == "mean":
            keys, medians = medians_by(blocks.members, values)
            return mann_kendall(
                blocks.times, medians[keys >= 0], np.zeros(len(blocks.times), np.intp)
            )
    values = observed.measured - design.model.others[:, : len(weights)] @ weights
    return mann_kendall(blocks.times, values, np.zeros(len(values), np.intp))


def season_count(calendar: Calendar, design: Design) -> int:
    years = len(np.unique(calendar.months // 12))
    if calendar.is_yearly or len(calendar.times) < SEVERAL * years or np.ptp(calendar.times) < 1.9:
        return 1
    months, quarters = (len(np.unique(calendar.months // size)) for size in (1, 3))
    is_quarterly = months <= QUARTERLY * years and months <= 1.1 * quarters
    return 4 if is_quarterly or design.averaging.per == "quarter" else 12


def adjusted_readings(design: Design, series: Series, weights: Floats) -> Floats:
    """Return the readings that are used. Those that only rank as lowest or highest are infinite."""
    rows = design.blocks.rows
    values = series.values[rows]
    if design.options.log:
        with np.errstate(divide="ignore"):
            values = np.log(np.maximum(values, 0))
    if series.sides is not None:
        values = as_ranked(values, series.sides[rows])
    shifts = [is_after(text, design.timeline, design.blocks) for text in design.options.shift_at]
    return np.asarray(values - np.column_stack([design.regressors[rows], *shifts]) @ weights)


def medians_by(cells: Integers, values: Floats) -> tuple[Integers, Floats]:
    keys, sizes = np.unique(cells, return_counts=True)
    ordered, starts = values[np.lexsort((values, cells))], np.cumsum(sizes) - sizes
    low, high = ordered[starts + (sizes - 1) // 2], ordered[starts + sizes // 2]
    return keys, (low + np.where(np.isinf(low), low, high)) / 2


def seasonal_test(cells: Integers, values: Floats, seasons: int) -> Kendall:
    """Test the medians of months or quarters, which `cells` number from the year 0."""
    keys, medians = medians_by(cells, values)
    if np.bincount(keys % seasons).max() < 2:
        raise InputError(
            f"the seasonal Kendall test needs a season that is sampled twice; "
            f"add {option('per', 'year')}"
        )
    return mann_kendall((keys // seasons).astype(float), medians, keys % seasons)
