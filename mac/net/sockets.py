"""Opens the channel's ROUTER socket and an encoder's DEALER socket, and serves nodes on them."""

import asyncio
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

import zmq
from zmq.utils.monitor import recv_monitor_message

from mac.errors import BadInput
from mac.net.driver import Driver
from mac.net.endpoints import check_ipc_path_is_free, removing_ipc_file
from mac.net.keys import ChannelKeys, EncoderKeys
from mac.protocol.channel_machine import ChannelMachine
from mac.protocol.encoder_machine import EncoderMachine, EncoderState
from mac.protocol.limits import MAX_WINDOW
from mac.protocol.node import Node
from mac.protocol.wire import MAX_FRAME_BYTES

LINGER_MS = 250
CHECK_SECONDS = 0.1
FIRST_RECONNECT_SECONDS = 2.0
FAILED_HANDSHAKES = 5  # A single failure may only mean that the channel died at that moment.


class ChannelSocket:
    """The socket on which the channel serves its encoders.

    `listener` is the descriptor of a socket that already listens at the endpoint, if there is one.
    """

    def __init__(
        self, endpoint: str, keys: ChannelKeys | None = None, listener: int | None = None
    ) -> None:
        self._endpoint, self._keys, self._listener = endpoint, keys, listener
        self._driver: Driver | None = None

    @contextmanager
    def listening(self) -> Iterator[None]:
        """Bind the socket, and keep it open for the duration of the block."""
        with zmq.Context() as context, ExitStack() as stack:
            self._socket = stack.enter_context(_socket(context, zmq.ROUTER, self._endpoint))
            if self._keys:
                stack.enter_context(self._keys.securing(self._socket, self._count_denial))
            if self._listener is None:
                check_ipc_path_is_free(self._endpoint)
            else:
                self._socket.set(zmq.USE_FD, self._listener)
            with _as_bad_input(f"listen on {self._endpoint}"):
                self._socket.bind(self._endpoint)
            if self._listener is None:
                stack.enter_context(removing_ipc_file(self._endpoint))
            yield

    async def serve(self, node: Node[ChannelMachine]) -> None:
        """Run the channel's node until it is done. Call this inside `listening`."""
        driver = self._driver = Driver(node, self._keys.owners if self._keys else None)
        driver.attach(self._socket)
        try:
            await driver.finished
        finally:
            driver.detach()

    def apply(self, change: Callable[[], None]) -> None:
        """Call `change`, which alters the channel that is being served, and let it act at once.

        An exception in `change` is raised by `serve`.
        """
        assert self._driver
        self._driver.apply(change)

    def _count_denial(self) -> None:
        if self._driver:
            self._driver.node.machine.counters["refused"] += 1


async def serve_encoder(
    node: Node[EncoderMachine], endpoint: str, keys: EncoderKeys | None = None
) -> None:
    """Run an encoder's node until it is done, reconnecting whenever the socket seems dead.

    ZeroMQ never reconnects after a failed handshake, and cannot tell that a link went quiet.
    """
    driver = Driver(node)
    max_silence, failures = FIRST_RECONNECT_SECONDS, 0
    with zmq.Context() as context:
        while not driver.finished.done():
            opened = time.monotonic()
            with _connection(context, endpoint, keys, driver) as monitor:
                failure = await _watch(driver, monitor, opened, max_silence)
            if driver.last_received > opened:
                max_silence, failures = FIRST_RECONNECT_SECONDS, 0
            elif failure is None:
                max_silence *= 2  # the link may be slow, not dead
            failures += failure is not None
            if failure == zmq.EVENT_HANDSHAKE_FAILED_AUTH:
                raise BadInput(
                    f"could not connect: the channel at {endpoint} denied this encoder's key"
                )
            if failures == FAILED_HANDSHAKES and node.machine.state is EncoderState.JOINING:
                hint = "does the channel use these --keys?" if keys else "is --keys needed?"
                raise BadInput(f"could not connect: the handshake with {endpoint} failed; {hint}")
        await driver.finished


async def _watch(
    driver: Driver, monitor: zmq.Socket[bytes], opened: float, max_silence: float
) -> int | None:
    """Wait until the node is done or the channel is silent for `max_silence` seconds.

    If a handshake fails first, return ZeroMQ's event for that failure.
    """
    while time.monotonic() - max(opened, driver.last_received) < max_silence:
        done, _ = await asyncio.wait([driver.finished], timeout=CHECK_SECONDS)
        if done:
            break
        if monitor.poll(0):
            return int(recv_monitor_message(monitor)["event"])
    return None


@contextmanager
def _connection(
    context: zmq.Context[zmq.Socket[bytes]], endpoint: str, keys: EncoderKeys | None, driver: Driver
) -> Iterator[zmq.Socket[bytes]]:
    """Connect a new socket, attach the driver, and yield a monitor of failed handshakes."""
    failed_handshakes = (
        zmq.EVENT_HANDSHAKE_FAILED_AUTH
        | zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL
        | zmq.EVENT_HANDSHAKE_FAILED_NO_DETAIL
    )
    with _socket(context, zmq.DEALER, endpoint) as socket:
        if keys:
            keys.secure(socket)
        address = f"inproc://monitor-{time.monotonic_ns()}"
        monitor = socket.get_monitor_socket(failed_handshakes, address)
        try:
            with _as_bad_input(f"connect to {endpoint}"):
                socket.connect(endpoint)
            driver.attach(socket)
            yield monitor
        finally:
            driver.detach()
            socket.disable_monitor()
            monitor.close(0)


@contextmanager
def _as_bad_input(action: str) -> Iterator[None]:
    try:
        yield
    except zmq.ZMQError as error:
        raise BadInput(f"cannot {action}: {zmq.strerror(error.errno or 0)}") from None


def _socket(context: zmq.Context[zmq.Socket[bytes]], kind: int, endpoint: str) -> zmq.Socket[bytes]:
    socket = context.socket(kind)
    socket.linger = LINGER_MS
    socket.ipv6 = "[" in endpoint
    socket.rcvhwm, socket.sndhwm = 16, 8 * MAX_WINDOW
    # Frames a little too large are counted by the parser. Past this, ZeroMQ hangs up instead.
    socket.maxmsgsize = 4 * MAX_FRAME_BYTES
    return socket
