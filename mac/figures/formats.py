"""Saves a figure in the format that its file's name asks for, which may be any of Matplotlib's."""

import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from shutil import which
from typing import TYPE_CHECKING, Any

from mac.common.wording import shortened
from mac.errors import BadInput, MacError
from mac.figures.checksum import write_with_checksum

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Without a date or random ids in it, the same results give the same file.
_METADATA = {"svg": {"Date": None}, "svgz": {"Date": None}, "pdf": {"CreationDate": None}}
_POSTSCRIPT_DATE = re.compile(rb"^%%CreationDate: .*\n", re.MULTILINE)
_TOOLS = {"pgf": "LaTeX", "avif": "Pillow with AVIF", "webp": "Pillow with WebP"}
_TEX_PROGRAMS = ("xelatex", "pdflatex", "lualatex")  # lualatex is often there without its fonts


def settings_for(out: Path) -> dict[Any, Any]:
    """Return the `rcParams` that the format of the file `out` needs.

    Raise `BadInput` if Matplotlib has no such format, or if it needs LaTeX and there is none.
    """
    from matplotlib import rcParams
    from matplotlib.backend_bases import FigureCanvasBase

    if _format(out) not in (known := sorted(FigureCanvasBase.get_supported_filetypes())):
        raise BadInput(f"the figure's name must end in one of .{', .'.join(known)}, but is {out}")
    if _format(out) != "pgf":
        if rcParams["text.usetex"] and not which("latex"):
            raise BadInput("Matplotlib's text.usetex needs LaTeX, but latex is not on the PATH")
        return {}
    if not (program := next(filter(which, [rcParams["pgf.texsystem"], *_TEX_PROGRAMS]), None)):
        raise BadInput(
            f"a .pgf figure needs LaTeX, but none of {', '.join(_TEX_PROGRAMS)} is on the PATH; "
            "install one, or write a .pdf or .eps file, which LaTeX can include too"
        )
    return {"pgf.texsystem": program, "savefig.format": "pgf"}


@contextmanager
def naming_failures(out: Path | None) -> Iterator[None]:
    """Turn the failure of a tool that the format of the file `out` needs into `BadInput`."""
    try:
        yield
    except Exception as error:  # They fail in many ways if a part of them is not installed.
        if not out or _format(out) not in _TOOLS or isinstance(error, MacError):
            raise
        tool, cause = _TOOLS[_format(out)], shortened(" ".join(str(error).split()), 400)
        raise BadInput(f"a {out.suffix} figure needs {tool}, which has failed: {cause}") from error


def save(figure: "Figure", out: Path) -> None:
    """Write the figure to `out`, whose name `settings_for` has checked."""
    picture, kind = io.BytesIO(), _format(out)
    options: dict[str, Any] = {"metadata": _METADATA[kind]} if kind in _METADATA else {}
    figure.savefig(picture, format=kind, **options)
    data = picture.getvalue()
    write_with_checksum(out, _POSTSCRIPT_DATE.sub(b"", data, 1) if kind in ("ps", "eps") else data)


def _format(out: Path) -> str:
    return out.suffix.lower().removeprefix(".")
