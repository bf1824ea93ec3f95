"""The fixed checklist by which `mac chaos --encoder` grades a program."""

import json
import re
import shlex

import pytest
from commands import example_encoder, mac
from planted_bugs import BROKEN_RULES, BUGS, planted

from mac import run
from mac.chaos.campaign import Campaign
from mac.chaos.checklist import checklist
from mac.chaos.draw import REAL, ScenarioGenerator
from mac.chaos.judge import Judge
from mac.loading import load_code

CHECKS = checklist(3, [2])
NAMES = [check.name for check in CHECKS]
# A program's start counts against the timeout. A line that should pass never waits this out, so it
# can be long enough for a busy machine.
PATIENCE = 30


async def failed_lines(command, checks, patience=PATIENCE):
    code = load_code("two-stage")
    judge = Judge("two-stage", code, {2: command}, "tcp", patience)
    campaign = Campaign(ScenarioGenerator(code, REAL, [2], 0), judge, lambda _: None)
    await campaign.carry_out(0, None, checks=checks)
    assert [grade.check.name for grade in campaign.grades] == [check.name for check in checks]
    return {grade.check.name: grade.why for grade in campaign.grades if grade.why}


@pytest.mark.thorough
@pytest.mark.parametrize("bug", BUGS)
async def test_a_planted_bug_first_fails_the_line_that_a_teacher_expects(bug, tmp_path):
    line, program = BUGS[bug][0], planted(bug, tmp_path)
    place = NAMES.index(line)
    assert not await failed_lines(program, CHECKS[:place])
    failed = await failed_lines(program, [CHECKS[place]], patience=5)
    assert list(failed) == [line], failed
    assert "user 2" in failed[line]


@pytest.mark.thorough
@pytest.mark.parametrize("bug", BROKEN_RULES)
async def test_every_rule_of_the_protocol_has_a_line_that_fails_without_it(bug, tmp_path):
    line = BROKEN_RULES[bug][0]
    failed = await failed_lines(planted(bug, tmp_path), [CHECKS[NAMES.index(line)]], patience=3)
    assert "user 2" in failed[line]
    # A mistake in planting the bug would fail the line too.
    assert not re.search("SyntaxError|IndentationError|NameError", failed[line])


@pytest.mark.parametrize(
    "code",
    [
        "two-stage",
        pytest.param("three-stage", marks=pytest.mark.thorough),
        pytest.param("gaarder-wolf", marks=pytest.mark.thorough),
    ],
)
def test_noise_is_repaired_in_the_lines_for_arq_and_spoils_the_last_run(code):
    """The judge passes any program if noise is too much, so those lines would check little."""
    users = load_code(code).users
    lines = {check.name: check for check in checklist(users, [2])}

    def report(scenario):
        return run(code=code, transport="memory", **scenario.options())

    for name in ("ARQ", "ARQ with feedback-noise"):
        protected = report(lines[name].scenario)
        assert protected.delivered
        assert protected.repeats
    assert not report(*lines["a clean ending"].further).delivered


@pytest.mark.thorough
async def test_a_program_that_gets_through_only_by_starting_again_fails(tmp_path):
    line = "        job = self.jobs.pop(number, None)"
    forgets_once = "\n        if step and not hasattr(self, 'forgot'): job = self.forgot = None"
    failed = await failed_lines(example_encoder(tmp_path, line, line + forgets_once), CHECKS[:1])
    assert "user 2 answered `lost` although it was not restarted" in failed["one byte"]


@pytest.mark.thorough
def test_the_example_passes_every_line_as_all_three_users():
    encoders = [word for user in (1, 2, 3) for word in ("--encoder", f"{user}={example_encoder()}")]
    done = mac("chaos", "--runs", 0, "--timeout", PATIENCE, *encoders)
    assert (done.returncode, done.stdout.splitlines()[-1]) == (0, "21 of 21 checks passed")


@pytest.mark.thorough
async def test_a_program_without_probes_passes_the_lines_with_link_faults(tmp_path):
    plain = example_encoder(tmp_path, ", window=WINDOW, probes=True", "")
    assert not await failed_lines(plain, [CHECKS[0], *CHECKS[NAMES.index("link fault: drop") :]])


@pytest.mark.thorough
def test_a_failed_line_has_a_command_that_fails_alike_and_fails_the_campaign(tmp_path):
    done = mac(
        "chaos", "--runs", 0, "--json", "--encoder", f"2={planted('it pads with ones', tmp_path)}"
    )
    result = json.loads(done.stdout)
    assert [check["name"] for check in result["checks"]] == NAMES
    first = next(check for check in result["checks"] if not check["passed"])
    assert (done.returncode, result["failures"][0]["why"]) == (1, first["why"])
    again = json.loads(mac(*shlex.split(first["command"])[1:], "--json").stdout)
    assert again["error"].startswith(first["why"])


SUSPEND_ONCE = """
import os, signal
if not Path("was-suspended").exists():
    Path("was-suspended").touch()
    os.kill(os.getppid(), signal.SIGSTOP)
    time.sleep(5)  # longer than the run's timeout
    os.kill(os.getppid(), signal.SIGCONT)
""".replace("\n", "\n" + " " * 8)


@pytest.mark.thorough
def test_a_run_is_not_blamed_for_the_time_in_which_the_campaign_was_suspended(here):
    line = "        job = self.jobs.pop(number, None)"
    (folder := here / "student").mkdir()
    encoder = example_encoder(folder, line, f"{SUSPEND_ONCE.rstrip()}\n{line}")
    done = mac("chaos", "--runs", 0, "--timeout", 4, "--encoder", f"2={encoder}")
    assert (here / "was-suspended").exists()
    assert done.stdout.startswith(" 1  pass  one byte\n"), done.stdout
