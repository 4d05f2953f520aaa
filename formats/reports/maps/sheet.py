"""The map of a batch: a panel for each layer, with one colour bar and one legend.

`batch_plot` calls `make_map_sheet`. A layer is one map of a field that has a further dimension,
such as height. The figure is sized for a journal's page, and all lengths on paper are in inches.
"""

import math
import textwrap
from functools import partial
from string import ascii_lowercase
from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure
from matplotlib.legend_handler import HandlerTuple
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from trendtools.arrays import Integers
from trendtools.formats.netcdf.places import Places
from trendtools.formats.reports import style
from trendtools.formats.reports.batch_shown import NO_DATA, ShownQuantity, choose_colours
from trendtools.formats.reports.figures import Sheet
from trendtools.formats.reports.maps import coastlines
from trendtools.formats.reports.maps.graticule import draw_graticule
from trendtools.formats.reports.maps.layout import NO_CELL, lay_out_map
from trendtools.formats.reports.maps.projections import Plane, Stereographic
from trendtools.formats.reports.maps.stippling import plan_stippling

# The width of both columns of a journal's page, and the most height for one map and for several.
PAGE_WIDTH = 7.2
MAX_MAP_HEIGHT = 4.8
MAX_PANELS_HEIGHT = 7.6
# With more panels side by side, each would be too small to read.
MAX_COLUMNS = 4
# The room for labels beside, above and below a panel, and for a line of text.
BESIDE = 0.6
ABOVE = 0.25
BELOW = 0.25
LINE = 0.17
# Even a narrow map needs a figure this wide, for its title and its legend.
LEAST_WIDTH = 6.5
# A title is wrapped after so many characters, to fit that width.
TITLE_LENGTH = 58
# The size of the colour bar, and the room for the labels below it.
BAR_WIDTH = 4.2
BAR_HEIGHT = 0.13
BAR_LABELS = 0.5
# A stereographic map centred beyond this latitude gets room for labels on all its sides.
POLAR_LATITUDE = 45
DPI = 300
BY_AREA = "Dots cover the areas in which most cells are significant."

# Keywords for matplotlib.
Marks = dict[str, Any]
# The left, bottom, width and height of some axes, as shares of the figure.
Position = tuple[float, float, float, float]
# The symbol of an entry in the legend, or several side by side.
LegendKey = Artist | tuple[Artist, ...]


def make_map_sheet(title: str, shown: ShownQuantity, places: Places) -> Sheet:
    """Return the sheet that draws the shown quantity at the places of its cells."""
    drawing = MapDrawing(shown, places)
    lacks_coasts = places.on_earth and coastlines.find_data_folder() is None
    return Sheet(
        title,
        [partial(drawing.draw_panel, layer) for layer in range(len(places.layers))],
        drawing.columns,
        finish=drawing.finish,
        dpi=DPI,
        warnings=[coastlines.ABSENT] if lacks_coasts else [],
    )


def choose_arrangement(count: int, height_ratio: float) -> tuple[float, int]:
    """Return the width of each map, and the number of columns that makes it greatest."""

    def fit_width(columns: int) -> float:
        rows = math.ceil(count / columns)
        room_across = (PAGE_WIDTH - BESIDE) / columns - BESIDE
        room_up = min(MAX_PANELS_HEIGHT / rows - ABOVE - BELOW, MAX_MAP_HEIGHT)
        return min(room_across, room_up / height_ratio)

    columns = max(range(1, min(count, MAX_COLUMNS) + 1), key=fit_width)
    return fit_width(columns), columns


class MapDrawing:
    """Draws the panels of one map, which share all but their values. Each is `inches` wide."""

    def __init__(self, shown: ShownQuantity, places: Places) -> None:
        self.shown = shown
        self.places = places
        self.colours = choose_colours(shown)
        layout = lay_out_map(places)
        self.layout = layout
        self.inches, self.columns = choose_arrangement(len(places.layers), layout.height_ratio)
        has_dots = layout.mesh is not None and shown.marked is not None
        self.stippling = plan_stippling(layout, self.inches) if has_dots else None
        self.coasts = np.empty((0, 2))
        if not isinstance(layout.projection, Plane):
            self.coasts = coastlines.coastlines(layout.projection, layout.window, self.inches)

    def draw_panel(self, layer: int, axes: Axes) -> None:
        """Draw one layer, with its coasts, its frame and its title."""
        projection = self.layout.projection
        window = self.layout.window
        cells = self.places.cells[layer].ravel()
        if self.layout.mesh is None:
            self.draw_points(cells, axes)
        else:
            self.draw_cells(cells, layer, axes)
        if len(self.coasts):
            width = 0.5 if self.inches > 3.5 else 0.35
            colour = "#222222" if self.layout.mesh else "#777777"
            axes.plot(*self.coasts.T, color=colour, linewidth=width, gid=f"coastlines-{layer}")
        draw_graticule(axes, projection, window, self.inches)
        axes.set(
            xlim=(window.left, window.right),
            ylim=(window.bottom, window.top),
            aspect=projection.aspect(window),
        )
        letter = f"({ascii_lowercase[layer]}) " if len(self.places.layers) > 1 else ""
        axes.set_title(style.escape_label(letter + self.places.layers[layer]), size=9)

    def draw_cells(self, cells: Integers, layer: int, axes: Axes) -> None:
        """Fill the outlines of a grid's cells, and put dots on the significant ones."""
        mesh = self.layout.mesh
        assert mesh is not None
        values = self.shown.values[cells]
        is_gap = mesh.cells == NO_CELL
        look: Marks = {"cmap": self.colours.cmap, "norm": self.colours.norm, "rasterized": True}
        if is_gap.any():
            look["alpha"] = 1.0 - is_gap
        if mesh.is_sampled and np.isnan(values).any():
            # Ocean models leave holes in their grids, far inland.
            axes.set_facecolor(NO_DATA)
        axes.pcolormesh(mesh.x, mesh.y, values[mesh.cells], **look)
        if self.stippling and self.shown.marked is not None:
            dots = self.stippling.dots(self.shown.marked[cells], np.isfinite(values))
            size = self.stippling.diameter
            # A white rim keeps a cell's own dot visible on the darkest colours.
            rim: Marks = {"markeredgecolor": "white", "markeredgewidth": 0.2 if size > 1 else 0}
            axes.plot(*dots, "o", color="black", markersize=size, gid=f"dots-{layer}", **rim)

    def draw_points(self, cells: Integers, axes: Axes) -> None:
        """Draw a circle at each place, or a triangle up or down if its change is significant."""
        x = self.layout.x.ravel()
        y = self.layout.y.ravel()
        values = self.shown.values[cells]
        marked = np.zeros(len(x), bool)
        if self.shown.marked is not None:
            marked = self.shown.marked[cells]
        # In square points. Each symbol gets a share of the map's area, within what stays legible.
        area = float(np.clip(900 * self.inches**2 * self.layout.height_ratio / len(x), 1.5, 60))
        edge_width = min(0.6, area / 60)
        # A crowd of points goes under the coasts, or it would hide them.
        is_crowd = len(x) > style.CROWDED
        look: Marks = {"zorder": 1 if is_crowd else 3, "rasterized": is_crowd, "clip_on": False}
        is_known = np.isfinite(values)
        axes.scatter(
            x[~is_known], y[~is_known], area / 2, NO_DATA, marker="s", linewidths=0, **look
        )
        look |= {"cmap": self.colours.cmap, "norm": self.colours.norm, "linewidths": edge_width}
        for chosen, marker, size, outline in (
            (is_known & ~marked, "o", 0.7 * area, style.GREY),
            (marked & (values >= 0), "^", 1.3 * area, "black"),
            (marked & (values < 0), "v", 1.3 * area, "black"),
        ):
            axes.scatter(
                x[chosen],
                y[chosen],
                size,
                values[chosen],
                marker=marker,
                edgecolors=outline,
                **look,
            )

    def arrange(self, figure: Figure, head: float, foot: float) -> Axes:
        """Size the figure, place the panels, and return the axes for the colour bar.

        `head` and `foot` are the room for the title and for the legend. This is done by hand, since
        a layout engine would change the scale for which the dots and the coasts were chosen.
        """
        figure.set_layout_engine("none")
        projection = self.layout.projection
        width = self.inches
        height = self.inches * self.layout.height_ratio

        # A polar map has labels on all sides, and a plane has the names of its axes.
        is_polar = (
            isinstance(projection, Stereographic) and abs(projection.latitude) > POLAR_LATITUDE
        )
        is_plane = isinstance(projection, Plane)
        above = ABOVE if any(self.places.layers) else 0
        below = BELOW
        column_width = width + BESIDE
        if is_polar:
            above += LINE
        if is_plane:
            below += LINE
        if is_polar or is_plane:
            column_width += 0.3
        row_height = above + height + below

        rows = math.ceil(len(self.places.layers) / self.columns)
        bar_bottom = foot + BAR_LABELS
        panels_top = bar_bottom + BAR_HEIGHT + 0.1 + rows * row_height
        figure_width = max(self.columns * column_width + BESIDE, LEAST_WIDTH)
        figure_height = panels_top + head
        figure.set_size_inches(figure_width, figure_height)

        def to_position(middle: float, bottom: float, wide: float, high: float) -> Position:
            """Convert from inches. `middle` is measured from the middle of the figure."""
            left = 0.5 + (middle - wide / 2) / figure_width
            return left, bottom / figure_height, wide / figure_width, high / figure_height

        for index, axes in enumerate(figure.axes):
            row, column = divmod(index, self.columns)
            middle = (column - (self.columns - 1) / 2) * column_width
            bottom = panels_top - (row + 1) * row_height + below
            axes.set_position(to_position(middle, bottom, width, height))
        return figure.add_axes(to_position(0, bar_bottom, BAR_WIDTH, BAR_HEIGHT))

    def finish(self, figure: Figure) -> None:
        """Arrange the drawn panels, and add the title, the colour bar and the legend."""
        title = textwrap.fill(figure.get_suptitle(), TITLE_LENGTH)
        keys = self.make_legend_keys()
        head = 0.22 + 0.19 * len(title.splitlines())
        foot = 0.1 + LINE * len(keys)
        bar_axes = self.arrange(figure, head, foot)
        figure.suptitle(title, y=1 - 0.1 / figure.get_figheight(), fontweight="bold")
        is_count = self.shown.marked is None
        bar = figure.colorbar(
            ScalarMappable(self.colours.norm, self.colours.cmap),
            bar_axes,
            orientation="horizontal",
            extend=self.colours.overrun,
            label=style.escape_label(self.shown.label),
            ticks=ticker.MaxNLocator(8, steps=[1, 2, 5, 10], integer=is_count, min_n_ticks=1),
        )
        bar.ax.ticklabel_format(scilimits=(-3, 5), useMathText=True)
        # The power of ten would run into a long label.
        bar.ax.xaxis.get_offset_text().set_x(1.25)
        bar.ax.tick_params(labelsize=8)
        if keys:
            side_by_side: Any = {tuple: HandlerTuple(ndivide=None)}
            handles: list[Any] = list(keys.values())
            figure.legend(handles, list(keys), loc="lower center", handler_map=side_by_side)

    def make_legend_keys(self) -> dict[str, LegendKey]:
        """Return the entries of the legend, which counts what is on the map."""
        cells = self.places.cells[:, np.isfinite(self.layout.x)]
        is_known = np.isfinite(self.shown.values[cells])
        keys: dict[str, LegendKey] = {}
        if self.shown.marked is not None:
            marked_count = self.shown.marked[cells].sum()
            text = f"{self.shown.mark}: {marked_count:,} of {is_known.sum():,}"
            make_key = partial(Line2D, [], [], linestyle="", color="black", markeredgewidth=0.6)
            if self.stippling:
                keys[f"{text} cells"] = make_key(marker="o", markersize=2)
                if self.stippling.is_by_area:
                    keys[BY_AREA] = make_key()
            else:
                make_key = partial(make_key, markerfacecolor="white")
                keys[text] = make_key(marker="^"), make_key(marker="v")
                keys["not significant"] = make_key(marker="o", markersize=5, color=style.GREY)
        if not is_known.all():
            keys["no result"] = Patch(color=NO_DATA)
        return keys
