"""Sends one chunk and counts what happened. This is all that a worker does."""

from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import dataclass, field
from secrets import token_hex
from threading import get_ident
from typing import Any, NamedTuple, Self

from mac.codes.interface.base import Code
from mac.codes.plugins.apart import SHARES_STATE, ApartCode, end_processes
from mac.codes.registry import load_code
from mac.errors import Failure, MacError, PartyDied
from mac.protocol.settings import patience_for_code
from mac.runs.command import run_command
from mac.runs.local import run
from mac.storage.safe import scratch_folder
from mac.sweeps.chunks import LISTED_BLOCKS, Chunk, Measurement
from mac.sweeps.plan import Plan, locate_code

TRIES = 3
DIED = f"its worker died {TRIES} times"

Outcome = Measurement | str
"""A chunk's counts, or why there are none."""


@dataclass(frozen=True)
class PortableCode:
    """A code as a worker needs it. With `source`, the worker need not see the user's file."""

    spec: str
    fingerprint: str
    imports: Mapping[str, str]
    source: bytes | None = None
    sweep: str = field(default_factory=token_hex)
    """A worker that outlives the sweep loads the code afresh for the next one."""

    @classmethod
    def of(cls, plan: Plan, name: str, with_source: bool) -> Self:
        (file, rest), code = locate_code(name, plan.file), plan.codes[name]
        if file and with_source:
            return cls(file.name + rest, code.fingerprint, code.origin.imports, file.read_bytes())
        return cls(f"{file or ''}{rest}", code.fingerprint, code.origin.imports)

    def load(self, timeout: float, resources: ExitStack) -> tuple[str, Code]:
        """The code, and a name under which this machine can load it while `resources` last."""
        spec = self.spec
        if self.source is not None:
            file, rest = locate_code(spec, None)
            assert file is not None
            file = resources.enter_context(scratch_folder()) / file.name
            file.write_bytes(self.source)
            spec = f"{file}{rest}"
        code = load_code(spec, patience_for_code(timeout))
        resources.callback(end_processes, code)
        if code.fingerprint != self.fingerprint or code.origin.changed_since(self.imports):
            raise Failure(f"{code.name} is no longer the code that the sweep began with")
        return spec, code


class Task(NamedTuple):
    chunk: Chunk
    code: PortableCode
    timeout: float


# Loading a code takes longer than a chunk does. Dask's threads must not share its processes.
_loaded: dict[tuple[int, str], tuple[str, Code, ExitStack]] = {}


def measure(task: Task) -> Outcome:
    for _ in range(TRIES):
        try:
            spec, code = _load(task)
            by_name = task.chunk.point.timed and not isinstance(code, ApartCode)
            return _send(task, spec if by_name else code)
        except PartyDied as error:
            death = error
        except MacError as error:
            return str(error)
        except OSError as error:
            return f"its worker failed: {error}"
    return f"{DIED}: {death}"


def unload(sweeps: set[str]) -> None:
    """End what this process keeps for these values of `PortableCode.sweep`."""
    for key in [key for key in list(_loaded) if key[1] in sweeps]:
        _loaded.pop(key)[2].close()


def _load(task: Task) -> tuple[str, Code]:
    if (key := (get_ident(), task.code.sweep)) not in _loaded:
        with ExitStack() as resources:
            _loaded[key] = *task.code.load(task.timeout, resources), resources.pop_all()
    return _loaded[key][:2]


def replay_command(plan: Plan, chunk: Chunk) -> str:
    """The `mac run` that does what a worker did with this chunk, quoted for a POSIX shell."""
    file, rest = locate_code(chunk.point.code, plan.file)
    job = {"code": f"{file or ''}{rest}", "random_blocks": chunk.blocks}
    return run_command(job | _options(chunk, plan.timeout))


def _options(chunk: Chunk, timeout: float) -> dict[str, Any]:
    point = chunk.point
    faults = [str(fault) for fault in point.faults if fault.block < chunk.blocks]
    own = {"faults": faults, "seed": chunk.seed, "transport": point.transport, "timeout": timeout}
    return point.options() | own


def _send(task: Task, code: Code | str) -> Measurement:
    chunk, point = task.chunk, task.chunk.point
    report = run(code=code, random_blocks=chunk.blocks, **_options(chunk, task.timeout))
    if report.block_errors is None or report.bit_errors is None:
        raise (PartyDied if PartyDied.WORDS in str(report.error) else Failure)(report.error)
    if isinstance(code, ApartCode) and report.block_errors and code.shares_state(point.block_bits):
        raise Failure(f"{code.name} decodes wrongly; {SHARES_STATE}")
    good_bits = round((report.goodput_per_user or 0) * report.slots * len(report.payload_bits))
    return Measurement(
        blocks=report.blocks,
        block_errors=report.block_errors,
        bit_errors=report.bit_errors,
        slots=report.slots,
        slots_squared=report.slots_squared,
        payload_bits=sum(report.payload_bits),
        good_bits=good_bits,
        repeats=report.repeats,
        retransmissions=report.retransmissions,
        seconds=report.seconds,
        simulated_seconds=report.simulated_seconds or 0.0,
        failed_blocks=tuple(chunk.first_block + n for n in report.failed_blocks[:LISTED_BLOCKS]),
        timed_runs=1,
        timed_blocks=report.blocks,
        timed_slots=report.slots,
        timed_bits=good_bits,
        missed_faults=len(report.missed_faults),
    )
