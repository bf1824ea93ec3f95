"""`mac run --encoder` names the first wrong bit of a user's program, and counts the damage."""

import json
import sys

import pytest
from commands import example_encoder, mac as command, random_files
from planted_bugs import planted

import mac

KEYS = "user", "block", "round", "slot", "sent", "expected"


def bits_of(data):
    return [int(bit) for byte in data for bit in f"{byte:08b}"]


def flipping(folder, block, round_number, slot):
    """The example encoder, which sends one bit wrongly. Its place is counted as in a report."""
    line = "        self.own = self.lengths = [len(block) for block in blocks]"
    flip = (
        "        self.round = getattr(self, 'round', 0) + 1\n"
        f"        if self.round == {round_number} and 0 <= {block} - self.first < len(blocks):\n"
        "            blocks = list(map(list, blocks))\n"
        f"            blocks[{block} - self.first][{slot - 1}] ^= 1\n"
    )
    encoder = example_encoder(folder, line, flip + line)
    copy = folder / "copy.py"
    start = "        self.code, self.piece_slots"
    copy.write_text(
        copy.read_text().replace(start, f"        self.first = start['first_block']\n{start}")
    )
    return encoder


def test_the_command_names_the_bit_and_shows_the_slots_around_it(tmp_path):
    encoder = planted("it does not invert its bit", tmp_path)
    done = command("run", "--text=M", "--text=c", "--text=5", "--encoder", f"2={encoder}")
    # Position 2 has the bits 110, and is the first with a sum of 1 or 2. User 2 must send 1 - 1.
    assert "user 2, in block 0, round 2, slot 1 of that round: it sent 1, and should" in done.stdout
    (row,) = [line.split() for line in done.stdout.splitlines() if line.endswith("have sent 0")]
    assert (done.returncode, row[:6]) == (1, ["9", "2", "1", "1", "0", "2"])


@pytest.mark.thorough
def test_the_place_is_exact_in_a_late_batch_under_link_faults_and_restarts(tmp_path):
    files = random_files(tmp_path, [40] * 3)
    faults = ["drop:p=0.1", "duplicate:p=0.2", "reorder:p=0.1", "crash:node=channel,block=8"]
    job = {"block_bits": 20, "batch_bits": 80, "slots_per_round": 7, "faults": faults}
    report = mac.run(files, encoders={1: flipping(tmp_path, 10, 2, 3)}, out=tmp_path / "out", **job)
    sent = [bits_of(file.read_bytes()) for file in files]
    right = [bits[0] for bits in list(zip(*sent, strict=True))[200:220] if sum(bits) in (1, 2)][2]
    assert report.first_difference == dict(zip(KEYS, (1, 10, 2, 3, 1 - right, right), strict=True))
    got = [bits_of(next((tmp_path / "out").glob(f"user-{n}*")).read_bytes()) for n in (1, 2, 3)]
    wrong = [sum(map(int.__ne__, *pair)) for pair in zip(sent, got, strict=True)]
    assert report.bit_errors_by_user == wrong != [0, 0, 0]


def test_a_right_program_is_not_blamed_for_what_it_misheard(tmp_path):
    faults = ["noise:p=0.05", "feedback-noise:p=0.05"]
    job = {"random_bytes": 64, "block_bits": 16, "faults": faults}
    theirs = mac.run(encoders={2: example_encoder()}, trace=tmp_path / "trace", **job)
    ours = mac.run(transport="memory", **job)
    assert (theirs.delivered, theirs.first_difference, theirs.failure) == (False, None, None)
    assert theirs.bit_errors_by_user == ours.bit_errors_by_user


LYING = """
import sys
from pathlib import Path
from mac.bits import Bits
from mac.cli import main
from mac.codes.interface.parties import Encoder

bits = Encoder.bits
Encoder.bits = lambda self, n: ~bits(self, n) if self.round_number == 3 else bits(self, n)
main()
"""


@pytest.mark.thorough
@pytest.mark.parametrize("code", ["tdma", "searched", "three-stage"])
def test_it_works_for_any_code(code, here):
    (here / "lying.py").write_text(LYING)
    program = (
        f"{sys.executable} lying.py encoder --code {code} --connect {{endpoint}} --user 3 {{file}}"
    )
    found = mac.run(code=code, random_bytes=32, scramble=True, encoders={3: program}, timeout=200)
    assert found.first_difference, found.error
    assert [found.first_difference[key] for key in KEYS[:4]] == [3, 0, 3, 1]


def test_wrong_bits_are_counted_by_user_only_where_the_inputs_are_known(here):
    # User 2 is stuck at 0 in turns of its own, so exactly its ones are lost.
    job = {"code": "tdma", "transport": "memory", "faults": ["stuck:value=0,node=2"]}
    assert mac.run(texts=["a", "o", "b"], **job).bit_errors_by_user == [0, 6, 0]
    assert mac.run(random_bytes=1, transport="memory", trace="t").bit_errors_by_user == [0, 0, 0]
    replayed = json.loads(command("trace", "replay", "t", "--json").stdout)
    assert (replayed["bit_errors_by_user"], replayed["first_difference"]) == (None, None)
    plan = {"code": "tdma", "fault": job["faults"], "max_blocks": 9, "chunk_bits": 8192}
    for _ in ("measured", "resumed"):
        (row,) = mac.sweep(plan, "out.csv", workers=1)
        assert row["bit_errors_by_user"] == [0, row["bit_errors"], 0] != [0, 0, 0]
