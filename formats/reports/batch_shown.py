"""The quantity that a batch's pictures show: its values, units, label and colours."""

import re
from typing import NamedTuple

import numpy as np
from matplotlib import colormaps, colors

from trendtools.arrays import Booleans, Floats
from trendtools.formats.batches.results import Results

# What is drawn of a method that gives no rate; the first that it has.
COUNTS = ("tested_breaks", "breaks", "decision", "readings")
MARKED = "significant at 5% after adjustment for false discoveries"
NO_DATA = "#c8c8c8"
ROUND_LIMITS = np.array([1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10])
RAIN = re.compile(r"precipitation|rainfall", re.IGNORECASE)


class Shown(NamedTuple):
    """One value for each cell. `mark` says what `marked` means, which is None for a count."""

    values: Floats
    marked: Booleans | None
    label: str
    mark: str = ""
    palette: str = "viridis"


class Colours(NamedTuple):
    """`overrun` names the ends of the scale beyond which some values lie."""

    cmap: colors.Colormap
    norm: colors.Normalize
    overrun: str


def shown_of(results: Results) -> Shown:
    scale, field = results.scale, results.source.field
    if not results.changes:
        name = next(one for one in COUNTS if one in results.names and has_values(results, one))
        return Shown(results.cells(name)[0], None, scale.attributes(name)["long_name"])
    name = scale.attributes(results.estimate)["long_name"].removesuffix(" (natural log)")
    time = scale.time_unit or "unit of time"
    units = "%" if scale.log else "" if scale.units == "1" else scale.units
    units = f"{units} per {'decade' if in_decades(results) else time}".strip()
    return Shown(
        as_shown(results, results.changes.rate),
        results.changes.significant(True),
        f"{name} ({units})",
        f"{name.removesuffix(' of the trend')} {MARKED}",
        # Readers take red for dry, so more rain must not be red.
        "BrBG" if field and RAIN.search(field.meaning) else "RdBu_r",
    )


def has_values(results: Results, name: str) -> bool:
    return name == COUNTS[-1] or bool(np.isfinite(results.cells(name)).any())


def in_decades(results: Results) -> bool:
    """Return whether the period is long enough for a rate per decade to be no extrapolation."""
    years = [
        int(year[0]) for end in results.tally.period() or () if (year := re.match(r"-?\d+", end))
    ]
    return results.scale.in_years and len(years) == 2 and years[1] - years[0] >= 10


def as_shown(results: Results, rates: Floats) -> Floats:
    """Return rates in the units of the label: perhaps per decade, and logs as percentages."""
    rates = rates * (10 if in_decades(results) else 1)
    return 100 * np.expm1(np.minimum(rates, 100)) if results.scale.log else rates


def colours_of(shown: Shown) -> Colours:
    known, palette = shown.values[np.isfinite(shown.values)], colormaps[shown.palette]
    if shown.marked is None:
        low, high = (known.min(), known.max()) if len(known) else (0, 0)
        steps = palette.resampled(int(min(high - low + 1, 256))).with_extremes(bad=NO_DATA)
        return Colours(steps, colors.Normalize(low - 0.5, high + 0.5), "neither")
    reach = reach_of(np.abs(known[known != 0]))
    # The darkest colours would hide coasts and marks, and are kept for values off the scale.
    cmap = colors.ListedColormap(palette(np.linspace(0.1, 0.9, 255)))
    ends = (known < -reach).any() + 2 * (known > reach).any()
    return Colours(
        cmap.with_extremes(bad=NO_DATA, under=palette(0.03), over=palette(0.97)),
        colors.Normalize(-reach, reach),
        ("neither", "min", "max", "both")[ends],
    )


def reach_of(sizes: Floats) -> float:
    """Return a round end for the scale, which a few wild values do not move."""
    if not len(sizes):
        return 1.0
    # On a small grid, the 98th percentile may itself be the wild cell.
    most, bulk = np.percentile(sizes, 98, method="higher"), np.percentile(sizes, 90, method="lower")
    reach = min(most, 3 * bulk) if len(sizes) > 4 else most
    power = 10 ** np.floor(np.log10(reach))
    return float(power * ROUND_LIMITS[np.searchsorted(ROUND_LIMITS[:-1], reach / power)])
