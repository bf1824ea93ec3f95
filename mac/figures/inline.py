"""Defines a figure that a notebook shows by itself, with no pyplot and no `%matplotlib`."""

import io
from typing import Any

from matplotlib import rc_context
from matplotlib.figure import Figure

TRUETYPE_FONTS: dict[Any, Any] = {"pdf.fonttype": 42, "ps.fonttype": 42}
"""The settings that avoid Matplotlib's default, Type 3 fonts, which publishers refuse."""


class InlineFigure(Figure):
    """A Matplotlib figure that a notebook displays as a PNG image."""

    def savefig(self, fname: Any, **options: Any) -> None:
        """Save the figure as Matplotlib does, but with TrueType fonts."""
        # `PdfPages` writes its fonts later, by the settings of that time, so it needs those now.
        with rc_context({} if hasattr(fname, "savefig") else TRUETYPE_FONTS):
            super().savefig(fname, **options)

    def _repr_png_(self) -> bytes:
        picture = io.BytesIO()
        self.savefig(picture, format="png", dpi=100)
        return picture.getvalue()
