"""The code `greedy`: its exact rule, its ending, and its rates."""

import random
from math import comb, log2
from pathlib import Path

import greedy_reference
import numpy as np
import pytest

import mac
from mac.codes.greedy.party import Party
from mac.codes.interface.parties import Decoder, Encoder
from mac.codes.interface.transmit import transmit
from mac.loading import load_code

thorough = pytest.mark.thorough
AT_LEAST = {2: 1.525, 3: 1.875, 4: 2.125, 5: 2.315, 8: 2.640, 12: 2.910, 16: 3.055}
ENGLISH = (Path(__file__).parents[2] / "docs/model.md").read_bytes()


def limit_without_feedback(users):
    return users - sum(comb(users, n) * log2(comb(users, n)) for n in range(users + 1)) / 2**users


def random_messages(shares, length, rng):
    return ["".join(rng.choices("01", k=length * share // min(shares))) for share in shares]


def code_with(shares):
    return load_code("-".join(map(str, ["greedy", *shares])))


def test_the_generator_is_splitmix64():
    # These are the first outputs of its author's program, from the seed 0.
    assert list(map(greedy_reference.g, range(2))) == [0xE220A8397B1DCDAF, 0x6E789E6AA1B965F4]


@pytest.mark.parametrize(
    "shares",
    [
        (1, 1),
        (1,) * 5,
        (5, 3),
        (3, 2, 1),
        *(pytest.param((1,) * users, marks=thorough) for users in (3, 4, 6, 8, 9, 13, 16)),
        pytest.param((64, 1, 7, 1, 1, 2, 1, 1, 1), marks=thorough),
    ],
)
def test_a_batch_gives_the_sums_of_the_specification(shares):
    code, rng = code_with(shares), random.Random(1)
    lengths = [max(150 * min(shares) // sum(shares), 2), 0, 1, 3]
    blocks = [random_messages(shares, length, rng) for length in lengths]
    messages = [mac.Bits.from_strings(each) for each in zip(*blocks, strict=True)]
    sent = transmit(code, np.array(lengths), messages)
    for number, block in enumerate(blocks):
        _, sums, decoder = greedy_reference.send(block)
        own = sent.of_block(number)
        assert [total for played in own.rounds for total in played.sums.to_array()] == sums
        assert [bits.to_strings()[0] for bits in own.decoded] == decoder.decoded() == block


@pytest.mark.parametrize("users", [2, 4, pytest.param(9, marks=thorough)])
def test_after_a_wrong_sum_all_parties_still_follow_the_specification(users):
    code, rng, given_up = code_with((1,) * users), random.Random(users), 0
    for wrong_slot in range(6):
        messages = random_messages((1,) * users, 40 // users, rng)

        def change(slot, total, wrong_slot=wrong_slot):
            return abs(total - 1) if slot == wrong_slot else total

        inputs, sums, expected = greedy_reference.send(messages, change)
        decoder = Decoder(code, np.array([40 // users]))
        encoders = [
            Encoder(code, user, mac.Bits.from_strings([message]))
            for user, message in enumerate(messages, 1)
        ]
        for bits, total in zip(inputs, sums, strict=True):
            assert [int(each.bits(1).to_array()[0]) for each in encoders] == bits
            for party in (*encoders, decoder):
                party.hear(mac.Sums.from_array([total], [1], users))
        assert [bits.to_strings()[0] for bits in decoder.messages] == expected.decoded()
        assert decoder.suspect[0] == expected.impossible
        given_up += expected.impossible
    assert given_up


def test_the_fingerprint_names_the_rule():
    assert load_code("greedy-5").fingerprint == "greedy-5 rule 1 list 160"
    assert load_code("greedy-6-4-2").fingerprint == "greedy-3-2-1 rule 1 list 96"


@pytest.mark.parametrize("users", [2, 5, 16])
def test_it_ends_on_any_sums(users):
    """Besides every constant and random sums, one block always hears its most common sum."""
    rng, room, values = np.random.default_rng(0), greedy_reference.room(users), 1 << 5
    party = Party(np.full((values + 21, users), 12), room)
    while party.is_running:
        common = np.bincount(party.lists.sums[0, : party.lists.size[0]]).argmax()
        sums = np.array([common, *range(values), *rng.integers(users + 1, size=20)], np.uint8)
        party.hear_array(sums[party.slots > 0])
    messages, suspect = party.decoded()
    assert 0 < party.lists.slots_played.max() <= 12 * users * room / 2
    assert not suspect[0]
    assert suspect[users + 2 : values + 1].all()
    assert all(bits.lengths.tolist() == [12] * (values + 21) for bits in messages)


def test_a_block_may_have_more_rounds_than_a_users_code(monkeypatch):
    monkeypatch.setattr("mac.codes.interface.parties.MAX_ROUNDS", 20)
    report = mac.run(code="greedy-2", random_bytes=4, transport="memory")
    assert report.delivered
    assert report.slots > 20


@pytest.mark.parametrize("users", [2, *(pytest.param(n, marks=thorough) for n in range(3, 17))])
def test_its_stated_rate_is_measured_again(users):
    code, blocks = code_with((1,) * users), 500
    rng, room = np.random.default_rng(100 + users), greedy_reference.room(users)
    party = Party(np.full((blocks, users), code.block_bits), room)
    while party.is_running:  # With random messages, each candidate is as likely to be the true one.
        running = np.flatnonzero(party.slots)
        true = rng.integers(party.lists.size[running])
        party.hear_array(party.lists.sums[running, true].astype(np.uint8))
    sum_rate = users * code.block_bits / party.lists.slots_played.mean()
    assert sum_rate == pytest.approx(users * code.rate_per_user, abs=0.006)
    assert sum_rate > AT_LEAST.get(users, limit_without_feedback(users))


@thorough
@pytest.mark.parametrize("users", AT_LEAST)
def test_the_rate_hardly_depends_on_the_data(users):
    size = 2 * code_with((1,) * users).block_bits
    texts = [ENGLISH[user * size :][:size] for user in range(users)]
    for messages in ([bytes(size)] * users, texts):
        report = mac.run(messages, code="greedy", transport="memory")
        assert report.messages == messages
        assert report.sum_rate == pytest.approx(users * report.nominal_rate_per_user, rel=0.02)


def test_unequal_shares_reach_their_rate():
    report = mac.run(shares=(3, 2, 1), transport="memory")
    assert (report.delivered, report.padding_bits, report.notes) == (True, 0, [])
    assert report.sum_rate > 1.65
    assert report.rates_by_user == pytest.approx([report.sum_rate * n / 6 for n in (3, 2, 1)])
