"""Defines cooperative rules, and reads and writes their JSON. `proof` checks their meaning.

A *rule* is one kind of slot. In it each user has a *role* (a numbered part) and a private *symbol*
(a letter for its bits that are still unresolved). A *candidate* is a possible combination of
symbols, and an *outcome* a result of the slot that all encoders recognise. Rule 0 starts from
nothing.
"""

from typing import NamedTuple

from mac.codes.table import format as tables
from mac.common.json_values import as_list, as_number, parse_each, with_keys, wrong_value
from mac.errors import BadInput

FORMAT, VERSION = "adder-mac/cooperative", 1
MAX_RULES, MAX_OUTCOMES = 1024, 1 << 15
CERTAIN = 1 << 16  # the chance that stands for 1
PACE_BITS = 1 << 20
MAX_WEIGHT = 1 << 32


class Outcome(NamedTuple):
    """A result of one slot that all encoders recognise: its `sum`, and the kind of slot to follow.

    `rule` is the number of that kind. `roles` and `origins` say how the users, and the letters that
    stand for their undecoded bits, are renamed for it.
    """

    # Role i of the next rule goes to the user who had role `roles[i]`. Its j-th symbol was the
    # letter `origins[i][j]`: in lower case if that sent 0, in upper case if it sent 1.

    sum: int
    weight: int
    """A number in proportion to how often this outcome happens, among those of all rules."""
    rule: int
    roles: tuple[int, ...]
    origins: tuple[str, ...]


class Rule(NamedTuple):
    """One kind of slot in a cooperative code: what the users send in it, and what can result.

    `candidates` lists the combinations of undecoded bits that the users can hold before the slot.
    Each is a string such as "aba", in which a letter stands for one user's bits.
    """

    candidates: tuple[str, ...]
    send: tuple[str, ...]
    """For each role, what each symbol sends: 0, 1 or a fresh bit."""
    chances: tuple[int, ...]
    """For each fresh bit in `send`, the chance that it is 1, out of CERTAIN."""
    outcomes: tuple[Outcome, ...]

    def chances_of_one(self) -> list[list[int]]:
        """Return each user's chance of sending 1 in this kind of slot, out of `CERTAIN`.

        Each user has a list, with an entry for every value that its undecoded bits can have.
        """
        # The result is indexed by [role][symbol].
        fresh = iter(self.chances)
        return [
            [next(fresh) if move == tables.FRESH else CERTAIN * int(move) for move in word]
            for word in self.send
        ]


class Rules(NamedTuple):
    """A cooperative code, as its file describes it."""

    users: int
    pace: int
    """The number of slots that are scheduled for every `PACE_BITS` bits of each user."""
    rules: tuple[Rule, ...]


def rules_text(rules: Rules) -> str:
    """Return the rules as JSON, with one rule to a line."""
    header = {"format": FORMAT, "version": VERSION, "users": rules.users, "pace": rules.pace}
    return tables.file_text(header, "rules", map(_rule_json, rules.rules))


def parse_rules(document: object) -> Rules:
    """Return the rules in a parsed JSON document. Raise BadInput if it is malformed."""
    fields, users = tables.file_fields(document, "a rule file", FORMAT, VERSION, ["pace", "rules"])
    pace = as_number(fields["pace"], '"pace"', PACE_BITS, 16 * PACE_BITS)
    entries = as_list(fields["rules"], '"rules"', 1, MAX_RULES, "rules")
    rules = parse_each(entries, "rule", lambda each: _rule(each, users, len(entries)))
    if (count := sum(len(rule.outcomes) for rule in rules)) > MAX_OUTCOMES:
        raise BadInput(
            f'the "outcomes" of all rules together may have at most {MAX_OUTCOMES} entries, but '
            f"they have {count}"
        )
    return Rules(users, pace, rules)


def _rule_json(rule: Rule) -> dict[str, object]:
    return {
        "candidates": " ".join(rule.candidates),
        "send": " ".join(rule.send),
        "chances": rule.chances,
        "outcomes": [[*each[:3], tables.origins_text(*each[3:])] for each in rule.outcomes],
    }


def _rule(entry: object, users: int, rules: int) -> Rule:
    fields = with_keys(entry, "a rule", ("candidates", "send", "chances", "outcomes"))
    candidates = tables.words_in(fields, "candidates", f"[a-z]{{{users}}}", "a" * users)
    send = tables.send_in(fields, users)
    fresh = "".join(send).count(tables.FRESH)
    listed = as_list(
        fields["chances"], '"chances"', fresh, fresh, 'chances, one for each f in "send"'
    )
    chances = [as_number(chance, "a chance", 1, CERTAIN - 1) for chance in listed]
    entries = as_list(fields["outcomes"], '"outcomes"', 1, MAX_OUTCOMES, "outcomes")
    outcomes = parse_each(entries, "outcome", lambda each: _outcome(each, users, rules))
    return Rule(tuple(candidates), tuple(send), tuple(chances), outcomes)


def _outcome(entry: object, users: int, rules: int) -> Outcome:
    if not isinstance(entry, list) or len(entry) != 4:
        raise wrong_value("an outcome", "[sum, weight, next rule, origins]", entry)
    return Outcome(
        as_number(entry[0], "the sum", 0, users),
        as_number(entry[1], "the weight", 1, MAX_WEIGHT),
        as_number(entry[2], "the next rule", 0, rules - 1),
        *tables.origins_in(entry[3], users),
    )
