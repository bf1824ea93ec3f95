"""What all figures share: Matplotlib, one style, and saving."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from mac.errors import BadInput

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMATS = (".png", ".svg", ".pdf")
MAX_LABEL = 80


@contextmanager
def canvas(out: Path, width: float, height: float) -> Iterator["Figure"]:
    if out.suffix.lower() not in FORMATS:
        raise BadInput(f"the figure's name must end in {', '.join(FORMATS)}, unlike {out}")
    try:
        from matplotlib import style
        from matplotlib.figure import Figure
    except ImportError:
        raise BadInput("figures need Matplotlib: pip install '.[plot]' in the checkout") from None
    look = {"axes.spines.top": False, "axes.spines.right": False, "legend.frameon": False}
    with style.context(["default", look]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure(figsize=(width, height), layout="constrained")
        yield figure
        try:
            out.parent.mkdir(parents=True, exist_ok=True)
            figure.savefig(out, dpi=130)
        except OSError as error:
            raise BadInput(f"cannot write {out}: {error.strerror}") from None


def literal(text: str) -> str:
    """Keep a user's text from being read as a formula, or as a label to hide."""
    text = text if len(text) <= MAX_LABEL else text[:MAX_LABEL] + "…"
    shown = "".join(c if c.isprintable() else "?" for c in text).replace("$", r"\$")
    return f" {shown}" if shown.startswith("_") else shown
