"""Figures for a Python caller."""

import base64
import io

from matplotlib.figure import Figure

from trendtools.formats.figures.sheets import Sheets, draw, house_style


class Gallery(list[Figure]):
    """A list of figures that a notebook shows as pictures, whether or not pyplot is in use."""

    @classmethod
    def of(cls, sheets: Sheets) -> "Gallery":
        with house_style():
            return cls(map(draw, sheets.values()))

    def _repr_html_(self) -> str:
        images = []
        for figure in self:
            stream = io.BytesIO()
            with house_style():
                figure.savefig(stream, format="png", dpi=100)
            data = base64.b64encode(stream.getvalue()).decode()
            images.append(f'<img style="max-width: 100%" src="data:image/png;base64,{data}">')
        return "<br>".join(images)
