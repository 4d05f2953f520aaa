"""Choosing the values that the Mann-Kendall test ranks: the blocks, or the medians of seasons."""

import numpy as np

from trendtools.arguments import option
from trendtools.arrays import Floats, Integers
from trendtools.errors import InputError
from trendtools.methods.trend.design import Design
from trendtools.methods.trend.times import is_after
from trendtools.series.calendar import Calendar, calendar_of, own_timeline
from trendtools.stats.kendall import Kendall, mann_kendall

# Readings a year from which the test is seasonal, and up to which a record may be quarterly.
SEVERAL, QUARTERLY = 1.5, 4.5


def kendall_test(design: Design, readings: Floats, measured: Floats, weights: Floats) -> Kendall:
    """Test the readings or their blocks, less the regressors and shifts at these `weights`."""
    blocks, named = design.blocks, len(design.names)
    if blocks.calendar and design.averaging.per != "year" and design.averaging.how == "mean":
        calendar = calendar_of(own_timeline(design.timeline, blocks.rows))
        if (seasons := season_count(calendar, design)) > 1:
            values = adjusted_readings(design, readings, weights[:named])
            cells = calendar.months // (12 // seasons)
            return seasonal_test(cells, values, seasons)
    values = measured - design.model.others[:, :named] @ weights[:named]
    return mann_kendall(blocks.times, values, np.zeros(len(values), np.intp))


def season_count(calendar: Calendar, design: Design) -> int:
    years = len(np.unique(calendar.months // 12))
    if calendar.is_yearly or len(calendar.times) < SEVERAL * years or np.ptp(calendar.times) < 1.9:
        return 1
    months, quarters = (len(np.unique(calendar.months // size)) for size in (1, 3))
    is_quarterly = months <= QUARTERLY * years and months <= 1.1 * quarters
    return 4 if is_quarterly or design.averaging.per == "quarter" else 12


def adjusted_readings(design: Design, readings: Floats, weights: Floats) -> Floats:
    rows = design.blocks.rows
    values = readings[rows]
    if design.options.log:
        with np.errstate(divide="ignore"):
            values = np.log(np.maximum(values, 0))
    shifts = [is_after(text, design.timeline, design.blocks) for text in design.options.shift_at]
    return np.asarray(values - np.column_stack([design.regressors[rows], *shifts]) @ weights)


def seasonal_test(cells: Integers, values: Floats, seasons: int) -> Kendall:
    """Test the medians of months or quarters, which `cells` number from the year 0."""
    keys, starts, sizes = np.unique(cells, return_index=True, return_counts=True)
    ordered = values[np.lexsort((values, cells))]
    medians = (ordered[starts + (sizes - 1) // 2] + ordered[starts + sizes // 2]) / 2
    if not np.isfinite(medians).all():
        raise InputError(
            "the seasonal Kendall test cannot take the log of a median that is not positive; "
            f"add {option('per', 'year')}"
        )
    if np.bincount(keys % seasons).max() < 2:
        raise InputError(
            f"the seasonal Kendall test needs a season that is sampled twice; "
            f"add {option('per', 'year')}"
        )
    return mann_kendall((keys // seasons).astype(float), medians, keys % seasons)
