"""An encoder's file is run if it can be, and otherwise the real cause is named."""

import os
import re
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
from commands import ROOT, mac as cli

import mac

EXAMPLE = (ROOT / "examples/encoder.py").read_text()
ARGUMENTS = "{endpoint} {user} {file}"
ON_LINUX = pytest.mark.skipif(sys.platform != "linux", reason="the binaries are in Linux's format")


def program(content, name="mine", mode=0o755):
    Path(name).write_bytes(content.encode() if isinstance(content, str) else content)
    Path(name).chmod(mode)


def refusal(name="./mine"):
    with pytest.raises(mac.BadInput, match="cannot start the program of user 2") as error:
        mac.run(random_bytes=1, encoders={2: name})
    return str(error.value)


@pytest.fixture(autouse=True)
def _own_path(here, monkeypatch):
    (here / "bin").mkdir()
    folders = here / "bin", Path(sys.executable).parent, os.environ["PATH"]
    monkeypatch.setenv("PATH", os.pathsep.join(map(str, folders)))


@pytest.mark.parametrize(
    ("first_line", "line_end"),
    [
        (f"#!{sys.executable}", "\r\n"),
        pytest.param(f"#! {sys.executable} -u", "\r\n", marks=pytest.mark.thorough),
        pytest.param("#!/usr/bin/env python3", "\r\n", marks=pytest.mark.thorough),
        pytest.param("#!/usr/bin/env python3", "\r", marks=pytest.mark.thorough),
        pytest.param("#!/usr/bin/env python3 -u", "\n", marks=pytest.mark.thorough),
        pytest.param("#!/usr/bin/env -S python3 -u", "\r\n", marks=pytest.mark.thorough),
        pytest.param("\ufeff#!/usr/bin/env python3", "\n", marks=pytest.mark.thorough),
    ],
)
def test_a_script_that_its_interpreter_can_read_is_run(first_line, line_end):
    program(f"{first_line}\n{EXAMPLE}".replace("\n", line_end), "bin/mine-2")
    assert mac.run(random_bytes=1, encoders={2: f"mine-{{user}} {ARGUMENTS}"}).error is None


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("#!/bin/sh\r\nexit\r\n", "CRLF"),
        ("#!/usr/bin/env sh\r\nexit\r\n", "CRLF"),
        ("#!/bin/sh\nexit\n".encode("utf-16"), "UTF-16"),
        ("#!/bin/sh\nexit\n".encode("utf-16-be"), "UTF-16"),
        ("#!/bin/sh\nexit\n".encode("utf-32"), "UTF-32"),
        ("#!/nowhere/python\n", "interpreter /nowhere/python.*no such file"),
        ("#!/nowhere/python\r\n", "interpreter /nowhere/python.*no such file"),
        ("#!/usr/bin/env no-such-python\n", "interpreter no-such-python.*not on PATH"),
        ("#!python3\n", "interpreter python3.*full path"),
        ("#!/\n", "interpreter /.*a folder"),
        ("#!\n", "names no interpreter"),
        ("print()\n", "does not begin with #!"),
        ("\n#!/bin/sh\n", "does not begin with #!"),
        ("", "is empty"),
        (b"MZ\x90\0" + bytes(99), "another processor or system"),
    ],
)
def test_a_file_that_cannot_be_run_has_its_cause(content, cause):
    program(content)
    assert re.search(cause, refusal())


@ON_LINUX
def test_a_binary_for_another_processor_or_loader_has_its_cause():
    binary = Path("/bin/sh").read_bytes()
    program(binary[:18] + b"\xfe\xff" + binary[20:])  # The field e_machine names no processor.
    assert "another processor" in refusal()
    program(binary.replace(b"/ld-", b"/no-", 1))
    assert "its loader is missing" in refusal()


def test_a_name_that_leads_to_no_program_has_its_cause():
    Path("dangling").symlink_to("gone")
    Path("loop").symlink_to("loop")
    os.mkfifo("pipe", 0o755)
    program("#!/bin/sh\n", "bin/plain", 0o644)
    assert "a link to gone, which does not exist" in refusal("./dangling")
    assert "symbolic links" in refusal("./loop")
    assert "a folder" in refusal("./bin")
    assert "not a regular file" in refusal("./pipe")
    assert "chmod +x ./bin/plain" in refusal("./bin/plain")
    assert f"chmod +x {Path.cwd()}/bin/plain" in refusal("plain")
    assert "too long" in refusal("./" + "a" * 300)
    assert "~ is not expanded" in refusal("~/mine")


@ON_LINUX
def test_a_file_system_that_forbids_programs_is_named(monkeypatch):
    program("#!/bin/sh\n", mode=0o644)  # There the system denies the right to execute, as here.
    monkeypatch.setattr(os, "statvfs", lambda _: SimpleNamespace(f_flag=os.ST_NOEXEC))
    assert "noexec" in refusal()


@pytest.mark.parametrize("command", ["run", "chaos"])
@pytest.mark.parametrize(("content", "cause"), [("#!/bin/sh\r\n", "CRLF"), ("exit", "with #!")])
def test_both_commands_refuse_it_in_one_line(command, content, cause):
    program(content)
    done = cli(command, "--encoder", "2=./mine")
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert cause in done.stderr
