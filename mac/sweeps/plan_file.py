"""Reads a plan's TOML as people type it, or paste it from a document."""

import re
import tomllib
from contextlib import suppress
from pathlib import Path
from typing import Any

from mac.common.sizes import may_be_thousands
from mac.common.textfile import read_text
from mac.errors import BadInput

MAX_BYTES = 1 << 16

_TYPOGRAPHY = str.maketrans(
    dict.fromkeys("\N{LEFT DOUBLE QUOTATION MARK}\N{RIGHT DOUBLE QUOTATION MARK}", '"')
    | dict.fromkeys("\N{LEFT SINGLE QUOTATION MARK}\N{RIGHT SINGLE QUOTATION MARK}", "'")
    | {"\N{DOUBLE LOW-9 QUOTATION MARK}": '"', "\N{ZERO WIDTH SPACE}": None}
)
# Text and comments come first in each pattern, so that nothing inside them is touched.
_KEPT = r"""("[^"\n]*"|'[^'\n]*'|#.*)"""
_HINTS = {
    r"[=\[,]\s*0,0\d": "write a number with a decimal point, as in 0.01",
    r"^\s*[\w-]+\s*:": "write key = value",
    r"\d[,. ]\d{3}\b": "write a number without separators, or as 100_000",
    r"=[^\[]*,": "put a list in [brackets]",
    r"=.*;": "separate values with commas, and give each key a line",
    r"[=\[,]\s*[A-Za-z]|\d[A-Za-z^%:]": 'put text in "quotes"',
}


def read_plan_file(path: Path) -> dict[str, Any]:
    """Return the keys and values of a plan's TOML file, or raise `BadInput` with a hint."""
    text = read_text(path, MAX_BYTES)
    try:
        with suppress(tomllib.TOMLDecodeError):
            return tomllib.loads(text, parse_float=_float)
        text = _mended(text)
        return tomllib.loads(text, parse_float=_float)
    except RecursionError:
        raise BadInput(f"{path}: lists are nested too deeply") from None
    except ValueError as error:
        raise BadInput(f"{path}: {_explained(error, text)}") from None


def _float(written: str) -> float | str:
    """Parse a TOML float. An ambiguous one like 10.000 stays text, to be refused with its key."""
    return written if may_be_thousands(written) else float(written)


def _mended(text: str) -> str:
    """Return the text with curly quotes, special spaces and Python's True made into valid TOML."""
    text = re.sub(r"[^\S\n]", " ", text.translate(_TYPOGRAPHY))
    return re.sub(rf"{_KEPT}|\b(?i:true|false)\b", lambda match: match[1] or match[0].lower(), text)


def _explained(error: ValueError, text: str) -> str:
    place = re.search(r"line (\d+)", str(error))
    line = text.split("\n")[int(place[1]) - 1] if place else text.rstrip().rpartition("\n")[2]
    if "overwrite" in str(error):
        hint = "; that key is given twice"
    else:
        bare = re.sub(_KEPT, '""', line)
        hint = next((f"; {hint}" for sign, hint in _HINTS.items() if re.search(sign, bare)), "")
    return f"{error}, in {line.strip()!r:.80}{hint}"
