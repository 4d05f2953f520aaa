"""Drawing sheets of panels, to files or for a notebook. No screen is needed."""

import base64
import io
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
from trendtools.formats.reports.style import SETTINGS, literal

Panel = Callable[[Axes], None]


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
    with style.context(["default", SETTINGS]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def draw_sheet(sheet: Sheet, kind: type[Figure] = Figure) -> Figure:
    cells = len(sheet.panels) + (sheet.columns - 1 if sheet.lead else 0)
    columns = min(sheet.columns, cells)
    rows = -(-cells // columns)
    heights = [1.35 if sheet.lead and not row else 1.0 for row in range(rows)]
    width, height = sheet.panel_size
    figure = kind(figsize=(columns * width, sum(heights) * height + 0.4), layout="constrained")
    figure.suptitle(literal(sheet.title), fontweight="bold")
    grid = figure.add_gridspec(rows, columns, height_ratios=heights)
    for index, panel in enumerate(sheet.panels):
        skipped = columns - 1 if sheet.lead and index > 0 else 0
        row, column = divmod(index + skipped, columns)
        fills_row = (sheet.lead and index == 0) or (
            index == len(sheet.panels) - 1 and columns == 2 and column == 0
        )
        panel(figure.add_subplot(grid[row, :] if fills_row else grid[row, column]))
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
            draw_sheet(sheets[0]).savefig(stream, format=kind, dpi=sheets[0].dpi, metadata=metadata)
    return stream.getvalue()


def picture_files(sheets: Sheets, path: Path) -> list[tuple[Path, bytes]]:
    """Return the picture files. Further sheets are pages of a PDF, or files of their own."""
    kind = path.suffix[1:].lower()
    if kind == "pdf":
        return [(path, render(list(sheets.values()), kind))]
    return [
        (path.with_stem(f"{path.stem}-{name}") if index else path, render([sheet], kind))
        for index, (name, sheet) in enumerate(sheets.items())
    ]


class Picture(Figure):
    """A figure that a notebook shows, whether or not pyplot is in use."""

    def _repr_png_(self) -> bytes:
        return as_png(self)


class Gallery(list[Figure]):
    """A list of figures that a notebook shows as pictures."""

    @classmethod
    def of(cls, sheets: Sheets) -> "Gallery":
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
