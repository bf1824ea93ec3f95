import json
from random import Random

import numpy as np
import pytest
from commands import ROOT, mac as cli
from hypothesis import given, settings, strategies as st

import mac
from mac.channel.adder import Adder
from mac.codes.interface.transmit import transmit
from mac.codes.two_stage import TwoStage
from mac.faults import parse_faults
from mac.remedies.repair.code import Repairing
from mac.remedies.repair.error_list import corrected, error_lists

seeded = settings(max_examples=100, derandomize=True, deadline=None)
bit_strings = st.lists(
    st.text("01", max_size=70) | st.text("0001", max_size=300), min_size=1, max_size=4
)


def repaired(*faults, **job):
    return mac.run(**{"transport": "memory"} | job, repair=True, faults=faults)


@seeded
@given(bit_strings, st.integers(0, 9))
def test_a_list_names_exactly_the_wrong_bits(masks, padding):
    wrong = mac.Bits.from_strings(masks)
    lists = error_lists(wrong)
    zeros = mac.Bits.zeros(wrong.lengths)
    assert corrected(zeros, lists.cut(lists.lengths + padding)).to_strings() == masks
    assert [length > 0 for length in lists.lengths] == ["1" in mask for mask in masks]


def test_a_list_is_as_the_protocol_says():
    # 3 places of 16; k = 1; the gaps 2, 0 and 9, by their low bits and then their halves in unary.
    lists = error_lists(mac.Bits.from_strings(["0011000000000100"]))
    assert lists.to_strings() == ["00011" + "001" + "001" + "01" + "1" + "00001"]


@seeded
@given(st.text("01", max_size=200), st.integers(0, 99))
def test_a_garbled_list_changes_only_its_own_block(garbage, length):
    blocks = corrected(mac.Bits.zeros([9, length, 9]), mac.Bits.from_strings(["", garbage, ""]))
    assert blocks.to_strings()[::2] == ["0" * 9] * 2


@pytest.mark.parametrize(
    ("p", "least"),
    [
        (0, 0.995 * 4 / 7),
        (0.001, 0.54),
        (0.01, 0.49),
        pytest.param(0.1, 0.25, marks=pytest.mark.thorough),
    ],
)
def test_the_goodput_of_two_stage_lies_between_its_target_and_the_bound(p, least):
    report = repaired(f"noise:p={p}", random_bytes=1 << 17)
    entropy = -(p * np.log2(p / 3) + (1 - p) * np.log2(1 - p)) if p else 0
    assert report.delivered
    assert least < report.goodput_per_user < (2 - entropy) / 3


@pytest.mark.parametrize(
    "noise",
    [
        "p=0.03",
        pytest.param("p=0.03,burst=8", marks=pytest.mark.thorough),
        pytest.param("p=0.1,burst=500", marks=pytest.mark.thorough),
    ],
)
@pytest.mark.parametrize(
    "code",
    [
        "three-stage",
        pytest.param("searched", marks=pytest.mark.thorough),
        str(ROOT / "examples/kasami-lin.json"),
    ],
    ids=["three-stage", "searched", "codebook"],
)
def test_any_code_is_repaired(code, noise):
    assert repaired(f"noise:{noise}", code=code, random_bytes=2500).delivered


@pytest.mark.thorough
def test_a_slot_code_is_repaired_in_blocks_longer_than_its_own():
    report = repaired("noise:p=0.01", code=f"{ROOT}/examples/repeat_ties.py", random_bytes=300)
    assert (report.delivered, report.blocks) == (True, 1)


@pytest.mark.thorough
def test_short_and_unequal_messages_are_repaired():
    for seed in range(15):
        rng = Random(seed)
        sent = [rng.randbytes(rng.choice([0, 1, 2, 30])) for _ in range(3)]
        assert repaired("noise:p=0.1", files=sent, seed=seed, block_bits=100).messages == sent


@pytest.mark.parametrize(
    ("fault", "reason"),
    [
        pytest.param("noise:p=0.75", "too much noise", marks=pytest.mark.thorough),
        pytest.param("noise:p=1", "too much noise", marks=pytest.mark.thorough),
        pytest.param("noise:p=0.35", "too much noise", marks=pytest.mark.thorough),
        pytest.param(
            "feedback-noise:p=0.01", "an encoder that mishears", marks=pytest.mark.thorough
        ),
        ("stuck:node=1,value=1", "stuck cannot tell"),
        pytest.param("stuck:node=3,value=0", "stuck cannot tell", marks=pytest.mark.thorough),
        pytest.param("slip:node=2,slots=3", "come late", marks=pytest.mark.thorough),
    ],
)
def test_where_it_cannot_work_it_ends_with_the_reason(fault, reason):
    report = repaired(fault, random_bytes=1025, block_bits=8192)
    assert (report.delivered, report.blocks) == (False, 2)
    assert reason in report.error


def test_arq_around_it_repeats_the_blocks_that_were_misheard():
    job = {"random_blocks": 20, "block_bits": 512, "arq": True}
    report = repaired("noise:p=0.02", "feedback-noise:p=0.0002,node=1", **job)
    assert report.delivered
    assert report.repeats


@pytest.mark.thorough
@pytest.mark.parametrize("faults", ["noise:p=0.08", "noise:p=0.02 feedback-noise:p=0.001,node=2"])
def test_a_block_does_not_depend_on_its_batch(faults):
    lengths, code = np.array([5000, 1, 700, 0, *[200] * 12]), Repairing(TwoStage())
    rng = np.random.default_rng(0)
    messages = [mac.Bits.from_bytes(rng.bytes(2000), lengths) for _ in range(3)]

    def outcomes(blocks):
        adder = Adder(parse_faults(faults.split(), 3), 1, blocks)
        sent = transmit(code, lengths[blocks], [bits.select(blocks) for bits in messages], adder)
        return list(zip(sent.slots.tolist(), *(b.to_strings() for b in sent.decoded), strict=True))

    everything = np.arange(len(lengths))
    assert outcomes(everything) == [outcomes(block)[0] for block in everything[:, None]]


@pytest.mark.thorough
def test_it_survives_loss_and_crashes_in_the_same_slots_and_replays_from_its_sums(here):
    job = {"random_bytes": 5000, "block_bits": 8192, "scramble": True}
    faults = ["drop:p=0.1", "crash:block=1", "crash:node=channel,block=3"]
    calm = repaired("noise:p=0.02", **job)
    report = repaired("noise:p=0.02", *faults, **job, transport="tcp", trace="trace")
    replayed = json.loads(cli("trace", "replay", "trace", "--json").stdout)
    assert (report.delivered, report.restarts, replayed["delivered"]) == (True, 4, True)
    assert calm.slots == report.slots == replayed["slots"]
    assert cli("trace", "view", "trace").returncode == 0


def test_a_transfer_does_not_resume_with_other_remedies(here):
    job = {"random_blocks": 16, "block_bits": 64, "out": "out", "transport": "memory"}
    assert mac.run(**job, faults=["stall:node=1,block=8,ms=99000"]).blocks == 8
    for option in ("repair", "scramble"):
        with pytest.raises(mac.BadInput, match=f"another setting for {option}"):
            mac.run(**job, **{option: True})


@pytest.mark.thorough
def test_it_is_an_axis_of_a_plan_and_a_curve_under_the_bound():
    faults = ["noise:p=0.01", "noise:p=0.05"]
    rows = mac.sweep({"repair": [False, True], "fault": faults, "max_blocks": 1}, workers=1)
    assert [(row["repair"], row["block_errors"]) for row in rows] == [(False, 1), (True, 0)] * 2
    lines = {line.get_label(): line for line in mac.plot(rows, show="goodput").axes[0].lines}
    assert lines["bound for any code"].get_ydata()[0] == pytest.approx(0.634, abs=0.001)
    assert any(label.endswith("repair") for label in lines)
