"""Commands work on a file system that has no locks, and refuses `fsync` and `chmod`."""

import errno
import fcntl
import os

import pytest
from commands import contents, mac as command, random_files, results

import mac

LIMITED = """
import errno, fcntl, os

def refuse(*_, **__):
    raise OSError(errno.ENOSYS, os.strerror(errno.ENOSYS))

fcntl.flock = fcntl.lockf = os.fsync = os.chmod = os.link = refuse
"""


@pytest.fixture
def limited(here):
    """Return a function that gives a command, all of whose processes meet such a file system."""
    (folder := here / "system").mkdir()
    (folder / "sitecustomize.py").write_text(LIMITED)
    paths = [str(folder), *filter(None, [os.environ.get("PYTHONPATH")])]
    env = os.environ | {"PYTHONPATH": os.pathsep.join(paths)}
    return lambda *arguments: command(*arguments, env=env)


@pytest.mark.parametrize("transport", [pytest.param("tcp", marks=pytest.mark.thorough), "memory"])
def test_a_run_warns_once_although_its_channel_restarts(limited, here, transport):
    files = random_files(here, [100] * 3)
    job = ["--block-bits", 8, "--fault", "crash:block=50", "--transport", transport]
    done = limited("run", *files, "--out", "out", "--trace", "trace", *job)
    (warning,) = done.stderr.splitlines()
    assert "nothing stops another run from writing" in warning
    assert results(here / "out") == contents(files)
    assert not (here / "out/.partial").exists()


@pytest.mark.thorough
def test_a_run_that_keeps_nothing_does_not_warn(limited):
    done = limited("run", "--bytes", 1)
    assert (done.returncode, done.stderr) == (0, "")


@pytest.mark.thorough
def test_a_sweep_warns_once_and_replaces_its_table(limited, here):
    (here / "plan.toml").write_text("max_blocks = 1\nblock_bits = [8, 16]")
    (here / "out.csv").write_text("something else")
    done = limited("sweep", "plan.toml", "--out", "out.csv", "--workers", 2, "--force")
    assert (done.returncode, done.stderr.count("nothing stops")) == (0, 1)
    assert len((here / "out.csv").read_text().splitlines()) == 3


@pytest.mark.parametrize("name", ["ENOLCK", "EOPNOTSUPP", "EINVAL", "EBADF"])
def test_every_refusal_of_a_lock_gets_the_warning(monkeypatch, caplog, tmp_path, name):
    def refuse(*_):
        raise OSError(getattr(errno, name), name)

    monkeypatch.setattr(fcntl, "flock", refuse)
    assert mac.run(random_bytes=1, out=tmp_path, transport="memory").delivered
    assert caplog.text.count("nothing stops") == 1


def test_messages_that_another_process_has_written_to_are_not_called_delivered(tmp_path):
    def intrude(done, _):
        if done and (part := tmp_path / ".partial/part-1").exists():
            with part.open("ab") as file:
                file.write(b"?")

    job = {"block_bits": 8, "batch_bits": 8, "transport": "memory", "progress": intrude}
    report = mac.run(random_bytes=9, out=tmp_path, **job)
    assert (report.delivered, results(tmp_path)) == (False, [])
    assert "another process is writing" in report.error


def test_a_flush_that_really_fails_is_still_an_error(monkeypatch, tmp_path):
    def fail(_):
        raise OSError(errno.EIO, "the disk is broken")

    monkeypatch.setattr(os, "fsync", fail)
    assert "the disk is broken" in mac.run(random_bytes=1, out=tmp_path, transport="memory").error
