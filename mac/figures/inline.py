"""Defines a figure that a notebook shows by itself, with no pyplot and no `%matplotlib`."""

import io

from matplotlib.figure import Figure


class InlineFigure(Figure):
    """A Matplotlib figure that a notebook displays as a PNG image."""

    def _repr_png_(self) -> bytes:
        picture = io.BytesIO()
        self.savefig(picture, format="png", dpi=100)
        return picture.getvalue()
