"""Defines `mac chaos`, which looks for bugs with random faults."""

from __future__ import annotations

import sys
from contextlib import ExitStack
from math import inf, isnan
from typing import TYPE_CHECKING, Any

import click

from mac.cli import options
from mac.cli.output import print_json, print_note, print_table, working
from mac.common import defaults
from mac.common.children import fork_server
from mac.common.notices import announce_step
from mac.common.progress import progress_bar
from mac.common.users import Users
from mac.common.wording import printable

if TYPE_CHECKING:
    from mac.chaos.campaign import Campaign, Finding, Grade
    from mac.chaos.judge import Judge


@click.command("chaos")
@click.option(
    "--runs",
    type=click.IntRange(0),
    metavar="N",
    help="The number of random runs. With --encoder, 0 leaves only the checklist.  "
    f"[default: {defaults.SIMULATED_RUNS} simulated or {defaults.REAL_RUNS} real ones; "
    "no limit with --seconds]",
)
@click.option(
    "--seconds",
    type=click.FloatRange(0, 1e9, min_open=True),
    metavar="S",
    help="Stop the random runs after this many seconds.",
)
@options.seed
@options.code
@options.users
@options.shares
@options.encoders
@click.option(
    "--transport",
    type=click.Choice(["memory", "tcp", "ipc"]),
    help="[default: memory, or tcp with --encoder]",
)
@click.option(
    "--timeout",
    type=float,
    metavar="SECONDS",
    help="A peer that is silent for this long counts as hung.  "
    "[default: on real processes, the time of five clean runs]",
)
@options.as_json
def command(
    runs: int | None,
    seconds: float | None,
    seed: int,
    code: str | None,
    users: int | None,
    shares: str | None,
    encoders: dict[int, str],
    transport: Any,
    timeout: float | None,
    as_json: bool,
) -> int:
    """Look for bugs in a code or an encoder, with random runs under mixed faults.

    With --encoder it begins with a fixed checklist, from easy to hard. A run that fails is
    simplified for as long as it still fails, and printed as a `mac run` command.
    """
    if not encoders and transport in (None, "memory"):  # The server loads while this process does.
        fork_server.preload("mac.chaos.workers")
    import logging

    from mac.chaos.campaign import Campaign, Grade
    from mac.chaos.checklist import checklist
    from mac.chaos.clock import awake_time
    from mac.chaos.draw import REAL, SIMULATED, ScenarioGenerator
    from mac.chaos.judge import Judge
    from mac.chaos.workers import running_ahead
    from mac.common.threads import result_of
    from mac.loading import is_product_code, open_code
    from mac.protocol.options import checked_seed
    from mac.runs.blocking import running_in_thread

    senders = Users.of(users, shares)
    code = senders.choose(code)  # The name then says all, also in the commands that are printed.
    if seconds and isnan(seconds):
        raise click.UsageError("--seconds must be a number")
    if runs == 0 and not encoders:
        raise click.UsageError("--runs 0 leaves nothing to do without --encoder")
    with working(as_json):
        opening = open_code(code, defaults.TIMEOUT if timeout is None else timeout, users=senders)
        loaded = click.get_current_context().with_resource(opening)
    judge = Judge(code, loaded, encoders, transport or ("tcp" if encoders else "memory"), timeout)
    generator = ScenarioGenerator(
        loaded, REAL if judge.real else SIMULATED, list(encoders), checked_seed(seed)
    )
    if runs is None and not seconds:
        runs = defaults.REAL_RUNS if judge.real else defaults.SIMULATED_RUNS
    logging.getLogger("mac").disabled = True  # a finding's command shows what its programs say
    began, checks = awake_time(), checklist(loaded.users, encoders) if encoders else []
    output = sys.stdout  # While the campaign works, `print` goes to standard error.

    def tell(news: Grade | Finding | None) -> None:
        nonlocal began
        if isinstance(news, Grade):
            began = awake_time()  # The time budget begins after the last check.
            announce_step(f"{len(campaign.grades)} of {len(checks)} checks done")
            if not as_json and len(campaign.grades) == len(checks):
                print(_checklist_text(campaign, judge, len(checks)), file=output, flush=True)
            return
        if news:
            print_note(f"A run has failed, and is being shrunk: {news.why}")
        shares = campaign.runs / (runs or inf), (awake_time() - began) / (seconds or inf)
        progress(min(max(shares), 1), 1)

    def print_result() -> None:
        if not as_json and len(campaign.grades) < len(checks):
            print(_checklist_text(campaign, judge, len(checks)), flush=True)
        if as_json or runs != 0:
            _print_findings(campaign, judge, as_json)

    campaign = Campaign(generator, judge, tell)
    with ExitStack() as later:
        try:
            with working(as_json), progress_bar("chaos") as progress:
                workers = None
                if not judge.real and is_product_code(loaded):
                    workers = later.enter_context(running_ahead(code, loaded, seed, timeout, runs))
                running = running_in_thread(campaign.carry_out(runs, seconds, workers, checks))
                result_of(later.enter_context(running))
        except KeyboardInterrupt:  # print first: cleaning up may take longer than we have left
            print_result()
            raise
    print_result()
    return 1 if campaign.findings or any(grade.why for grade in campaign.grades) else 0


def _checks(campaign: Campaign, judge: Judge) -> list[dict[str, Any]]:
    return [
        {
            "name": check.name,
            "passed": not why,
            "why": why,
            "command": judge.command(check.scenario, calibrated=False),
        }
        for check, why in campaign.grades
    ]


def _checklist_text(campaign: Campaign, judge: Judge, total: int) -> str:
    """Return a line for each check, and under each that failed its reason and its command."""
    lines = []
    for number, check in enumerate(checks := _checks(campaign, judge), 1):
        lines.append(f"{number:>2}  {'pass' if check['passed'] else 'FAIL'}  {check['name']}")
        if not check["passed"]:
            lines += [f"          {printable(check[key])}" for key in ("why", "command")]
    passed = sum(check["passed"] for check in checks)
    rest = f", and {total - len(checks)} did not run" if len(checks) < total else ""
    return "\n".join([*lines, f"{passed} of {total} checks passed{rest}"])


def _print_findings(campaign: Campaign, judge: Judge, as_json: bool) -> None:
    from mac.chaos.campaign import REPEATS

    failures: list[dict[str, Any]] = [
        {
            "faults": [fault.brief for fault in finding.scenario.faults],
            "why": finding.why,
            "command": judge.command(finding.scenario),
            "shrunk": finding.shrunk,
            "failed_again": finding.failed_again,
            "repeats": None if finding.failed_again is None else REPEATS,
        }
        for finding in campaign.findings
    ]
    if as_json:
        print_json(
            {"runs": campaign.runs, "failures": failures, "checks": _checks(campaign, judge)}
        )
        return
    if campaign.grades:
        print()
    for failure in failures:
        faults = " + ".join(failure["faults"]) or "none"
        rows = [
            ("failure", failure["why"]),
            ("faults", faults if failure["shrunk"] else f"{faults} (not yet shrunk to the end)"),
            ("command", failure["command"]),
        ]
        if failure["repeats"]:
            rows.append(
                ("again", "it failed in {failed_again} of {repeats} runs".format_map(failure))
            )
        print_table([], rows)
        print()
    print(f"{campaign.runs:,} run(s), {len(failures) or 'no'} failure(s)", flush=True)
