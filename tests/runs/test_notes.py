"""A run says which code really ran, why its rate surprises, and which options would work."""

import json
import random
import re
import runpy

import pytest
from commands import ROOT, mac as command

import mac

TEXT = b"All work and no play makes Jack a dull boy. " * 400
NOISE = [random.Random(user).randbytes(16384) for user in range(3)]


def notes(**job):
    return mac.run(**job, transport="memory").notes


@pytest.mark.parametrize(
    ("job", "words"),
    [
        ({"files": [TEXT] * 3}, "above 4/7 because the data is not random; scramble=True"),
        ({"files": [TEXT, b"", b""], "scramble": True}, "below 4/7 because the messages differ"),
        ({"texts": ["Hi", "Yo", "Ok"]}, "above 4/7 because the data is not random"),
        ({"random_bytes": 2}, "by chance, since 16 bits per user are a small sample"),
        ({"code": "three-stage", "block_bits": 64}, "because the blocks are short"),
        ({"code": "three-stage", "block_bits": 64, "files": NOISE}, "because the blocks are short"),
        # Sums of 1 in every first slot are the worst case of this code.
        (
            {"code": "three-stage", "files": [b"\xff" * 9999, bytes(9999), bytes(9999)]},
            "not random",
        ),
        pytest.param(
            {"code": "cooperative", "random_bytes": 160 << 10},
            "blocks are short.*send more data",
            marks=pytest.mark.thorough,
        ),
        ({"random_bytes": 999, "arq": True}, "ARQ adds a check"),
        ({"random_bytes": 999, "arq": True, "faults": ["noise:p=0.002"]}, "ARQ had to send"),
        ({"repair": True, "faults": ["noise:p=0.01"]}, "places of the errors"),
        ({"repair": True, "block_bits": 256}, "on agreeing that it is right"),
        ({"code": f"{ROOT}/examples/kasami-lin.json"}, "lets some users send faster"),
    ],
)
def test_a_rate_that_surprises_gets_one_sentence_with_its_main_cause(job, words):
    (note,) = notes(**job)
    assert re.search(words, note), note


@pytest.mark.parametrize("job", [{}, {"random_bytes": 0}, {"files": [TEXT] * 3, "scramble": True}])
def test_an_ordinary_run_has_no_notes(job):
    assert notes(**job) == []


@pytest.mark.thorough
def test_the_size_that_the_note_on_a_fallback_names_is_the_least_that_runs_the_code():
    def stages(size):
        return set(mac.explain([bytes(size)] * 2, "cooperative-2").stages)

    note = notes(code="cooperative-2", random_bytes=99)[0]
    assert "repeat-ties ran in the place of cooperative-2" in note
    size = int(re.search(r"([\d,]+) bytes per user", note)[1].replace(",", ""))
    assert ("co" in stages(size - 1), "co" in stages(size)) == (False, True)
    assert "in the place of" not in str(notes(code="cooperative-2", random_bytes=size))


@pytest.mark.parametrize(
    ("job", "words"),
    [
        ({"code": "cooperative", "arq": True}, "three-stage ran in the place.*block_bits"),
        ({"code": "cooperative-2", "block_bits": 8000, "random_bytes": 1001}, "The last block"),
        ({"code": "three-stage", "block_bits": 4}, "two-stage ran in the place of three-stage"),
    ],
)
def test_other_fallbacks_are_named(job, words):
    assert re.search(words, notes(**{"random_bytes": 999} | job)[0])


@pytest.mark.parametrize(
    "line",
    [
        "run --code cooperative --bytes 8KiB --transport memory",
        pytest.param("explain 10110 00101 11100 --code cooperative", marks=pytest.mark.thorough),
        pytest.param(
            "coins find --coins 999 --forged 1 2 3 --code cooperative", marks=pytest.mark.thorough
        ),
        pytest.param("coins stats --coins 20 --code cooperative", marks=pytest.mark.thorough),
    ],
)
def test_a_command_says_in_words_and_in_json_that_the_fallback_ran(line):
    (note,) = json.loads(command(*line.split(), "--json").stdout)["notes"]
    assert "three-stage ran in the place of cooperative" in note
    assert note in command(*line.split()).stdout


@pytest.mark.thorough
def test_a_sweep_and_a_verification_say_that_the_fallback_ran(here):
    (here / "plan.toml").write_text("code = 'cooperative'\nblock_bits = 64\nmax_blocks = 1")
    said = "three-stage ran in the place of cooperative"
    assert f"Point 1: The code {said}" in command("sweep", "plan.toml", "--out", "o.csv").stdout
    assert said in (here / "o.csv").read_text()
    assert said in mac.verify("cooperative", 1).notes[0]


@pytest.mark.thorough
@pytest.mark.parametrize("code", ["searched", "cooperative"])
def test_a_code_that_suffers_under_repair_names_one_that_does_better(code):
    job = {"repair": True, "faults": ["noise:p=0.001"], "transport": "memory"}
    suffering, better = mac.run(code=code, **job), mac.run(code="three-stage", **job)
    assert re.search(f"{code} suffers under repair.*three-stage", suffering.notes[0])
    assert "suffers" not in str(better.notes)
    assert suffering.rate_per_user / better.rate_per_user == pytest.approx(0.5, abs=0.05)


@pytest.mark.thorough
@pytest.mark.parametrize(
    "job",
    [
        {"repair": True, "arq": True, "arq_limit": 8, "faults": ["feedback-noise:p=0.0001"]},
        {"repair": True, "faults": ["feedback-noise:p=0.001,node=2"]},
        {"arq": True, "block_bits": 8192, "faults": ["noise:p=0.001"]},
        {"arq": True, "faults": ["noise:p=0.02"], "random_bytes": 64},
    ],
    ids=str,
)
def test_blocks_too_long_for_the_noise_fail_with_options_that_work(job):
    job = {"random_bytes": 4096, "transport": "memory"} | job
    advice = re.findall(r"(\w+)=(True|\d+)", mac.run(**job).error)
    options = {keyword: value == "True" or int(value) for keyword, value in advice}
    assert "block_bits" in options
    assert mac.run(**job | options).delivered


@pytest.mark.parametrize(
    ("line", "flag"),
    [
        ("run --transport memory --bytes 1 --arq-limit 64", "--arq-limit"),
        ("run --transport memory --bytes 1 --arq-limit 5", "--arq-limit"),
        ("run --transport memory --bytes 1 --force", "--force"),
        ("run --transport memory --text a --text b --text c --seed 1", "--seed"),
        ("coins find --coins 9 --forged 1 2 3 --static --code tdma", "--code"),
        ("coins stats --coins 9 --static --code tdma", "--code"),
        ("coins stats --coins 16 --samples 99", "--samples"),
        ("run --transport memory --bytes 1 --arq --arq-limit 5 --seed 1", None),
    ],
)
def test_an_option_without_effect_gets_one_warning_and_the_command_succeeds(line, flag):
    done = command(*line.split())
    assert done.returncode == 0
    assert re.findall(r"(\S+) has no effect", done.stderr) == ([flag] if flag else [])


def test_a_keyword_without_effect_gets_a_warning(caplog):
    mac.run(random_bytes=1, transport="memory", arq_limit=5)
    mac.find_forged(9, lambda coins: sum(c in coins for c in (1, 2, 3)), "tdma", static=True)
    assert re.findall(r"(\S+) has no effect", caplog.text) == ["arq_limit", "code"]


class Ternary(mac.StrategyCode):
    """Its six tuples take 11 slots, so its rate is 6 log2(6) / 22 = 0.705."""

    sizes = 2, 3

    def next_bit(self, user, message, sums):
        return message if user == 1 else int(message == len(sums) + 1)


class Overstated(Ternary):
    rate_per_user = 0.75


TIES = f"{ROOT}/examples/repeat_ties.py"


class Unstated(runpy.run_path(TIES)["RepeatTies"]):
    rate_per_user = None


@pytest.mark.parametrize(
    ("job", "words"),
    [
        pytest.param(
            {"code": Ternary},
            r"about 0.7[01], because this code lets some users send faster",
            marks=pytest.mark.thorough,
        ),
        pytest.param(
            {"code": Ternary, "transport": "tcp"},
            "lets some users send faster",
            marks=pytest.mark.thorough,
        ),
        pytest.param(
            {"code": Ternary, "random_blocks": 999, "block_bits": 1},
            "the blocks are short",
            marks=pytest.mark.thorough,
        ),
        pytest.param(
            {"code": Ternary, "random_blocks": 99, "block_bits": 256, "arq": True},
            "ARQ adds a check",
            marks=pytest.mark.thorough,
        ),
        pytest.param(
            {"code": Ternary, "files": [bytes(1000), bytes(1584)]},
            "the data is not random",
            marks=pytest.mark.thorough,
        ),
        pytest.param(
            {"code": Unstated, "files": [b"\xff" * 99, bytes(99)]},
            "the data is not random",
            marks=pytest.mark.thorough,
        ),
        pytest.param(
            {"code": Unstated, "files": [NOISE[0][:99], b""]},
            "the messages differ in length",
            marks=pytest.mark.thorough,
        ),
        ({"code": Overstated, "random_blocks": 99}, "check the code's `rate_per_user`"),
    ],
)
def test_a_users_code_that_falls_below_its_rate_gets_a_note_too(job, words):
    (note,) = mac.run(**{"transport": "memory"} | job).notes
    assert re.search(words, note), note


@pytest.mark.thorough
@pytest.mark.parametrize(
    "job",
    [{"random_blocks": 99}, {"random_blocks": 4}, {"files": [NOISE[0][:10000], NOISE[1][:15849]]}],
)
def test_a_users_code_that_reaches_its_rate_gets_none(job):
    assert notes(code=Ternary, **job) == []
