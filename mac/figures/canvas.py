"""Loads Matplotlib, sets the style that all figures share, and saves them."""

import io
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from mac.common.wording import shortened
from mac.errors import BadInput
from mac.figures.checksum import write_with_checksum
from mac.storage.safe import check_destination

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
def canvas(
    inputs: Sequence[Path], out: Path | None, width: float, height: float
) -> Iterator["Figure"]:
    """Yield a new figure of this size in inches, and afterwards save it to `out`, if given.

    `inputs` are the files that the figure is made from, which `out` must not overwrite.
    """
    if out and out.suffix.lower() not in FORMATS:
        raise BadInput(f"the figure's name must end in one of {', '.join(FORMATS)}, but is {out}")
    if out:
        check_destination(out, inputs)
    try:
        from matplotlib import style

        from mac.figures.inline import InlineFigure
    except ImportError:
        raise BadInput(
            "figures need Matplotlib: pip install -e '.[plot]' in the checkout"
        ) from None
    with style.context(["default", _LOOK]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = InlineFigure(figsize=(width, height), layout="constrained")
        yield figure
        if out:
            picture, suffix = io.BytesIO(), out.suffix.lower()
            figure.savefig(picture, format=suffix[1:], dpi=130, metadata=FORMATS[suffix])
            write_with_checksum(out, picture.getvalue())


def literal(text: str) -> str:
    """Shorten and escape a user's text, so that Matplotlib shows it as it stands.

    Matplotlib would read a $ as a formula, and hide a label that starts with an underscore.
    """
    text = shortened(text, MAX_LABEL)
    shown = "".join(c if c.isprintable() else "?" for c in text).replace("$", r"\$")
    return f" {shown}" if shown.startswith("_") else shown
