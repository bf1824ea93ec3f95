"""What all figures share: Matplotlib, one style, and saving."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from mac.errors import BadInput, writing

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MAX_LABEL = 120

# Without a date or random ids in it, the same results give the same file.
FORMATS: dict[str, dict[str, None]] = {
    ".png": {},
    ".svg": {"Date": None},
    ".pdf": {"CreationDate": None},
}
_LOOK = {
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "svg.hashsalt": "adder-mac",
    "pdf.fonttype": 42,  # publishers refuse the default, Type 3
}


@contextmanager
def canvas(out: Path, width: float, height: float) -> Iterator["Figure"]:
    if out.suffix.lower() not in FORMATS:
        raise BadInput(f"the figure's name must end in {', '.join(FORMATS)}, unlike {out}")
    try:
        from matplotlib import style
        from matplotlib.figure import Figure
    except ImportError:
        raise BadInput(
            "figures need Matplotlib: pip install -e '.[plot]' in the checkout"
        ) from None
    with style.context(["default", _LOOK]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure(figsize=(width, height), layout="constrained")
        yield figure
        with writing(out, BadInput):
            out.parent.mkdir(parents=True, exist_ok=True)
            figure.savefig(out, dpi=130, metadata=FORMATS[out.suffix.lower()])


def literal(text: str) -> str:
    """Keep a user's text from being read as a formula, or as a label to hide."""
    text = text if len(text) <= MAX_LABEL else text[:MAX_LABEL] + "…"
    shown = "".join(c if c.isprintable() else "?" for c in text).replace("$", r"\$")
    return f" {shown}" if shown.startswith("_") else shown
