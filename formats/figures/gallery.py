"""Figures for a Python caller."""

import base64
import io
from html import escape

from matplotlib.figure import Figure

from trendtools.formats.figures.sheets import Sheets, draw, house_style


class Picture(Figure):
    """A figure that a notebook shows, whether or not pyplot is in use."""

    def _repr_png_(self) -> bytes:
        return as_png(self)


class Gallery(list[Figure]):
    """A list of figures that a notebook shows as pictures."""

    @classmethod
    def of(cls, sheets: Sheets) -> "Gallery":
        with house_style():
            return cls(draw(sheet, Picture) for sheet in sheets.values())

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
