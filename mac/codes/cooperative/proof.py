"""Proves from the rules alone that their code is zero-error for messages of every length.

A *way* is a candidate with the bits that its roles send. For each rule this checks that

- every encoder can tell the outcome from its own symbol, its bit and the sum, so all stay in step;
- an outcome and a candidate of its next rule name one way, and every way is named once.

So a slot can be undone. Every operation on a stack or a pool has an inverse, and the ending tells
the decoder their last state. Nothing here is shared with the search.
"""

from itertools import product
from string import ascii_lowercase

from mac.codes.cooperative.rules import FRESH, START, Outcome, Rule, Rules
from mac.codes.table.proof import Unproven
from mac.common.wording import at


def prove(rules: Rules) -> None:
    """Raise Unproven, naming the rule and the outcome at fault, unless the code is zero-error."""
    if len(rules.rules[START].candidates) > 1:
        raise Unproven(f"rule {START} is the start, so it must have exactly one candidate")
    for number, rule in enumerate(rules.rules):
        with at(f"rule {number}"):
            _check_symbols(rule)
    for number, rule in enumerate(rules.rules):
        with at(f"rule {number}"):
            _check_outcomes(rule, rules)


def _check_symbols(rule: Rule) -> None:
    if len(set(rule.candidates)) < len(rule.candidates):
        raise Unproven("a candidate is listed twice")
    for role, (moves, *letters) in enumerate(zip(rule.send, *rule.candidates, strict=True), 1):
        if set(letters) != set(ascii_lowercase[: len(moves)]):
            raise Unproven(
                f'the symbols of role {role} must be a, b, ..., each with a move in "send"'
            )


def _check_outcomes(rule: Rule, rules: Rules) -> None:
    ways = _ways(rule)
    named: dict[str, int] = {}
    told: dict[tuple[int, int, str], int] = {}  # by the sum, a role, and its symbol and bit
    for number, outcome in enumerate(rule.outcomes):
        with at(f"outcome {number}"):
            for way in _named_ways(outcome, rules.rules[outcome.rule]):
                if ways.get(way) != outcome.sum:
                    raise Unproven(
                        f"it comes from {way}, which is no way to give the sum {outcome.sum}"
                    )
                if named.setdefault(way, number) != number:
                    raise Unproven(f"{way} belongs to outcome {named[way]} as well")
                for role, letter in enumerate(way):
                    if (other := told.setdefault((outcome.sum, role, letter), number)) != number:
                        raise Unproven(
                            f"role {role + 1} cannot tell it from outcome {other}: "
                            f"it is {letter} in both"
                        )
    if lost := ways.keys() - named.keys():
        raise Unproven(f"{min(lost)} gives the sum {ways[min(lost)]}, but belongs to no outcome")


def _ways(rule: Rule) -> dict[str, int]:
    """Return the sum of each of the rule's ways. In a way, a symbol in upper case has sent 1."""
    ways = {}
    for candidate in rule.candidates:
        choices = []
        for letter, moves in zip(candidate, rule.send, strict=True):
            move = moves[ascii_lowercase.index(letter)]
            choices.append({"0": letter, "1": letter.upper(), FRESH: letter + letter.upper()}[move])
        for way in product(*choices):
            ways["".join(way)] = sum(map(str.isupper, way))
    return ways


def _named_ways(outcome: Outcome, following: Rule) -> list[str]:
    """Return the way from which each candidate of the outcome's next rule comes."""
    for role, (origins, moves) in enumerate(zip(outcome.origins, following.send, strict=True), 1):
        if len(origins) != len(moves):
            raise Unproven(
                f"role {role} of rule {outcome.rule} needs an origin for each of its symbols"
            )
        if len(set(origins)) < len(origins):
            raise Unproven(
                f"two symbols of role {role} of rule {outcome.rule} have the same origin"
            )
    ways = []
    for candidate in following.candidates:
        letters = (
            was[ascii_lowercase.index(now)]
            for was, now in zip(outcome.origins, candidate, strict=True)
        )
        ways.append(
            "".join(letter for _, letter in sorted(zip(outcome.roles, letters, strict=True)))
        )
    return ways
