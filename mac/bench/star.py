"""The baseline for network speed: ZeroMQ sockets that move a code's traffic, and compute nothing.

Three DEALERs and a ROUTER form a star. Each slot takes 1 bit up and 2 bits down per user. All four
are processes of their own, with the allocator settings that the product's nodes get.
"""

import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

import zmq

from mac.common.children.child import Child, Parent

USERS = 3
PATIENCE_MS = 30_000
COPIED_BYTES = 1 << 16  # below this, a copy is cheaper than pyzmq's frame objects
MORE = int(zmq.SNDMORE)


Star = Callable[[int, int, float], float]


@contextmanager
def bare_star() -> Iterator[Star]:
    """Start a ZeroMQ hub and three peers, and give a function that measures their rounds a second.

    Its arguments are the bytes per frame, the rounds in flight, and the seconds to measure for.
    """
    with Child(__name__, ["hub"]) as hub:
        hub.send(None)

        def ask(frame_bytes: int, window: int, seconds: float) -> float:
            hub.send((frame_bytes, window, seconds))
            return float(hub.receive())

        yield ask


def serve(parent: Parent) -> None:
    """Run one process of the benchmark that measures ZeroMQ alone, as a client or as the server.

    If `parent` sends an address, be a client that connects to it. Otherwise be the server.
    """
    if endpoint := parent.receive():
        _be_dealer(endpoint)
    with _router() as star:
        while True:
            parent.send(star(*parent.receive()))


@contextmanager
def _router() -> Iterator[Star]:
    with zmq.Context() as context, context.socket(zmq.ROUTER) as router, ExitStack() as stack:
        router.linger, router.rcvtimeo = 0, PATIENCE_MS
        endpoint = f"tcp://127.0.0.1:{router.bind_to_random_port('tcp://127.0.0.1')}"
        for _ in range(USERS):
            stack.enter_context(Child(__name__, ["dealer"])).send(endpoint)
        peers = [router.recv_multipart()[0] for _ in range(USERS)]

        def rounds_per_second(frame_bytes: int, window: int, seconds: float) -> float:
            sums, copy = bytes(2 * frame_bytes), frame_bytes < COPIED_BYTES
            asked = answered = 0
            start = time.perf_counter()
            while (asking := time.perf_counter() - start < seconds) or answered < asked:
                if asking and asked - answered < window:
                    for peer in peers:
                        router.send(peer, MORE)
                        router.send(sums, 0, copy)
                    asked += 1
                if not asking or asked - answered == window:
                    for _ in peers:
                        router.recv()
                        router.recv(0, copy)
                    answered += 1
            return answered / (time.perf_counter() - start)

        yield rounds_per_second


def _be_dealer(endpoint: str) -> None:
    with zmq.Context() as context, context.socket(zmq.DEALER) as dealer:
        dealer.linger, dealer.rcvtimeo = 0, PATIENCE_MS
        dealer.connect(endpoint)
        bits, copy = b"", True
        while True:
            dealer.send(bits, 0, copy)
            size = len(dealer.recv(0, copy)) // 2
            if size != len(bits):
                bits, copy = bytes(size), size < COPIED_BYTES
