"""The figures of a batch: a map where the series have places, and else their ranking.

The command line calls `make_batch_sheets` for --plot and --report. `batch_shown` chooses the
quantity to draw, and the package `maps` draws the map.
"""

import re
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from trendtools.formats.batches.results import Results
from trendtools.formats.netcdf.places import find_places
from trendtools.formats.reports import style
from trendtools.formats.reports.batch_shown import ShownQuantity, choose_shown, convert_rates
from trendtools.formats.reports.figures import Sheet, Sheets
from trendtools.formats.reports.maps.sheet import make_map_sheet

# A field with more layers than this gets no map, since its panels would be too small.
MAX_MAPS = 12
# A ranking has room on its axis for so many names, of so many characters.
MAX_NAMED_SERIES = 60
MAX_NAME_LENGTH = 45
# A longer ranking names only so many series at each end.
NAMED_AT_ENDS = 3

# Keywords for matplotlib.
Marks = dict[str, Any]


def make_batch_sheets(results: Results, title: str | None) -> Sheets:
    """Return the map, or else the ranking. Stations, and a grid of one row, get both."""
    shown = choose_shown(results)
    if not title:
        title = make_title(results)
    field = results.source.field
    places = find_places(field) if field else None
    sheets = {}
    is_area = False
    if places and len(places.layers) <= MAX_MAPS:
        sheets["map"] = make_map_sheet(title, shown, places)
        is_area = places.x.ndim != 1 and 1 not in places.x.shape
    if not is_area:
        sheets["ranking"] = make_ranking_sheet(title, results, shown)
    return sheets


def make_title(results: Results) -> str:
    """Return the name of the values and their period, in whole years if it spans several."""
    period = " to ".join(results.tally.period() or ())
    years = re.findall(r"\b([0-9]{4})(?:\.[0-9]+)?(?: |$)", period)
    if results.scale.in_years and len(set(years)) == 2:
        period = " to ".join(years)
    return ", ".join(filter(None, [results.source.name, period]))


def make_ranking_sheet(title: str, results: Results, shown: ShownQuantity) -> Sheet:
    """Return the ranking of the rates, or a bar chart for a method that gives only counts."""
    height = 5.0
    if shown.marked is None:
        panel = partial(draw_frequencies, shown)
    else:
        panel = partial(draw_ranking, results, shown)
        count = int(np.isfinite(shown.values).sum())
        if count <= MAX_NAMED_SERIES:
            # Each name gets a line of its own. The sizes are in inches.
            height = max(2.6, 1.2 + 0.2 * count)
    return Sheet(title, [panel], columns=1, panel_size=(8.0, height))


def draw_ranking(results: Results, shown: ShownQuantity, axes: Axes) -> None:
    """Draw each series' rate with its 95% interval, from the lowest at the bottom upwards."""
    assert shown.marked is not None
    # The series that have no rate sort to the end, and are dropped.
    count = int(np.isfinite(shown.values).sum())
    order = np.argsort(shown.values, kind="stable")[:count]
    rates = shown.values[order]
    is_significant = shown.marked[order]
    intervals = results.read_columns(f"{results.estimate}_lower", f"{results.estimate}_upper")
    lower, upper = convert_rates(results, intervals[:, order])
    ranks = np.arange(1, count + 1)

    is_named = count <= MAX_NAMED_SERIES
    is_crowded = count > style.CROWDED
    line_width = 1.4 if is_named else 0.6
    dot_size = 4 if is_named else 1.5
    for chosen, colour, label in (
        (~is_significant, style.GREY, "not significant"),
        (is_significant, style.VERMILION, shown.mark),
    ):
        look: Marks = {"color": colour, "rasterized": is_crowded}
        axes.hlines(
            ranks[chosen], lower[chosen], upper[chosen], linewidth=line_width, alpha=0.5, **look
        )
        axes.plot(rates[chosen], ranks[chosen], "o", markersize=dot_size, label=label, **look)
    axes.axvline(0, color="black", linewidth=0.6)

    if not is_crowded:
        names = results.read_series_names()
        ranked_names = [style.escape_label(names[series][:MAX_NAME_LENGTH]) for series in order]
        if is_named:
            axes.set_yticks(ranks, ranked_names)
            axes.set_ylim(0.3, count + 0.7)
        else:
            label_ends(ranked_names, axes)
    y_label = None if is_named else "series, by rank"
    style.label_axes(axes, "", f"{shown.label}, with 95% limits", y_label)
    axes.figure.legend(loc="outside lower center", ncols=2)


def label_ends(ranked_names: list[str], axes: Axes) -> None:
    """Name the lowest and the highest series, in the two corners that a ranking leaves free."""
    lowest = "\n".join(ranked_names[:NAMED_AT_ENDS])
    highest = "\n".join(reversed(ranked_names[-NAMED_AT_ENDS:]))
    background = {"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 1}
    look: Marks = {"transform": axes.transAxes, "size": 8, "bbox": background}
    axes.text(1, 0.01, f"lowest:\n{lowest}", ha="right", va="bottom", **look)
    axes.text(0.01, 1, f"highest:\n{highest}", va="top", **look)


def draw_frequencies(shown: ShownQuantity, axes: Axes) -> None:
    """Draw how many series have each value of a count, such as the number of breaks."""
    values, counts = np.unique(shown.values[np.isfinite(shown.values)], return_counts=True)
    axes.bar([f"{value:g}" for value in values], counts, color=style.BLUE)
    style.label_axes(axes, "", shown.label, "series")
