"""Drawing sheets of panels, to files or for a notebook. No screen is needed.

Each NAME_plot.py describes its figures as sheets. This module lays them out and draws them, for
--plot, --report and a result's `plot()`.
"""

import base64
import io
import math
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from html import escape
from pathlib import Path
from typing import NamedTuple

from matplotlib import style
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from trendtools.formats.reports.fonts import use_fonts_that_fit
from trendtools.formats.reports.style import SETTINGS, escape_label

Panel = Callable[[Axes], None]
# The leading panel holds the answer, so it is this much taller than the others.
LEAD_HEIGHT = 1.35
TITLE_INCHES = 0.4


class Sheet(NamedTuple):
    """Panels in reading order. With `lead`, the first takes a whole row.

    `finish` adds what the panels share. `warnings` tell the user what the picture lacks.
    """

    title: str
    panels: Sequence[Panel]
    columns: int = 2
    lead: bool = False
    panel_size: tuple[float, float] = (4.8, 2.8)
    finish: Callable[[Figure], None] | None = None
    dpi: int | None = None
    warnings: Sequence[str] = ()


Sheets = dict[str, Sheet]
"""By name. The first is the main one."""


@contextmanager
def house_style() -> Iterator[None]:
    """Draw in our own style, whatever the user's matplotlib settings are."""
    with style.context(["default", SETTINGS]), warnings.catch_warnings():
        # `fonts.font_warnings` says this once, and matplotlib would for every letter.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def draw_sheet(sheet: Sheet, kind: type[Figure] = Figure) -> Figure:
    """Lay out the panels of a sheet on a grid, and let each draw itself."""
    cells = len(sheet.panels)
    if sheet.lead:
        cells += sheet.columns - 1
    columns = min(sheet.columns, cells)
    rows = math.ceil(cells / columns)
    heights = [1.0] * rows
    if sheet.lead:
        heights[0] = LEAD_HEIGHT
    panel_width, panel_height = sheet.panel_size
    size = (columns * panel_width, sum(heights) * panel_height + TITLE_INCHES)
    figure = kind(figsize=size, layout="constrained")
    figure.suptitle(escape_label(sheet.title), fontweight="bold")
    grid = figure.add_gridspec(rows, columns, height_ratios=heights)

    cell = 0
    for index, panel in enumerate(sheet.panels):
        row, column = divmod(cell, columns)
        is_lead = sheet.lead and index == 0
        is_last = index == len(sheet.panels) - 1
        is_alone_in_row = is_last and columns == 2 and column == 0
        if is_lead or is_alone_in_row:
            axes = figure.add_subplot(grid[row, :])
            cell += columns
        else:
            axes = figure.add_subplot(grid[row, column])
            cell += 1
        panel(axes)
    if sheet.finish:
        sheet.finish(figure)
    use_fonts_that_fit(figure)
    return figure


def render(sheets: Sequence[Sheet], kind: str) -> bytes:
    """Return one sheet as png or svg, or all as the pages of a pdf.

    No date is stored, so reruns give the same bytes.
    """
    stream = io.BytesIO()
    with house_style():
        if kind == "pdf":
            from matplotlib.backends.backend_pdf import PdfPages

            with PdfPages(stream, metadata={"CreationDate": None}) as pages:
                for sheet in sheets:
                    pages.savefig(draw_sheet(sheet), dpi=sheet.dpi)
        else:
            metadata = {"Date": None} if kind == "svg" else None
            sheet = sheets[0]
            draw_sheet(sheet).savefig(stream, format=kind, dpi=sheet.dpi, metadata=metadata)
    return stream.getvalue()


def picture_files(sheets: Sheets, path: Path) -> list[tuple[Path, bytes]]:
    """Return the picture files. Further sheets are pages of a PDF, or files of their own."""
    kind = path.suffix[1:].lower()
    if kind == "pdf":
        return [(path, render(list(sheets.values()), kind))]
    files = []
    for index, (name, sheet) in enumerate(sheets.items()):
        sheet_path = path
        if index > 0:
            sheet_path = path.with_stem(f"{path.stem}-{name}")
        files.append((sheet_path, render([sheet], kind)))
    return files


class Picture(Figure):
    """A figure that a notebook shows, whether or not pyplot is in use."""

    def _repr_png_(self) -> bytes:
        return as_png(self)


class Gallery(list[Figure]):
    """A list of figures that a notebook shows as pictures."""

    @classmethod
    def from_sheets(cls, sheets: Sheets) -> "Gallery":
        with house_style():
            return cls(draw_sheet(sheet, Picture) for sheet in sheets.values())

    def _repr_html_(self) -> str:
        images = []
        for figure in self:
            source = f"data:image/png;base64,{base64.b64encode(as_png(figure)).decode()}"
            title = escape(figure.get_suptitle())
            images.append(f'<img style="max-width: 100%" alt="{title}" src="{source}">')
        return "<br>".join(images)


def as_png(figure: Figure) -> bytes:
    stream = io.BytesIO()
    with house_style():
        figure.savefig(stream, format="png", dpi=100)
    return stream.getvalue()
