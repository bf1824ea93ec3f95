"""Starts a process for each node, restarts those that are killed, and leaves none behind."""

import asyncio
import json
import os
import signal
import time
from asyncio.subprocess import PIPE, Process
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

from mac import errors
from mac.codes.interface.base import Packed
from mac.codes.plugins.apart import end_processes
from mac.errors import Failure, PeerGaveUp, PeerSilent
from mac.faults import CHANNEL
from mac.net.endpoints import private_listener
from mac.nodes.run_setup import RunSetup, node_name, strikes_program
from mac.processes.programs import RESTARTED_AFTER, Programs
from mac.protocol import events
from mac.protocol.batch_decoder import Tally
from mac.protocol.events import Ended, Event, FaultSetOff
from mac.protocol.ports import Offer
from mac.storage.sources import FileSource
from mac.subprocesses import SCRATCH, child_command, child_environment


class Launcher:
    """`code` is what a child needs to load the run's code."""

    def __init__(self, setup: RunSetup, code: str | Packed, transport: str, scratch: Path) -> None:
        self._setup, self._code = setup, code
        self._transport, self._scratch = transport, scratch
        self._programs = Programs(setup, scratch)
        self._ours = [node for node in setup.nodes if node not in setup.programs]
        self._starting = set(self._ours)
        self._processes: dict[int, Process] = {}
        self._running: set[int] = set()
        self._all_ready = asyncio.Event()

    async def run(self) -> None:
        """Return once the channel is done. The first error of any node is raised."""
        end_processes(self._setup.code)  # each node loads the code for itself
        self._endpoint, self._socket = private_listener(self._transport, self._scratch)
        tasks = [asyncio.create_task(self._supervise(node)) for node in self._ours]
        tasks += [
            asyncio.create_task(self._programs.supervise(user, self._endpoint))
            for user in self._setup.programs
        ]
        echoes: list[PeerGaveUp] = []
        try:
            for task in asyncio.as_completed(tasks):
                try:
                    if await task == CHANNEL:
                        return
                except PeerSilent as error:
                    raise self._programs.with_cause(error) from None
                except PeerGaveUp as error:  # it may arrive before the error that caused it
                    if any(str(error).startswith(f"user {u} ") for u in self._setup.programs):
                        raise  # a program's cause is in its `abort`, and nowhere else
                    echoes.append(error)
            raise echoes[-1]
        finally:
            for supervisor in tasks:
                supervisor.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)
            await asyncio.gather(*map(_end, self._processes.values()))
            self._socket.close()

    def kill(self, node: int) -> None:
        if (process := self._processes.get(node)) and process.returncode is None:
            self._setup.killed_by_hand += 1
            _kill(process)

    def steer(self) -> None:
        """Tell the channel of the setup's present settings and slot limit."""
        if CHANNEL in self._running:
            self._tell_news(CHANNEL)

    async def _supervise(self, node: int) -> int:
        while True:
            process = self._processes[node] = await self._spawn(node)
            if await self._follow(node, process) or await process.wait() == 0:
                return node
            self._running.discard(node)
            await _end(process)
            if process.returncode not in RESTARTED_AFTER:
                raise Failure(f"{node_name(node)} ended with status {process.returncode}")
            self._setup.restart(node, time.time)

    async def _spawn(self, node: int) -> Process:
        setup = self._setup
        orders: dict[str, object] = {
            "node": node,
            "code": self._code,
            "settings": asdict(setup.settings_for(node)),
            "endpoint": self._endpoint,
            "longest": setup.longest,
            "steered": setup.steered,
            "programs": list(setup.programs),
            "trace": setup.trace,
            "imports": setup.code.origin.imports,
            "fingerprint": setup.code.fingerprint,
        }
        inherited = [setup.trace.descriptor] if setup.trace else []
        if node == CHANNEL:  # the channel is never told where the messages are
            inherited.append(self._socket.fileno())
            orders |= {"out": str(setup.out), "force": setup.force, "keep": setup.keep}
            orders |= {"listener": self._socket.fileno(), "committed": setup.committed}
        elif isinstance(source := setup.sources[node - 1], FileSource):
            inherited.append(source.descriptor)
            orders["source"] = {"path": str(source.path), "name": source.name}
        else:
            orders["source"] = {"bits": source.bits}
        process = await asyncio.create_subprocess_exec(
            *child_command("mac.processes.node_process"),
            *(["channel"] if node == CHANNEL else ["encoder", str(node)]),
            stdin=PIPE,
            stdout=PIPE,
            pass_fds=inherited,
            env=child_environment() | {SCRATCH: str(self._scratch)},
            start_new_session=True,  # Ctrl-C is the launcher's to handle
        )
        assert process.stdin is not None
        process.stdin.write(f"{json.dumps(orders, default=asdict)}\n".encode())
        return process

    async def _follow(self, node: int, process: Process) -> bool:
        """Pass on the node's events. Return whether it came to its end."""
        assert process.stdout is not None
        async for line in process.stdout:
            if not line.endswith(b"\n"):
                break
            kind, fields = json.loads(line)
            if kind == "error":
                raise getattr(errors, fields["kind"])(fields["message"])
            if kind == "ready":
                # All start together, so that a slow start-up never counts against the timeout.
                self._starting.discard(node)
                if not self._starting:
                    self._all_ready.set()
                await self._all_ready.wait()
                self._running.add(node)
                self._tell_news(node)
                continue
            if kind == "epoch":
                if self._setup.epoch.at is None:
                    self._setup.epoch.at = fields["at"]  # the monotonic clock is the same for all
                    for each in self._running:
                        self._tell_news(each)
                continue
            event = _event(kind, fields)
            self._programs.hear(event)
            self._setup.hear(node, event)
            if isinstance(event, FaultSetOff) and strikes_program(event, self._setup.programs):
                self._programs.strike(event)
                self._tell_news(node, struck=True)
            if isinstance(event, Ended) and not event.error:
                return True
        return False

    def _tell_news(self, node: int, struck: bool = False) -> None:
        setup, pipe = self._setup, self._processes[node].stdin
        news: dict[str, object] = {"epoch": setup.epoch.at, "struck": struck}
        if setup.steered and node == CHANNEL:
            news |= {"settings": asdict(setup.settings), "slot_limit": setup.slot_limit}
        if pipe and not pipe.is_closing():
            pipe.write(f"{json.dumps(news)}\n".encode())


def _event(kind: str, fields: dict[str, Any]) -> Event:
    if "tally" in fields:
        fields["tally"] = Tally(**fields["tally"])
    if fields.get("offers"):
        fields["offers"] = [Offer(*offer) for offer in fields["offers"]]
    event: Event = getattr(events, kind)(**fields)
    return event


async def _end(process: Process) -> None:
    _kill(process)
    await process.communicate()


def _kill(process: Process) -> None:
    if process.returncode is None:
        with suppress(ProcessLookupError):
            os.kill(process.pid, signal.SIGKILL)
