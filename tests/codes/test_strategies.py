from collections import Counter
from fractions import Fraction
from itertools import product
from math import log2

import pytest

import mac
from mac.codes.interface import answer_table


class Trits(mac.StrategyCode):
    """User 1 has 3 messages and user 2 has 5. They send two bits together, and the rest in turn."""

    sizes = 3, 5

    def next_bit(self, user, message, sums):
        # Slots 1 and 2 add the low bits; each tie is repeated by user 1; last, user 2's high bit.
        if len(sums) < 2:
            return message >> len(sums) & 1
        ties = [place for place in (0, 1) if sums[place] == 1]
        if len(sums) - 2 < len(ties):
            return message >> ties[len(sums) - 2] & 1 if user == 1 else 0
        return message >> 2

    def messages(self, sums):
        if len(sums) < 3 + sums[:2].count(1):
            return None
        repeats = iter(sums[2:])
        one = [next(repeats) if total == 1 else total // 2 for total in sums[:2]]
        two = [total - bit for total, bit in zip(sums, one, strict=False)]
        return one[0] + 2 * one[1], two[0] + 2 * two[1] + 4 * sums[-1]


SLOTS = [3 + ((a ^ b) & 3).bit_count() for a in range(3) for b in range(5)]
MEAN = Fraction(sum(SLOTS), 15)


@pytest.mark.thorough
def test_all_its_tuples_are_tried():
    verdict = mac.verify(Trits)
    assert (verdict.zero_error, verdict.mean_slots, verdict.max_slots) == (True, MEAN, 5)
    assert verdict.sum_rate == pytest.approx(log2(15) / MEAN)
    assert mac.verify(Trits, bits=3).zero_error


def test_it_runs_over_tcp_at_its_ideal_rate():
    report = mac.run(code=Trits, random_blocks=50)
    assert report.delivered
    assert report.rate_per_user == pytest.approx(log2(15) / MEAN / 2, rel=0.005)


@pytest.mark.thorough
def test_files_of_any_length_arrive():
    for sent in ([b"", b""], [b"\xff" * 700, b"\0"], [b"", b"\xff" * 3]):
        assert mac.run(sent, code=Trits(), transport="memory").messages == sent


def variant(**members):
    return type("Variant", (Trits,), members)


@pytest.mark.parametrize(
    ("code", "problem"),
    [
        pytest.param(
            variant(sizes=(5, 5)),
            "give the same sums: (0, 4) and (4, 0)",
            marks=pytest.mark.thorough,
        ),
        pytest.param(
            variant(messages=lambda _, sums: (0, 0) if len(sums) == 5 else None),
            "the decoder is wrong: (0, 1)",
            marks=pytest.mark.thorough,
        ),
        pytest.param(
            variant(messages=lambda *_: None, max_slots=40),
            "has not ended after `max_slots`",
            marks=pytest.mark.thorough,
        ),
        pytest.param(
            variant(messages=lambda *_: 7),
            "`messages()` gave 7, and not a number for each user",
            marks=pytest.mark.thorough,
        ),
        (variant(next_bit=lambda *_: 2), "`next_bit()` gave 2"),
    ],
)
def test_a_wrong_strategy_is_told_where(code, problem):
    verdict = mac.verify(code)
    assert verdict.zero_error is False
    assert problem in verdict.error


def test_words_that_noise_leaves_without_an_end_are_flagged():
    def messages(self, sums):
        return None if 2 in sums[2:] else Trits.messages(self, sums)

    job = {"random_blocks": 2, "faults": ["noise:p=0.01"], "transport": "memory"}
    assert mac.run(code=variant(messages=messages, max_slots=5), **job).noticed_errors == 2


@pytest.mark.parametrize("members", [{"sizes": 3}, {"sizes": (3, 1)}, {"sizes": [3]}, {"users": 3}])
def test_bad_sizes_are_refused(members):
    with pytest.raises(mac.BadInput, match="`sizes`"):
        mac.verify(variant(**members))


class Derived(mac.StrategyCode):
    sizes, next_bit = Trits.sizes, Trits.next_bit


def slots_until_alone(one, two):
    """The first slot after which no other tuple of `Trits` has the same sums, by brute force."""

    def sums_of(messages):
        sums = ()
        for _ in range(5):
            sums += (sum(Trits().next_bit(*each, sums) for each in enumerate(messages, 1)),)
        return sums

    others = [sums_of(each) for each in product(range(3), range(5)) if each != (one, two)]
    return next(n for n in range(6) if all(s[:n] != sums_of((one, two))[:n] for s in others))


@pytest.mark.thorough
def test_a_derived_decoder_ends_as_soon_as_one_tuple_is_left():
    slots = [slots_until_alone(*messages) for messages in product(range(3), range(5))]
    verdict = mac.verify(Derived)
    assert (verdict.zero_error, verdict.mean_slots) == (True, Fraction(sum(slots), 15))
    assert (Derived().messages((2,)), Derived().messages((2, 1))) == (None, (1, 3))
    sent = [b"\xff" * 700, b"any text"]
    assert mac.run(sent, code=Derived).messages == sent


def test_a_derived_decoder_flags_sums_that_no_tuple_gives():
    job = {"random_blocks": 2, "transport": "memory", "code": Derived}
    assert mac.run(faults=["noise:p=0.05", "feedback-noise:p=0.05"], **job).noticed_errors == 2


@pytest.mark.thorough
@pytest.mark.parametrize(
    "next_bit",
    [
        lambda _, user, message, sums: message * (not sums),
        lambda _, user, message, sums: [message][len(sums)],
    ],
)
def test_without_a_decoder_two_tuples_with_the_same_sums_are_shown(next_bit):
    code = type("Adding", (mac.StrategyCode,), {"sizes": (2, 2), "next_bit": next_bit})
    verdict = mac.verify(code)
    assert verdict.zero_error is False
    first, second = verdict.counterexample.cases
    assert (first.messages, second.messages, first.sums) == (["0", "1"], ["1", "0"], second.sums)
    assert "(0, 1) and (1, 0)" in mac.run(code=code, random_bytes=8, transport="memory").error


@pytest.mark.thorough
def test_a_sweep_of_an_object_resumes(tmp_path):
    plan, out = {"code": Derived(), "max_blocks": 1}, tmp_path / "out.csv"
    assert mac.sweep(plan, out, workers=1) == mac.sweep(plan, out, workers=1)


def test_too_many_tuples_for_a_derived_decoder_are_refused():
    with pytest.raises(mac.BadInput, match="write `messages"):
        mac.run(code=type("Huge", (Derived,), {"sizes": (2**32, 2**32)}))


@pytest.mark.thorough
def test_each_question_is_asked_once_in_a_run_and_anew_in_the_next():
    asked = Counter()

    class Counting(Trits):
        def next_bit(self, *question):
            asked[question] += 1
            return super().next_bit(*question)

        def messages(self, sums):
            asked[sums] += 1
            return super().messages(sums)

    for runs in (1, 2):
        assert mac.run(code=Counting, random_blocks=8, batch_bits=4096, debug=True).delivered
        assert set(asked.values()) == {runs}


def test_answers_that_outgrow_their_memory_are_dropped_and_change_nothing(monkeypatch):
    job = {"code": Trits, "random_blocks": 8, "block_bits": 64, "batch_bits": 128, "debug": True}
    usual = mac.run(faults=["noise:p=0.01"], **job)
    monkeypatch.setattr(answer_table, "MAX_WORDS", 100)
    cramped = mac.run(faults=["noise:p=0.01"], **job)
    assert (cramped.slots, cramped.bit_errors) == (usual.slots, usual.bit_errors)
    assert usual.bit_errors
