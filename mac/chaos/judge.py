"""Carries out a test run with injected faults, and says what is wrong with the outcome."""

import asyncio
import time
from collections.abc import Mapping
from dataclasses import replace
from math import ceil

from mac.chaos.scenario import Scenario
from mac.codes.interface.base import Code
from mac.common import defaults
from mac.runs.command import run_command
from mac.runs.local import Transport, run_async
from mac.runs.report import Report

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
        self.real = transport != "memory"
        self.at_once = REAL_RUNS_AT_ONCE if self.real else 1
        self._room = asyncio.Semaphore(self.at_once)

    async def calibrate(self, clean: Scenario) -> str | None:
        """Carry out the fault-free test run `clean`, and return what went wrong, or None.

        If no timeout was given and the runs use real processes, also choose the timeout for later
        runs from how long this one took.
        """
        began = time.monotonic()
        problem = await self.problem(clean)
        if self.real and not self._timeout:
            # It should be short, to notice a hang soon, but long enough for a node's restart.
            took = 0 if problem else time.monotonic() - began
            self._timeout = max(LEAST_TIMEOUT, ceil(TIMEOUT_IN_CLEAN_RUNS * took))
        return problem

    async def problem(self, scenario: Scenario) -> str | None:
        """Carry out the test run that `scenario` describes, and return what went wrong, or None."""
        sent, timeout = scenario.messages(self._code.users), self._timeout or defaults.TIMEOUT
        async with self._room:
            try:
                async with asyncio.timeout(RUN_IN_TIMEOUTS * timeout):
                    report = await self._run(scenario, sent, self._encoders, self._transport)
            except TimeoutError:
                return f"the run has not ended after {RUN_IN_TIMEOUTS * timeout:g} s"
        noise = tuple(fault for fault in scenario.faults if fault.layer == "channel")
        if not (report.delivered or noise):
            return report.error
        # The sums depend on neither the batches nor the pieces, so the reference has its own.
        plain = replace(scenario, faults=noise, batch_bits=None, slots_per_round=None, window=None)
        reference = await self._run(plain, sent, {}, "memory")
        if noise and not reference.delivered:
            return None  # too much noise for this code, which is no fault of the nodes
        if report.error:
            return report.error
        if report.messages != sent:
            return "the run reported success, but other bytes arrived than were sent"
        if report.slots != reference.slots:
            return f"the run took {report.slots} slots, but takes {reference.slots} on clean links"
        return None

    def command(self, scenario: Scenario) -> str:
        """Return the `mac run` command line that reproduces the test run `scenario`."""
        code = None if self._spec == defaults.CODE else self._spec
        transport = None if self._transport == defaults.TRANSPORT else self._transport
        timeout = self._timeout and f"{self._timeout:g}"
        own = {"code": code, "encoders": self._encoders, "transport": transport, "timeout": timeout}
        return run_command(own | scenario.options())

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
