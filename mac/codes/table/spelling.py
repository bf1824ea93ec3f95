"""What the JSON of tables and of cooperative rules have in common."""

import re
from itertools import filterfalse, permutations

from mac.errors import BadInput

USERS = (2, 3)
MAX_WORDS = 32

_ORIGINS = {n: re.compile(" ".join(["([0-9])([a-zA-Z]{1,26})"] * n)) for n in USERS}
_ROLES = {
    tuple(str(role + 1) for role in roles): roles for n in USERS for roles in permutations(range(n))
}


def origins_text(roles: tuple[int, ...], origins: tuple[str, ...]) -> str:
    return " ".join(f"{role + 1}{was}" for role, was in zip(roles, origins, strict=True))


def origins_of(value: object, users: int) -> tuple[tuple[int, ...], tuple[str, ...]]:
    """For each next role, the role that it was and the letters behind its symbols."""
    spelled = isinstance(value, str) and _ORIGINS[users].fullmatch(" ".join(value.split()))
    if not spelled:
        raise BadInput(f"expected {users} origins like '2aB', not {value!r:.40}")
    parts = spelled.groups()
    if parts[::2] not in _ROLES:
        raise BadInput(f"the origins must name each role from 1 to {users} once")
    return _ROLES[parts[::2]], parts[1::2]


def fields_of(entry: object, needed: set[str], optional: tuple[str, ...] = ()) -> dict[str, object]:
    if not isinstance(entry, dict):
        raise BadInput(f"expected a JSON object, not {entry!r:.40}")
    if missing := needed - entry.keys():
        raise BadInput(f'"{min(missing)}" is missing')
    if unknown := entry.keys() - needed.union(optional):
        raise BadInput(f"unknown key {min(unknown)!r:.40}")
    return entry


def number_in(value: object, name: str, low: int, high: int) -> int:
    if type(value) is not int or not low <= value <= high:
        raise BadInput(f"{name} must be a whole number from {low} to {high}, not {value!r:.40}")
    return value


def words_of(value: object, pattern: str, example: str) -> list[str]:
    words = value.split(maxsplit=MAX_WORDS) if isinstance(value, str) else []
    if not 1 <= len(words) <= MAX_WORDS:
        raise BadInput(f"expected 1 to {MAX_WORDS} words like {example!r}, not {value!r:.40}")
    for word in filterfalse(re.compile(pattern).fullmatch, words):
        raise BadInput(f"expected a word like {example!r}, not {word!r:.40}")
    return words
