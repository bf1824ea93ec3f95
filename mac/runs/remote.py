"""Runs a single node, for runs that span several terminals, containers or machines."""

import asyncio
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path

from mac.codes.interface.base import Code
from mac.errors import BadInput, Unwritable
from mac.faults import CHANNEL
from mac.net.endpoints import checked_endpoint, is_open_to_other_machines
from mac.net.keys import ChannelKeys, EncoderKeys
from mac.net.sockets import ChannelSocket, serve_encoder
from mac.nodes.assembly import NodeContext, channel_node, encoder_node, warm_up
from mac.protocol.events import Listener, Listening, Observers
from mac.protocol.ports import Source
from mac.protocol.settings import Settings
from mac.runs.notes import with_notes
from mac.runs.report import Report
from mac.runs.reporter import Progress, Reporter
from mac.storage.folder import OutputFolder
from mac.storage.message_store import MessageStore
from mac.storage.trace import open_trace

ANY_SIZE = 1 << 62  # a node by itself cannot know how long the others' messages are


@contextmanager
def serving_channel(
    code: Code,
    settings: Settings,
    bind: str,
    out: Path,
    force: bool,
    keys: Path | None,
    no_auth: bool,
    trace: Path | None,
    log: Observers,
    progress: Progress,
) -> Iterator[Report]:
    """Be the channel for one transfer, listening at `bind`, and give its report.

    The messages are written to `out`, where `force` replaces earlier results. `keys` is a folder of
    CURVE keys, and `no_auth` allows other machines to connect without any. The resume state is
    removed only when the `with` block ends, so that a kill cannot lose the result before it is
    printed.
    """
    endpoint = checked_endpoint(bind)
    if is_open_to_other_machines(endpoint) and not (keys or no_auth):
        raise BadInput(
            f"{endpoint} is open to other machines; give --keys DIR to admit only your encoders, "
            "or --no-auth to admit anyone"
        )
    for fault in settings.faults:
        if fault.layer == "process" and not fault.hits(CHANNEL):
            raise BadInput(
                f"the fault {fault} acts on an encoder's process, so it works only in `mac run`"
            )
    socket = ChannelSocket(endpoint, ChannelKeys(keys, code.users) if keys else None)
    reporter = Reporter(code, settings, progress)
    listeners: list[Listener] = [reporter, *log.listeners]
    folder = OutputFolder(out, code.users)
    inputs = [*code.origin.files, *(keys.iterdir() if keys else ())]
    folder.check(inputs)
    with socket.listening(), ExitStack() as stack:
        stack.callback(folder.tidy)
        store = stack.enter_context(MessageStore(out, code, settings, force))
        if trace:
            opened, keep_trace = stack.enter_context(
                open_trace(trace, code, settings, store, inputs)
            )
            listeners += [keep_trace, opened.recorder(time.time)]
        if store.reopened:
            store.counters["restarts"] += 1
            survivable = tuple(fault for fault in settings.faults if fault.kind != "crash")
            settings = replace(settings, faults=survivable)
        warm_up(code, ANY_SIZE, settings)
        observers = Observers(listeners, detailed=log.detailed or trace is not None)
        observers.tell(Listening(endpoint))
        node = channel_node(code, settings, store, NodeContext.real(observers))
        try:
            asyncio.run(socket.serve(node))
            error = node.machine.error
            if isinstance(error, BadInput):
                raise error
            observers.tell(store.final_event(error))
        except Unwritable as unwritable_trace:
            error = unwritable_trace
        report = with_notes(reporter.report(folder, error), code, settings)
        yield replace(report, missed_faults=settings.faults_later_than(report.seconds))


def send_message(
    code: Code,
    user: int,
    source: Source,
    connect: str,
    keys: Path | None,
    timeout: float,
    log: Observers,
) -> bool:
    """Be one user's encoder, and return whether the channel found all messages intact."""
    endpoint = checked_endpoint(connect)
    encoder_keys = EncoderKeys(keys, user) if keys else None
    warm_up(code, ANY_SIZE, None)
    source.take_digest()  # reading a large file must not count against the timeout
    settings = Settings.checked(code, timeout=timeout)
    node = encoder_node(code, settings, user, source, NodeContext.real(log))
    asyncio.run(serve_encoder(node, endpoint, encoder_keys))
    if node.machine.error:
        raise node.machine.error
    return node.machine.delivered
