import copy
import json
import random
from fractions import Fraction
from hashlib import sha256
from math import ceil, isqrt, log2

import numpy as np
import pytest
from commands import ROOT

from mac.analysis.tuples import every_message, sums_by_block
from mac.bits import Bits
from mac.channel import Sums
from mac.codes.interface.parties import Decoder, Encoder
from mac.codes.interface.transmit import transmit
from mac.codes.table.code import searched, table_code
from mac.codes.table.format import parse_table, table_text
from mac.codes.table.proof import prove
from mac.codes.table.rate import exact_sum_rate, fraction_text
from mac.errors import BadInput

EXAMPLE = json.loads((ROOT / "examples/three-stage-table.json").read_text())
SHIPPED = json.loads((ROOT / "mac/codes/table/searched.json").read_text())
TWO_USERS = json.loads("""{"format": "adder-mac/table", "version": 1, "users": 2, "states": [
{"candidates": "aa0",
 "run": {"send": "f f", "sums": [[0, 2, "1a 2a"], [1, 2, "1aA 2Aa"], [0, 2, "1A 2A"]]}},
{"candidates": "aa0 bb0",
 "run": {"send": "01 0f", "sums": [[0, 0, "1a 2a"], [0, 1, "1B 2b"], [0, 1, "2B 1B"]]},
 "end": {"send": "01 00", "sums": [[0, 0, "1a 2a"], [0, 0, "1B 2b"], null]}}]}""")
DOCUMENTS = {"example": EXAMPLE, "two users": TWO_USERS, "shipped": SHIPPED}


@pytest.fixture(scope="module")
def codes():
    return {name: table_code(name, document) for name, document in DOCUMENTS.items()}


def reference_sums(document, messages):
    """One block, slot by slot, as docs/formats.md describes it."""
    users, length, states = document["users"], len(messages[0]), document["states"]
    queues, sums = [list(message) for message in messages], []

    def read(user):
        return queues[user].pop(0) if queues[user] else 0

    lanes = [
        (0, [(number + user) % users for user in range(users)], ["a"] * users)
        for number in range(ceil(length / 64))
    ]
    running, unsettled = len(lanes), users * length
    while busy := [i for i, lane in enumerate(lanes) if i < running or lane[0]]:
        for i in busy:
            state, roles, symbols = lanes[i]
            action = states[state]["run" if i < running else "end"]
            send, bits = action["send"].split(), []
            for user in range(users):
                move = send[roles[user]][ord(symbols[user]) - ord("a")]
                bits.append(read(user) if move == "f" else int(move))
            sums.append(sum(bits))
            state, settled, origins = action["sums"][sum(bits)]
            words = origins.split()
            roles = [[int(word[0]) - 1 for word in words].index(role) for role in roles]
            symbols = [
                chr(ord("a") + words[role][1:].index(symbol.upper() if bit else symbol))
                for role, symbol, bit in zip(roles, symbols, bits, strict=True)
            ]
            lanes[i], unsettled = (state, roles, symbols), unsettled - settled
        running = min(running, ceil(unsettled / 12) if unsettled > isqrt(length) else 0)

    asking, piece = list(range(users)) if length else [], 0
    while asking:
        for user in asking:
            sums += [read(user) for _ in range(piece)] + [int(bool(queues[user]))]
        asking, piece = [user for user in asking if queues[user]], piece + isqrt(length) // 4 + 1
    return sums


def assert_decodes_every_message(code, length):
    tuples = every_message([length] * code.users)
    lengths = np.full(len(tuples), length)
    messages = [Bits.from_array(part, lengths) for part in np.split(tuples, code.users, axis=1)]
    transcript = transmit(code, lengths, messages)
    assert [bits.data for bits in transcript.decoded] == [bits.data for bits in messages]
    assert not transcript.suspect.any()


@pytest.mark.parametrize("name", DOCUMENTS)
@pytest.mark.parametrize("length", range(1, 6))
def test_every_short_message_decodes(codes, name, length):
    assert_decodes_every_message(codes[name], length)


@pytest.mark.parametrize("name", DOCUMENTS)
def test_a_mixed_batch_has_the_sums_of_the_reference(codes, name):
    code, rng = codes[name], np.random.default_rng(1)
    lengths = np.array([0, 1, 7, 64, 65, 200, 1500, 700, 700, 700])
    densities = [[0.5] * 3] * 7 + [[0, 0, 0], [1, 0.5, 0], [1, 1, 1]]
    blocks = [
        [(rng.random(length) < density).astype(int).tolist() for density in of_block[: code.users]]
        for length, of_block in zip(lengths, densities, strict=True)
    ]
    messages = [Bits.from_array(np.concatenate(own), lengths) for own in zip(*blocks, strict=True)]
    transcript = transmit(code, lengths, messages)
    assert [bits.data for bits in transcript.decoded] == [bits.data for bits in messages]
    assert not transcript.suspect.any()
    for sums, slots, block in zip(sums_by_block(transcript), transcript.slots, blocks, strict=True):
        assert sums[:slots].tolist() == reference_sums(DOCUMENTS[name], block)


def test_exact_rates_worked_out_by_hand(codes):
    assert exact_sum_rate(codes["example"].table) == Fraction(17, 9)
    assert exact_sum_rate(codes["two users"].table) == Fraction(3, 2)  # each sum has 1.5 bits


@pytest.mark.thorough
def test_the_shipped_rate_is_the_mean_entropy_of_a_sum(codes):
    states = SHIPPED["states"]
    sources, targets, chances = [], [], []
    for number, state in enumerate(states):
        if "run" not in state:
            continue
        weights = np.zeros(4)
        for *symbols, depth in state["candidates"].split():
            spread = [2.0 ** -int(depth)]
            for word, symbol in zip(state["run"]["send"].split(), symbols, strict=True):
                move = word[ord(symbol) - ord("a")]
                spread = np.convolve(spread, {"0": [1, 0], "1": [0, 1], "f": [0.5, 0.5]}[move])
            weights += spread
        for total in weights.nonzero()[0]:
            sources.append(number)
            targets.append(state["run"]["sums"][total][0])
            chances.append(weights[total] / weights.sum())
    sources, targets, chances = map(np.array, (sources, targets, chances))
    shares = np.eye(1, len(states))[0]
    for _ in range(1000):
        shares = np.bincount(targets, shares[sources] * chances, len(states))
    entropy = -(shares[sources] * chances * np.log2(chances)).sum()

    exact = exact_sum_rate(codes["shipped"].table)
    assert float(exact) == pytest.approx(entropy, abs=1e-11)
    assert codes["shipped"].rate_per_user == pytest.approx(entropy / 3, abs=1e-9)
    assert 0.645 < exact / 3 < log2(4) / 3


def test_long_blocks_come_near_the_exact_rate():
    code, rng, lengths = searched(), np.random.default_rng(2), np.full(2, 1 << 20)
    messages = [Bits.from_bytes(rng.bytes(1 << 18), lengths) for _ in range(3)]
    transcript = transmit(code, lengths, messages)
    assert [bits.data for bits in transcript.decoded] == [bits.data for bits in messages]
    assert lengths.sum() / transcript.slots.sum() == pytest.approx(code.rate_per_user, abs=0.002)


@pytest.mark.thorough
@pytest.mark.parametrize("name", DOCUMENTS)
@pytest.mark.parametrize("sums", [range(4), [0], [1], [2], [3]])
def test_any_sums_at_all_let_every_party_finish(codes, name, sums):
    code, rng, lengths = codes[name], np.random.default_rng(3), np.array([0, 1, 5, 300, 5000])

    def babble(slots):
        return Sums.from_array(rng.choice(sums, slots.sum()), slots, code.users)

    decoder = Decoder(code, lengths)
    encoder = Encoder(code, 2, Bits.from_bytes(rng.bytes(700), lengths))
    while decoder.round:
        encoder.exact_bits(decoder.round.lengths)
        heard = babble(decoder.round.lengths)
        encoder.hear(heard)
        decoder.hear(heard)
    assert not decoder.suspect[0]
    if max(sums) > 1:
        assert decoder.suspect[-1]


def test_an_impossible_sum_makes_its_block_suspect(codes):
    decoder = Decoder(codes["example"], np.array([1, 1]))
    for heard in ([1, 1], [3, 0], [0] * 6):
        decoder.hear(Sums.from_array(heard, decoder.round.lengths, 3))
    assert decoder.suspect.tolist() == [True, False]


def leaves(node):
    for key, value in node.items() if isinstance(node, dict) else enumerate(node):
        yield node, key
        if isinstance(value, dict | list):
            yield from leaves(value)


def changed(value, rng):
    if isinstance(value, str) and rng.random() < 0.9:
        place = rng.randrange(len(value))
        return value[:place] + rng.choice([*"abcABC012f3 ", ""]) + value[place + 1 :]
    return rng.choice([0, 1, 2, 3, -1, None, True, 1.0, "a", [], {}])


@pytest.mark.thorough
def test_a_random_change_is_refused_or_harmless():
    rng, refused = random.Random(4), 0
    for _ in range(1500):
        original = rng.choice([EXAMPLE, TWO_USERS])
        document = copy.deepcopy(original)
        parent, key = rng.choice(list(leaves(document)))
        parent[key] = changed(parent[key], rng)
        try:
            code = table_code("changed", document)
        except BadInput:
            refused += 1
        else:
            assert_decodes_every_message(code, 4)
    assert 1200 < refused < 1500


def altered(path, value, document=EXAMPLE):
    node = document = copy.deepcopy(document)
    for key in path[:-1]:
        node = node[key]
    node[path[-1]] = value
    return document


RUN = ("states", 1, "run")


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        (("version",), 2, '"version" must be 1'),
        (("users",), 4, '"users" must be a whole number from 2 to 3'),
        (("states",), [{}] * 4097, "1 to 4096 states"),
        (("states", 2, "ending"), 1, "state 2: unknown key 'ending'"),
        (("states", 2, "end"), None, 'state 2 has no "end"'),
        (
            ("states", 2, "run"),
            None,
            "state 1: run: sum 1: this sum leads to state 2, which has no",
        ),
        (("states", 2, "candidates"), "aaa0 aaa0", "state 2: .* the letters aaa twice"),
        (("states", 2, "candidates"), "aaa0 cba0", "state 2: the letters at position 1"),
        (
            ("states", 2, "candidates"),
            "aaa0 bba1",
            "state 1: run: sum 1: .* miscounted .* slot make 1",
        ),
        ((*RUN, "send"), "01 10 f", 'state 1: run: the words of "send" must have the lengths'),
        ((*RUN, "sums", 2), None, "state 1: run: sum 2: .* in .sums. is null, .* but"),
        ((*RUN, "sums", 2, 0), 3, "state 1: run: sum 2: the next state must be"),
        ((*RUN, "sums", 2, 1), 2, "state 1: run: sum 2: .* miscounted .* slot make 1"),
        (
            (*RUN, "sums", 2),
            [0, 1, "1a 2A 3A"],
            "state 1: run: sum 2: the combination BAb .* gives this sum, but would be lost",
        ),
        ((*RUN, "sums", 2, 2), "1aa 3Ab 2A", "state 1: run: sum 2: .* 1aa repeats a letter"),
        ((*RUN, "sums", 2, 2), "1aB 1Ab 2A", "state 1: run: sum 2: .* 1 to 3, each used once"),
        (("states", 1, "end", "sums", 3), [0, 0, "1A 2A 3A"], "sum 3: .* cannot occur"),
        (
            ("states", 2, "run"),
            {"send": "00 00 0", "sums": [[2, 0, "1ab 2ab 3a"], None, None, None]},
            "state 2: run: only one sum is possible",
        ),
        (
            ("states", 2, "end"),
            {"send": "00 00 f", "sums": [[2, 1, "1ab 2ab 3a"], [2, 1, "1ab 2ab 3A"], None, None]},
            "state 2: end: sum 1: .* can lead back to this state",
        ),
    ],
)
def test_a_damaged_table_is_refused_by_place(path, value, message):
    with pytest.raises(BadInput, match=message):
        table_code("damaged", altered(path, value))


def test_a_table_that_forks_for_good_has_no_single_rate():
    def staying(number):
        sums = [[number, 1, "1ab 2ab"], [number, 1, "1AB 2ab"], None]
        return TWO_USERS["states"][1] | {"run": {"send": "ff 00", "sums": sums}}

    fork = {"send": "01 ff", "sums": [[0, 1, "1a 2a"], [2, 1, "1aB 2Ab"], [4, 1, "1B 2B"]]}
    alone = {
        "candidates": "aa0",
        "run": {"send": "f 0", "sums": [[4, 1, "1a 2a"], [4, 1, "1A 2a"], None]},
        "end": {"send": "f 0", "sums": [[0, 1, "1a 2a"], [0, 1, "1A 2a"], None]},
    }
    states = [TWO_USERS["states"][0], TWO_USERS["states"][1] | {"run": fork}]
    table = parse_table(TWO_USERS | {"states": [*states, staying(2), staying(3), alone]})
    prove(table)
    with pytest.raises(BadInput, match="no single rate"):
        exact_sum_rate(table)


def test_the_fingerprint_follows_the_table_not_its_name(codes):
    rewritten = json.loads(table_text(codes["example"].table))
    assert rewritten == EXAMPLE
    assert table_code("other", rewritten).fingerprint == codes["example"].fingerprint
    other_ending = altered(("states", 2, "end"), EXAMPLE["states"][2]["run"])
    assert table_code("example", other_ending).fingerprint != codes["example"].fingerprint


def test_searched_keeps_its_table():
    """Recorded sums must decode in every release. A better table gets a name of its own."""
    digest = sha256(json.dumps(SHIPPED, sort_keys=True).encode()).hexdigest()
    assert digest.startswith("1f210da107f90659")


def test_a_fraction_too_long_for_str_is_written_out():
    assert fraction_text(Fraction(1, 10**5000)) == "1/1" + "0" * 5000
