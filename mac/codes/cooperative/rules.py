"""The rules and their JSON form. This checks the spelling; `proof` checks the meaning.

Roles, symbols and origins are spelled as in a table. Rule 0 is the one that starts from nothing.
"""

import json
from typing import NamedTuple

from mac.codes.table.spelling import USERS, fields_of, number_in, origins_of, origins_text, words_of
from mac.errors import BadInput, at

FORMAT, VERSION = "adder-mac/cooperative", 1
MAX_RULES, MAX_OUTCOMES = 1024, 1 << 15
CERTAIN = 1 << 16  # the chance that stands for 1
PACE_BITS = 1 << 20
MAX_WEIGHT = 1 << 32
START = 0
FRESH = "f"


class Outcome(NamedTuple):
    """One linked group of the ways to give a sum, and the rule that goes on from there.

    Role i of that rule goes to the user who had role `roles[i]`. Its j-th symbol was the letter
    `origins[i][j]`: in lower case if that sent 0, in upper case if it sent 1.
    """

    sum: int
    weight: int
    """In proportion to how often it happens, among the outcomes of all rules."""
    rule: int
    roles: tuple[int, ...]
    origins: tuple[str, ...]


class Rule(NamedTuple):
    candidates: tuple[str, ...]
    send: tuple[str, ...]
    """For each role, what each symbol sends: 0, 1 or a fresh bit."""
    chances: tuple[int, ...]
    """For each fresh bit in `send`, the chance that it is 1."""
    outcomes: tuple[Outcome, ...]

    def chances_of_one(self) -> list[list[int]]:
        """By role and symbol."""
        fresh = iter(self.chances)
        return [
            [next(fresh) if move == FRESH else CERTAIN * int(move) for move in word]
            for word in self.send
        ]


class Rules(NamedTuple):
    users: int
    pace: int
    """The slots that `PACE_BITS` of each user take."""
    rules: tuple[Rule, ...]


def rules_text(rules: Rules) -> str:
    """JSON with one rule to a line."""
    header = {"format": FORMAT, "version": VERSION, "users": rules.users, "pace": rules.pace}
    lines = [json.dumps(_rule_json(rule), separators=(",", ":")) for rule in rules.rules]
    return json.dumps(header).removesuffix("}") + ', "rules": [\n' + ",\n".join(lines) + "\n]}\n"


def parse_rules(document: object) -> Rules:
    """Read what `json.loads` made of a rule file."""
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise BadInput(f'a rule file is a JSON object with "format": "{FORMAT}"')
    if type(document.get("version")) is not int or document["version"] != VERSION:
        raise BadInput(f'"version" must be {VERSION}, the only one that this release reads')
    fields = fields_of(document, {"format", "version", "users", "pace", "rules"})
    users = number_in(fields["users"], '"users"', min(USERS), max(USERS))
    pace = number_in(fields["pace"], '"pace"', PACE_BITS, 16 * PACE_BITS)
    entries = _listed(fields["rules"], "rules", 1, MAX_RULES)
    rules = []
    for number, entry in enumerate(entries):
        with at(f"rule {number}"):
            rules.append(_rule(entry, users, len(entries)))
    if sum(len(rule.outcomes) for rule in rules) > MAX_OUTCOMES:
        raise BadInput(f"all rules together may have {MAX_OUTCOMES} outcomes")
    return Rules(users, pace, tuple(rules))


def _rule_json(rule: Rule) -> dict[str, object]:
    return {
        "candidates": " ".join(rule.candidates),
        "send": " ".join(rule.send),
        "chances": rule.chances,
        "outcomes": [[*each[:3], origins_text(each.roles, each.origins)] for each in rule.outcomes],
    }


def _rule(entry: object, users: int, rules: int) -> Rule:
    fields = fields_of(entry, {"candidates", "send", "chances", "outcomes"})
    candidates = words_of(fields["candidates"], f"[a-z]{{{users}}}", "a" * users)
    send = words_of(fields["send"], "[01f]{1,26}", "01f")
    if len(send) != users:
        raise BadInput(f'"send" needs a word for each of the {users} roles')
    fresh = "".join(send).count(FRESH)
    chances = [
        number_in(chance, "a chance", 1, CERTAIN - 1)
        for chance in _listed(fields["chances"], "chances", fresh, fresh)
    ]
    outcomes = []
    for number, outcome in enumerate(_listed(fields["outcomes"], "outcomes", 1, MAX_OUTCOMES)):
        with at(f"outcome {number}"):
            outcomes.append(_outcome(outcome, users, rules))
    return Rule(tuple(candidates), tuple(send), tuple(chances), tuple(outcomes))


def _outcome(entry: object, users: int, rules: int) -> Outcome:
    if not isinstance(entry, list) or len(entry) != 4:
        raise BadInput("expected [sum, weight, next rule, origins]")
    return Outcome(
        number_in(entry[0], "the sum", 0, users),
        number_in(entry[1], "the weight", 1, MAX_WEIGHT),
        number_in(entry[2], "the next rule", 0, rules - 1),
        *origins_of(entry[3], users),
    )


def _listed(value: object, key: str, least: int, most: int) -> list[object]:
    if not isinstance(value, list) or not least <= len(value) <= most:
        count = least if least == most else f"{least} to {most}"
        raise BadInput(f'"{key}" must be a list of {count} entries')
    return value
