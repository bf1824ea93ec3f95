"""The table and its JSON form. This checks the spelling; `proof` checks the meaning.

Each user holds a *role* and a private *symbol*, a letter. A *state* lists the combinations of
symbols that the sums so far leave possible. docs/search.md has a worked example.
"""

import json
from typing import NamedTuple

from mac.codes.json_values import (
    as_list,
    as_number,
    as_object,
    as_text,
    check_format,
    check_version,
    with_keys,
    wrong_value,
)
from mac.codes.table.spelling import USERS, origins_of, origins_text, words_of
from mac.common.wording import at
from mac.errors import BadInput

FORMAT, VERSION = "adder-mac/table", 1
MAX_STATES = 4096
MAX_SETTLED = 12  # a depth of 9, and a fresh bit from everyone
START = 0
FRESH = "f"


class Branch(NamedTuple):
    """What one sum leads to.

    Role i of the next state goes to the user who had role `roles[i]`. Its j-th symbol was the
    letter `origins[i][j]`: in lower case if that sent 0, in upper case if it sent 1.
    """

    state: int
    settled: int
    roles: tuple[int, ...]
    origins: tuple[str, ...]


class TableAction(NamedTuple):
    """One slot: per role, what each symbol sends (0, 1 or a fresh bit); per sum, its branch."""

    send: tuple[str, ...]
    branches: tuple[Branch | None, ...]


class TableState(NamedTuple):
    """`candidates` gives each a depth: how many bits it has read beyond the settled ones.

    `run` is played while bits are left; `end` then leads back to the start.
    """

    candidates: dict[str, int]
    run: TableAction | None
    end: TableAction | None


class Table(NamedTuple):
    users: int
    states: tuple[TableState, ...]


def table_text(table: Table) -> str:
    """JSON with one state to a line."""
    header = json.dumps({"format": FORMAT, "version": VERSION, "users": table.users})
    lines = [json.dumps(_state_json(state), separators=(",", ":")) for state in table.states]
    return header.removesuffix("}") + ', "states": [\n' + ",\n".join(lines) + "\n]}\n"


def parse_table(document: object) -> Table:
    """Read what `json.loads` made of a table file."""
    fields = as_object(document, "a table")
    check_format(fields, FORMAT)
    check_version(fields, VERSION)
    with_keys(fields, "a table", ("format", "version", "users", "states"))
    users = as_number(fields["users"], '"users"', min(USERS), max(USERS))
    entries = as_list(fields["states"], '"states"', 1, MAX_STATES, "states")
    states = []
    for number, entry in enumerate(entries):
        with at(f"state {number}"):
            states.append(_state(entry, users, len(entries)))
    return Table(users, tuple(states))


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
        raise BadInput(f"a candidate is listed twice: {max(symbols, key=symbols.count)}")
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
    branches = []
    for total, branch in enumerate(sums):
        try:  # not `at`, which for so many branches would slow every start
            branches.append(None if branch is None else _branch(branch, users, states))
        except BadInput as error:
            raise BadInput(f"sum {total}: {error}") from None
    return TableAction(tuple(send), tuple(branches))


def _branch(entry: object, users: int, states: int) -> Branch:
    if not isinstance(entry, list) or len(entry) != 3:
        raise wrong_value("its entry", "null or [next state, settled bits, origins]", entry)
    state = as_number(entry[0], "the next state", 0, states - 1)
    settled = as_number(entry[1], "the number of settled bits", 0, MAX_SETTLED)
    return Branch(state, settled, *origins_in(entry[2], users))


def words_in(fields: dict[str, object], key: str, pattern: str, example: str) -> list[str]:
    """Return the words of the text under this key, each of which must match the pattern."""
    text = as_text(fields[key], f'"{key}"', example)
    with at(f'"{key}"'):
        return words_of(text, pattern, example)


def send_in(fields: dict[str, object], users: int) -> list[str]:
    """Return the words of "send", which say for each role what its symbols send."""
    send = words_in(fields, "send", "[01f]{1,26}", "01f")
    if len(send) != users:
        raise wrong_value('"send"', f"one word for each of the {users} roles", fields["send"])
    return send


def origins_in(value: object, users: int) -> tuple[tuple[int, ...], tuple[str, ...]]:
    """Return for each next role the role that it was, and the letters behind its symbols."""
    return origins_of(as_text(value, "the origins", "1a 2aB 3A" if users == 3 else "1a 2aB"), users)
