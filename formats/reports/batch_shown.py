"""The quantity that a batch's pictures show: its values, units, label and colours.

It is the rate of change if the method gives one, and else a count. The ranking and the map both
take it from `choose_shown`, so that they agree.
"""

import re
from typing import NamedTuple

import numpy as np
from matplotlib import colormaps, colors

from trendtools.arrays import Booleans, Floats
from trendtools.formats.batches.results import Results

# For a method that gives no rate, the first of these columns that has values is drawn.
COUNT_COLUMNS = ("tested_breaks", "breaks", "decision")
MARKED = "significant at 5% after adjustment for false discoveries"
NO_DATA = "#c8c8c8"
# A colour scale ends at one of these numbers, times a power of ten.
ROUND_ENDS = np.array([1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10])
RAIN = re.compile(r"precipitation|rainfall", re.IGNORECASE)
YEARS_PER_DECADE = 10
# A rate on the log scale is cut off here, so that its exponential does not overflow.
MAX_LOG_RATE = 100
# The number of colours in one of matplotlib's palettes.
PALETTE_SIZE = 256
# With fewer values, none can be called wild.
FEWEST_TO_TRIM = 5


class ShownQuantity(NamedTuple):
    """The value of each series, with the `label` of its axis or colour bar.

    `marked` says which series are significant, and `mark` says so in the legend. A count has no
    test, so its `marked` is None.
    """

    values: Floats
    marked: Booleans | None
    label: str
    mark: str = ""
    palette: str = "viridis"


class Colours(NamedTuple):
    """A colour scale. `overrun` names the ends beyond which values lie, in matplotlib's words."""

    cmap: colors.Colormap
    norm: colors.Normalize
    overrun: str


def choose_shown(results: Results) -> ShownQuantity:
    """Return the tested rate of each series, or a count if the method gives no rate."""
    if not results.changes:
        return choose_count(results)
    long_name = results.scale.attributes(results.estimate)["long_name"]
    name = long_name.removesuffix(" (natural log)")
    field = results.source.field
    # Readers take red for dry, so more rain must not be red.
    is_rain = field and RAIN.search(field.meaning)
    return ShownQuantity(
        values=convert_rates(results, results.changes.rate),
        marked=results.changes.significant(True),
        label=f"{name} ({format_rate_units(results)})",
        mark=f"{name.removesuffix(' of the trend')} {MARKED}",
        palette="BrBG" if is_rain else "RdBu_r",
    )


def choose_count(results: Results) -> ShownQuantity:
    """Return the first of COUNT_COLUMNS that has values, or else the number of readings."""
    name = next((column for column in COUNT_COLUMNS if has_values(results, column)), "readings")
    (values,) = results.read_columns(name)
    return ShownQuantity(values, None, results.scale.attributes(name)["long_name"])


def has_values(results: Results, column: str) -> bool:
    return column in results.names and bool(np.isfinite(results.read_columns(column)).any())


def format_rate_units(results: Results) -> str:
    """Return the units of the rates that `convert_rates` gives, such as "mm per decade"."""
    scale = results.scale
    if scale.log:
        units = "%"
    elif scale.units == "1":
        units = ""
    else:
        units = scale.units
    period = scale.time_unit or "unit of time"
    if is_per_decade(results):
        period = "decade"
    return f"{units} per {period}".strip()


def is_per_decade(results: Results) -> bool:
    """Return whether the period is long enough for a rate per decade to be no extrapolation."""
    period = results.tally.period()
    if not period or not results.scale.in_years:
        return False
    first_year, last_year = (re.match(r"-?\d+", end) for end in period)
    if not first_year or not last_year:
        return False
    return int(last_year.group()) - int(first_year.group()) >= YEARS_PER_DECADE


def convert_rates(results: Results, rates: Floats) -> Floats:
    """Return rates in the units of the label: perhaps per decade, and logs as percentages."""
    if is_per_decade(results):
        rates = rates * YEARS_PER_DECADE
    if results.scale.log:
        return 100 * np.expm1(np.minimum(rates, MAX_LOG_RATE))
    return rates


def choose_colours(shown: ShownQuantity) -> Colours:
    """Return the colour scale of a map."""
    known = shown.values[np.isfinite(shown.values)]
    palette = colormaps[shown.palette]
    if shown.marked is None:
        return colour_counts(known, palette)
    return colour_rates(known, palette)


def colour_counts(counts: Floats, palette: colors.Colormap) -> Colours:
    """Return a scale with one colour for each whole number."""
    low, high = (counts.min(), counts.max()) if len(counts) else (0, 0)
    step_count = int(min(high - low + 1, PALETTE_SIZE))
    steps = palette.resampled(step_count).with_extremes(bad=NO_DATA)
    return Colours(steps, colors.Normalize(low - 0.5, high + 0.5), "neither")


def colour_rates(rates: Floats, palette: colors.Colormap) -> Colours:
    """Return a scale that is symmetric about 0."""
    reach = choose_scale_end(np.abs(rates[rates != 0]))
    # The darkest colours would hide coasts and marks, and are kept for values off the scale.
    cmap = colors.ListedColormap(palette(np.linspace(0.1, 0.9, PALETTE_SIZE - 1)))
    has_lower = (rates < -reach).any()
    has_higher = (rates > reach).any()
    if has_lower and has_higher:
        overrun = "both"
    elif has_lower:
        overrun = "min"
    elif has_higher:
        overrun = "max"
    else:
        overrun = "neither"
    return Colours(
        cmap.with_extremes(bad=NO_DATA, under=palette(0.03), over=palette(0.97)),
        colors.Normalize(-reach, reach),
        overrun,
    )


def choose_scale_end(sizes: Floats) -> float:
    """Return a round end for a scale of these positive sizes, which a few wild ones do not move."""
    if not len(sizes):
        return 1.0
    reach = np.percentile(sizes, 98, method="higher")
    if len(sizes) >= FEWEST_TO_TRIM:
        # On a small grid, the 98th percentile may itself be the wild cell.
        bulk = np.percentile(sizes, 90, method="lower")
        reach = min(reach, 3 * bulk)
    power_of_ten = 10 ** np.floor(np.log10(reach))
    next_round = ROUND_ENDS[np.searchsorted(ROUND_ENDS[:-1], reach / power_of_ten)]
    return float(power_of_ten * next_round)
