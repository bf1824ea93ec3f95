"""Defines a table, and reads and writes its JSON. This checks the syntax, and `proof` the rest.

A table is a code in the form of a state machine. Each user holds a *role* (a numbered part) and a
private *symbol* (a letter for its bits that the decoder cannot yet tell). A *state* lists its
*candidates*, the combinations of symbols that the sums so far leave possible. docs/formats.md has a
worked example.
"""

import json
import re
from collections.abc import Iterable
from itertools import filterfalse, permutations
from typing import NamedTuple

from mac.common.json_values import (
    as_list,
    as_number,
    as_object,
    as_text,
    check_format,
    check_version,
    parse_each,
    with_keys,
    wrong_value,
)
from mac.common.wording import at
from mac.errors import BadInput

FORMAT, VERSION = "adder-mac/table", 1
MAX_STATES = 4096
MAX_DEPTH = 9  # It is written as one digit.
MAX_SETTLED = MAX_DEPTH + 3  # with a fresh bit from everyone
START = 0
FRESH = "f"
USERS = (2, 3)
MAX_WORDS = 32

_ORIGINS = {n: re.compile(" ".join(["([0-9])([a-zA-Z]{1,26})"] * n)) for n in USERS}
_ROLES = {
    tuple(str(role + 1) for role in roles): roles for n in USERS for roles in permutations(range(n))
}


class Branch(NamedTuple):
    """The transition that one sum causes in a table's state machine, to the state `state`.

    `settled` is how many message bits it counts as sent. `roles` and `origins` say how the users,
    and the letters that stand for their undecoded bits, are renamed in the new state.
    """

    # `settled` advances the count of bits that every candidate has read. Role i of the next state
    # goes to the user who had role `roles[i]`. Its j-th symbol was the letter `origins[i][j]`: in
    # lower case if that sent 0, in upper case if it sent 1.

    state: int
    settled: int
    roles: tuple[int, ...]
    origins: tuple[str, ...]


class TableAction(NamedTuple):
    """What the users send in one slot of a table's state machine, and where each sum leads.

    `send` has a string for each user, with a character for each value that its undecoded bits can
    have: 0 or 1 to send that bit, or f to send its next message bit. `branches` has the transition
    for each sum, or None if that sum cannot occur.
    """

    # The strings are in the order of the roles, and their characters in that of the symbols.

    send: tuple[str, ...]
    branches: tuple[Branch | None, ...]


class TableState(NamedTuple):
    """A state of a table's machine: what the decoder cannot yet tell, and what is sent next.

    `candidates` lists the possible combinations of the users' undecoded bits, such as "aba" with a
    letter per user. `run` says what to send while message bits are left, and `end` what to send to
    finish the block.
    """

    # Each candidate maps to its depth: how many more message bits it has read than the one with the
    # fewest.

    candidates: dict[str, int]
    run: TableAction | None
    end: TableAction | None


class Table(NamedTuple):
    """A finite-state feedback code: its number of users and its states. State 0 is the start."""

    users: int
    states: tuple[TableState, ...]


def table_text(table: Table) -> str:
    """Return the table as JSON, with one state to a line."""
    header = {"format": FORMAT, "version": VERSION, "users": table.users}
    return file_text(header, "states", map(_state_json, table.states))


def file_text(header: dict[str, object], key: str, entries: Iterable[object]) -> str:
    """Return the JSON of the `header` and a list under `key`, with a line for each entry."""
    lines = ",\n".join(json.dumps(entry, separators=(",", ":")) for entry in entries)
    return f'{json.dumps(header).removesuffix("}")}, "{key}": [\n{lines}\n]}}\n'


def parse_table(document: object) -> Table:
    """Return the table in a parsed JSON document. Raise BadInput if it is malformed."""
    fields, users = file_fields(document, "a table", FORMAT, VERSION, ["states"])
    entries = as_list(fields["states"], '"states"', 1, MAX_STATES, "states")
    return Table(
        users, parse_each(entries, "state", lambda each: _state(each, users, len(entries)))
    )


def file_fields(
    document: object, noun: str, name: str, version: int, keys: list[str]
) -> tuple[dict[str, object], int]:
    """Check a file's format `name`, `version` and further `keys`. Return its fields and users."""
    fields = as_object(document, noun)
    check_format(fields, name)
    check_version(fields, version)
    with_keys(fields, noun, ["format", "version", "users", *keys])
    return fields, as_number(fields["users"], '"users"', min(USERS), max(USERS))


def _state_json(state: TableState) -> dict[str, object]:
    words = (f"{symbols}{depth}" for symbols, depth in state.candidates.items())
    entry: dict[str, object] = {"candidates": " ".join(words)}
    for name, action in (("run", state.run), ("end", state.end)):
        if action:
            sums = [branch and _branch_json(branch) for branch in action.branches]
            entry[name] = {"send": " ".join(action.send), "sums": sums}
    return entry


def _branch_json(branch: Branch) -> list[object]:
    return [branch.state, branch.settled, origins_text(branch.roles, branch.origins)]


def _state(entry: object, users: int, states: int) -> TableState:
    fields = with_keys(entry, "a state", ["candidates"], optional=("run", "end"))
    example = "a" * users + "0"
    words = words_in(fields, "candidates", f"[a-z]{{{users}}}[0-9]", example)
    candidates = {word[:-1]: int(word[-1]) for word in words}
    if len(candidates) != len(words):
        symbols = [word[:-1] for word in words]
        raise BadInput(f'"candidates" lists the letters {max(symbols, key=symbols.count)} twice')
    actions: dict[str, TableAction] = {}
    for name in ("run", "end"):
        if fields.get(name) is not None:
            with at(name):
                actions[name] = _action(fields[name], users, states)
    return TableState(candidates, actions.get("run"), actions.get("end"))


def _action(entry: object, users: int, states: int) -> TableAction:
    fields = with_keys(entry, "a slot", ("send", "sums"))
    send = send_in(fields, users)
    items = f"entries, one for each sum from 0 to {users}"
    sums = as_list(fields["sums"], '"sums"', users + 1, users + 1, items)
    return TableAction(tuple(send), parse_each(sums, "sum", lambda to: _branch(to, users, states)))


def _branch(entry: object, users: int, states: int) -> Branch | None:
    if entry is None:
        return None
    if not isinstance(entry, list) or len(entry) != 3:
        raise wrong_value(
            'the entry in "sums"', "null or [next state, settled bits, origins]", entry
        )
    state = as_number(entry[0], "the next state", 0, states - 1)
    settled = as_number(entry[1], "the number of settled bits", 0, MAX_SETTLED)
    return Branch(state, settled, *origins_in(entry[2], users))


def words_in(fields: dict[str, object], key: str, pattern: str, example: str) -> list[str]:
    """Split the string `fields[key]` at white space, and return the pieces.

    Raise BadInput, showing `example` as a valid piece, unless each matches the regex `pattern`.
    """
    text = as_text(fields[key], f'"{key}"', example)
    words = text.split(maxsplit=MAX_WORDS)
    with at(f'"{key}"'):
        if not 1 <= len(words) <= MAX_WORDS:
            raise BadInput(f"expected 1 to {MAX_WORDS} words like {example!r}, not {text!r:.40}")
        for word in filterfalse(re.compile(pattern).fullmatch, words):
            raise BadInput(f"expected a word like {example!r}, not {word!r:.40}")
    return words


def send_in(fields: dict[str, object], users: int) -> list[str]:
    """Parse the "send" key of a code's JSON into one string per user, or raise BadInput.

    Each character says what to send in one situation: 0, 1, or f for the next message bit.
    """
    send = words_in(fields, "send", "[01f]{1,26}", "01f")
    if len(send) != users:
        raise wrong_value('"send"', f"one word for each of the {users} roles", fields["send"])
    return send


def origins_in(value: object, users: int) -> tuple[tuple[int, ...], tuple[str, ...]]:
    """Parse a text such as "2Ab 1a" into ((1, 0), ("Ab", "a")), or raise BadInput.

    In a code's JSON file, such a text says how the users and their undecoded bits are renamed after
    a slot. The result has each word's number, counted from 0, and each word's letters.
    """
    # There is a word for each role of the next state: the role that this user had before, and for
    # each new symbol the old one's letter, in upper case if it sent 1.
    text = as_text(value, "the entry's last item", "1a 2aB 3A" if users == 3 else "1a 2aB")
    if not (spelled := _ORIGINS[users].fullmatch(" ".join(text.split()))):
        raise BadInput(
            f"the text that ends the entry must be {users} words, each a digit and then "
            f"letters, like '2aB', not {text!r:.40}"
        )
    parts = spelled.groups()
    if parts[::2] not in _ROLES:
        raise BadInput(
            f"the words of the text that ends the entry must begin with the numbers 1 to {users}, "
            "each used once"
        )
    return _ROLES[parts[::2]], parts[1::2]


def origins_text(roles: tuple[int, ...], origins: tuple[str, ...]) -> str:
    """Return the text such as "2Ab 1a" for `roles` (1, 0) and `origins` ("Ab", "a").

    In a code's JSON file, such a text says how the users and their undecoded bits are renamed after
    a slot. `origins_in` parses it.
    """
    return " ".join(f"{role + 1}{was}" for role, was in zip(roles, origins, strict=True))
