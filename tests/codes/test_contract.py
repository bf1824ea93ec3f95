"""What every built-in code must do."""

import random

import numpy as np
import pytest
from commands import results

import mac
from mac.analysis.verify import verify_blocks
from mac.channel.adder import Adder
from mac.codes.cooperative.code import CooperativeCode
from mac.codes.interface.transmit import transmit
from mac.faults import parse_faults
from mac.loading import BUILT_IN, load_code

pytestmark = pytest.mark.parametrize("name", [*BUILT_IN, "cooperative, on short blocks too"])

DATA = random.Random(1).randbytes(700)
FILES = {
    "constant": [bytes(700), b"\xff" * 700, bytes(700)],
    "identical": [DATA] * 3,
    "complementary": [DATA, bytes(255 - byte for byte in DATA), DATA],
    "unequal": [DATA[:333], b"", DATA],
}
CHANNEL_FAULTS = [
    "noise:p=0.01",
    "feedback-noise:p=0.004,node=1",
    "noise:p=0.02,burst=5",
    "stuck:node=2,value=1",
    "slip:node=2,slots=2",
    "feedback-noise:p=0.01 noise:p=0.005 slip:node=1,slots=1",
]


@pytest.fixture
def code(name):
    if name in BUILT_IN:
        return load_code(name)
    eager = CooperativeCode("eager", load_code("cooperative").rules)
    eager.traits = eager.traits._replace(shortest=40)
    return eager


def random_blocks(code, lengths):
    random_bits = np.random.default_rng(2).integers(0, 2, (code.users, lengths.sum()), np.uint8)
    return [mac.Bits.from_array(bits, lengths) for bits in random_bits]


@pytest.mark.thorough
def test_zero_error_up_to_five_bits(code):
    assert verify_blocks(code, 5).counterexample is None


@pytest.mark.parametrize("kind", FILES)
def test_delivers_awkward_files(code, kind, tmp_path):
    sent = FILES[kind][: code.users]
    assert mac.run(sent, out=tmp_path, code=code, transport="memory").delivered
    assert results(tmp_path) == sent


def test_survives_link_and_process_faults(code):
    faults = [f"{kind}:p=0.1" for kind in ("drop", "duplicate", "reorder", "corrupt")]
    faults += ["delay:ms=1,jitter=1", "partition:node=1,block=1,ms=200", "stall:block=2,ms=50"]
    faults += ["crash:node=2,block=3", "crash:node=channel,block=5"]
    job = {"code": code, "random_blocks": 8, "block_bits": 64, "transport": "memory"}
    report = mac.run(faults=faults, **job)
    assert report.delivered
    assert report.restarts == 2
    assert report.retransmissions > 0
    assert report.slots == mac.run(**job).slots


@pytest.mark.thorough
def test_reaches_its_stated_rate(code):
    lengths = np.array([max(1 << 20, code.block_bits // 8)])
    if code.slot_by_slot:  # One long block would take a million rounds.
        lengths = np.full(200, code.block_bits)
    slots = transmit(code, lengths, random_blocks(code, lengths)).slots
    assert lengths.sum() / slots.sum() == pytest.approx(float(code.rate_per_user), rel=0.01)


@pytest.mark.thorough
@pytest.mark.parametrize("fault", ["none", *CHANNEL_FAULTS])
def test_a_block_does_not_depend_on_its_batch(code, fault):
    lengths = np.array([70, 1, 200, 0, 900, *[64] * 25]) // (8 if code.slot_by_slot else 1)
    messages, faults = random_blocks(code, lengths), parse_faults(fault.split(), code.users)

    def outcomes(blocks):
        chosen = [bits.select(blocks) for bits in messages]
        sent = transmit(code, lengths[blocks], chosen, Adder(faults, 10, blocks))
        decoded = (bits.to_strings() for bits in sent.decoded)
        return list(zip(sent.slots.tolist(), sent.suspect.tolist(), *decoded, strict=True))

    everything = np.arange(len(lengths))
    together = outcomes(everything)
    assert together == [outcomes(block)[0] for block in everything[:, None]]
    assert together[::-2] == outcomes(everything[::-2])
    assert faults or not any(suspect for _, suspect, *_ in together)


@pytest.mark.thorough
@pytest.mark.parametrize("arq", [False, True])
@pytest.mark.parametrize("fault", CHANNEL_FAULTS)
def test_a_runs_counts_do_not_depend_on_its_batches(code, fault, arq):
    def counts(*others, **options):
        job = {"code": code, "random_blocks": 16, "block_bits": 64, "arq": arq, "arq_limit": 2}
        report = mac.run(**job, faults=[*fault.split(), *others], transport="memory", **options)
        errors = report.failed_blocks, report.bit_errors, report.noticed_errors
        return report.slots, report.slots_squared, report.repeats, *errors

    assert counts() == counts("drop:p=0.05", batch_bits=128) == counts(slots_per_round=500)


@pytest.mark.thorough
def test_only_blocks_in_which_an_encoder_misheard_go_wrong(code):
    lengths = np.full(1000, 64)
    messages, faults = (
        random_blocks(code, lengths),
        parse_faults(["feedback-noise:p=0.002,node=1"], code.users),
    )
    sent = transmit(code, lengths, messages, Adder(faults, 10, np.arange(1000)))
    misheard = sum(
        (true ^ heard).count()
        for played in sent.rounds
        for true, heard in zip(played.sums.planes, played.heard[0].planes, strict=True)
    )
    wrong = sum((a ^ b).count() for a, b in zip(messages, sent.decoded, strict=True))
    assert misheard.any()
    assert not wrong[misheard == 0].any()
