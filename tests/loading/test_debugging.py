"""What the author of a code sees of it: prints, breakpoints and tracebacks."""

import os
import signal
import sys
import threading
import traceback

import nbclient
import nbformat
import pytest
from commands import mac as command

import mac


def turns(before):
    """A code that calls `before()` whenever a bit is asked of it."""

    class Turns(mac.SlotCode):
        users = 2

        def next_bit(self, user, message, sums):
            before()
            speaker, place = divmod(len(sums), len(message))
            return message[place] if speaker + 1 == user else 0

        def messages(self, length, sums):
            return (sums[:length], sums[length:]) if len(sums) == 2 * length else None

    return Turns


def functions_in(error):
    return [frame.name for frame in traceback.extract_tb(error.__traceback__)[1:]]


async def test_debug_keeps_every_call_in_the_callers_thread_also_inside_an_event_loop():
    places = set()
    code = turns(lambda: places.add((os.getpid(), threading.get_ident())))
    report = mac.run([b"a", b"b"], code=code, debug=True)
    verdict = mac.verify(code, 1, debug=True)
    assert (report.delivered, verdict.zero_error) == (True, True)
    assert mac.explain(["1", "0"], code, debug=True).sums == [1, 0]
    assert places == {(os.getpid(), threading.get_ident())}
    assert all("not kept apart" in notes[-1] for notes in (report.notes, verdict.notes))


@pytest.mark.parametrize("debug", [False, True])
def test_explain_prints_only_the_calls_of_its_own_block(debug, capsys):
    told = mac.explain(["101", "011"], turns(lambda: print("call")), debug=debug)
    assert capsys.readouterr().out == "call\n" * 2 * 6
    assert told.known[0] == "1?? ???"


def test_explain_of_one_bit_makes_few_calls():
    calls = []
    mac.explain(["1", "0"], turns(lambda: calls.append(1)), debug=True)
    # The block has 4 calls, and 2 tables of all tuples have 4 + 4 + 2 different questions at most.
    assert len(calls) <= 4 + 2 * 12


PAUSING = """
import mac
class Pausing(mac.{form}):
    users, sizes = 2, (2, 2)
    def next_bit(self, user, own, sums):
        if user == 2 and not sums:
            breakpoint()
        return {bit}
"""
FORMS = {
    "StrategyCode": "own * (user == len(sums) + 1)",
    "CycleCode": "own[0] * (user == 1) if sums else mac.FRESH",
}


@pytest.mark.parametrize(
    ("form", "job"),
    [
        ("StrategyCode", "run --bytes 1 --code pausing.py"),
        ("CycleCode", "verify pausing.py"),
        pytest.param("StrategyCode", "verify pausing.py", marks=pytest.mark.thorough),
        pytest.param("StrategyCode", "explain 1 0 --code pausing.py", marks=pytest.mark.thorough),
    ],
)
def test_a_breakpoint_needs_debug_and_then_gives_a_prompt(form, job, here):
    (here / "pausing.py").write_text(PAUSING.format(form=form, bit=FORMS[form]))
    plain = command(*job.split())
    assert plain.returncode == 1
    assert (
        "needs --debug on run, verify or explain (pausing.py, line 7" in plain.stdout + plain.stderr
    )
    stopped = command(*job.split(), "--debug", input="p user * 111\n" + "continue\n" * 6)
    assert stopped.returncode == 0, stopped.stderr
    assert "(Pdb) 222" in stopped.stderr


def failing():
    raise LookupError("mine")


@pytest.mark.parametrize("debug", [False, True])
def test_an_exception_shows_only_the_authors_frames(debug):
    with pytest.raises(mac.Failure, match="LookupError: mine") as raised:
        mac.explain(["1", "0"], turns(failing), debug=debug)
    assert functions_in(raised.value) == ["next_bit", "failing"]
    text = "".join(traceback.format_exception(raised.value))
    assert text.count("Traceback") == 1
    assert 'raise LookupError("mine")' in text


@pytest.mark.thorough
def test_a_verdict_and_a_report_show_them_in_a_notebook():
    for result in (mac.verify(turns(failing)), mac.run(code=turns(failing), random_bytes=1)):
        assert "in next_bit: before()" in result._repr_html_()


@pytest.mark.thorough
@pytest.mark.parametrize("transport", ["memory", "tcp"])
def test_a_stall_names_its_place(transport, here):
    (here / "waits.py").write_text(
        "import threading, mac\n"
        "class Waits(mac.StrategyCode):\n"
        "    sizes = 2, 2\n"
        "    def next_bit(self, user, message, sums):\n"
        "        threading.Event().wait()\n"
    )
    report = mac.run(code="waits.py", random_bytes=1, timeout=2, transport=transport)
    assert "stalled: no answer within 1 s (waits.py, line 5, in next_bit)" in report.error


def test_messages_name_keywords_in_python_and_flags_in_a_command(here):
    mac.run(random_bytes=1, transport="memory", out="out")
    with pytest.raises(mac.BadInput, match=r"or use force=True$") as raised:
        mac.run(random_bytes=1, out="out")
    assert functions_in(raised.value) == []
    assert command("run", "--bytes", 1, "--out", "out").stderr.endswith("or use --force\n")


CODES = f"""
import os, pdb, signal, mac
KERNEL = os.getpid()
os.environ.pop("MAC_PROGRESS")

def endless():
    os.kill(KERNEL, {int(signal.SIGINT)})
    while True: pass

def strategy(trouble):
    class Mine(mac.StrategyCode):
        sizes = 2, 2
        def next_bit(self, user, message, sums):
            return trouble()
    return Mine

def cycle(trouble):
    class Mine(mac.CycleCode):
        users = 2
        def next_bit(self, role, sent, sums):
            return trouble()
    return Mine
"""
SWEEP = """
SPEAKERS = {speakers}
class Turns(mac.StrategyCode):
    sizes = 2, 2
    def next_bit(self, user, message, sums):
        return message * (user == SPEAKERS[len(sums)])
mac.sweep({{"code": Turns, "max_blocks": 1}}, "rate.csv", workers=1)[0]["seconds"]
"""


@pytest.mark.thorough
def test_in_a_real_kernel(here):
    cells = {
        "codes": CODES,
        "raises": "mac.explain(['1', '0'], strategy(lambda: 1 / 0))",
        "pdb": "mac.explain(['1', '0'], strategy(lambda: pdb.set_trace()))",
        "pdb in a cycle": "mac.run(code=cycle(lambda: pdb.set_trace()))",
        "loop": "mac.verify(strategy(endless))",
        "loop in memory": "mac.run(code=strategy(endless), transport='memory')",
        "loop in a cycle": "mac.run(code=cycle(endless))",
        "sweep": SWEEP.format(speakers=(1, 2)),
        "again": SWEEP.format(speakers=(1, 2)),
        "edited": SWEEP.format(speakers=(2, 1)),
    }
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, cells.values())))
    nbclient.NotebookClient(notebook, kernel_name="python3", allow_errors=True).execute()
    outputs = {name: cell.outputs for name, cell in zip(cells, notebook.cells, strict=True)}

    for name, kind, words in [
        ("raises", "CodeError", "ZeroDivisionError"),
        ("pdb", "CutOff", "needs debug=True"),
        ("pdb in a cycle", "BadRule", "needs debug=True"),
        *((name, "KeyboardInterrupt", "endless") for name in cells if name.startswith("loop")),
    ]:
        error = outputs[name][-1]
        text = "\n".join(error.traceback)
        assert (error.ename, words in text, "trouble" in text) == (kind, True, True), text
        assert os.path.dirname(mac.__file__) not in text, text  # noqa: PTH120
        assert len(text.splitlines()) < 35, text

    bar, seconds = outputs["sweep"]
    assert '<progress value="1.0000">' in bar.data["text/html"]
    assert outputs["again"][-1].data == seconds.data
    assert outputs["edited"][-1].evalue.endswith("start again with force=True")


def test_an_interrupt_shows_where_a_node_was():
    def endless(caller=os.getpid()):  # noqa: B008
        if sys._getframe(1).f_locals["user"] == 1:
            os.kill(caller, signal.SIGINT)
            threading.Event().wait()

    with pytest.raises(KeyboardInterrupt) as raised:
        mac.run(code=turns(endless), random_bytes=1)
    assert functions_in(raised.value) == ["next_bit", "endless"]
