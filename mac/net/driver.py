"""Runs a node on a ZeroMQ socket inside an asyncio loop.

The socket is driven from `add_reader`, which costs a fraction of what
`zmq.asyncio` does per message.
"""

import asyncio
import math
import os
import signal
import time
from collections.abc import Callable

import zmq

from mac.protocol.node import Node
from mac.protocol.state_machine import THE_CHANNEL, StateMachine

# After so many messages, or so long, the loop's timers and other readers get to run.
MESSAGES_PER_TURN, SECONDS_PER_TURN = 64, 0.01
# How long to block for the next message, which often comes sooner than the loop could come round.
# An encoder also waits for all the others, and has little else to do.
CHANNEL_WAIT_MS, ENCODER_WAIT_MS = 1, 10

# pyzmq's flags are enums, whose operators are slow.
_NOW, _NOW_MORE = int(zmq.DONTWAIT), int(zmq.DONTWAIT | zmq.SNDMORE)


class Driver:
    """The link between one node and a socket, which feeds the node until it is done.

    The future `finished` then completes, or holds any exception. If keys are in use, `key_owners`
    maps each peer's public key to its user.
    """

    def __init__(self, node: Node[StateMachine], key_owners: dict[str, int] | None = None) -> None:
        self.node, self._key_owners = node, key_owners
        self._loop = asyncio.get_running_loop()
        self._socket: zmq.Socket[bytes] | None = None
        self._timer: asyncio.TimerHandle | None = None
        self._timer_at = math.inf
        self._next_turn: asyncio.Handle | None = None
        self.finished: asyncio.Future[None] = self._loop.create_future()
        self.last_received = time.monotonic()

    def attach(self, socket: zmq.Socket[bytes]) -> None:
        """Start serving the node on this socket."""
        self._socket, self._routed = socket, socket.type == zmq.ROUTER
        socket.rcvtimeo = self._wait_ms = CHANNEL_WAIT_MS if self._routed else ENCODER_WAIT_MS
        self._loop.add_reader(socket.FD, self._run_safely, self._drain)
        self._loop.call_soon(self._run_safely, self._drain)

    def apply(self, change: Callable[[], None]) -> None:
        """Call `change`, which alters the node from outside, and let the node act on it at once."""
        self._run_safely(lambda _: change())
        self._run_safely(self._tick)

    def detach(self) -> None:
        """Stop using the socket and cancel the timer. Another socket may then be attached."""
        if self._socket is not None:
            self._loop.remove_reader(self._socket.FD)
            self._socket = None
        if self._timer:
            self._timer.cancel()
            self._timer_at = math.inf

    def _run_safely(self, action: Callable[[zmq.Socket[bytes]], None]) -> None:
        """Call `action` with the socket, if still serving, and put any exception in `finished`."""
        if self._socket is None or self.finished.done():
            return
        try:
            action(self._socket)
        except Exception as error:
            self.finished.set_exception(error)

    def _tick(self, socket: zmq.Socket[bytes]) -> None:
        self._timer_at = math.inf
        self._read(socket)  # an answer that is already here must not be taken for lost
        self.node.tick(time.monotonic())
        self._flush(socket)
        self._drain(socket)

    def _drain(self, socket: zmq.Socket[bytes]) -> None:
        """Handle waiting messages, then complete `finished` or schedule the node's next tick."""
        if self._next_turn:  # On a busy socket, turns would pile up and starve the loop.
            self._next_turn.cancel()
        # The descriptor signals edges only, so after any use the socket must be read until empty.
        is_empty = self._read(socket)
        self._next_turn = None if is_empty else self._loop.call_soon(self._run_safely, self._drain)
        if self.node.machine.done:
            self.finished.set_result(None)
        elif (deadline := self.node.deadline) < self._timer_at:
            if self._timer:
                self._timer.cancel()
            self._timer_at = deadline
            wait = deadline - time.monotonic()
            self._timer = self._loop.call_later(wait, self._run_safely, self._tick)

    def _read(self, socket: zmq.Socket[bytes]) -> bool:
        """Pass waiting messages to the node for one turn. Return True if none are left."""
        node, now = self.node, time.monotonic()
        turn_ends = now + SECONDS_PER_TURN
        for _ in range(MESSAGES_PER_TURN):
            may_wait = node.deadline - now > self._wait_ms / 1000 and not node.machine.done
            flags = 0 if may_wait else _NOW
            try:
                peer = socket.recv(flags) if self._routed else THE_CHANNEL
                frame = socket.recv(flags, False)
            except zmq.Again:
                return True
            owner = self._key_owners[str(frame.get("User-Id"))] if self._key_owners else None
            frames = [frame.buffer]
            while frame.more:
                frame = socket.recv(_NOW, False)
                frames.append(frame.buffer)
            self.last_received = now = time.monotonic()
            node.receive(frames, peer, now, owner)
            self._flush(socket)
            if now > turn_ends:
                break
        return False

    def _flush(self, socket: zmq.Socket[bytes]) -> None:
        """Crash or pause this process if an injected fault is due, then send the node's frames."""
        node = self.node
        while node.process_faults:
            fault = node.process_faults.pop(0)
            if fault.kind == "crash":
                os.kill(os.getpid(), signal.SIGKILL)
            time.sleep(fault.ms / 1000)  # a stall is a hung program, so the loop must hang too
        for peer, frames in node.outgoing:
            try:
                if self._routed:
                    socket.send(peer, _NOW_MORE)
                for frame in frames[:-1]:
                    socket.send(frame, _NOW_MORE, False)
                socket.send(frames[-1], _NOW, len(frames) == 1)
            except zmq.Again:
                pass  # a full queue is one more way to lose a message, and is masked like the rest
        node.outgoing.clear()
