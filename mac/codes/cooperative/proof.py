"""Proves from the rules alone that their code is zero-error for messages of every length.

A *way* is a candidate with the bits that its roles send. For each rule this checks that

- every encoder can tell the outcome from its own symbol, its bit and the sum, so all stay in step;
- an outcome and a candidate of its next rule name one way, and every way is named once.

So a slot can be undone. Every operation on a stack or a pool has an inverse, and the ending tells
the decoder their last state. Nothing here is shared with the search.

`rules.py` defines rules, roles, symbols, candidates and outcomes.
"""

from string import ascii_lowercase

from mac.codes.cooperative.rules import Outcome, Rule, Rules
from mac.codes.table.format import START
from mac.codes.table.proof import Unproven, claimed_ways, ways_to_send
from mac.common.wording import at


def prove(rules: Rules) -> None:
    """Prove that a cooperative code is zero-error, or raise Unproven, saying where it fails."""
    if len(rules.rules[START].candidates) > 1:
        raise Unproven(f'rule {START} is the start, so it must have just one word in "candidates"')
    for number, rule in enumerate(rules.rules):
        with at(f"rule {number}"):
            _check_symbols(rule)
    for number, rule in enumerate(rules.rules):
        with at(f"rule {number}"):
            _check_outcomes(rule, rules)


def _check_symbols(rule: Rule) -> None:
    if len(set(rule.candidates)) < len(rule.candidates):
        raise Unproven('a word is listed twice in "candidates"')
    for role, (moves, *letters) in enumerate(zip(rule.send, *rule.candidates, strict=True), 1):
        if set(letters) != set(ascii_lowercase[: len(moves)]):
            raise Unproven(
                f'the letters at position {role} of the "candidates" must be a, b, ... without '
                f'a gap, one for each character of word {role} of "send"'
            )


def _check_outcomes(rule: Rule, rules: Rules) -> None:
    possible = (way for each in rule.candidates for way in ways_to_send(each, rule.send))
    ways = {way: sum(map(str.isupper, way)) for way in possible}  # with the sum that each gives
    named: dict[str, int] = {}
    told: dict[tuple[int, int, str], int] = {}  # by the sum, a role, and its symbol and bit
    for number, outcome in enumerate(rule.outcomes):
        with at(f"outcome {number}"):
            for way in _named_ways(outcome, rules.rules[outcome.rule]):
                if ways.get(way) != outcome.sum:
                    raise Unproven(
                        f'the text that ends this entry of "outcomes" claims the combination {way} '
                        "of the users' bits (upper case sends 1), but "
                        '"candidates" and "send" give no such combination with the sum '
                        f"{outcome.sum}"
                    )
                if named.setdefault(way, number) != number:
                    raise Unproven(
                        f"the combination {way} of the users' bits (upper case sends 1) is covered "
                        f'twice in "outcomes": by this entry and by entry {named[way]}'
                    )
                for role, letter in enumerate(way):
                    if (other := told.setdefault((outcome.sum, role, letter), number)) != number:
                        raise Unproven(
                            f'user {role + 1} of this rule cannot tell this entry of "outcomes" '
                            f"from entry {other}: both have the same sum, and the same letter "
                            f"{letter} for that user"
                        )
    if lost := ways.keys() - named.keys():
        raise Unproven(
            f"the combination {min(lost)} of the users' bits (upper case sends 1) gives the sum "
            f'{ways[min(lost)]}, but would be lost: no entry of "outcomes" covers it'
        )


def _named_ways(outcome: Outcome, following: Rule) -> list[str]:
    """Return the combinations of the users' bits that lead to `outcome`, by the rule file's claim.

    There is one for each combination that `following`, the next kind of slot, lists as possible.
    Each is a string such as "aBa", with a letter for each user's undecoded bits, in upper case if
    it sent 1. Raise Unproven if `outcome` does not map old letters to new ones one to one.
    """
    for role, (origins, moves) in enumerate(zip(outcome.origins, following.send, strict=True), 1):
        if len(origins) != len(moves):
            raise Unproven(
                f'word {role} of the text that ends this entry of "outcomes" must have as many '
                f'letters as word {role} of "send" has characters in the next rule, {outcome.rule}'
            )
        if len(set(origins)) < len(origins):
            raise Unproven(
                f'word {role} of the text that ends this entry of "outcomes" repeats a letter, so '
                "that user cannot tell which letter stands for its bits in the next rule, "
                f"{outcome.rule}"
            )
    return claimed_ways(outcome.roles, outcome.origins, following.candidates)
