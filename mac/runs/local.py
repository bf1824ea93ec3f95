"""Provides `mac.run`, which runs all encoders and the channel on this machine."""

import os
from collections.abc import Callable, Coroutine, Iterable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import wraps
from pathlib import Path
from typing import Any, Literal, ParamSpec, get_args

from mac.codes.interface.base import AnyCode
from mac.common import defaults
from mac.common.children import fork_server
from mac.common.notices import notice
from mac.common.option_names import typed
from mac.common.texts import decoded
from mac.common.threads import in_thread
from mac.common.users import FAMILIES, Users
from mac.errors import BadInput
from mac.loading import debug_notes, load_code, only_users_frames, open_code, portable
from mac.nodes.run_setup import RunSetup
from mac.processes.launcher import Launcher
from mac.processes.programs import Encoders, checked_programs
from mac.protocol.options import OPTIONS
from mac.protocol.settings import Settings
from mac.runs import preflight
from mac.runs.blocking import outcome_of, run_with_event_loop, run_without_event_loop
from mac.runs.execute import execute
from mac.runs.notes import with_notes
from mac.runs.report import Report
from mac.runs.reporter import Progress
from mac.storage.folder import OutputFolder
from mac.storage.safe import scratch_folder
from mac.storage.sources import FileSource

Transport = Literal["tcp", "ipc", "memory"]
AnyPath = str | os.PathLike[str]

P = ParamSpec("P")


async def run_async(
    files: Sequence[AnyPath | bytes] = (),
    *,
    out: AnyPath | None = None,
    code: AnyCode | None = None,
    random_bytes: int | None = None,
    random_blocks: int | None = None,
    block_bits: int | None = None,
    seed: int = defaults.SEED,
    transport: Transport = defaults.TRANSPORT,
    slots_per_round: int | None = None,
    faults: Iterable[str] = (),
    arq: bool = False,
    arq_limit: int = defaults.ARQ_LIMIT,
    trace: AnyPath | None = None,
    timeout: float = defaults.TIMEOUT,  # noqa: ASYNC109 (a peer's silence, not this call's time)
    force: bool = False,
    progress: Progress | None = None,
    batch_bits: int | None = None,
    window: int | None = None,
    texts: Sequence[str] = (),
    encoders: Encoders | None = None,
    repair: bool = False,
    scramble: bool = False,
    debug: bool = False,
    users: int | None = None,
    shares: Sequence[int] | str | None = None,
) -> Report:
    """Send one message per user through the channel, and report what happened.

    `run` waits for the result, also inside a notebook; `run_async` is to be awaited. Bad input
    raises `BadInput`. A run that fails returns a `Report` that says why.

    Args:
        files: A path for each user, or its message as `bytes`. Without them, the messages are
            random bits from the seed.
        out: A folder for the decoded messages. The same call resumes a run that was stopped.
        code: A name from `mac codes`, a .json file, "path.py:Name", "module:Name", or a class
            or object of `Code`. By default "two-stage" for three users, and otherwise "greedy".
        random_bytes: The size of each random message or, with `shares`, of the slowest user's. If
            nothing else is given it is 64 KiB, or less for "greedy".
        random_blocks: Or its number of whole blocks.
        block_bits: Bits per user in a block. By default the code's own, 256 with ARQ, and
            longer with repair.
        seed: For the random messages and the faults.
        transport: "tcp" or "ipc" for a process per node, "memory" for a simulated clock.
        slots_per_round: Wait for feedback after at most so many slots.
        faults: Specs such as "drop:p=0.1"; docs/faults.md lists them.
        arq: Check each block, and repeat it until it passes.
        arq_limit: The most attempts at one block.
        trace: A file in which to record all sums and events.
        timeout: Seconds to wait for a silent peer. A named code may take half for one round.
        force: Replace earlier results.
        progress: Called with the blocks done and their total.
        batch_bits: Bits per user in a batch, rounded to whole blocks. By default the code's own.
        window: Batches in flight; by default 2 to 4, or 1 with `slots_per_round`.
        texts: In the place of files, a text for each user.
        encoders: By user, a command to run in the place of its encoder. {endpoint}, {user} and
            {file} in it are filled in.
        repair: Have the encoders send the places of the decoder's errors, until none is left.
        scramble: Make the messages look random, so that any file gets the code's long-run rate.
        debug: Run all parties of a user's code in this process and thread, with no time limit, so
            that a debugger can stop in them. It implies the transport "memory".
        users: The number of users, from 2 to 16. By default as many as there are files or texts,
            or as the code has, or three.
        shares: The ratio of the users' rates, such as (3, 2, 1), in whole numbers up to 64.

    >>> import asyncio, mac
    >>> report = mac.run(random_bytes=4096, faults=["drop:p=0.1"], transport="memory")
    >>> report.delivered, round(report.rate_per_user, 2)
    (True, 0.57)
    >>> asyncio.run(mac.run_async(code="tdma", random_bytes=1, transport="memory")).slots
    24
    >>> mac.run([b"one", b"two", b"three"], transport="memory").messages
    [b'one', b'two', b'three']
    """
    options = {name: value for name, value in locals().items() if name in OPTIONS}
    if transport not in get_args(Transport):
        raise BadInput(f"the transport must be tcp, ipc or memory, not {transport!r}")
    if debug and encoders:
        raise BadInput(f"{typed(debug=True)} uses no sockets, which an external encoder needs")
    transport = "memory" if debug else transport
    messages = preflight.messages_given(files, texts)
    paths = [message for message in messages if isinstance(message, Path)]
    senders = Users.of(users, shares, len(messages), "files" if paths else "messages")
    with only_users_frames, ExitStack() as stack:
        stack.enter_context(fork_server.keep())  # A user's code and the nodes share one server.
        loaded = stack.enter_context(open_code(code, timeout, debug, users=senders))
        settings = Settings.checked(loaded, **options)
        if arq_limit != defaults.ARQ_LIMIT and not arq:
            notice("arq_limit has no effect without arq=True")
        programs = checked_programs(encoders or {}, loaded.users)
        if programs and transport == "memory":
            raise BadInput("an external encoder needs sockets, so use the transport tcp or ipc")
        spec = None if transport == "memory" else portable(loaded)
        inputs = [*paths, *loaded.origin.files]
        if out is not None:
            OutputFolder(Path(out), loaded.users).check(inputs)
        # Opening a pipe waits for its writer.
        opening = in_thread(
            preflight.open_sources, loaded, settings, messages, random_bytes, random_blocks
        )
        sources = await outcome_of(opening)
        for source in sources:
            if isinstance(source, FileSource):
                stack.callback(source.close)
        scratch = stack.enter_context(scratch_folder())
        returned = bool(messages) and not paths
        keep = preflight.scratch_needed(loaded, settings, returned, bool(programs))
        setup = RunSetup(
            loaded,
            settings,
            sources,
            out=scratch / "out" if out is None else Path(out),
            force=bool(force),
            keep=keep if out is None else "durably",
            returns_messages=returned,
            programs=programs,
        )
        if out is not None:
            stack.callback(setup.folder.tidy)
        preflight.prepare_files(setup, None if trace is None else Path(trace), inputs, stack)
        launcher = Launcher(setup, spec, transport, scratch) if spec else None
        report = await execute(setup, launcher, progress)
        report = with_notes(report, loaded, settings, random=not messages)
        report.notes.extend(debug_notes(loaded) if debug else ())
        if texts and report.messages:
            return replace(report, texts=list(map(decoded, report.messages)))
        return report


def _blocking(function: Callable[P, Coroutine[Any, Any, Report]]) -> Callable[P, Report]:
    """Return `run_async` as an ordinary function, which waits for the report."""

    @only_users_frames
    @wraps(function)
    def call(*arguments: P.args, **keywords: P.kwargs) -> Report:
        given: dict[str, Any] = {**(function.__kwdefaults__ or {}), **keywords}
        with fork_server.keep():
            # Loading runs a user's Python, which only in this thread can be interrupted.
            if given["code"] not in (None, *FAMILIES):  # Those depend on the number of users.
                keywords["code"] = load_code(given["code"], given["timeout"], given["debug"])
            is_simulated = given["debug"] or given["transport"] == "memory"
            finish = run_without_event_loop if is_simulated else run_with_event_loop
            return finish(function(*arguments, **keywords))

    call.__name__ = call.__qualname__ = "run"
    return call


run = _blocking(run_async)
