"""Sends one range of a sweep's blocks, and counts the slots and errors. Workers do only this."""

from typing import Any, NamedTuple

from mac.codes.interface.base import Code
from mac.errors import Failure, MacError, PartyDied
from mac.loading import shared_state_cause
from mac.runs.command import run_command
from mac.runs.local import run
from mac.sweeps.chunks import LISTED_BLOCKS, Chunk, Measurement
from mac.sweeps.plan import Plan
from mac.sweeps.plan_codes import locate_code
from mac.sweeps.portable_code import PortableCode

TRIES = 3
DIED = f"its worker died {TRIES} times"

Outcome = Measurement | str
"""A chunk's counts, or the text of the error that ended it."""


class Task(NamedTuple):
    """All that a worker needs to send and measure one chunk (a range of a sweep's blocks)."""

    chunk: Chunk
    code: PortableCode
    timeout: float


def measure(task: Task) -> Outcome:
    """Send the task's blocks, and return the counts of slots and errors, or an error message.

    If the process that runs a user-written code dies, the blocks are tried again.
    """
    for _ in range(TRIES):
        try:
            return _send(task, task.code.load(task.timeout))
        except PartyDied as error:
            death = error
        except MacError as error:
            return str(error)
        except OSError as error:
            return f"its worker failed: {error}"
    return f"{DIED}: {death}"


def replay_command(plan: Plan, chunk: Chunk) -> str:
    """Return the `mac run` command that repeats the run in which a sweep sent the blocks `chunk`.

    If the code was given as a Python class or object, return a call of `mac.run` instead.
    """
    file, rest = locate_code(chunk.point.code, plan.file)
    options = {"random_blocks": chunk.blocks} | _options(chunk, plan.timeout)
    if not plan.codes[chunk.point.code].origin.spec:
        given = (f"{key}={value!r}" for key, value in options.items() if value is not None)
        return f"mac.run(code={rest.removeprefix('__main__:')}, {', '.join(given)})"
    return run_command({"code": f"{file or ''}{rest}"} | options)


def _options(chunk: Chunk, timeout: float) -> dict[str, Any]:
    point = chunk.point
    faults = [str(fault) for fault in point.faults if fault.block < chunk.blocks]
    own = {"faults": faults, "seed": chunk.seed, "transport": point.transport, "timeout": timeout}
    return point.options() | own


def _send(task: Task, code: Code) -> Measurement:
    chunk, point = task.chunk, task.chunk.point
    report = run(code=code, random_blocks=chunk.blocks, **_options(chunk, task.timeout))
    if report.block_errors is None or report.bit_errors is None:
        raise (PartyDied if isinstance(report.failure, PartyDied) else Failure)(report.error)
    if report.block_errors and (cause := shared_state_cause(code, point.block_bits)):
        raise Failure(f"{code.name} decodes wrongly; {cause}")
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
        bit_errors_by_user=tuple(report.bit_errors_by_user or ()),
        bit_errors_squared=report.bit_errors_squared,
        missed_faults=len(report.missed_faults),
    )
