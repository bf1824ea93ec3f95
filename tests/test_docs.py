"""The README and the docs are run, page by page and from top to bottom, in a folder of their own.

A block of `sh` or `python` must succeed. In a `console` block the output must be the one shown,
where `...` stands for anything and speeds may differ. A block after "Save this as `name`" is saved.
Of a block after a `not run:` comment, the `mac` commands must at least parse.
"""

import doctest
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import click
import pytest
from commands import ROOT, mac

from mac.cli.group import mac as mac_command

PAGES = [*sorted(ROOT.glob("*.md")), *sorted(ROOT.glob("docs/*.md"))]
# A match may begin only where a block has ended, or the text after the last takes quadratic time.
BLOCK = re.compile(r"(?:\A|(?<=```\n))(.*?)^```(\w*)\n(.*?)^```\n", re.DOTALL | re.MULTILINE)
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def shell(script):
    """Run a script up to its first failure. One that has only plain `mac` commands is forked."""
    lines = script.splitlines()
    if all(re.fullmatch(r"mac [\w .,:=^/-]+(#.*)?", line) for line in lines):
        for line in lines:
            if (done := mac(*shlex.split(line, comments=True)[1:])).returncode:
                break
        return done
    env = os.environ | {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}
    return subprocess.run(["sh", "-ec", script], capture_output=True, text=True, env=env)


def check_console(block):
    for command, shown in re.findall(r"^\$ (.*)\n((?:[^$].*\n)*)", block, re.MULTILINE):
        expected = re.sub(r"(?m)^(throughput +).*", r"\1...", shown)
        printed = shell(command).stdout
        assert doctest.OutputChecker().check_output(expected, printed, doctest.ELLIPSIS), printed


def check_parses(block):
    for line in re.findall(r"^mac (.*)", block, re.MULTILINE):
        name, *arguments = shlex.split(line, comments=True)
        mac_command.get_command(click.Context(mac_command), name).make_context(name, arguments)
    for script in re.findall(r"\b(?:scripts|tests)/[\w.-]+", block):
        assert (ROOT / script).is_file()


def run_page(text):
    assert not re.search(r"\n\n {4}\S", BLOCK.sub(r"\1", text)), "fence this block, to have it run"
    for before, language, block in BLOCK.findall(text):
        paragraph = before.rstrip().rpartition("\n\n")[2]
        if saved := re.search(r"Save this as `(.+?)`", paragraph):
            Path(saved[1]).write_text(block)
        elif "<!-- not run:" in paragraph:
            check_parses(block)
        elif language == "console":
            check_console(block)
        elif language in ("sh", "python"):
            done = shell(block if language == "sh" else f"python -c {shlex.quote(block)}")
            assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.thorough
@each_page
def test_its_examples_run(page, here):
    shutil.copytree(ROOT / "examples", "examples")
    for name in ("a.txt", "b.jpg", "c.zip"):
        Path(name).write_text(name)
    run_page(page.read_text())


@each_page
def test_its_links_lead_somewhere(page):
    for file, heading in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists(), file
        if heading:
            titles = re.findall(r"^#+ (.*)", target.read_text().lower(), re.MULTILINE)
            assert heading in [re.sub(r"[^\w -]", "", title).replace(" ", "-") for title in titles]


def test_the_readme_lists_every_page():
    listed = re.findall(r"^\| \[.+?\]\((.+?)\)", (ROOT / "README.md").read_text(), re.MULTILINE)
    assert sorted(ROOT / name for name in ["README.md", *listed]) == sorted(PAGES)


@pytest.mark.parametrize(
    "block",
    [
        "```sh\nmac explain 1\nmac explain 1 0 1\n```",
        "```python\nimport mac\nmac.rnu\n```",
        '```console\n$ mac explain 1 1 1 --json\n... "sums": [2], ...\n```',
        "<!-- not run: slow -->\n```sh\nmac bench --repaets 1\n```",
        "    mac codes",
    ],
)
def test_a_broken_example_is_noticed(block, here):
    with pytest.raises((AssertionError, click.UsageError)):
        run_page(f"Try this:\n\n{block}\n")
