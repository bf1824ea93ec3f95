"""A whole run on this machine: all encoders and the channel."""

import asyncio
import os
import time
from collections.abc import Iterable, Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Literal, get_args

from mac.codes.base import Code
from mac.codes.registry import BUILT_IN, DEFAULT_CODE, load_code, name_for_child
from mac.errors import BadInput, Failure
from mac.net.cluster import Cluster
from mac.net.launcher import Launcher
from mac.net.simulation import Simulation
from mac.protocol.layout import carried
from mac.protocol.settings import (
    DEFAULT_ARQ_LIMIT,
    DEFAULT_TIMEOUT,
    Settings,
    patience_for_code,
    whole_number,
)
from mac.runs.blocking import blocking
from mac.runs.damage import with_damage
from mac.runs.report import Progress, Report, Reporter
from mac.storage.results import RESULT_NAME, Keep, Results, tidy
from mac.storage.sources import MAX_BYTES, FileSource, RandomSource
from mac.storage.trace import start_trace

Transport = Literal["tcp", "ipc", "memory"]
AnyPath = str | os.PathLike[str]


async def run_async(
    files: Sequence[AnyPath] = (),
    *,
    out: AnyPath | None = None,
    code: str | Code = DEFAULT_CODE,
    random_bytes: int | None = None,
    random_blocks: int | None = None,
    block_bits: int | None = None,
    seed: int = 0,
    transport: Transport = "tcp",
    slots_per_round: int | None = None,
    faults: Iterable[str] = (),
    arq: bool = False,
    arq_limit: int = DEFAULT_ARQ_LIMIT,
    trace: AnyPath | None = None,
    timeout: float = DEFAULT_TIMEOUT,  # noqa: ASYNC109 (a peer's silence, not this call's time)
    force: bool = False,
    progress: Progress | None = None,
) -> Report:
    """Send one file per user, or random bits from the seed, and report what happened.

    The arguments are those of `mac run`. `progress` is called with the blocks done and their
    total. Bad input raises `BadInput`; a run that fails returns a report that says why.
    """
    loaded = load_code(code, patience_for_code(timeout))
    settings = Settings.checked(
        loaded,
        block_bits=block_bits,
        slots_per_round=slots_per_round,
        arq=arq,
        arq_limit=arq_limit,
        seed=seed,
        faults=faults,
        timeout=timeout,
    )
    if transport not in get_args(Transport):
        raise BadInput(f"the transport must be tcp, ipc or memory, not {transport!r}")
    spec = None if transport == "memory" else name_for_child(code)
    sources = _sources(loaded, settings, files, random_bytes, random_blocks)
    with TemporaryDirectory(prefix="mac-") as scratch:
        cluster = Cluster(
            loaded,
            settings,
            sources,
            out=Path(scratch, "out") if out is None else Path(out),
            force=force,
            keep="durably" if out is not None else _scratch_needed(code, settings),
            trace=None if trace is None else Path(trace),
        )
        reporter = Reporter(loaded, settings, progress)
        simulation = Simulation(cluster, reporter)
        failure = None
        try:
            _prepare_files(cluster)
            if spec is None:
                await _simulate(simulation)
            else:
                await Launcher(cluster, spec, transport, Path(scratch), reporter).run()
        except Failure as error:
            failure = error
        finally:
            tidy(cluster.out)
        report = replace(
            reporter.report(None if out is None else cluster.out, failure),
            payload_bits=[source.bits for source in sources],
            restarts=cluster.restarts.total(),
            simulated_seconds=simulation.transfer_seconds if spec is None else None,
        )
        if not failure and not report.delivered and reporter.intact and cluster.keep != "digests":
            return with_damage(report, cluster, reporter.intact)
        return report


run = blocking(run_async)


async def _simulate(simulation: Simulation) -> None:
    with closing(simulation.steps()) as steps:
        pause_at = 0.0
        for _ in steps:
            if time.monotonic() > pause_at:
                await asyncio.sleep(0)
                pause_at = time.monotonic() + 0.02


def _scratch_needed(code: str | Code, settings: Settings) -> Keep:
    """Without `out`, messages are written only to resume from them or to count their errors."""
    trusted = isinstance(code, str) and code in BUILT_IN
    return "digests" if trusted and not settings.faults else "briefly"


def _sources(
    code: Code, settings: Settings, files: Sequence[AnyPath], size: int | None, blocks: int | None
) -> Sequence[FileSource | RandomSource]:
    users = range(1, code.users + 1)
    if bool(files) + (size is not None) + (blocks is not None) > 1:
        raise BadInput("give files or an amount of random data, only one of them")
    if files:
        paths = [files] if isinstance(files, str | os.PathLike) else files
        if len(paths) != code.users:
            raise BadInput(f"{code.name} needs {code.users} files, one per user, not {len(paths)}")
        return [FileSource(Path(path)) for path in paths]
    if blocks is None:
        return [RandomSource.of_size(settings.seed, user, size) for user in users]
    blocks = whole_number("the blocks", blocks, 0, 8 * MAX_BYTES // settings.block_bits)
    return [
        RandomSource(settings.seed, user, blocks * carried(code, user, settings.block_bits))
        for user in users
    ]


def _prepare_files(cluster: Cluster) -> None:
    """Find what is wrong with the output folder or the trace before any process starts."""
    for source in cluster.sources:
        if isinstance(source, FileSource):
            path = source.path
            is_result = path.parent == cluster.out.resolve() and RESULT_NAME.fullmatch(path.name)
            if is_result or (cluster.trace and path == cluster.trace.resolve()):
                raise BadInput(f"{source.name} is an input, and this run would overwrite it")
    tidy(cluster.out)
    with Results(cluster.out, cluster.code, cluster.settings, cluster.force) as results:
        resumes = results.offers is not None
    if cluster.trace:
        start_trace(cluster.trace, cluster.code, cluster.settings, cluster.force, resumes)
