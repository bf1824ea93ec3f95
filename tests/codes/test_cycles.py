"""A `CycleCode`: from one function to a decoder, a proof, an exact rate and a run."""

import itertools
import json
import os
import random
import threading
from fractions import Fraction

import cycle_rules
import pytest
from commands import mac as command
from cycle_rules import Echo, RepeatTies, ThreeStage, TwoStage, rule

import mac
from mac import FRESH

RULES = cycle_rules.__file__


@pytest.mark.parametrize(
    ("code", "rate", "mean", "worst"),
    [
        (RepeatTies, Fraction(4, 3), Fraction(3, 2), 2),
        (TwoStage, Fraction(12, 7), Fraction(7, 4), 2),
        (ThreeStage, Fraction(17, 9), Fraction(9, 4), 3),
    ],
)
def test_the_rate_is_exact(code, rate, mean, worst):
    verdict = mac.verify(code)
    assert (verdict.zero_error, verdict.exact_sum_rate) == (True, rate)
    assert (verdict.mean_slots, verdict.max_slots) == (mean, worst)


def test_a_mebibyte_crosses_tcp_although_the_rule_can_run_only_in_this_process():
    class Homebound(ThreeStage):
        lock, home = threading.Lock(), os.getpid()

        def next_bit(self, role, sent, sums):
            assert os.getpid() == self.home
            return super().next_bit(role, sent, sums)

    report = mac.run(code=Homebound, random_bytes=1 << 20, faults=["crash:node=2,block=4"])
    assert (report.delivered, report.restarts) == (True, 1)
    assert 0.626 < report.rate_per_user < report.nominal_rate_per_user == 17 / 27


@pytest.mark.thorough
def test_a_rule_in_a_file_is_asked_only_while_it_loads(here):
    (here / "logged.py").write_text(
        "import mac\n"
        "class Logged(mac.CycleCode):\n"
        "    users = 2\n"
        "    def next_bit(self, role, sent, sums):\n"
        "        print(role, sent, sums, file=open('log', 'a'))\n"
        "        return sent[0] * (role == 1) if sums else mac.FRESH\n"
    )
    assert mac.run([b"ab", b"c"], code="logged.py").messages == [b"ab", b"c"]
    plan = {"code": "logged.py", "block_bits": [64, 128], "max_blocks": 2}
    assert [row["block_errors"] for row in mac.sweep(plan, workers=2)] == [0, 0]
    # Two loads, each of which asks twice: 2 roles in slot 1, and each with 2 bits in slot 2.
    assert len((here / "log").read_text().splitlines()) == 2 * 2 * (2 + 4)


def test_it_finds_coins_and_can_be_wrapped():
    forged = (7, 42, 99)
    found = mac.find_forged(100, lambda weighing: sum(c in weighing for c in forged), ThreeStage)
    assert found.forged == forged

    class Wrapper(mac.Code):
        users = 2
        encode, decode = RepeatTies().encode, RepeatTies().decode

    assert mac.run([b"ab", b"c"], code=Wrapper, debug=True).messages == [b"ab", b"c"]


def test_the_command_shows_the_tree_and_saves_a_table_that_replays_its_trace(here):
    done = command("verify", f"{RULES}:RepeatTies", "--tree", "--save-table", "table.json")
    assert done.stdout.splitlines()[-6:] == [
        "sums     role 1  role 2",
        "├─ 0     0       0",
        "├─ 1",
        "│  ├─ 0  0       1",
        "│  └─ 1  1       0",
        "└─ 2     1       1",
    ]
    assert mac.verify("table.json").exact_sum_rate == Fraction(4, 3)
    mac.run([b"ab", b"c"], code=RepeatTies, transport="memory", trace="trace")
    replay = command("trace", "replay", "trace", "--code", "table.json", "--json")
    assert json.loads(replay.stdout)["delivered"]


def test_saving_a_table_loses_no_file(here):
    (here / "table.json").write_text("mine")
    for _ in range(2):
        mac.verify(RepeatTies, save_table="table.json")
    assert sorted(path.read_text()[:4] for path in here.iterdir()) == ["mine", '{"fo']
    with pytest.raises(mac.BadInput, match="no table to save"):
        mac.verify("tdma", save_table="other.json")


def always_fresh(role, sent, sums):
    return FRESH


def fresh_until_no_tie(role, sent, sums):
    """Each slot may end the cycle, but none must."""
    if len(sums) < 2:
        return sent[0] if sums and role == 1 else FRESH
    return sent[0] ^ (role == 2) if sums[-1] != 1 else FRESH


@pytest.mark.parametrize(
    "code", [Echo, rule(2, always_fresh), rule(3, always_fresh), rule(2, fresh_until_no_tie)]
)
def test_a_rule_that_never_settles_is_shown_two_candidates(code):
    verdict = mac.verify(code)
    assert verdict.zero_error is False
    assert "never settles" in verdict.error
    first, second = verdict.counterexample.cases
    assert first.messages != second.messages
    for case in (first, second):
        assert [sum(map(int, bits)) for bits in zip(*case.inputs, strict=True)] == first.sums
        for role, (message, bits) in enumerate(zip(case.messages, case.inputs, strict=True), 1):
            unread, sent = iter(message), tuple(map(int, bits))
            for slot, bit in enumerate(sent):
                move = code().next_bit(role, sent[:slot], tuple(case.sums[:slot]))
                assert bit == (int(next(unread)) if move is FRESH else move)
    assert "not zero-error" in verdict._repr_html_()
    with pytest.raises(mac.BadInput, match="never settles"):
        mac.run(code=code)


def pausing(role, sent, sums):
    return (FRESH, 0, sent and sent[0] * (role == 1))[len(sums)]


def late_resolving(slots):
    """Both send fresh bits for so many slots, and then role 1 repeats each bit that was a tie."""

    def next_bit(role, sent, sums):
        if len(sums) < slots:
            return FRESH
        ties = [slot for slot in range(slots) if sums[slot] == 1]
        return sent[ties[len(sums) - slots]] * (role == 1)

    return next_bit


def tie_kept_open(role, sent, sums):
    """After a tie, role 2 sends 12 fresh bits before role 1 resolves it."""
    if 0 < len(sums) <= 12:
        return FRESH if role == 2 else 0
    return sent[0] * (role == 1) if sums else FRESH


def coin_toss(role, sent, sums, draws=random.Random(0)):  # noqa: B008
    return RepeatTies().next_bit(role, sent, sums) if draws.random() > 0.001 else 1


@pytest.mark.parametrize(
    ("next_bit", "zero_error", "words"),
    [
        (
            pausing,
            None,
            "(1,) tells the decoder nothing, because its sum is always 0: role 1 sends 0",
        ),
        (lambda *_: 1, None, "after the sums () tells the decoder nothing"),
        (
            late_resolving(5),
            None,
            "(1, 1, 1, 1, 1), a role's bits are open in more ways than the limit of 26; role 1",
        ),
        pytest.param(
            tie_kept_open, None, "than the limit of 4096; role 1", marks=pytest.mark.thorough
        ),
        (
            lambda _, sent, sums: "1" if sums else FRESH,
            False,
            "gave '1' for role 1, which had sent (0,) and heard the sums (1,)",
        ),
        (
            lambda _, sent, sums: None if sums else FRESH,
            False,
            "the message bits (0, 1) and (1, 0) both give them",
        ),
        (lambda _, sent, sums: sent[1] if sums else FRESH, False, "raised IndexError"),
        (coin_toss, False, "two answers to one question: next_bit(role="),
    ],
)
def test_each_fault_names_the_role_and_the_sums(next_bit, zero_error, words):
    verdict = mac.verify(rule(2, next_bit))
    assert verdict.zero_error is zero_error
    assert words in verdict.error


def test_a_run_refuses_a_rule_whose_second_answer_differs():
    calls = itertools.count()
    late = rule(2, lambda *question: RepeatTies().next_bit(*question) if next(calls) < 6 else 1)
    with pytest.raises(mac.BadInput, match="two answers"):
        mac.run(code=late)


@pytest.mark.parametrize(
    ("members", "words"),
    [({"users": 4}, "from 2 to 3"), ({"decode": lambda *_: 0}, "never be called")],
)
def test_a_class_that_cannot_be_a_cycle_is_refused(members, words):
    with pytest.raises(mac.BadInput, match=words):
        mac.verify(type("Odd", (RepeatTies,), members))


def test_the_command_shows_both_candidates_and_fails():
    done = command("verify", f"{RULES}:Echo")
    assert (done.returncode, done.stdout.count("Case ")) == (1, 2)
    assert "(0, 1) and (1, 0) stay together. Both give the sums (1, 1, 1," in done.stderr
