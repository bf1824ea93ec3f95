"""What every built-in code must do."""

import random

import numpy as np
import pytest

import mac
from mac.codes.registry import BUILT_IN, load_code
from mac.codes.transmit import transmit
from mac.codes.verify import verify_blocks

pytestmark = pytest.mark.parametrize("name", BUILT_IN)

DATA = random.Random(1).randbytes(700)
FILES = {
    "constant": [bytes(700), b"\xff" * 700, bytes(700)],
    "identical": [DATA] * 3,
    "complementary": [DATA, bytes(255 - byte for byte in DATA), DATA],
    "unequal": [DATA[:333], b"", DATA],
}


def random_blocks(lengths):
    random_bits = np.random.default_rng(2).integers(0, 2, (3, lengths.sum()))
    return [mac.Bits.from_array(bits, lengths) for bits in random_bits]


def test_zero_error_up_to_five_bits(name):
    assert verify_blocks(load_code(name), 5).counterexample is None


@pytest.mark.parametrize("kind", FILES)
def test_delivers_awkward_files(name, kind, tmp_path):
    paths = [tmp_path / letter for letter in "abc"]
    for path, data in zip(paths, FILES[kind], strict=True):
        path.write_bytes(data)
    assert mac.run(paths, out=tmp_path / "out", code=name, transport="memory").delivered
    assert [(tmp_path / f"out/user-{user}.bin").read_bytes() for user in (1, 2, 3)] == FILES[kind]


def test_survives_link_and_process_faults(name):
    faults = [f"{kind}:p=0.1" for kind in ("drop", "duplicate", "reorder", "corrupt")]
    faults += ["delay:ms=1,jitter=1", "partition:node=1,block=1,ms=200", "stall:block=2,ms=50"]
    faults += ["crash:node=2,block=3", "crash:node=channel,block=5"]
    job = {"code": name, "random_blocks": 8, "block_bits": 64, "transport": "memory"}
    report = mac.run(faults=faults, **job)
    assert report.delivered
    assert report.restarts == 2
    assert report.retransmissions > 0
    assert report.slots == mac.run(**job).slots


def test_reaches_its_stated_rate(name):
    code, lengths = load_code(name), np.array([1 << 20])
    slots = transmit(code, lengths, random_blocks(lengths)).slots
    assert lengths[0] / slots[0] == pytest.approx(float(code.rate_per_user), rel=0.01)


def test_a_block_does_not_depend_on_its_batch(name):
    code, lengths = load_code(name), np.array([70, 1, 200])
    messages = random_blocks(lengths)
    together = transmit(code, lengths, messages)
    assert not together.suspect.any()
    for block in np.arange(3)[:, None]:
        alone = transmit(code, lengths[block], [bits.select(block) for bits in messages])
        assert alone.slots == together.slots[block]
