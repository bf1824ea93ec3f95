import json
from math import log2

import numpy as np
import pytest
from commands import ROOT, mac as cli
from hypothesis import given, settings, strategies as st

import mac
from mac.bits.jit import bind
from mac.channel.adder import Adder
from mac.codes.cooperative import forward, stack
from mac.codes.cooperative.code import CooperativeCode
from mac.codes.cooperative.rules import rules_text
from mac.codes.interface.transmit import transmit
from mac.faults import parse_faults
from mac.loading import load_code

THREE_RULES = ROOT / "examples/three-rules.json"
BOTH = pytest.mark.parametrize("name", ["cooperative", "cooperative-2"])


def eager(name):
    """It plays its rules on blocks of any length."""
    code = CooperativeCode(name, load_code(name).rules)
    code.traits = code.traits._replace(shortest=1)
    return code


def random_blocks(code, lengths):
    rng = np.random.default_rng(0)
    return [
        mac.Bits.from_bytes(rng.bytes(sum(lengths) // 8 + 1), lengths) for _ in range(code.users)
    ]


def arrives(code, sent, adder=None):
    played = transmit(code, sent[0].lengths, sent, adder)
    return played, sum((a ^ b).count() for a, b in zip(sent, played.decoded, strict=True)) == 0


def entropy(p):
    return -p * log2(p) - (1 - p) * log2(1 - p)


def test_the_long_run_rates_are_those_of_the_formulas():
    p = 0.3117
    triples = 3 * p * (1 - p)  # each takes a slot with 4/3 fresh bits, and 10/9 with 3/2
    three = (3 * entropy(p) + triples * (4 / 3 + 10 / 9 * 3 / 2)) / (1 + triples * 19 / 9) / 3
    assert mac.verify(str(THREE_RULES)).sum_rate / 3 == pytest.approx(three, abs=1e-4)
    assert mac.verify("cooperative-2").sum_rate / 2 == pytest.approx(entropy(0.23766), abs=2e-5)
    assert mac.verify("cooperative").zero_error


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("name", "least"), [(str(THREE_RULES), 0.650), ("cooperative", 0.652), ("cooperative-2", 0.789)]
)
def test_a_block_of_four_million_bits_comes_near_that_rate(name, least):
    code = load_code(name)
    played, right = arrives(code, random_blocks(code, [1 << 22]))
    assert (right.all(), played.suspect.any()) == (True, False)
    assert least < (1 << 22) / played.slots[0] < code.rate_per_user


@pytest.mark.thorough
@BOTH
@settings(max_examples=40, derandomize=True, deadline=None)
@given(
    st.lists(
        st.binary(max_size=40).map(lambda unit: unit * 60) | st.binary(max_size=9), min_size=3
    ),
    st.lists(st.integers(0, 20_000), min_size=1, max_size=3),
)
def test_any_messages_arrive_in_blocks_of_any_length(name, data, lengths):
    code = eager(name)
    played, right = arrives(
        code, [mac.Bits.from_bytes(each, lengths) for each in data[: code.users]]
    )
    assert right.all()
    assert not played.suspect.any()


@pytest.mark.thorough
@BOTH
@pytest.mark.parametrize("fill", [b"\0", b"\xff", b"\x55"])
def test_messages_that_undo_the_whitening_arrive_in_bounded_slots(name, fill, monkeypatch):
    monkeypatch.setattr("mac.codes.cooperative.code._whitened", lambda message, _: message)
    code = load_code(name)
    played, right = arrives(code, [mac.Bits.from_bytes(fill * 32768, [1 << 18])] * code.users)
    assert right.all()
    assert played.slots[0] < 4 << 18


def test_encoders_that_run_out_of_room_send_their_messages_again(monkeypatch):
    def bind_with_no_room(kernel, *leading):
        if kernel is forward.has_room:
            return lambda _: not leading[0].levels.any()
        return bind(kernel, *leading)

    monkeypatch.setattr(forward, "bind", bind_with_no_room)
    code = load_code("cooperative")
    played, right = arrives(code, random_blocks(code, [1 << 18]))
    assert right.all()
    assert played.slots[0] > 3 << 18


@pytest.mark.parametrize(
    "length", [1, 100, 10_000, 190_000, pytest.param(200_000, marks=pytest.mark.thorough), 300_000]
)
def test_it_is_never_much_worse_than_three_stage(length):
    ours, plain = load_code("cooperative"), load_code("three-stage")
    sent = random_blocks(ours, [length])
    assert arrives(ours, sent)[0].slots[0] <= 1.005 * arrives(plain, sent)[0].slots[0]


@pytest.mark.thorough
@BOTH
@pytest.mark.parametrize(
    "fault", ["noise:p=0.0001", "noise:p=0.5", "feedback-noise:p=0.0001", "stuck:node=1,value=0"]
)
def test_under_faults_it_ends_and_flags_every_wrong_block(name, fault):
    code = eager(name)
    adder = Adder(parse_faults([fault], code.users), 0, np.arange(12))
    played, right = arrives(code, random_blocks(code, [20_000] * 12), adder)
    assert not right.all()
    assert played.suspect[~right].all()


def test_a_stack_turns_words_into_biased_bits_and_back():
    words = np.random.default_rng(0).integers(1 << 32, size=300)
    own, bits = stack.Stack(words, 9), []
    top, height = own.registers
    for _ in range(10_000):
        bit, top, height = stack.pop_bit(own.words, top, height, stack.ONE // 4)
        bits.append(bit)
    assert np.mean(bits) == pytest.approx(1 / 4, abs=0.02)
    assert 32 * (own.registers[1] - height) == pytest.approx(10_000 * entropy(1 / 4), rel=0.03)
    own.words[height:] = 0
    for bit in reversed(bits):
        top, height = stack.push_bit(own.words, top, height, stack.ONE // 4, bit)
    assert ([top, height], own.used_words().tolist()) == (own.registers.tolist(), words.tolist())


def changed(old, new, here):
    text = THREE_RULES.read_text()
    assert text.count(old) == 1
    (here / "mine.json").write_text(text.replace(old, new))
    return "mine.json"


@pytest.mark.parametrize(
    ("old", "new", "place"),
    [
        (
            '"1b 2B 3a"',
            '"1a 2a 3A"',
            "rule 2: outcome 2: the combination aaA of the users' bits (upper case sends 1) "
            'is covered twice in "outcomes": by this entry and by entry 1',
        ),
        (
            '"1b 2B 3a"',
            '"1B 2B 3a"',
            'rule 2: outcome 2: the text that ends this entry of "outcomes" claims '
            "the combination BBa",
        ),
        ('"f0 0f 01"', '"f0 0f 00"', "rule 1: outcome"),
        (
            '"1ab 2ab 3a"',
            '"1aa 2ab 3a"',
            'rule 1: outcome 0: word 1 of the text that ends this entry of "outcomes" repeats',
        ),
        ('"aaa bba"', '"aaa bba bba"', "rule 2: a word is listed twice"),
    ],
)
def test_a_planted_ambiguity_is_named(old, new, place, here):
    verdict = mac.verify(changed(old, new, here))
    assert verdict.zero_error is False
    assert place in verdict.error
    with pytest.raises(mac.BadInput, match="rule"):
        mac.run(code="mine.json")


def test_groups_that_an_encoder_cannot_tell_apart_are_refused(here):
    ways = ["aaa", "Aaa", "aAa", "aaA", "AAa", "AaA", "aAA", "AAA"]
    outcomes = [[way.count("A"), 1, 0, "1{} 2{} 3{}".format(*way)] for way in ways]
    rule = {"candidates": "aaa", "send": "f f f", "chances": [9] * 3, "outcomes": outcomes}
    document = json.loads(THREE_RULES.read_text()) | {"rules": [rule]}
    (here / "mine.json").write_text(json.dumps(document))
    told = 'outcome 2: user 3 of this rule cannot tell this entry of "outcomes" from entry 1'
    assert told in mac.verify("mine.json").error


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"version": 1', '"version": 2', '"version" must be 1'),
        ('"pace": ', '"pace": 9', '"pace" must be'),
        ('01","chances":[32768,', '01","chances":[', 'rule 1: "chances" must be a list of 2'),
        (',0,"1b 2B 3a"', ',3,"1b 2B 3a"', "rule 2: outcome 2: the next rule must be"),
    ],
)
def test_a_misspelt_file_is_refused(old, new, cause, here):
    with pytest.raises(mac.BadInput, match=cause):
        mac.verify(changed(old, new, here))


def test_a_file_is_written_as_it_was_read():
    assert rules_text(load_code(str(THREE_RULES)).rules) == THREE_RULES.read_text()


@pytest.mark.parametrize(
    ("users", "least"), [(2, 0.7911), pytest.param(3, 0.6523, marks=pytest.mark.thorough)]
)
def test_the_search_reaches_the_known_rates_with_three_rules(users, least, here):
    limits = ["--max-states", 3, "--max-candidates", 3, "--rounds", 10]
    found = cli(
        "search", "--cooperative", "--users", users, *limits, "--out", "found.json", "--json"
    )
    assert json.loads(found.stdout)["rate_per_user"] > least
    assert mac.run(code="found.json", random_bytes=20_000, transport="memory").delivered
