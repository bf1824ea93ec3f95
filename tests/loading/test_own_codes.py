"""Users' codes in Python, and what `mac verify` makes of them."""

import json
import re
from fractions import Fraction

import pytest
from commands import ROOT, mac as command

import mac
from mac.analysis.explain import explain
from mac.analysis.verify import verify
from mac.errors import CodeError
from mac.loading import load_code

EXAMPLE = ROOT / "examples/repeat_ties.py"


class Turns(mac.SlotCode):
    name, users = "turns", 2

    def next_bit(self, user, message, sums):
        speaker, position = divmod(len(sums), len(message))
        return message[position] if speaker + 1 == user else 0

    def messages(self, length, sums):
        if len(sums) < self.users * length:
            return None
        return [sums[user * length :][:length] for user in range(self.users)]


class EightTurns(Turns):
    users = 8


class Reversing(Turns):
    def messages(self, length, sums):
        found = super().messages(length, sums)
        return found and [bits[::-1] for bits in found]


class Mute(Turns):
    def next_bit(self, user, message, sums):
        return super().next_bit(user, message, sums) if user == 1 else 0


class Peeking(mac.Code):
    """User 2 sends both messages, so the sums differ and the decoder is right."""

    name, users = "peeking", 2

    def encode(self, user, message):
        if user == 1:
            self.stolen = message
            yield mac.Bits.zeros(2 * message.lengths)
        else:
            yield mac.Bits.join([self.stolen, message])

    def decode(self, lengths):
        bits = (yield mac.Round(2 * lengths)).equals(1)
        return mac.Decoded([bits.cut(lengths), bits.cut(lengths, start=lengths)])


def test_two_stage_takes_seven_slots_for_four_bits():
    result = json.loads(command("verify", "two-stage", "--bits", "4", "--json").stdout)
    assert (result["zero_error"], result["mean_slots"], result["max_slots"]) == (True, "7", 8)


def test_codes_are_listed_with_rates_and_bounds():
    result = json.loads(command("codes", "--json").stdout)
    assert {"name": "two-stage", "users": 3, "rate_per_user": 4 / 7} in result["codes"]
    bounds = [(bound["users"], round(bound["rate_per_user"], 4)) for bound in result["bounds"]]
    assert bounds == [(3, 0.6038), (3, 0.6667), (2, 0.75), (2, 0.7911), (2, 0.7925)]


@pytest.mark.parametrize(
    ("code", "problem", "smallest"),
    [
        (Reversing, "the decoder is wrong", 2),
        (Mute, "give the same sums", 1),
        (Peeking, "slot 1, the input of user 2 depends on more", 1),
    ],
)
def test_verify_finds_a_smallest_counterexample(code, problem, smallest):
    example = verify(code(), 4).counterexample
    assert problem in example.problem
    assert {len(bits) for case in example.cases for bits in case.messages} == {smallest}


def test_verify_refuses_what_it_cannot_enumerate():
    with pytest.raises(mac.BadInput, match="18 bits"):
        verify(Turns(), 10)


def test_verify_proves_a_table():
    code = load_code(str(ROOT / "examples/three-stage-table.json"))
    assert verify(code).exact_sum_rate == Fraction(17, 9)


@pytest.mark.thorough
def test_eight_users():
    assert verify(EightTurns(), 1).mean_slots == 8
    assert explain(EightTurns(), list("10110001")).sums == [1, 0, 1, 1, 0, 0, 0, 1]
    assert mac.run(code=EightTurns(), random_bytes=5, transport="memory").delivered


def test_the_example_takes_three_slots_for_two_bits():
    assert verify(load_code(f"{EXAMPLE}:RepeatTies"), 2).mean_slots == 3


@pytest.mark.parametrize(
    ("statement", "problem"),
    [
        ("1 / 0", "raised ZeroDivisionError"),
        ("return 2", r"`next_bit\(\)` gave 2"),
        pytest.param(
            "__import__('threading').Event().wait()", "stalled", marks=pytest.mark.thorough
        ),
    ],
)
def test_a_failing_code_is_named_with_its_round(tmp_path, statement, problem):
    path = tmp_path / "broken.py"
    failing = f"if slot == 2: {statement}\n        if slot < length:"
    path.write_text(EXAMPLE.read_text().replace("if slot < length:", failing))
    with pytest.raises(CodeError, match=f"RepeatTies, encoder 1, round 3: {problem}"):
        explain(load_code(f"{path}:RepeatTies", timeout=4), ["1010", "0110"])


def test_the_fingerprint_follows_the_source_but_not_its_place_or_newlines(tmp_path):
    def fingerprint(source):
        (tmp_path / "copy.py").write_bytes(source)
        return load_code(f"{tmp_path / 'copy.py'}:RepeatTies").fingerprint

    source, original = EXAMPLE.read_bytes(), load_code(f"{EXAMPLE}:RepeatTies").fingerprint
    assert fingerprint(source.replace(b"\n", b"\r\n")) == original
    assert fingerprint(source.replace(b"user == 1", b"user == 2")) != original


def test_modules_and_entry_points(tmp_path, monkeypatch):
    (tmp_path / "offered.py").write_bytes(EXAMPLE.read_bytes())
    package = tmp_path / "offered-1.dist-info"
    package.mkdir()
    (package / "METADATA").write_text("Name: offered\nVersion: 1\n")
    (package / "entry_points.txt").write_text("[adder_mac.codes]\nties = offered:RepeatTies\n")
    monkeypatch.syspath_prepend(tmp_path)
    assert load_code("ties").fingerprint == load_code("offered:RepeatTies").fingerprint


@pytest.mark.parametrize(
    ("spec", "cause"),
    [
        ("two_stage", "unknown code .* two-stage"),
        ("absent.py:Name", "no such file"),
        (f"{EXAMPLE}:Absent", "there is no Absent; the module defines RepeatTies"),
        (mac.SlotCode, "cannot load SlotCode: .*abstract"),
        (len, "a name, or a class or object"),
        ("math:pi", "neither"),
    ],
)
def test_a_bad_name_is_refused(spec, cause):
    with pytest.raises(mac.BadInput, match=cause):
        load_code(spec)


def test_an_exception_is_traced_to_its_line_and_arguments(tmp_path):
    source = EXAMPLE.read_text().replace("message[slot]", "message[slot + 2]")
    (tmp_path / "broken.py").write_text(source)
    line = source[: source.index("slot + 2")].count("\n") + 1
    place = f"(broken.py, line {line}, in next_bit; called with (1, (1, 0), ()))"
    with pytest.raises(CodeError, match=re.escape(place)):
        explain(load_code(str(tmp_path / "broken.py")), ["10", "01"])


def test_a_file_with_two_codes_needs_a_name(tmp_path):
    (tmp_path / "two.py").write_text(EXAMPLE.read_text() + "class Other(RepeatTies): pass")
    with pytest.raises(mac.BadInput, match=r"add :Name.*RepeatTies, Other"):
        load_code(str(tmp_path / "two.py"))


def test_each_file_imports_its_own_neighbours(tmp_path):
    for bits in (5, 7):
        folder = tmp_path / str(bits)
        folder.mkdir()
        (folder / "tuning.py").write_text(f"BITS = {bits}")
        source = EXAMPLE.read_text() + "import tuning\nRepeatTies.block_bits = tuning.BITS"
        (folder / "mine.py").write_text(source)
        assert load_code(str(folder / "mine.py")).block_bits == bits
