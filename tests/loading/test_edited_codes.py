"""MessageStore belong to the text that made them, however and whenever a code is edited."""

import os
import subprocess
import sys

import pytest

import mac

# Takes turns, and then wastes PAUSE slots, so a block of 8 bits has 16 + PAUSE.
PAUSING = """
from mac import Bits, Code, Decoded, Round

class Pausing(Code):
    users, block_bits = 2, 8

    def encode(self, user, message):
        for speaker in (1, 2):
            yield message if speaker == user else Bits.zeros(message.lengths)
        yield Bits.zeros(0 * message.lengths + pause())

    def decode(self, lengths):
        first, second = (yield Round(lengths)), (yield Round(lengths))
        yield Round(0 * lengths + pause())
        return Decoded([first.equals(1), second.equals(1)])
"""
PAUSE = "def pause(): return {}\n"


def edit(path, text):
    """Within the same second, as far as Python's bytecode cache can tell."""
    path.write_text(text)
    os.utime(path, (10**9, 10**9))


def slots(code, out=None, **options):
    (row,) = mac.sweep({"code": code, "max_blocks": 1}, out, **{"workers": 1} | options)
    return row["slots"]


@pytest.fixture
def importable(here, monkeypatch):
    monkeypatch.syspath_prepend(here)
    monkeypatch.delenv("PYTHONDONTWRITEBYTECODE", raising=False)
    yield here
    for name in ("pausing", "helper"):
        sys.modules.pop(name, None)


def test_an_edited_module_is_read_again(importable):
    edit(importable / "pausing.py", PAUSING + PAUSE.format(1))
    __import__("pausing")
    assert slots("pausing:Pausing", "out.csv") == 17
    edit(importable / "pausing.py", PAUSING + PAUSE.format(2))
    with pytest.raises(mac.BadInput, match="has changed"):
        slots("pausing:Pausing", "out.csv")
    assert slots("pausing:Pausing", "out.csv", force=True) == 18
    assert mac.run(code="pausing:Pausing", random_blocks=1).slots == 18


@pytest.mark.thorough
@pytest.mark.parametrize(
    "use",
    [
        "from helper import pause",
        "def pause():\n    import helper\n    return helper.pause()",
        "pause = __import__('helper').pause",
    ],
    ids=["at the top", "in a function", "by name"],
)
def test_so_is_a_module_that_it_imports(importable, use):
    edit(importable / "pausing.py", PAUSING + use)
    edit(importable / "helper.py", PAUSE.format(1))
    __import__("helper")
    assert slots("pausing:Pausing", "out.csv") == 17
    edit(importable / "helper.py", PAUSE.format(2))
    with pytest.raises(mac.BadInput, match=r"helper, which .* has changed"):
        slots("pausing:Pausing", "out.csv")
    assert slots("pausing:Pausing") == 18


def test_an_edit_in_mid_sweep_fails_the_points_that_would_run_it(here):
    edit(here / "pausing.py", PAUSING + "from helper import pause")
    edit(here / "helper.py", PAUSE.format(1))
    plan = {"code": "pausing.py", "transport": ["memory", "ipc"], "max_blocks": 1}
    with pytest.raises(mac.Failure, match=r"point 2 .* has changed"):
        mac.sweep(plan, workers=1, progress=lambda *_: edit(here / "helper.py", PAUSE.format(2)))


def test_a_run_does_not_resume_with_another_helper(here):
    edit(here / "pausing.py", PAUSING + "from helper import pause")
    edit(here / "helper.py", PAUSE.format(1))
    job = {"code": "pausing.py", "random_blocks": 64, "out": "out", "transport": "memory"}
    assert mac.run(**job, faults=["stall:node=1,block=40,ms=99000"]).blocks > 0
    edit(here / "helper.py", PAUSE.format(2))
    with pytest.raises(mac.BadInput, match="helper, which the code uses, has changed"):
        mac.run(**job)


@pytest.mark.thorough
@pytest.mark.parametrize(
    "change",
    ["PAUSE = 2", "Pausing.note = 1", "open(__file__, 'a').write('# saved again')"],
    ids=["a variable", "the class", "its file"],
)
def test_a_script_resumes_its_sweep_only_until_it_changes_its_code(here, change):
    again = "mac.sweep({'code': '__main__:Pausing', 'max_blocks': 1}, 'out.csv')"
    lines = ["import mac", "PAUSE = 1", again, again, "print('resumed')", change, again]
    (here / "script.py").write_text(PAUSING + PAUSE.format("PAUSE") + "\n".join(lines) + "\n")
    done = subprocess.run([sys.executable, "script.py"], capture_output=True, text=True)
    assert done.stdout == "resumed\n"
    assert "has changed" in done.stderr
