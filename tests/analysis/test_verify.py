"""`mac verify` passes what is right, fails what is wrong, and says when it cannot tell."""

import json
from math import log2
from pathlib import Path

import pytest
from commands import ODD_CODES, ROOT, mac

BOOK, TABLE_FILE = (f"{ROOT}/examples/{name}.json" for name in ("kasami-lin", "three-stage-table"))
TABLE = Path(TABLE_FILE).read_text()


def verdict(code, *options):
    done = mac("verify", f"{ODD_CODES}:{code}" if code[0].isupper() else code, *options, "--json")
    result = json.loads(done.stdout)
    assert done.returncode == (0 if result["zero_error"] else 1)
    return result


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("code", "problem", "length"),
    [
        ("WrongAlone", "the decoder is wrong when the block is sent alone", 4),
        ("WrongInMixedLengths", "the decoder is wrong when the block is number", None),
        ("WrongOutOfOrder", "the decoder is wrong when the block is number", 1),
    ],
)
def test_a_fault_that_needs_a_certain_batch_is_shown_as_it_happened(code, problem, length):
    example = verdict(code)["counterexample"]
    (case,) = example["cases"]
    assert problem in example["problem"]
    assert case["decoded"] != case["messages"]
    assert length in (None, len(case["messages"][0]))


def test_a_block_must_end_where_its_sums_say():
    example = verdict("LingeringFirst")["counterexample"]
    shorter, longer = sorted((case["sums"] for case in example["cases"]), key=len)
    assert example["problem"] == "the sums do not tell where the block ends"
    assert longer[: len(shorter)] == shorter != longer


def test_a_block_must_take_the_same_slots_alone():
    example = verdict("LingeringAlone")["counterexample"]
    assert example["problem"] == "a block gives other sums when it is sent alone"
    assert [case["sums"] for case in example["cases"]] == [[0, 0], [0, 0, 0]]


@pytest.mark.thorough
def test_rounds_that_depend_on_the_batch_get_a_warning():
    skipping, regular = (verdict(code, "--bits", 2) for code in ("Skipping", "three-stage"))
    assert skipping["zero_error"] is True
    assert "feedback-noise" in skipping["warning"]
    assert regular["warning"] is None


def test_unequal_rates_slot_by_slot():
    result = verdict("OneToThree", "--bits", 2)
    assert (result["zero_error"], result["mean_slots"], result["sum_rate"]) == (True, "8", 1)


@pytest.mark.thorough
def test_a_code_is_given_no_larger_batch_than_it_asks_for():
    assert verdict("SmallBatches", "--bits", 5)["zero_error"] is True


@pytest.mark.parametrize(
    ("code", "cause"),
    [pytest.param("Hanging", "stalled", marks=pytest.mark.thorough), ("Endless", "does not end")],
)
def test_a_code_that_is_cut_off_is_undecided(code, cause):
    result = verdict(code, "--timeout", 4)
    assert (result["zero_error"], result["counterexample"]) == (None, None)
    assert result["error"].startswith("undecided")
    assert cause in result["error"]


def test_a_broken_table_is_a_verdict_and_a_misspelt_one_a_refusal(here):
    (here / "broken.json").write_text(TABLE.replace("1aB 3Ab 2A", "1aa 3Ab 2A"))
    result = verdict("broken.json")
    assert (result["code"], result["zero_error"]) == ("broken.json", False)
    assert "state 1: run: sum 2" in result["counterexample"]["problem"]
    (here / "misspelt.json").write_text(TABLE.replace("send", "sned"))
    assert mac("verify", "misspelt.json").returncode == 2


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        pytest.param(
            ["tdma"],
            {"mean_slots": "12", "sum_rate": 1, "checked": "all 4096 tuples"},
            marks=pytest.mark.thorough,
        ),
        (["two-stage", "--bits", 1], {"mean_slots": "7/4", "sum_rate": 12 / 7, "max_slots": 2}),
        ([BOOK], {"mean_slots": "2", "sum_rate": log2(6) / 2, "checked": "all 6 tuples of words"}),
        ([BOOK, "--bits", 1], {"checked": "all 4 tuples of messages"}),
        ([TABLE_FILE], {"sum_rate": 17 / 9, "mean_slots": None, "checked": "all 3 states"}),
        pytest.param(
            [TABLE_FILE, "--bits", 1],
            {"exact_sum_rate": "17/9", "checked": "all 8 tuples"},
            marks=pytest.mark.thorough,
        ),
    ],
)
def test_what_is_checked_and_what_it_comes_to(arguments, expected):
    result = verdict(*arguments)
    assert result["checked"].startswith(expected.pop("checked", ""))
    assert {key: result[key] for key in expected} == pytest.approx(expected)


def test_colliding_words_are_shown_with_their_sums(here):
    (here / "book.json").write_text('{"codebooks": [["00", "11"], ["00", "01", "11"]]}')
    cases = verdict("book.json", "--bits", 2)["counterexample"]["cases"]
    assert [(case["sums"], case["stages"]) for case in cases] == [([1, 1], ["", ""])] * 2
    assert sorted(case["decoded"] == case["messages"] for case in cases) == [False, True]


@pytest.mark.thorough
def test_up_to_four_bits_every_tuple_goes_alone():
    (case,) = verdict("WrongOnOneTuple")["counterexample"]["cases"]
    assert case["messages"] == ["0000", "0001"]
