"""Carries out a test run with injected faults, and says what is wrong with the outcome."""

import asyncio
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from math import ceil

from mac.chaos.checklist import Check
from mac.chaos.clock import awake_time, suspended_seconds
from mac.chaos.scenario import Scenario
from mac.codes.interface.base import Code
from mac.common import defaults
from mac.errors import BadEnding
from mac.runs.command import run_command
from mac.runs.local import Transport, run_async
from mac.runs.report import Report, needless_loss_text, wrong_bit_text

REAL_RUNS_AT_ONCE = 3  # they spend much of their time waiting
LEAST_TIMEOUT = 5  # on real processes, in seconds
TIMEOUT_IN_CLEAN_RUNS = 5
RUN_IN_TIMEOUTS = 10


class Judge:
    """A checker that carries out test runs, and compares each with the same run on clean links.

    `spec` is the name or path by which `code` was given. `encoders` maps users to the external
    programs that act as their encoders. If `timeout` is None, `calibrate` chooses one.
    """

    def __init__(
        self,
        spec: str,
        code: Code,
        encoders: Mapping[int, str],
        transport: Transport,
        timeout: float | None,
    ) -> None:
        self._spec, self._code = spec, code
        self._encoders, self._transport, self._timeout = encoders, transport, timeout
        self._given_timeout, self._usual_seconds = timeout, 0.0
        self.real = transport != "memory"
        self.at_once = REAL_RUNS_AT_ONCE if self.real else 1
        self._room = asyncio.Semaphore(self.at_once)

    async def calibrate(self, clean: Scenario, check: Check | None = None) -> str | None:
        """Carry out the fault-free test run `clean`, and return what went wrong, or None.

        If no timeout was given and the runs use real processes, also choose the timeout for later
        runs from how long this one took.
        """
        problem = await self.problem(clean, check)
        if self.real and not self._timeout:
            # It should be short, to notice a hang soon, but long enough for a node's restart.
            wanted = ceil(TIMEOUT_IN_CLEAN_RUNS * self._usual_seconds)
            self._timeout = max(LEAST_TIMEOUT, wanted)
        return problem

    async def problem(self, scenario: Scenario, check: Check | None = None) -> str | None:
        """Carry out the test run that `scenario` describes, and return what went wrong, or None.

        `check` is the line of the checklist that the run is for, if it is for one.
        """
        sent = scenario.messages(self._code)
        if isinstance(report := await self._watched_run(scenario, sent), str):
            return report
        if report.first_difference:
            return wrong_bit_text(report.first_difference)
        noise = tuple(fault for fault in scenario.faults if fault.layer == "channel")
        if not (report.delivered or noise):
            return report.error
        # The sums depend on neither the batches nor the pieces, so the reference has its own.
        plain = replace(scenario, faults=noise, batch_bits=None, slots_per_round=None, window=None)
        reference = await self._run(plain, sent, {}, "memory")
        ends_badly = isinstance(report.failure, BadEnding)
        if noise and not reference.delivered:  # Too much noise is no fault of the nodes.
            return str(report.failure) if ends_badly and check and check.checks_ending else None
        only_ends_badly = report.delivered and ends_badly
        if report.error and not (only_ends_badly and check and not check.checks_ending):
            return report.error
        if check and (mistake := self._tolerated_mistake(report, check)):
            return mistake
        if report.messages != sent:
            return "the run reported success, but other bytes arrived than were sent"
        if report.slots != reference.slots:
            return f"the run took {report.slots} slots, but takes {reference.slots} on clean links"
        return None

    def command(self, scenario: Scenario, calibrated: bool = True) -> str:
        """Return the `mac run` command line that reproduces the test run `scenario`.

        Unless `calibrated`, it leaves out a timeout that depends on the speed of this machine.
        """
        code = None if self._spec == defaults.CODE else self._spec
        transport = None if self._transport == defaults.TRANSPORT else self._transport
        seconds = self._timeout if calibrated else self._given_timeout
        timeout = seconds and f"{seconds:g}"
        own = {"code": code, "encoders": self._encoders, "transport": transport, "timeout": timeout}
        return run_command(own | scenario.options())

    def _tolerated_mistake(self, report: Report, check: Check) -> str | None:
        """Return a rule that a program broke although its run succeeded, or None."""
        # Such a program gets through only by luck. A check has too few jobs to push one out.
        if report.needlessly_lost:
            return needless_loss_text(report.needlessly_lost[0])
        # The last line has clean links, where only a repeated question excuses a spare answer.
        if check.checks_ending and any(report.dropped.values()) and not report.retransmissions:
            users = " or ".join(map(str, self._encoders))
            return (
                f"a message of user {users} was dropped on clean links: it was malformed, "
                "or it answered a job's last `feedback`, which asks for nothing"
            )
        return next(iter(report.broken_rules), None)

    async def _watched_run(self, scenario: Scenario, sent: list[bytes]) -> Report | str:
        """Return the report of a run, or a sentence if it does not end.

        One that fails is repeated if the campaign was suspended meanwhile, which causes timeouts.
        """
        timeout = self._timeout or defaults.TIMEOUT
        limit = RUN_IN_TIMEOUTS * timeout
        async with self._room:
            while True:
                suspended, began = suspended_seconds(), awake_time()
                report: Report | str = f"the run has not ended after {limit:g} s"
                with suppress(TimeoutError):
                    async with asyncio.timeout(limit):
                        report = await self._run(scenario, sent, self._encoders, self._transport)
                took = awake_time() - began
                if isinstance(report, Report) and report.slots and took < timeout:  # Nothing hung.
                    self._usual_seconds = took
                passed = isinstance(report, Report) and not report.error
                if passed or suspended_seconds() == suspended:
                    return report

    async def _run(
        self,
        scenario: Scenario,
        sent: list[bytes],
        encoders: Mapping[int, str],
        transport: Transport,
    ) -> Report:
        options = replace(scenario, texts=(), random_bytes=None).options()
        timeout = self._timeout or defaults.TIMEOUT
        return await run_async(
            sent,
            code=self._code,
            encoders=encoders,
            transport=transport,
            timeout=timeout,
            **options,
        )
