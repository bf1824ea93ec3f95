"""A node that the launcher started, with the arguments `channel` or `encoder N`.

Its orders come as a line of JSON on standard input, and its events go to standard output. Every
later line is news: the epoch once that is known, and for a steered channel its settings. The first
news is the word to go.
"""

import asyncio
import os
import sys
import time
from collections import Counter
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from mac.codes.interface.base import Packed
from mac.codes.registry import load_for_one_party
from mac.errors import Failure, MacError
from mac.faults import CHANNEL
from mac.net.sockets import ChannelSocket, serve_encoder
from mac.nodes.assembly import Surroundings, channel_node, encoder_node, warm_up
from mac.nodes.run_setup import strikes_program
from mac.protocol import events
from mac.protocol.batch_decoder import Tally
from mac.protocol.channel_machine import ChannelMachine
from mac.protocol.events import Event, Observers
from mac.protocol.layout import ENDLESS
from mac.protocol.links import Epoch
from mac.protocol.node import Node
from mac.protocol.ports import Source
from mac.protocol.settings import Settings, patience_for_code
from mac.storage.message_store import MessageStore
from mac.storage.sources import FileSource, RandomSource
from mac.storage.stream import StreamAudit, StreamSource
from mac.storage.trace import OpenTrace
from mac.subprocesses import ParentPipes
from mac.threads import in_thread

REPORTED = (
    events.Began
    | events.Committed
    | events.Checked
    | events.Ended
    | events.FaultSetOff
    | events.Misspoke
    | events.Refused
)
WATCHED = events.Joined | events.Added | events.Resent | events.Redone | events.MessageHit


class NodeProcess:
    def __init__(self, launcher: ParentPipes) -> None:
        self._launcher, self._epoch = launcher, Epoch()
        self._orders = orders = launcher.receive()
        self._settings = Settings.from_record(orders["settings"])
        spec = orders["code"] if isinstance(orders["code"], str) else Packed(*orders["code"])
        self._code = code = load_for_one_party(spec, patience_for_code(self._settings.timeout))
        if code.fingerprint != orders["fingerprint"] or code.origin.changed_since(
            orders["imports"]
        ):
            raise Failure(f"code {code.name} has changed since this run began")
        warm_up(code, orders["longest"])
        self._streams = orders["longest"] == ENDLESS
        # The trace comes first, since the launcher ends a node as soon as it reports its end.
        trace = [OpenTrace(*orders["trace"]).recorder(time.time)] if orders["trace"] else []
        slots = orders["steered"] and orders["node"] == CHANNEL and not self._streams
        self._observers = Observers([*trace, self._report], bool(trace), slots)

    def serve(self) -> MacError | None:
        return self._serve_channel() if self._orders["node"] == CHANNEL else self._serve_encoder()

    def _serve_encoder(self) -> MacError | None:
        user, told, seed = self._orders["node"], self._orders["source"], self._settings.seed
        source: Source
        if "path" in told:
            source = FileSource(Path(told["path"]), told["name"])
        else:
            source = (
                StreamSource(seed, user)
                if self._streams
                else RandomSource(seed, user, told["bits"])
            )
        _ = source.offer  # reading a large file is part of getting ready
        encoder = encoder_node(self._code, self._settings, user, source, self._once_all_are_ready())
        in_thread(self._hear_news)
        asyncio.run(serve_encoder(encoder, self._orders["endpoint"]))
        return encoder.machine.error

    def _serve_channel(self) -> MacError | None:
        orders = self._orders
        socket = ChannelSocket(orders["endpoint"], listener=orders["listener"])
        with ExitStack() as stack:
            self._sink = sink = self._open_sink(stack)
            stack.enter_context(socket.listening())
            around = self._once_all_are_ready()
            channel = channel_node(self._code, self._settings, sink, around, orders["programs"])
            asyncio.run(self._serve_under_orders(socket, channel))
            if isinstance(sink, MessageStore):
                self._observers.tell(sink.ending(channel.machine.error))
        return channel.machine.error

    def _open_sink(self, stack: ExitStack) -> MessageStore | StreamAudit:
        orders, job = self._orders, (self._code, self._settings)
        if self._streams:
            _, tally, counters = orders["committed"]
            return StreamAudit(*job, Tally(**tally), Counter(counters))
        store = MessageStore(Path(orders["out"]), *job, orders["force"], orders["keep"])
        return stack.enter_context(store)

    async def _serve_under_orders(self, socket: ChannelSocket, node: Node[ChannelMachine]) -> None:
        serving = asyncio.create_task(socket.serve(node))
        while self._orders["steered"] and not serving.done():
            settings = Settings.from_record(self._news["settings"])
            if isinstance(self._sink, StreamAudit):
                self._sink.block_bits = settings.block_bits
            node.steer(settings, self._news["slot_limit"], time.monotonic())
            socket.wake()
            news = asyncio.wrap_future(in_thread(self._hear_news))
            await asyncio.wait([serving, news], return_when=asyncio.FIRST_COMPLETED)
        await serving

    def _once_all_are_ready(self) -> Surroundings:
        self._launcher.send(["ready", {}])
        self._hear_news()
        return Surroundings.real(self._observers, self._epoch)

    def _hear_news(self) -> None:
        self._news: dict[str, Any] = self._launcher.receive()
        self._epoch.at = self._epoch.at or self._news["epoch"]

    def _report(self, event: Event) -> None:
        if isinstance(event, events.Began):
            self._launcher.send(["epoch", {"at": time.monotonic()}])
        if isinstance(event, REPORTED) or (self._orders["steered"] and isinstance(event, WATCHED)):
            self._launcher.send([type(event).__name__, event._asdict()])
        if isinstance(event, events.FaultSetOff) and strikes_program(
            event, self._orders["programs"]
        ):
            self._news = {}
            while not self._news.get("struck"):  # or a short run might end before its fault
                self._hear_news()


if __name__ == "__main__":
    pipes = ParentPipes()
    try:
        error = NodeProcess(pipes).serve()
    except MacError as raised:
        error = raised
    if error:
        pipes.send(["error", {"kind": type(error).__name__, "message": str(error)}])
    sys.stdout.flush()
    os._exit(error.status if error else 0)  # taking the interpreter apart would only cost time
