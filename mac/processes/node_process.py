"""The process of one node, which the launcher starts. `orders` describes how the two talk."""

import asyncio
import time
from collections import Counter
from contextlib import ExitStack

from mac import loading
from mac.bits import kernels
from mac.codes.interface.base import Code, Packed
from mac.codes.interface.layout import ENDLESS
from mac.common.children.child import Parent
from mac.common.threads import in_thread
from mac.errors import Failure, MacError
from mac.faults import CHANNEL
from mac.loading import load_for_one_party, portable
from mac.net.sockets import ChannelSocket, serve_encoder
from mac.nodes.assembly import NodeContext, channel_node, encoder_node, warm_up
from mac.nodes.run_setup import hits_program
from mac.processes.orders import FirstSlot, News, Orders, Ready
from mac.protocol import events
from mac.protocol.channel_machine import ChannelMachine
from mac.protocol.events import Event, Observers
from mac.protocol.links import Epoch
from mac.protocol.node import Node
from mac.protocol.settings import Settings
from mac.storage.message_store import MessageStore
from mac.storage.stream import StreamSink

ALWAYS_REPORTED = (
    events.Added  # which the channel makes only if it is asked to
    | events.Advanced
    | events.Began
    | events.Committed
    | events.Checked
    | events.Ended
    | events.FaultTriggered
    | events.Joined
    | events.ProtocolViolation
    | events.Redone
    | events.Refused
    | events.SaidBye
)
REPORTED_TO_THE_LAB = events.Resent | events.MessageHit


_preloaded: dict[str | Packed, Code] = {}


def preload(
    spec: str | Packed, fingerprint: str = "", bits: int = 0, settings: Settings | None = None
) -> None:
    """Load the code `spec` in the fork server, so that the processes forked later start faster.

    A code that a user wrote in Python is not loaded. Nor is one that an earlier call has loaded, if
    it has this `fingerprint`. `bits` is the length of the longest message.
    """
    earlier = _preloaded.get(spec)
    _preloaded.clear()
    is_current = earlier and earlier.fingerprint == fingerprint
    if code := earlier if is_current else loading.preload(spec):
        _preloaded[portable(code)] = code
        warm_up(code, bits, settings)
    else:
        kernels.for_size(bits)


def serve(launcher: Parent) -> None:
    """Run the channel or an encoder, as the parent `launcher` asks, and send back any error."""
    try:
        launcher.send(NodeProcess(launcher).serve())
    except MacError as error:
        launcher.send(error)


class NodeProcess:
    """The channel or one encoder, running as a child process of `launcher`.

    Creating it receives its role and settings from the parent, and loads the code.
    """

    _news: News

    def __init__(self, launcher: Parent) -> None:
        orders: Orders = launcher.receive()
        self._launcher, self._orders, self._epoch = launcher, orders, Epoch()
        code = _preloaded.get(orders.code) or load_for_one_party(
            orders.code, orders.settings.timeout
        )
        if code.fingerprint != orders.fingerprint or code.origin.changed_since(orders.imports):
            raise Failure(f"code {code.name} has changed since this run began")
        warm_up(code, orders.longest, None if orders.steered else orders.settings)
        self._code, self._streams = code, orders.longest == ENDLESS
        # The trace comes first, since the launcher ends a node as soon as it reports its end.
        trace = [orders.trace.recorder(time.time)] if orders.trace else []
        is_watched = orders.steered or bool(orders.programs)
        shows_slots = is_watched and orders.node == CHANNEL and not self._streams
        self._observers = Observers([*trace, self._report], bool(trace), shows_slots)

    def serve(self) -> MacError | None:
        """Take part in the transfer until it ends, and return the node's error if it has one."""
        return self._serve_channel() if self._orders.node == CHANNEL else self._serve_encoder()

    def _serve_encoder(self) -> MacError | None:
        orders = self._orders
        self._launcher.send(Ready())
        source = self._launcher.receive()
        encoder = encoder_node(self._code, orders.settings, orders.node, source, self._start())
        in_thread(self._hear_news)
        asyncio.run(serve_encoder(encoder, orders.endpoint))
        return encoder.machine.error

    def _serve_channel(self) -> MacError | None:
        code, orders, settings = self._code, self._orders, self._orders.settings
        socket = ChannelSocket(orders.endpoint, listener=orders.listener)
        with ExitStack() as stack:
            sink: MessageStore | StreamSink
            if self._streams:
                _, tally, counters = orders.committed
                sink = StreamSink(code, settings, tally, Counter(counters))
            else:
                store = MessageStore(
                    orders.out, code, settings, orders.force, orders.keep, warn=False
                )
                sink = stack.enter_context(store)
            stack.enter_context(socket.listening())
            self._launcher.send(Ready())
            sink.inputs = self._launcher.receive()
            channel = channel_node(code, settings, sink, self._start(), orders.programs)
            asyncio.run(self._serve_and_take_news(socket, channel, sink))
            if isinstance(sink, MessageStore):
                self._observers.tell(sink.final_event(channel.machine.error))
        return channel.machine.error

    async def _serve_and_take_news(
        self, socket: ChannelSocket, node: Node[ChannelMachine], sink: MessageStore | StreamSink
    ) -> None:
        """Serve the channel, and act between two of its turns on whatever the launcher says.

        The launcher passes on the lab's settings, and says which users' programs have exited.
        """

        def take_news() -> None:
            if self._launcher.has_sent():  # `_report` may have taken it already.
                self._hear_news()
            news, now = self._news, time.monotonic()
            if isinstance(sink, StreamSink):
                sink.block_bits = news.settings.block_bits
            if self._orders.steered:
                node.steer(news.settings, news.slot_limit, now)
            for user in news.departed:
                node.machine.stop_waiting_for(user, now)

        if self._orders.steered or self._orders.programs:
            loop = asyncio.get_running_loop()
            loop.add_reader(self._launcher.fileno(), socket.apply, take_news)
            loop.call_soon(socket.apply, take_news)
        await socket.serve(node)

    def _start(self) -> NodeContext:
        self._hear_news()
        return NodeContext.real(self._observers, self._epoch)

    def _hear_news(self) -> News:
        news: News = self._launcher.receive()
        self._news, self._epoch.at = news, self._epoch.at or news.epoch
        return news

    def _report(self, event: Event) -> None:
        if isinstance(event, events.Began):
            self._launcher.send(FirstSlot(time.monotonic()))
        if isinstance(event, ALWAYS_REPORTED) or (
            self._orders.steered and isinstance(event, REPORTED_TO_THE_LAB)
        ):
            self._launcher.send(event)
        if isinstance(event, events.FaultTriggered) and hits_program(event, self._orders.programs):
            while not self._hear_news().fault_carried_out:  # a short run might end before its fault
                pass
