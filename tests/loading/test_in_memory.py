"""Codes that exist only in the calling process, as in a notebook."""

import subprocess
import sys
import threading

import nbclient
import nbformat
import pytest
from commands import ROOT

import mac


def pausing():
    class Pausing(mac.Code):
        """Takes turns and then pauses, so a block of 8 bits has 16 + `pause` slots."""

        users, block_bits = 2, 8

        def __init__(self, pause=1):
            self.pause = pause

        def encode(self, user, message):
            for speaker in (1, 2):
                yield message if speaker == user else mac.Bits.zeros(message.lengths)
            yield mac.Bits.zeros(0 * message.lengths + self.pause)

        def decode(self, lengths):
            first, second = (yield mac.Round(lengths)), (yield mac.Round(lengths))
            yield mac.Round(0 * lengths + self.pause)
            return mac.Decoded([first.equals(1), second.equals(1)])

    return Pausing


def test_an_object_runs_over_sockets_and_is_sent_again_to_a_restarted_node():
    report = mac.run([b"ab", b"c"], code=pausing()(3), faults=["crash:node=1,block=1"])
    assert (report.messages, report.slots, report.restarts) == ([b"ab", b"c"], 38, 1)


@pytest.mark.thorough
def test_classes_and_objects_are_swept_on_workers_and_sockets():
    kind = pausing()
    plan = {"code": [kind, kind(2), "tdma"], "block_bits": 8, "max_blocks": 1}
    found = [(row["code"], row["slots"]) for row in mac.sweep(plan, workers=2)]
    assert found == [("Pausing", 17), ("Pausing (2)", 18), ("tdma", 24)]
    assert mac.sweep(plan | {"code": kind(5), "transport": "ipc"})[0]["slots"] == 21


def test_a_sweep_of_an_object_resumes_only_until_that_changes(tmp_path):
    plan, out = {"code": pausing()(), "max_blocks": 1}, tmp_path / "out.csv"
    assert mac.sweep(plan, out, workers=1) == mac.sweep(plan, out, workers=1)
    plan["code"].pause = 2
    with pytest.raises(mac.BadInput, match="has changed"):
        mac.sweep(plan, out)


def test_one_that_cannot_travel_says_so_and_still_runs_here():
    code = pausing()()
    code.lock = threading.Lock()
    with pytest.raises(mac.BadInput, match=r"cannot be sent to other processes.*lock"):
        mac.run(code=code)
    assert mac.sweep({"code": code, "max_blocks": 1}, workers=2)[0]["slots"] == 17


NOTEBOOK = """
import functools, os
from concurrent.futures import ThreadPoolExecutor
import mac

@functools.cache
def nth(message, place):
    return nth(message[1:], place - 1) if place else message[0]

class Cached(mac.SlotCode):
    users = 2

    @functools.cached_property
    def pick(self):
        return nth

    def next_bit(self, user, message, sums):
        speaker, place = divmod(len(sums), len(message))
        return self.pick(message, place) if speaker + 1 == user else 0

    def messages(self, length, sums):
        return (sums[:length], sums[length:]) if len(sums) == 2 * length else None

class Pooled(Cached):
    pool = ThreadPoolExecutor(1)

    def pick(self, message, place):
        return self.pool.submit(nth, message, place).result()

os.fork = None  # a fork would inherit the pool without its thread
Pooled().pick((1, 0), 1)
print(mac.run([b"a", b"b"], code=Cached).messages, mac.verify(Pooled, 1).zero_error)
"""


@pytest.mark.thorough
def test_caches_and_thread_pools_work_without_a_fork():
    done = subprocess.run([sys.executable, "-c", NOTEBOOK], capture_output=True, text=True)
    assert done.stdout == "[b'a', b'b'] True\n", done.stderr
    (warning,) = done.stderr.splitlines()
    assert warning.startswith("Pooled cannot be sent")
    assert "not kept apart" in warning


def test_what_a_class_prints_reaches_the_callers_own_output(capsys):
    class Talking(pausing()):
        def warm_up(self):
            print("warm")

    mac.run(code=Talking, random_bytes=1, transport="memory")
    assert capsys.readouterr().out == "warm\n" * 3


def test_results_show_users_text_as_text():
    code = pausing()()
    code.name = "<script>"
    report = mac.run(texts=["<b>", "$x$"], code=code, transport="memory")
    shown = [report, mac.verify(code, 1), mac.explain(["<b>", ""], code, text=True)]
    for html in (each._repr_html_() for each in shown):
        assert "<table" in html
        assert "<b>" not in html
        assert "<script" not in html


@pytest.mark.thorough
def test_the_example_notebook_runs_in_a_real_kernel(here):
    notebook = nbformat.read(ROOT / "examples/idea-to-figure.ipynb", 4)
    nbclient.NotebookClient(notebook, kernel_name="python3").execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    assert not [output for output in outputs if output.get("name") == "stderr"]
    tables = [
        output.data["text/html"] for output in outputs if "text/html" in output.get("data", ())
    ]
    for words in ("<iframe", "never settles", ">17/9<", "└─ 3", "delivered: every digest"):
        assert any(words in table for table in tables), words
    assert "image/png" in outputs[-1].data
    assert b"DejaVuSerif" in (here / "rate.pdf").read_bytes()
