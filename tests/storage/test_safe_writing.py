"""No command loses a user's file, and one that is refused changes nothing."""

import json
import os
import resource
import shutil
import signal
from contextlib import nullcontext
from pathlib import Path

import pytest
from commands import ROOT, contents, mac as command, random_files, results, snapshot, wait_until
from plans import SMALL, plan_file, table

import mac

pytestmark = pytest.mark.thorough

EXAMPLES = ROOT / "examples"
STALL = "stall:node=2,block=40,ms=60000"


def write(name, text="mine"):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_text(text)
    return Path(name)


def assert_refused(arguments, cause):
    before = snapshot(Path.cwd())
    done = command(*arguments.split(), env=os.environ | {"PYTHONDONTWRITEBYTECODE": "1"})
    assert (done.returncode, snapshot(Path.cwd())) == (2, before)
    assert cause in done.stderr


def run(**options):
    return mac.run(**{"random_blocks": 64, "block_bits": 64, "transport": "memory"} | options)


def replays(trace):
    return json.loads(command("trace", "replay", trace, "--json").stdout)["delivered"]


def test_other_files_among_the_state_stay(here):
    mine = [write(f"out/{name}") for name in (".partial/notes", ".partial/part-7", "user-7.bin")]
    assert run(out="out", force=True).delivered
    assert_refused("run --out out", "user-1.bin exists")
    assert contents(mine) == [b"mine"] * 3
    assert sorted(Path("out/.partial").iterdir()) == mine[:2]


@pytest.mark.parametrize("name", ["journal", "part-2"])
def test_a_file_with_a_name_that_the_state_needs_is_refused_or_kept(here, caplog, name):
    write(f"out/.partial/{name}")
    assert_refused("run --out out", f"{name}, but an unrelated file is there")
    assert run(out="out", force=True).delivered
    (kept,) = Path("out/.partial").iterdir()
    assert kept.read_text() == "mine"
    assert str(kept) in caplog.text


def test_a_link_among_the_state_is_not_written_through(here):
    mine = write("mine")
    run(out="out", faults=[STALL])
    Path("out/.partial/part-1").unlink()
    Path("out/.partial/part-1").symlink_to(here / mine)
    assert run(out="out", force=True).delivered
    assert mine.read_text() == "mine"


def test_a_result_that_appears_during_the_run_is_kept(here):
    assert run(out="out", progress=lambda *_: write("out/user-1.bin")).delivered
    assert Path("out/user-1.kept-1.bin").read_text() == "mine"


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("run --code book.json --trace book.json", "is an input"),
        ("run --code book.json --trace soft", "is an input"),
        ("run --code book.json --trace hard", "is an input"),
        ("run --code code.py --trace helper.py", "is an input"),
        ("run a b hard --trace book.json", "is an input"),
        ("run a b out/user-2.bin.damaged --out out", "is an input"),
        ("run a b out/.partial/part-1 --out ./out/../out", "is an input"),
        ("run --out new --trace new/user-1.bin", "collides with the output"),
        ("run --out new --trace new/.partial/journal", "collides with the output"),
        ("run --out new --trace new", "collides with the output"),
        ("channel --bind ipc://c --out new --code book.json --trace book.json", "is an input"),
        ("channel --bind ipc://c --out new --keys keys --trace keys/user-2.key", "is an input"),
        ("trace replay out/user-1.bin --out out", "is an input"),
        ("sweep plan.toml --out book.json", "is an input"),
        ("sweep plan.journal --out plan", "is an input"),
    ],
)
def test_no_input_is_overwritten_under_any_name_even_by_force(here, arguments, cause):
    shutil.copy(EXAMPLES / "kasami-lin.json", "book.json")
    Path("soft").symlink_to("book.json")
    Path("hard").hardlink_to("book.json")
    write("code.py", (EXAMPLES / "repeat_ties.py").read_text() + "import helper")
    for name in ("a", "b", "helper.py", "out/user-2.bin.damaged", "out/.partial/part-1"):
        write(name, "pass")
    for name in ("plan.toml", "plan.journal"):
        write(name, "code = 'book.json'\nmax_blocks = 1")
    run(trace="out/user-1.bin")
    if "keys" in arguments:
        command("keygen", "keys")
    assert_refused(f"{arguments} --force", cause)


@pytest.mark.parametrize("old_trace", [True, False])
@pytest.mark.parametrize(
    "mistake", ["--fault crash:block=999", "--out taken/out", "--fault drop:p=2", "--out out"]
)
def test_a_refused_run_leaves_the_trace_as_it_was(here, mistake, old_trace):
    write("taken")
    Path("out/user-1.bin").mkdir(parents=True)
    if old_trace:
        run(trace="new/trace")
    assert_refused(f"run --trace new/trace --force {mistake}", "mac: ")


def test_a_channel_that_is_refused_or_stopped_before_it_begins_leaves_nothing(here, start):
    run(trace="trace")
    before = snapshot(here)
    job = ["channel", "--bind", "ipc://c", "--out", "out", "--trace", "trace", "--force"]
    channel = start(*job)
    channel.stderr.readline()
    channel.send_signal(signal.SIGINT)
    assert channel.wait() == 130
    channel = start(*job, "--fault", "stall:node=channel,block=999,ms=1")
    for user in (1, 2, 3):
        start("encoder", "--connect", "ipc://c", "--user", user)
    assert channel.wait() == 2
    assert snapshot(here) == before


def test_a_changed_input_is_refused_before_the_trace_is_touched(here):
    files = random_files(here, [512] * 3)
    mac.run(files, out="out", trace="trace", block_bits=64, transport="memory", faults=[STALL])
    write("in-2")
    assert_refused("run in-1 in-2 in-3 --block-bits 64 --out out --trace trace", "in-2 has changed")


@pytest.mark.parametrize(
    "other",
    [{}, {"seed": 1, "faults": [STALL]}, {"faults": [STALL.replace("40", "20")]}],
    ids=["finished", "of other data", "stopped elsewhere"],
)
def test_a_resumed_run_adds_to_its_own_trace_only(here, other):
    run(trace="other", **other)
    run(out="out", trace="own", faults=[STALL])
    shutil.copytree("out", "twin")
    job = "run --blocks 64 --block-bits 64 --out out --trace"
    assert_refused(f"{job} other", "is not this transfer's trace")
    own = Path("own").read_bytes()
    assert command(*job.split(), "own").returncode == 0
    assert Path("own").read_bytes().startswith(own)
    assert run(out="twin", trace="other", force=True).delivered
    assert replays("own")
    assert replays("other")


def test_a_run_stopped_before_its_first_block_goes_on_with_the_same_command(here, start):
    job = ["run", "--out", "out", "--trace", "trace", "--fault", "stall:node=channel,ms=1500"]
    first = start(*job)
    wait_until(Path("trace").exists)
    first.terminate()
    first.wait()
    assert command(*job).returncode == 0
    assert replays("trace")


def test_a_trace_may_go_to_a_pipe_or_an_open_empty_file(here):
    os.mkfifo("pipe")
    with os.fdopen(os.open("pipe", os.O_RDONLY | os.O_NONBLOCK)) as pipe:
        assert run(trace="pipe").delivered
        assert json.loads(pipe.readlines()[-1])["event"] == "end"
    with Path("trace").open("w+") as opened:
        run(trace="trace")
        assert json.loads(opened.readline())["format"] == "adder-mac/trace"


@pytest.mark.parametrize("options", [{}, {"force": True}])
def test_an_edited_table_is_kept_and_ones_own_is_not(here, caplog, options):
    for blocks in (100, 200, 150, 150):
        mac.sweep(SMALL | {"max_blocks": blocks}, "out.csv", workers=1, **options)
    assert sorted(os.listdir()) == ["out.csv", "out.csv.journal"]  # noqa: PTH208
    edited = write("out.csv", Path("out.csv").read_text() + "my note\n").read_text()
    mac.sweep(SMALL, "out.csv", workers=1, **options)
    assert Path("out.kept-1.csv").read_text() == edited
    assert "out.kept-1.csv" in caplog.text
    assert [row["blocks"] for row in table(Path("out.csv"))] == ["500"]


def test_a_table_edited_in_mid_sweep_is_kept(here):
    plan, edits = SMALL | {"chunk_bits": 8000}, ["mine"]
    mac.sweep(
        plan, "out.csv", workers=1, progress=lambda *_: edits and write("out.csv", edits.pop())
    )
    assert Path("out.kept-1.csv").read_text() == "mine"


def test_files_with_a_sweeps_other_names_stay(here):
    plan_file(here, SMALL)
    mine = [write("out.csv.part"), write("other.csv.journal")]
    assert command("sweep", "plan.toml", "--out", "out.csv").returncode == 0
    assert_refused("sweep plan.toml --out other.csv", "is not a sweep's journal")
    assert contents(mine) == [b"mine"] * 2


@pytest.mark.parametrize("suffix", ["png", "svg", "pdf"])
def test_a_figure_replaces_only_an_unedited_figure(here, caplog, suffix):
    mac.sweep(SMALL, "out.csv", workers=1)
    figure = write(f"figure.{suffix}")
    for show in ("rate", "errors"):
        mac.plot("out.csv", figure, show=show)
    edited = figure.read_bytes().replace(b"1", b"2", 1)
    figure.write_bytes(edited)
    mac.plot("out.csv", figure)
    assert contents(sorted(here.glob("figure.kept-*"))) == [b"mine", edited]
    assert f"figure.kept-2.{suffix}" in caplog.text


def test_a_figure_is_not_drawn_over_its_data(here):
    run(trace="trace.png")
    assert_refused("trace plot trace.png", "is an input")


def test_a_full_disk_leaves_the_old_figure_whole(here):
    mac.sweep(SMALL, "out.csv", workers=1)
    mac.plot("out.csv", "out.png")
    before = snapshot(here)

    def allow_small_files_only():
        resource.setrlimit(resource.RLIMIT_FSIZE, (5000, 5000))

    done = command("plot", "out.csv", "--show", "rate", preexec_fn=allow_small_files_only)
    assert (done.returncode, snapshot(here)) == (1, before)
    assert "cannot write out.png" in done.stderr


def test_keys_are_written_all_or_not_at_all(here):
    write("keys/user-1.keynote")
    Path("keys/user-3.key").symlink_to("nowhere")
    assert_refused("keygen keys", "user-3.key exists")
    Path("keys/user-3.key").unlink()
    assert command("keygen", "keys").returncode == 0


def test_a_forced_run_leaves_one_result_for_each_user(here):
    run(out="out")
    run(out="out", force=True, faults=["stuck:value=1"])
    assert (results(here / "out"), len(list(here.glob("out/*.damaged")))) == ([], 3)


def cut_after(trace, event):
    lines = Path(trace).read_text().splitlines(keepends=True)
    last = max(number for number, line in enumerate(lines) if f'"event":"{event}"' in line)
    Path(trace).write_text("".join(lines[: last + 1]))


def test_a_trace_whose_last_commit_was_lost_is_still_the_runs_own(here):
    run(out="out", trace="trace", faults=[STALL])
    cut_after("trace", "sums")
    assert run(out="out", trace="trace").delivered
    assert replays("trace")


@pytest.mark.parametrize(
    ("options", "last_event", "goes_on"),
    [({}, "terms", True), ({"seed": 1}, "terms", False), ({}, "sums", False), ({}, "end", False)],
)
def test_without_state_only_a_trace_of_the_same_command_and_no_block_goes_on(
    here, options, last_event, goes_on
):
    size = {"random_blocks": 0} if last_event == "end" else {"batch_bits": 256}
    run(trace="trace", **size)
    cut_after("trace", last_event)
    with nullcontext() if goes_on else pytest.raises(mac.BadInput, match="trace exists"):
        assert run(out="out", trace="trace", **size, **options).delivered


def test_a_link_and_the_permissions_of_what_it_names_stay(here):
    write("real").chmod(0o640)
    Path("link").symlink_to("real")
    run(trace="link", force=True)
    assert (Path("link").is_symlink(), Path("real").stat().st_mode & 0o777) == (True, 0o640)
    assert replays("real")


def test_a_folder_that_cannot_be_made_is_refused_at_once(here):
    Path("loop").symlink_to("loop")
    Path("dangling").symlink_to("nowhere")
    assert_refused("run --trace loop", "symbolic links")
    assert_refused("run --trace dangling/trace", "No such file")


def test_a_damaged_journal_is_named_and_force_starts_over(here):
    run(out="out", faults=[STALL])
    journal = Path("out/.partial/journal")
    journal.write_text(journal.read_text().replace('"sizes"', '"s"'))
    assert_refused("run --blocks 64 --block-bits 64 --out out", "its journal is damaged")
    assert run(out="out", force=True).delivered


def test_a_transfer_of_several_mebibytes_resumes(here):
    job, seen = {"random_blocks": 40, "block_bits": 1 << 20, "out": "out"}, []
    saved = run(**job, faults=["stall:node=1,block=30,ms=99000"]).blocks
    assert run(**job, progress=lambda done, _: seen.append(done)).delivered
    assert seen[0] == saved > 8
