"""Checks the values that were read from a JSON file, and words every refusal in the same way.

A refusal says what is wanted and what was found. It describes the value in JSON's own terms, since
`1`, `1.0` and `"1"` look alike to a reader and differ to a program.
"""

import json
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import TypeVar

from mac.common.wording import shortened, suggestion
from mac.errors import BadInput

MAX_SHOWN = 80  # characters of a value

T = TypeVar("T")


def wrong_value(name: str, wanted: str, value: object, advice: str = "") -> BadInput:
    """Return the error which says that `name` must be `wanted`, and what its value is instead.

    >>> print(wrong_value('"users"', "a whole number", None))
    "users" must be a whole number, but it is null
    """
    problem = f"{name} must be {wanted}, but it is {described(value)}"
    return BadInput(f"{problem}; {advice}" if advice else problem)


def described(value: object) -> str:
    """Return a phrase that describes a value in JSON's terms, such as "a list of 3 entries"."""
    if isinstance(value, dict):
        if not value:
            return "an empty object"
        keys = shortened(", ".join(map(_as_json, value)), MAX_SHOWN)
        return f"an object with the {'key' if len(value) == 1 else 'keys'} {keys}"
    if isinstance(value, list):
        entries = "1 entry" if len(value) == 1 else f"{len(value)} entries"
        return f"a list of {entries}" if value else "an empty list"
    kinds: dict[type, str] = {str: "the text ", int: "the number ", float: "the decimal number "}
    return kinds.get(type(value), "") + _as_json(value)


def check_format(document: Mapping[str, object], name: str) -> None:
    """Refuse a document whose "format" is not this name."""
    if "format" not in document:
        raise BadInput(f'"format" is missing; it must be "{name}"')
    if document["format"] != name:
        raise wrong_value('"format"', f'"{name}"', document["format"])


def check_version(document: Mapping[str, object], version: int, any_spelling: bool = False) -> None:
    """Refuse a document whose "version" is not this one.

    With `any_spelling`, whatever equals the version in Python will do, such as 1.0 for 1. That is
    for the formats in which a release accepted it.
    """
    if "version" not in document:
        raise BadInput(f'"version" is missing; it must be the whole number {version}')
    found = document["version"]
    if found == version and (any_spelling or type(found) is int):
        return
    if type(found) is int:
        raise BadInput(
            f'"version" must be {version}, but the file has format version {_as_json(found)}, '
            "which this release cannot read"
        )
    advice = _respelling(found, version, version)
    raise wrong_value('"version"', f"the whole number {version}", found, advice)


def as_object(value: object, name: str) -> dict[str, object]:
    """Return the value, which must be a JSON object."""
    if not isinstance(value, dict):
        raise wrong_value(name, "a JSON object", value)
    return value


def with_keys(
    value: object, name: str, needed: Collection[str], optional: Collection[str] = ()
) -> dict[str, object]:
    """Return the value, which must be a JSON object with the needed keys and no unknown ones."""
    fields, known = as_object(value, name), [*needed, *optional]
    problems = [f'"{key}" is missing' for key in needed if key not in fields][:1]
    if unknown := fields.keys() - known:
        problems.append(f"unknown key {min(unknown)!r:.40}; {suggestion(min(unknown)[:40], known)}")
    if problems:
        raise BadInput(", and there is an ".join(problems))
    return fields


def as_number(value: object, name: str, least: int, most: int) -> int:
    """Return the value, which must be a whole number within these limits."""
    if type(value) is not int or not least <= value <= most:
        wanted = f"a whole number from {least} to {most}"
        raise wrong_value(name, wanted, value, _respelling(value, least, most))
    return value


def as_text(value: object, name: str, example: str) -> str:
    """Return the value, which must be a JSON string."""
    if not isinstance(value, str):
        raise wrong_value(name, f'a text in quotes, like "{example}"', value)
    return value


def as_list(value: object, name: str, least: int, most: int, items: str) -> list[object]:
    """Return the value, which must be a list of `least` to `most` entries. `items` names them."""
    if not isinstance(value, list) or not least <= len(value) <= most:
        count = least if least == most else f"{least} to {most}"
        raise wrong_value(name, f"a list of {count} {items}", value)
    return value


def parse_each(entries: Iterable[object], noun: str, parse: Callable[[object], T]) -> tuple[T, ...]:
    """Parse the entries of a list. An error begins with the `noun` and the entry's number."""
    parsed = []
    for number, entry in enumerate(entries):
        try:  # not `at`, which for a table's many entries would slow every start
            parsed.append(parse(entry))
        except BadInput as error:
            raise BadInput(f"{noun} {number}: {error}") from None
    return tuple(parsed)


def _respelling(value: object, least: int, most: int) -> str:
    """Return advice if the value is a valid number in the wrong form, such as 1.0 or "1"."""
    if isinstance(value, float) and value.is_integer() and least <= value <= most:
        return f"write {int(value)}, without a decimal point or an exponent"
    digits = value.strip() if isinstance(value, str) and len(value) <= MAX_SHOWN else ""
    if digits.isdecimal() and least <= int(digits) <= most:
        return f"write {int(digits)}, without quotes"
    return ""


def _as_json(value: object) -> str:
    return shortened(json.dumps(value, default=repr), MAX_SHOWN)
