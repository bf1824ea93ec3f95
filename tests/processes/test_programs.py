"""A user's program in the place of an encoder. examples/encoder.py shares no code with `mac`."""

import json
import signal

import psutil
import pytest
from commands import (
    ROOT,
    contents,
    example_encoder,
    has_ended,
    mac as cli,
    random_files,
    wait_until,
)
from reference import two_stage_slots

import mac

ALL = dict.fromkeys((1, 2, 3), example_encoder())


def test_the_example_imports_nothing_of_ours():
    lines = (ROOT / "examples/encoder.py").read_text().splitlines()
    assert not [line for line in lines if line.startswith(("import mac", "from mac"))]


def test_programs_survive_all_faults_in_the_clean_slots(tmp_path):
    (folder := tmp_path / "a {user} b").mkdir()
    files = random_files(folder, [300, 200, 0])
    links = ["drop:p=0.1", "duplicate:p=0.1", "reorder:p=0.1", "corrupt:p=0.1"]
    planned = ["crash:block=8", "stall:node=1,block=16,ms=50", "crash:node=channel,block=37"]
    job = {"block_bits": 64, "slots_per_round": 99, "faults": links + planned}
    report = mac.run(files, encoders=ALL, **job)
    assert (report.error, report.restarts) == (None, 4)
    assert report.slots == two_stage_slots(contents(files))


def test_a_program_follows_arq_and_misheard_rounds_as_ours_do():
    job = {"random_bytes": 200, "block_bits": 13, "arq": True, "faults": ["feedback-noise:p=0.005"]}
    ours, theirs = mac.run(**job, transport="memory"), mac.run(**job, encoders=ALL, transport="ipc")
    assert (theirs.delivered, theirs.slots) == (True, ours.slots)
    assert ours.repeats


@pytest.mark.thorough
def test_only_a_program_that_keeps_its_token_in_a_restart_gets_that_note(tmp_path):
    job = [
        "--bytes",
        8,
        "--slots-per-round",
        1,
        "--fault=delay:ms=4",
        "--fault=crash:node=2,at_ms=400",
    ]
    same_token = example_encoder(tmp_path, "random.getrandbits(62)", "7")
    right, wrong = (cli("run", *job, "--encoder", f"2={each}") for each in (ALL[2], same_token))
    assert (right.returncode, wrong.returncode) == (0, 0)
    assert "the program of user 2" not in right.stdout
    assert "the program of user 2 kept its `token`" in wrong.stdout


@pytest.mark.thorough
def test_a_stall_stops_the_program():
    job = {"faults": ["stall:node=2,ms=99000"], "timeout": 3, "random_bytes": 1}
    assert "user 2 has not answered" in mac.run(encoders={2: ALL[2]}, **job).error


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        (
            "random.getrandbits(62)",
            '"abc"',
            "`token` of `hello` must be an integer from 0 to 2^63 - 1, not text",
        ),
        (
            "[packed(job.piece)]",
            '[packed(job.piece) + b"0"]',
            "`planes` of `input` must have a byte for each 8 slots of the piece, "
            "but is 1 byte(s) too long",
        ),
    ],
    ids=["token", "plane"],
)
def test_a_wrong_message_is_named_once(old, new, said, tmp_path):
    encoder = example_encoder(tmp_path, old, new)
    done = cli("run", "--encoder", f"1={encoder}", "--bytes", 1, "--timeout", 3, "--json")
    assert done.stderr == f"dropped a message of user 1: {said}\n"
    assert said in json.loads(done.stdout)["error"]


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("Path(file).read_bytes()", 'b"?"', "as `digest` in its `hello` message, but its input"),
        (
            '"fingerprint": "two-stage"',
            '"fingerprint": "?"',
            "status 2 before the transfer ended, having said: it runs another version",
        ),
        (
            "self.answer(message)",
            'self.send("abort", reason="no", refused=False)',
            "user 2 gave up: no",
        ),
    ],
    ids=["other data", "refused", "abort"],
)
def test_other_failures_of_a_program_have_their_cause(old, new, said, tmp_path):
    assert said in mac.run(random_bytes=1, encoders={2: example_encoder(tmp_path, old, new)}).error


@pytest.mark.parametrize(
    ("command", "status", "said"),
    [
        ("2=./nothing", 2, "cannot start the program of user 2, ./nothing: there is no such file"),
        ("2=./plain", 2, "it is not executable"),
        ("2=plain", 2, "write ./plain"),
        ("2=sh -c 'oops", 2, "no closing quotation"),
        ("4=true", 2, "from 1 to 3"),
        ("true", 2, "write it like"),
        ("2=true", 1, "the program of user 2 exited with status 0 before the transfer ended"),
        pytest.param("2=sh -c 'kill -SEGV $$'", 1, "died of signal 11", marks=pytest.mark.thorough),
        pytest.param(
            """3=sh -c 'printf "\\033[2J$0" >&2' '$HOME;{user}'""",
            1,
            "user 3: \\x1b[2J$HOME;3\n",
            marks=pytest.mark.thorough,
        ),
    ],
)
def test_a_program_that_is_missing_or_exits_is_reported(command, status, said, here):
    (here / "plain").write_text("")
    done = cli("run", "--encoder", command)
    assert (done.returncode, said in done.stdout + done.stderr) == (status, True), done.stderr


@pytest.mark.thorough
@pytest.mark.parametrize("ending", ["timeout", "kill"])
def test_a_program_that_hangs_is_reported_and_outlives_nothing(ending, start):
    hanging = "2=sh -c 'sleep 1000 & echo $!; wait'"
    process = start("run", "--encoder", hanging, "--timeout", 1 if ending == "timeout" else 999)
    grandchild = psutil.Process(int(process.stderr.readline().removeprefix("user 2: ")))
    if ending == "kill":
        process.send_signal(signal.SIGKILL)
    else:
        assert "the program of user 2 still runs" in process.communicate()[0]
    wait_until(lambda: has_ended(grandchild))


@pytest.mark.thorough
def test_one_that_hangs_after_the_verdict_is_named_and_the_verdict_stands(tmp_path, caplog):
    encoder = example_encoder(tmp_path, "self.say_goodbye()", "time.sleep(999)")
    assert mac.run(random_bytes=1, encoders={3: encoder}, timeout=3).delivered
    assert "the program of user 3 has not exited although the transfer is over" in caplog.text


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        (
            "self.say_goodbye()",
            "1 / 0",
            "status 1 after the verdict, where its status must be 0, having said: Zero",
        ),
        ("self.say_goodbye()", "pass", "did not answer `finish` with `bye`"),
        ("sys.exit(status)", "sys.exit(3)", "exited with status 3 after the verdict"),
    ],
)
def test_a_bad_ending_is_reported_and_not_waited_for(old, new, said, tmp_path):
    # Waiting for this timeout would outlast the test's own.
    report = mac.run(random_bytes=1, encoders={3: example_encoder(tmp_path, old, new)}, timeout=900)
    assert report.delivered
    assert said in report.error
