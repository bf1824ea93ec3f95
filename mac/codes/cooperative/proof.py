"""Proves from the rules alone that their code is zero-error for messages of every length.

A *way* is a candidate with the bits that its roles send. For each rule this checks that

- every encoder can tell the outcome from its own symbol, its bit and the sum, so all stay in step;
- an outcome and a candidate of its next rule name one way, and every way is named once.

So a slot can be undone. Every operation on a stack or a pool has an inverse, and the ending tells
the decoder their last state. Nothing here is shared with the search.

`rules.py` defines rules, roles, symbols, candidates and outcomes.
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
        raise Unproven('a candidate is listed twice in "candidates"')
    for role, (moves, *letters) in enumerate(zip(rule.send, *rule.candidates, strict=True), 1):
        if set(letters) != set(ascii_lowercase[: len(moves)]):
            raise Unproven(
                f'the letters at position {role} of the "candidates" must be a, b, ... without '
                f'a gap, one for each character of word {role} of "send"'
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
                        f"its origins name the case {way} (upper case sends 1), "
                        f"but the rule has no such case with the sum {outcome.sum}"
                    )
                if named.setdefault(way, number) != number:
                    raise Unproven(
                        f"the case {way} (upper case sends 1) "
                        f"belongs to outcome {named[way]} as well"
                    )
                for role, letter in enumerate(way):
                    if (other := told.setdefault((outcome.sum, role, letter), number)) != number:
                        raise Unproven(
                            f"role {role + 1} cannot tell this outcome from outcome {other}: "
                            f"both have the same sum, and the letter {letter} for that role"
                        )
    if lost := ways.keys() - named.keys():
        raise Unproven(
            f"the case {min(lost)} (upper case sends 1) gives the sum {ways[min(lost)]}, "
            'but no entry of "outcomes" covers it'
        )


def _ways(rule: Rule) -> dict[str, int]:
    """Return each way in which a slot of this rule can go, with the sum that it gives.

    A way is a string such as "aBa": each user's private state as a letter, upper case if it sent 1.
    """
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
    """Return for each candidate of the next rule, `following`, what led to it by this outcome.

    A candidate is a string with each user's private state as a letter. Each result is such a string
    for the slot before, in upper case where the user sent 1. Raise Unproven if the outcome does not
    give each new letter an old one of its own.
    """
    for role, (origins, moves) in enumerate(zip(outcome.origins, following.send, strict=True), 1):
        if len(origins) != len(moves):
            raise Unproven(
                f"word {role} of the origins must have one letter for each symbol "
                f"that role {role} has in the next rule, {outcome.rule}"
            )
        if len(set(origins)) < len(origins):
            raise Unproven(
                f"word {role} of the origins repeats a letter, so role {role} cannot tell "
                f"which symbol it has in the next rule, {outcome.rule}"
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
