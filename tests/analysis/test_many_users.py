"""Tests `verify` and `explain` with other numbers of users than three, and with shares."""

import json
from fractions import Fraction
from math import log2

import pytest
from commands import mac as command

import mac
from mac.analysis.comparison import compared
from mac.analysis.enumeration import Enumeration
from mac.analysis.explanation import Explanation
from mac.analysis.positions import Positions
from mac.codes.greedy import tree
from mac.codes.table.rate import estimated_sum_rate
from mac.loading import load_code

BITS = list("1011001110101111")


class Turns(mac.Code):
    users = 16

    def encode(self, user, message):
        for speaker in range(1, 17):
            yield message if speaker == user else mac.Bits.zeros(message.lengths)

    def decode(self, lengths):
        heard = []
        for _ in range(16):
            heard.append((yield mac.Round(lengths)).equals(1))
        return mac.Decoded(heard)


class SlotTurns(mac.SlotCode):
    users = 16

    def next_bit(self, user, message, sums):
        speaker, place = divmod(len(sums), len(message))
        return message[place] if speaker + 1 == user else 0

    def messages(self, length, sums):
        if len(sums) == 16 * length:
            return [sums[at * length : (at + 1) * length] for at in range(16)]
        return None


class AllThenTurns(mac.StrategyCode):
    """All send at once, which gives every sum up to 16. Then all but the last take turns."""

    sizes = (2,) * 16

    def next_bit(self, user, message, sums):
        return message if len(sums) in (0, user) else 0

    def messages(self, sums):
        return (*sums[1:], sums[0] - sum(sums[1:])) if len(sums) == 16 else None


@pytest.mark.thorough
@pytest.mark.parametrize("code", [Turns, SlotTurns, AllThenTurns])
def test_own_codes_may_have_sixteen_users(code):
    report = mac.run(code=code, random_bytes=1, transport="memory", debug=True)
    assert (report.delivered, report.slots) == (True, 16 * 8)
    assert mac.explain(["1"] * 16, code, debug=True).decoded == ["1"] * 16


def test_a_codebook_may_have_sixteen_users(tmp_path):
    words = [["0" * 16, f"{1 << 15 | 1 << user:016b}"] for user in range(16)]
    (path := tmp_path / "wide.json").write_text(json.dumps({"codebooks": words}))
    assert mac.verify(str(path)).rates_by_user == [1 / 16] * 16
    told = mac.explain(["1"] * 16, str(path))
    assert (told.sums, told.decoded) == ([16] + [1] * 15, ["1"] * 16)


@pytest.mark.parametrize(("name", "length"), [("greedy-2", 5), ("greedy-9", 1), ("greedy-3-1", 2)])
def test_following_the_lists_counts_the_slots_of_sending_every_tuple(name, length):
    code = load_code(name)
    slots = Enumeration(code, length).slots.tolist()
    assert sorted(tree.endings(code, length).elements()) == sorted(slots)


def test_verify_takes_shares_and_refuses_those_that_are_too_far_apart():
    verdict = json.loads(command("verify", "greedy", "--shares=3,2,1", "--json").stdout)
    assert (verdict["code"], verdict["zero_error"]) == ("greedy-3-2-1", True)
    rate = verdict["sum_rate"]
    assert verdict["rates_by_user"] == pytest.approx([rate / 2, rate / 3, rate / 6])
    with pytest.raises(mac.BadInput, match="even its shortest block holds 65 bits"):
        mac.verify("greedy", shares=(64, 1))
    with pytest.raises(mac.BadInput, match="is for 3 users, not 4"):
        mac.verify("two-stage", users=4)


@pytest.mark.thorough
def test_verify_covers_sixteen_users():
    verdict = mac.verify("greedy", users=16)
    assert (verdict.zero_error, verdict.checked[:16]) == (True, "all 65536 tuples")
    assert 1 < verdict.sum_rate < log2(17)


def test_verify_notices_tuples_that_the_lists_do_not_tell_apart(monkeypatch):
    right = tree.endings
    monkeypatch.setattr(tree, "endings", lambda *block: right(*block) - right(block[0], 1))
    monkeypatch.setattr("mac.analysis.verify.MAX_SENT_BITS", 0)
    assert "tell only 0 tuples apart" in mac.verify("greedy", 1, users=9).error


def test_a_verdict_puts_its_rate_among_the_codes_and_the_bounds():
    verdict = mac.verify("tdma", 1, users=4)
    assert (verdict.mean_slots, verdict.rates_by_user) == (Fraction(4), [1 / 4] * 4)
    assert dict(verdict.rows())["compared"].startswith(
        "this code on short blocks 1.0000 = tdma 1.0000 < capacity without feedback 2.0306 < greedy"
    )
    assert compared("mine", 1.99, 3).endswith("< mine 1.9900 < counting bound 2.0000")


def test_the_stated_rate_of_searched_is_that_of_its_table():
    code = load_code("searched")
    assert 3 * code.rate_per_user == pytest.approx(estimated_sum_rate(code.table), abs=1e-9)


def test_explain_fits_sixteen_users_into_a_hundred_columns():
    told = mac.explain(BITS)
    assert (told.code, told.decoded) == ("greedy-16", BITS)
    assert told.known[-1].endswith(" ".join(BITS))
    lines = command("explain", *BITS).stdout.splitlines()
    assert max(map(len, lines)) <= 100
    _, _, *groups, total = lines[2].split()[:7]
    assert "".join(groups) == "".join(bits[0] for bits in told.inputs)
    assert "".join(groups).count("1") == int(total)
    assert lines[-1].split() == ["user", "16", "1", "1"]


def test_many_users_get_a_row_each_with_their_wrong_bits():
    told = Explanation("mine", ["11"] * 9, [""] * 9, [], [], [], ["11"] * 8 + ["00"], [])
    header, rows = told.message_table()
    assert (header, rows[8]) == (["", "sent", "decoded", "wrong bits"], ["user 9", "11", "00", "2"])


def test_explain_takes_shares_and_counts_the_messages():
    told = mac.explain(["1101", "01"], "tdma", shares=(2, 1))
    assert told.sums == [1, 1, 0, 1, 0, 1]
    with pytest.raises(mac.BadInput, match="5 users need 5 messages"):
        mac.explain(["1", "0"], users=5)
    with pytest.raises(mac.BadInput, match="2 to 16 messages"):
        mac.explain(["1"] * 17)


def test_many_candidates_of_a_position_become_one_pattern():
    reader = Positions(load_code("tdma-6")).reader(1)
    clues = [reader.hear(turn, 1, bit).candidates for turn, bit in enumerate([1, 0, 1, 1, 0], 1)]
    assert (clues[:2], clues[4]) == ([("1?????",), ("10????",)], ("101101", "101100"))
