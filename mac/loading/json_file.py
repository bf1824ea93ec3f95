"""Loads a codebook, a table or cooperative rules from a JSON file."""

import json
from collections.abc import Callable
from pathlib import Path

from mac.codes.codebook import codebook_code
from mac.codes.cooperative import rules
from mac.codes.cooperative.code import cooperative_code
from mac.codes.interface.base import Code, Origin
from mac.codes.table.code import table_code
from mac.codes.table.format import FORMAT
from mac.common.textfile import read_text
from mac.common.wording import at
from mac.errors import BadInput

MAX_BYTES = 16 << 20


def load_json_code(path: Path) -> Code:
    """Return the codebook, table or cooperative code that this JSON file describes."""
    text = read_text(path, MAX_BYTES)
    with at(str(path)):
        document = _parse(text)
        name = path.name.encode(errors="backslashreplace").decode()
        code = _reader_of(document)(name, document)
    code.origin = Origin(files=[path.absolute()], spec=str(path.absolute()))
    return code


def _reader_of(document: object) -> Callable[[str, object], Code]:
    keys = document if isinstance(document, dict) else {}
    if keys.get("format") == FORMAT or "states" in keys:
        return table_code
    if keys.get("format") == rules.FORMAT or ("rules" in keys and "codebooks" not in keys):
        return cooperative_code
    return codebook_code


def _parse(text: str) -> object:
    try:
        return json.loads(text, object_pairs_hook=_without_repeats, parse_int=_short_number)
    except json.JSONDecodeError as error:
        raise BadInput(
            f"not JSON at line {error.lineno}, column {error.colno}, "
            f"before {text[error.pos : error.pos + 20]!r}: {_cause_of(error)}"
        ) from error
    except RecursionError as error:
        raise BadInput("the JSON is nested too deeply") from error


def _cause_of(error: json.JSONDecodeError) -> str:
    """Return the cause of a JSON syntax error, in plain words if it is a common typing mistake.

    For any other error, return the message of Python's parser.
    """
    before, rest = error.doc[: error.pos].rstrip(), error.doc[error.pos :].lstrip()
    if not before and not rest:
        return "the file is empty"
    # From Python 3.13 the parser points at such a comma, and before that at the bracket.
    if (before.endswith(",") or rest.startswith(",")) and rest.lstrip(", \t\r\n")[:1] in ("]", "}"):
        return "JSON allows no comma before a closing bracket"
    if rest.startswith(("//", "/*", "#")):
        return "JSON allows no comments"
    if rest.startswith(("'", "\u201c", "\u201d", "\u201e")):
        return 'a text must be in straight double quotes, like "01"'
    return error.msg


def _without_repeats(pairs: list[tuple[str, object]]) -> dict[str, object]:
    fields: dict[str, object] = {}
    for key, value in pairs:
        if key in fields:
            raise BadInput(f"the key {key!r:.40} appears twice in one JSON object")
        fields[key] = value
    return fields


def _short_number(digits: str) -> int:
    if len(digits) > 100:
        raise BadInput("a number in the JSON file has more than 100 digits")
    return int(digits)
