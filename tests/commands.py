"""Real `mac` processes for the tests, and ways to wait for them."""

import json
import random
import re
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil
from forked_command import run_forked

MAC = [sys.executable, "-m", "mac"]
ROOT = Path(__file__).parents[1]
ODD_CODES = ROOT / "tests/odd_codes.py"
# On a cold cache, any command may have to wait while another worker's test compiles.
WAITED_FOR_THE_COMPILER = re.compile(r"(?m)^waiting for another process, which holds the .*\n")


def mac(*arguments, **options):
    """Run a command to its end. Options other than `cwd` and `input` get it a fresh Python."""
    arguments = list(map(str, arguments))
    if sys.platform == "linux" and options.keys() <= {"cwd", "input"}:
        done = run_forked(arguments, timeout=200, **options)
    else:
        command = [*MAC, *arguments]
        done = subprocess.run(command, capture_output=True, text=True, timeout=200, **options)
    done.stderr = WAITED_FOR_THE_COMPILER.sub("", done.stderr)
    return done


def random_files(folder, sizes, seed=0):
    rng = random.Random(seed)
    paths = [folder / f"in-{user}" for user in range(1, len(sizes) + 1)]
    for path, size in zip(paths, sizes, strict=True):
        path.write_bytes(rng.randbytes(size))
    return paths


def contents(paths):
    return [path.read_bytes() for path in paths]


def results(out):
    return contents(sorted(out.glob("user-*.bin")))


def snapshot(folder):
    """Every name under the folder, with the bytes of each file."""
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def saved_blocks(out):
    journal = out / ".partial" / "journal"
    lines = journal.read_text().split("\n")[1:-1] if journal.exists() else []
    return json.loads(lines[-1])["tally"]["blocks"] if lines else 0


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.01)


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def workers_of(pid=None):
    """The living nodes, parties and other children of a process, whether forked or spawned."""
    found = []
    for child in psutil.Process(pid).children(recursive=True):
        with suppress(psutil.NoSuchProcess):
            is_server = re.search("fork_server|multiprocessing", " ".join(child.cmdline()))
            if not (has_ended(child) or is_server):
                found.append(child)
    return found


def node_named(name, processes):
    """The one of these processes that is the node "channel", "1", "2", ..."""
    (node,) = [each for each in processes if " ".join(each.cmdline()).split()[-1] == name]
    return node


def example_encoder(folder=None, old="", new=""):
    """The command for examples/encoder.py, or for a copy in the folder with one change."""
    path = ROOT / "examples/encoder.py"
    if folder:
        text, path = path.read_text(), folder / "copy.py"
        assert text.count(old) == 1
        path.write_text(text.replace(old, new))
    return f"{sys.executable} {path} {{endpoint}} {{user}} {{file}}"
