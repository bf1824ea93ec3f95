"""What a release stored still opens, and its nodes still work with today's.

`scripts/release-test` installs the releases and runs this file. A test runs against every release,
unless `only` or `since` selects some.
"""

import json
import os
import re
import shutil
import subprocess
import sys
from functools import partial
from pathlib import Path

import pytest
from commands import ROOT, contents, mac, random_files, results, saved_blocks
from plans import chunks_done, plan_file, table

EXAMPLES = ROOT / "examples"
# The folder of each installed release by its commit, from the oldest to the newest.
RELEASES = {Path(folder).name: folder for folder in os.environ["RELEASES"].split(":") if folder}
CODES = {
    "tdma": 3,
    "chang-weldon": 3,
    "two-stage": 3,
    "three-stage": 3,
    "searched": 3,
    "three-stage-table.json": 3,
    "kasami-lin.json": 2,
    "repeat_ties.py": 2,
}
NOISY = ["--arq", "--fault", "noise:p=0.001", "--fault", "feedback-noise:p=0.0005,node=1"]
REPAIRED = ["--repair", "--fault", "noise:p=0.005"]
STRATEGY = "strategies.py:Ties"
CYCLE, DERIVED = "encoders_only.py:Cycle", "encoders_only.py:Derived"
NEWER_CODES = [CYCLE, DERIVED, "gaarder-wolf"]  # These came with 9b74148.
USERS = CODES | {"cooperative-2": 2, "three-rules.json": 3, STRATEGY: 2}
USERS |= dict.fromkeys(NEWER_CODES, 2)
# A block of so many bytes is long enough for the cooperative rules themselves to be played.
LONG = {"cooperative": 25_000, "cooperative-2": 1000, "three-rules.json": 9000}
EITHER_CHANNEL = pytest.mark.parametrize(
    "old_channel", [True, False], ids=["old channel", "new channel"]
)


def only(*commits):
    """Run the test against these releases alone."""
    return pytest.mark.parametrize("release", commits, indirect=True)


def since(commit):
    """Run the test against this release and all later ones."""
    commits = list(RELEASES)
    return only(*commits[commits.index(commit) :])


@pytest.fixture(params=RELEASES)
def release(request):
    return request.param


@pytest.fixture
def released(release, tmp_path, monkeypatch):
    """The environment in which `mac` is the release."""
    shutil.copytree(EXAMPLES, tmp_path, dirs_exist_ok=True)
    for name in ("strategies.py", "encoders_only.py"):
        shutil.copy(Path(__file__).with_name(name), tmp_path)
    monkeypatch.chdir(tmp_path)
    return os.environ | {"PYTHONPATH": RELEASES[release]}


@pytest.fixture
def old(released):
    return partial(mac, env=released)


def result_of(command, *arguments):
    done = command(*arguments, "--json")
    assert done.returncode == 0, done.stdout + done.stderr
    return json.loads(done.stdout)


def python(script, **options):
    return subprocess.check_output([sys.executable, "-c", script], text=True, **options).strip()


def records_of(trace, event):
    records = map(json.loads, Path(trace).read_text().splitlines())
    return [record for record in records if record.get("event") == event]


def sums_in(trace):
    return [record["rounds"] for record in records_of(trace, "sums")]


def test_the_release_is_what_runs(released):
    where = "import mac; print(mac.__file__)"
    assert python(where, env=released).startswith(released["PYTHONPATH"])
    assert not python(where).startswith(released["PYTHONPATH"])


def test_todays_version_is_higher(released):
    ask = "import mac; print(mac.__version__)"
    then, now = (list(map(int, python(ask, env=env).split("."))) for env in (released, None))
    assert then < now


def test_its_names_and_arguments_are_still_there(released):
    survey = """
import inspect, mac
for name in mac.__all__:
    print(name)
    if callable(getattr(mac, name)) and not name.endswith(("Error", "Input", "Failure")):
        print(*(f"{name}({key})" for key in inspect.signature(getattr(mac, name)).parameters))
"""
    then, now = (set(python(survey, env=env).split()) for env in (released, None))
    assert {"run(arq_limit)"} < then <= now


def flags_of(command, *path):
    options, _, commands = command(*path, "--help").stdout.partition("Commands:")
    found = {(*path, flag) for flag in re.findall(r"^  (--[\w-]+)", options, re.MULTILINE)}
    names = re.findall(r"^  (\w+)", commands, re.MULTILINE)
    return found.union(*(flags_of(command, *path, name) for name in names))


def test_its_flags_are_still_there(old):
    assert {("trace", "replay", "--out")} < flags_of(old) <= flags_of(mac)


@pytest.mark.parametrize("code", CODES)
def test_its_trace_replays(old, tmp_path, code):
    files = random_files(tmp_path, [150, 90, 0][: CODES[code]])
    job = [*files, "--code", code, "--block-bits", 100, *NOISY, "--fault", "drop:p=0.1"]
    then = result_of(old, "run", *job, "--transport", "memory", "--trace", "trace")
    now = result_of(mac, "trace", "replay", "trace", "--code", code, "--out", "out")
    assert results(tmp_path / "out") == contents(files)
    assert now["slots"] == then["slots"]
    assert then.keys() <= now.keys()
    assert result_of(mac, "trace", "show", "trace")["outcome"] == "delivered"


@since("008eba3")
@pytest.mark.parametrize(
    ("code", "size", "options"),
    [
        ("two-stage", 600, REPAIRED),
        ("three-stage", 600, [*REPAIRED, "--scramble", "--arq", "--block-bits", 1000]),
        ("searched", 300, ["--scramble", *NOISY, "--block-bits", 100]),
        ("kasami-lin.json", 300, [*REPAIRED, "--scramble"]),
        ("cooperative", LONG["cooperative"], []),
        ("cooperative", 300, []),  # so short a block goes by the fallback
        ("cooperative-2", LONG["cooperative-2"], ["--scramble"]),
        ("three-rules.json", LONG["three-rules.json"], []),
        (STRATEGY, 300, []),
        (STRATEGY, 100, REPAIRED),
    ],
)
def test_a_seed_gives_its_sums_again_and_its_trace_replays(old, tmp_path, code, size, options):
    check_same_sums(old, tmp_path, code, size, options)


@since("9b74148")
@pytest.mark.parametrize("code", NEWER_CODES)
@pytest.mark.parametrize("options", [[], [*NOISY, "--block-bits", 100]], ids=["clean", "noisy"])
def test_its_cycle_derived_decoder_and_gaarder_wolf_give_their_sums(old, tmp_path, code, options):
    check_same_sums(old, tmp_path, code, 300, options)


@since("9b74148")
def test_its_saved_table_is_still_the_code_of_its_cycle(old):
    result_of(old, "verify", CYCLE, "--save-table", "old.json")
    result_of(mac, "verify", CYCLE, "--save-table", "new.json")
    assert json.loads(Path("old.json").read_text()) == json.loads(Path("new.json").read_text())
    # Two bits take one slot, and a second one after half of all sums.
    assert result_of(mac, "verify", "old.json")["exact_sum_rate"] == "4/3"
    job = ["run", "--bytes", 300, "--transport", "memory"]
    result_of(old, *job, "--code", CYCLE, "--trace", "old.trace")
    result_of(mac, *job, "--code", "old.json", "--trace", "new.trace")
    assert sums_in("new.trace") == sums_in("old.trace") != []


def check_same_sums(old, tmp_path, code, size, options):
    job = ["run", "--code", code, "--bytes", size, "--seed", 7, "--transport", "memory", *options]
    then = result_of(old, *job, "--trace", "old.trace", "--out", "old")
    now = result_of(mac, *job, "--trace", "new.trace", "--out", "new")
    replayed = result_of(mac, "trace", "replay", "old.trace", "--code", code, "--out", "replayed")
    assert sums_in("new.trace") == sums_in("old.trace") != []
    assert results(tmp_path / "new") == results(tmp_path / "replayed") == results(tmp_path / "old")
    assert now["slots"] == replayed["slots"] == then["slots"]
    assert then.keys() <= now.keys()
    assert records_of("old.trace", "terms")[0].keys() <= records_of("new.trace", "terms")[0].keys()


@since("008eba3")
@pytest.mark.parametrize("options", [[], ["--arq", "--arq-limit", 3], ["--repair"]])
def test_its_strategy_counts_alike_when_noise_makes_it_name_no_message(old, options):
    job = ["run", "--code", STRATEGY, "--blocks", 40, "--block-bits", 16, "--transport", "memory"]
    job += ["--fault", "noise:p=0.03", "--json", *options]
    then = json.loads(old(*job, "--trace", "old.trace").stdout)
    now = json.loads(mac(*job, "--trace", "new.trace").stdout)
    assert sums_in("new.trace") == sums_in("old.trace") != []
    for count in ("blocks", "slots", "block_errors", "bit_errors", "noticed_errors", "repeats"):
        assert now[count] == then[count]


def test_a_trace_has_the_events_and_keys_that_it_had(old):
    def keys(command, *more):
        faults = ["drop:p=0.2", "crash:node=2,block=9", "partition:block=20,ms=5", *more]
        job = ["--transport", "memory", *(f"--fault={fault}" for fault in faults)]
        result_of(command, "run", *job, "--trace", "trace", "--force")
        records = map(json.loads, Path("trace").read_text().splitlines())
        return {(record.get("event"), key) for record in records for key in record}

    # A crash at a block falls between batches. Only one within a batch has it begun again.
    now = keys(mac, "delay:ms=10", "crash:node=3,at_ms=15")
    assert {("resend", "step"), ("restart", "user")} < keys(old) <= now


@pytest.mark.parametrize("code", ["two-stage", "searched", "repeat_ties.py"])
def test_its_unfinished_run_resumes_with_its_trace(old, tmp_path, code):
    files = random_files(tmp_path, [512] * CODES[code])
    check_resuming(old, tmp_path, files, code, ["--block-bits", 64], stall_at=40)


@since("008eba3")
@pytest.mark.parametrize(
    ("code", "block_bytes", "options"),
    [
        ("three-stage", 100, [*REPAIRED, "--scramble"]),
        ("cooperative-2", LONG["cooperative-2"], []),
        (STRATEGY, 20, []),
    ],
)
def test_its_unfinished_run_resumes_with_what_it_added(old, tmp_path, code, block_bytes, options):
    files = random_files(tmp_path, [32 * block_bytes] * USERS[code])
    sizes = ["--block-bits", 8 * block_bytes, "--batch-bits", 8 * block_bytes, "--window", 2]
    check_resuming(old, tmp_path, files, code, [*sizes, *options], stall_at=26)


@since("9b74148")
@pytest.mark.parametrize("code", NEWER_CODES)
def test_its_unfinished_run_of_a_newer_code_resumes(old, tmp_path, code):
    files = random_files(tmp_path, [512] * USERS[code])
    sizes = ["--block-bits", 64, "--batch-bits", 512, "--window", 2]
    check_resuming(old, tmp_path, files, code, sizes, stall_at=40)


def check_resuming(old, tmp_path, files, code, options, stall_at):
    job = ["run", *files, "--code", code, *options, "--transport", "memory"]
    kept = ["--out", "out", "--trace", "trace"]
    assert old(*job, *kept, "--fault", f"stall:node=2,block={stall_at},ms=60000").returncode == 1
    saved = saved_blocks(tmp_path / "out")
    report = result_of(mac, *job, *kept)
    assert [record["tally"]["blocks"] for record in records_of("trace", "terms")] == [0, saved]
    assert saved > 0
    assert results(tmp_path / "out") == contents(files)
    replayed = result_of(mac, "trace", "replay", "trace", "--code", code)
    assert report["slots"] == replayed["slots"] == result_of(old, *job)["slots"]


def test_its_trace_of_no_block_goes_on_with_the_same_command(old):
    job = ["run", "--bytes", 64, "--transport", "memory", "--trace", "trace"]
    result_of(old, *job)
    lines = Path("trace").read_text().splitlines(keepends=True)
    began = [json.loads(line).get("event") for line in lines].index("terms")
    Path("trace").write_text("".join(lines[: began + 1]))  # as if the run had been killed here
    assert mac(*job, "--out", "out", "--scramble").returncode == 2
    report = result_of(mac, *job, "--out", "out")
    assert len(records_of("trace", "terms")) == 2
    assert result_of(mac, "trace", "replay", "trace")["slots"] == report["slots"]


def test_its_sweep_resumes_draws_and_gives_its_counts_again(old, tmp_path):
    plan = {"seed": 5, "code": list(CODES), "block_bits": 24, "chunk_bits": 1200, "max_blocks": 100}
    check_sweep(old, tmp_path, plan | {"fault": ["none", "noise:p=0.005"], "arq": [False, True]})


@since("008eba3")
@pytest.mark.parametrize(
    "axes",
    [
        {"code": ["three-stage", STRATEGY], "block_bits": 200, "repair": [False, True]},
        {"code": "cooperative-2", "block_bits": 8 * LONG["cooperative-2"]},
    ],
    ids=["repair", "cooperative"],
)
def test_its_sweep_gives_its_counts_again_with_what_it_added(old, tmp_path, axes):
    plan = {"seed": 5, "chunk_bits": 8000, "max_blocks": 6, "scramble": [False, True]}
    check_sweep(old, tmp_path, plan | {"fault": ["none", "noise:p=0.002"]} | axes)


@since("9b74148")
def test_its_sweep_gives_its_newer_columns_again(old, tmp_path):
    plan = {"seed": 5, "code": NEWER_CODES, "block_bits": 64, "max_blocks": 30}
    newer = ["bit_errors_by_user", "slots_deviation", "rate_low", "rate_high", "goodput_per_user"]
    check_sweep(old, tmp_path, plan | {"fault": ["none", "noise:p=0.005"]}, newer)


def test_its_sweep_gives_the_newer_figures_and_columns(old, tmp_path):
    plan = {"code": ["kasami-lin.json", "tdma"], "fault": ["none", "noise:p=0.01"]}
    path = plan_file(tmp_path, plan | {"block_bits": 64, "max_blocks": 30})
    result_of(old, "sweep", path, "--out", "old.csv")
    for option in (["--show", "bit-errors"], ["--against", "users"]):
        assert mac("plot", "old.csv", *option).returncode == 0
    assert "run their sweep again" in mac("plot", "old.csv", "--show", "region").stderr
    resumed, fresh = (
        result_of(mac, "sweep", path, "--out", out)["points"] for out in ("old.csv", "new.csv")
    )
    for then, now in zip(resumed, fresh, strict=True):
        assert all(then[key] == now[key] for key in ("sum_rate", "rates_by_user", "noise"))
        assert then["ber_high"] == (None if now["bit_errors"] else now["ber_high"])
    assert mac("plot", "old.csv", "--show", "region").returncode == 0


def check_sweep(old, tmp_path, plan, further_columns=()):
    columns = "blocks", "block_errors", "bit_errors", "slots", "fingerprint", *further_columns
    path = plan_file(tmp_path, plan)
    result_of(old, "sweep", path, "--out", "old.csv")
    then, chunks = table(tmp_path / "old.csv"), chunks_done(tmp_path / "old.csv")
    assert mac("plot", "old.csv", "--against", "fault").returncode == 0
    for out in ("old.csv", "new.csv"):
        result_of(mac, "sweep", path, "--out", out)
        assert chunks_done(tmp_path / out) == chunks
        for now, before in zip(table(tmp_path / out), then, strict=True):
            assert list(now)[: len(before)] == list(before)
            for column in columns:
                assert now[column] == before[column]


def test_its_searched_table_verifies_and_runs(old):
    found = result_of(old, "search", "--max-candidates", 3, "--rounds", 6, "--out", "found.json")
    assert result_of(mac, "verify", "found.json")["exact_sum_rate"] == found["exact_sum_rate"]
    job = ["run", "--code", "found.json", "--bytes", 500, "--transport", "memory"]
    assert result_of(mac, *job)["slots"] == result_of(old, *job)["slots"]


@since("008eba3")
def test_its_searched_rules_verify_and_run(old):
    limits = ["--users", 2, "--max-states", 2, "--rounds", 1]
    result_of(old, "search", "--cooperative", *limits, "--out", "found.json")
    job = ["run", "--code", "found.json", "--bytes", 2000, "--transport", "memory"]
    then, now = (result_of(command, "verify", "found.json") for command in (old, mac))
    assert now["sum_rate"] == pytest.approx(then["sum_rate"])
    assert result_of(mac, *job)["slots"] == result_of(old, *job)["slots"]


@since("008eba3")
def test_its_sweep_of_a_strategy_gives_its_counts_again(old, tmp_path):
    plan = tmp_path / "plan.toml"
    plan.write_text(f"code = '{STRATEGY}'\nfault = 'noise:p=0.0001'\nmax_blocks = 50")
    for command, out in ((old, "old.csv"), (mac, "new.csv")):
        result_of(command, "sweep", plan, "--out", out, "--workers", 1)
    (then,), (now,) = table(tmp_path / "old.csv"), table(tmp_path / "new.csv")
    assert (now["slots"], now["bit_errors"]) == (then["slots"], then["bit_errors"])


@since("008eba3")
def test_its_verdict_on_a_right_strategy_stands(old):
    then, now = (result_of(command, "verify", STRATEGY) for command in (old, mac))
    assert then.items() <= now.items()


@since("9b74148")
@pytest.mark.parametrize("arguments", [[CYCLE, "--tree"], [DERIVED], ["gaarder-wolf"]], ids=str)
def test_its_verdict_on_a_newer_code_stands(old, arguments):
    then, now = (result_of(command, "verify", *arguments) for command in (old, mac))
    assert then["zero_error"]
    assert {key: now[key] for key in then} == then


@since("9b74148")
def test_its_newer_keys_of_a_report_have_their_values(old):
    Path("wrong.py").write_text(Path("encoder.py").read_text().replace("1 - bit", "bit"))
    encoder = f"2={sys.executable} wrong.py {{endpoint}} {{user}} {{file}}"
    job = ["run", "--bytes", 20, "--block-bits", 32, "--encoder", encoder, "--json"]
    then, now = (json.loads(command(*job).stdout) for command in (old, mac))
    assert then["options"].items() <= now["options"].items()
    assert then["first_difference"].items() <= now["first_difference"].items()
    assert now["bit_errors_by_user"] == then["bit_errors_by_user"] != [0, 0, 0]
    assert type(now["notes"]) is type(then["notes"]) is list


@since("9b74148")
def test_its_example_encoder_passes_the_lines_of_its_checklist(old):
    # The release's example is not installed with it.
    source = subprocess.check_output(["git", "show", "9b74148:examples/encoder.py"], cwd=ROOT)
    Path("encoder.py").write_bytes(source)
    encoder = f"2={sys.executable} encoder.py {{endpoint}} {{user}} {{file}}"
    job = ["chaos", "--runs", 0, "--encoder", encoder]
    then, now = (result_of(command, *job) for command in (old, mac))
    assert then.keys() <= now.keys()
    for before, line in zip(then["checks"], now["checks"], strict=False):
        assert before.keys() <= line.keys()
        assert line["name"] == before["name"]
    assert len(now["checks"]) >= len(then["checks"]) > 0


@EITHER_CHANNEL
@pytest.mark.parametrize(
    ("code", "faults"),
    [
        ("two-stage", [*NOISY, "--fault", "drop:p=0.1"]),
        ("three-stage", ["--slots-per-round", 50]),
        ("searched", NOISY),
        ("kasami-lin.json", []),
        ("repeat_ties.py", ["--fault", "duplicate:p=0.2"]),
    ],
)
def test_its_nodes_and_keys_work_with_todays(released, start, tmp_path, code, faults, old_channel):
    files = random_files(tmp_path, [300, 200, 100][: CODES[code]])
    check_mixed_nodes(released, start, files, code, ["--block-bits", 100, *faults], old_channel)


@since("008eba3")
@EITHER_CHANNEL
@pytest.mark.parametrize(
    ("code", "size", "options"),
    [
        ("three-stage", 600, [*REPAIRED, "--scramble"]),
        ("three-rules.json", LONG["three-rules.json"], []),
        (STRATEGY, 100, ["--scramble"]),
    ],
)
def test_its_nodes_work_with_todays_on_what_it_added(
    released, start, tmp_path, code, size, options, old_channel
):
    files = random_files(tmp_path, [size] * USERS[code])
    check_mixed_nodes(released, start, files, code, options, old_channel)


@since("9b74148")
@EITHER_CHANNEL
@pytest.mark.parametrize("code", NEWER_CODES)
def test_its_nodes_work_with_todays_on_a_newer_code(released, start, tmp_path, code, old_channel):
    files = random_files(tmp_path, [100] * USERS[code])
    check_mixed_nodes(released, start, files, code, [*NOISY, "--block-bits", 100], old_channel)


def check_mixed_nodes(released, start, files, code, options, old_channel):
    assert mac("keygen", "keys", env=released).returncode == 0
    at_channel, at_encoders = (released, None) if old_channel else (None, released)
    shared = ["--code", code, "--keys", "keys", "--timeout", 120]
    job = ["--bind", "ipc://mac", "--out", "out", *options]
    nodes = [start("channel", *job, *shared, env=at_channel)] + [
        start("encoder", file, "--connect", "ipc://mac", "--user", user, *shared, env=at_encoders)
        for user, file in enumerate(files, 1)
    ]
    assert [node.wait() for node in nodes] == [0] * len(nodes)
    assert results(Path("out")) == contents(files)


@only("8bac36b")
def test_its_encoder_is_refused_a_window_that_it_cannot_hold(old, start):
    start("channel", "--bind", "ipc://mac", "--out", "out", "--window", 16)
    done = old("encoder", "--connect", "ipc://mac", "--user", 1)
    assert done.returncode == 2
    assert "4 batches at a time" in done.stderr


@only("8bac36b")
@pytest.mark.parametrize("option", ["--repair", "--scramble"])
def test_its_encoder_is_refused_an_option_that_it_does_not_know(old, start, option):
    start("channel", "--bind", "ipc://mac", "--out", "out", option)
    done = old("encoder", "--connect", "ipc://mac", "--user", 1)
    assert done.returncode == 2
    assert f"it does not know {option}" in done.stderr
