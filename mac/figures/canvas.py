"""Loads Matplotlib, sets the style that all figures share, and saves them."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mac.common.wording import shortened
from mac.errors import BadInput
from mac.figures import formats
from mac.storage.safe import check_destination

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MAX_LABEL = 120

# For PGF, Matplotlib takes the backslash off a \$, so a dollar too goes by its number.
_FOR_LATEX = {c: rf"\symbol{{{ord(c)}}}" for c in "\\{}^~$"} | {c: "\\" + c for c in "#%&_"}
_FAINT = "0.92"
_LOOK = {
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "grid.color": _FAINT,
    "lines.linewidth": 1.2,
    "lines.markersize": 8,
}
_STYLE_GROUPS = ("axes.", "font.", "grid.", "legend.", "lines.", "text.", "xtick.", "ytick.")
_FOR_FILES = {"savefig.dpi": 130, "svg.hashsalt": "adder-mac"}


@contextmanager
def canvas(
    inputs: Sequence[Path], out: Path | None, width: float, height: float, ax: "Axes | None" = None
) -> Iterator["Figure"]:
    """Yield a figure to draw on, and afterwards save it to `out`, if given.

    That is the figure of the caller's axes `ax`, or else a new one of this size in inches. Whatever
    the user has changed in `rcParams` is kept, and any style of theirs replaces our look. `inputs`
    are the files that the figure is made from, which `out` must not overwrite.
    """
    try:
        from matplotlib import rc_context, rcParams, rcParamsDefault
        from matplotlib.axes import Axes

        from mac.figures.inline import TRUETYPE_FONTS, InlineFigure
    except ImportError:
        raise BadInput(
            "figures need Matplotlib: pip install -e '.[plot]' in the checkout"
        ) from None
    for_format = formats.settings_for(out) if out else {}
    if out:
        check_destination(out, inputs)
    if not isinstance(ax, Axes | None):
        raise BadInput(f"ax must be one of Matplotlib's Axes, not a {type(ax).__name__}")
    wanted: dict[Any, Any] = _FOR_FILES | TRUETYPE_FONTS | {"figure.figsize": (width, height)}
    # A setting that the user has set to its default looks unchanged, so our look is all or nothing.
    style = (key for key in rcParams if key.startswith(_STYLE_GROUPS))
    if ax is None and all(rcParams[key] == rcParamsDefault[key] for key in style):
        wanted |= _LOOK
    ours = {key: value for key, value in wanted.items() if rcParams[key] == rcParamsDefault[key]}
    with rc_context(ours | for_format), warnings.catch_warnings(), formats.naming_failures(out):
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = (ax and ax.get_figure(root=True)) or InlineFigure(layout="constrained")
        yield figure
        if out:
            formats.save(figure, out)


def draw_grid(axes: "Axes") -> None:
    """Give the axes a faint grid, unless the user's own style decides about that."""
    if setting("grid.color") == _FAINT:
        axes.grid(True)


def curve_color(index: int) -> Any:
    """Return the colour of the curve with this index, from the user's cycle of colours."""
    from matplotlib.colors import to_rgba

    return to_rgba(f"C{index}")  # The name alone would be looked up only when the figure is saved.


def setting(name: Any) -> Any:
    """Return the value of one of Matplotlib's `rcParams`, such as "text.color"."""
    from matplotlib import rcParams

    return rcParams[name]


def literal(text: str) -> str:
    """Shorten and escape a user's text, so that Matplotlib shows it as it stands.

    Matplotlib would read a $ as a formula, and hide a label that starts with an underscore.
    If LaTeX sets the text, as in a PGF file, all of its special characters are escaped.
    """
    text = shortened(text, MAX_LABEL)
    by_latex = setting("text.usetex") or setting("savefig.format") == "pgf"
    escapes = _FOR_LATEX if by_latex else {"$": r"\$"}
    shown = "".join(escapes.get(c, c) if c.isprintable() else "?" for c in text)
    return f" {shown}" if shown.startswith("_") else shown
