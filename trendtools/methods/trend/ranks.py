"""Choosing the values that the Mann-Kendall test ranks: the blocks, or the medians of seasons."""

from dataclasses import replace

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


def kendall_test(observed: Observed, weights: Floats, warnings: list[str]) -> Kendall:
    """Test the readings or their blocks, less the regressors at these `weights`.

    No pair spans a shift: the error in a fitted shift would pass for a trend.
    """
    design, blocks = observed.design, observed.design.blocks
    weights = weights[: len(design.centres)]
    values = observed.measured - design.model.others[:, : len(weights)] @ weights
    # Sites and efforts are allowed for in the blocks alone.
    if observed.sites is None and observed.effort is None:
        readings = adjusted_readings(design, observed.series, weights)
        if observed.hidden and (tied := np.mean(np.isinf(readings))) > 0.5:
            warnings.append(
                f"the Kendall test ties {tied:.0%} of the values, which lie beyond the strictest "
                "limit of detection, so it can find little"
            )
        if blocks.calendar and design.averaging.per != "year" and design.averaging.how == "mean":
            calendar = calendar_of(own_timeline(design.timeline, blocks.rows))
            if (seasons := season_count(calendar, design)) > 1:
                cells = calendar.months // (12 // seasons)
                return seasonal_test(cells, readings, seasons, shifts_passed(design))
        if observed.hidden and design.averaging.how == "mean":
            keys, medians = medians_by(blocks.members, readings)
            values = medians[keys >= 0]
    shares = design.model.others[:, len(design.centres) : len(design.names)].sum(axis=1)
    parts = np.unique(shares.round(9), return_inverse=True)[1]
    return replace(mann_kendall(blocks.times, values, parts), seasons=1)


def shifts_passed(design: Design) -> Integers:
    """Return the number of shifts before each reading."""
    passed = np.zeros(len(design.blocks.rows), np.intp)
    for text in design.options.shift_at:
        passed += is_after(text, design.timeline, design.blocks)
    return passed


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
    return np.asarray(values - design.regressors[rows] @ weights)


def medians_by(cells: Integers, values: Floats) -> tuple[Integers, Floats]:
    keys, sizes = np.unique(cells, return_counts=True)
    ordered, starts = values[np.lexsort((values, cells))], np.cumsum(sizes) - sizes
    low, high = ordered[starts + (sizes - 1) // 2], ordered[starts + sizes // 2]
    return keys, (low + np.where(np.isinf(low), low, high)) / 2


def seasonal_test(cells: Integers, values: Floats, seasons: int, parts: Integers) -> Kendall:
    """Test the medians of months or quarters, which `cells` number from the year 0.

    `parts` counts the shifts before each value.
    """
    count = int(parts.max()) + 1
    keys, medians = medians_by(cells * count + parts, values)
    years, groups = np.divmod(keys, seasons * count)
    if (sizes := np.bincount(groups)).max() < 2:
        raise InputError(
            f"the seasonal Kendall test needs a season that is sampled twice; "
            f"add {option('per', 'year')}"
        )
    compared = np.unique(np.flatnonzero(sizes > 1) // count)
    return replace(mann_kendall(years.astype(float), medians, groups), seasons=len(compared))
