import json
import subprocess

import pytest
from commands import mac as cli
from reference import two_stage_slots

import mac
from mac.runs.command import run_command

TEXTS = ["Grüße, 世界", "<b>&amp;</b> [red]", "-\x1b[2J\t'$(x)'\n"]


def test_texts_arrive_in_the_slots_of_their_bytes():
    done = cli("run", "--json", *(word for text in TEXTS for word in ("--text", text)))
    report = json.loads(done.stdout)
    assert report["texts"] == TEXTS
    assert report["slots"] == two_stage_slots([text.encode() for text in TEXTS])
    assert "messages" not in report


@pytest.mark.parametrize(
    "command",
    [
        ["run", "--text", "a", "--text", TEXTS[0], "--text"],
        ["explain", "--text", "--", "a", TEXTS[0]],
    ],
)
def test_what_arrived_is_shown_as_text(command):
    shown = cli(*command, TEXTS[2]).stdout
    assert TEXTS[0] in shown
    assert r"-\x1b[2J" in shown
    assert "\x1b" not in shown


def test_damaged_texts_are_shown_as_they_came():
    report = mac.run(texts=["a", "é", ""], faults=["stuck:value=0"], transport="memory")
    assert (report.delivered, report.texts) == (False, ["\0", "\0\0", ""])


def test_bytes_are_messages_and_come_back(tmp_path):
    sent = [b"\xff\0", bytearray(b"two"), b""]
    report = mac.run(sent, out=tmp_path)
    assert (report.messages, report.texts) == (sent, None)
    assert (tmp_path / "user-2.bin").read_bytes() == b"two"


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"texts": ["a", "b"], "code": "two-stage"}, "needs 3 messages, one per user, not 2"),
        ({"texts": "abc"}, "needs 2 to 16 messages, one per user, not 1"),
        ({"files": b"abc"}, "needs 2 to 16 messages, one per user, not 1"),
        ({"texts": ["a", "b\udcff", "c"]}, "user 2 is not UTF-8 at character 2"),
        ({"texts": ["a", "b", b"c"]}, "user 3 must be a str"),
        ({"files": [b"a", 7, b"c"]}, "user 2 must be bytes or a path, not int"),
        ({"texts": ["a"] * 3, "files": ["x"] * 3}, "files or texts"),
        ({"texts": ["a"] * 3, "random_bytes": 1}, "only one of these"),
    ],
)
def test_messages_that_do_not_fit_are_refused(options, cause):
    with pytest.raises(mac.BadInput, match=cause):
        mac.run(**options)


def test_a_text_is_explained_by_its_bits():
    told = json.loads(cli("explain", "--text", "H", "é", "", "--json").stdout)
    assert told["messages"] == ["01001000", "1100001110101001", ""]
    assert told["texts"] == ["H", "é", ""]


def test_a_command_gives_the_shell_its_very_texts():
    line = run_command({"texts": [*TEXTS, ""], "arq": True, "window": None})
    assert "\x1b" not in line
    echoed = subprocess.check_output(["sh", "-c", f"printf '%s\\0' {line}"], text=True)
    assert echoed.split("\0")[3:-1:2] == [*TEXTS, ""]
