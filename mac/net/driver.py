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

MESSAGES_PER_TURN = 64  # then timers and other tasks get theirs
WAIT_MS = 1  # for the next message: in a quick exchange it comes sooner than the loop could turn

# pyzmq's flags are enums, whose operators are slow.
_NOW, _NOW_MORE = int(zmq.DONTWAIT), int(zmq.DONTWAIT | zmq.SNDMORE)


class Driver:
    """`key_owners` maps the public key of each peer to its user, where keys are in use."""

    def __init__(self, node: Node[StateMachine], key_owners: dict[str, int] | None = None) -> None:
        self._node, self._key_owners = node, key_owners
        self._loop = asyncio.get_running_loop()
        self._socket: zmq.Socket[bytes] | None = None
        self._timer: asyncio.TimerHandle | None = None
        self._timer_at = math.inf
        self.finished: asyncio.Future[None] = self._loop.create_future()
        self.last_received = time.monotonic()

    def attach(self, socket: zmq.Socket[bytes]) -> None:
        self._socket, self._routed = socket, socket.type == zmq.ROUTER
        socket.rcvtimeo = WAIT_MS
        self._loop.add_reader(socket.FD, self._guarded, self._pump)
        self._loop.call_soon(self._guarded, self._pump)

    def wake(self) -> None:
        """The node has been changed from outside, and may have something to send."""
        self._guarded(self._tick)

    def detach(self) -> None:
        if self._socket is not None:
            self._loop.remove_reader(self._socket.FD)
            self._socket = None
        if self._timer:
            self._timer.cancel()
            self._timer_at = math.inf

    def _guarded(self, step: Callable[[zmq.Socket[bytes]], None]) -> None:
        if self._socket is None or self.finished.done():
            return
        try:
            step(self._socket)
        except Exception as error:
            self.finished.set_exception(error)

    def _tick(self, socket: zmq.Socket[bytes]) -> None:
        self._timer_at = math.inf
        self._read(socket)  # an answer that is already here must not be taken for lost
        self._node.tick(time.monotonic())
        self._flush(socket)
        self._pump(socket)

    def _pump(self, socket: zmq.Socket[bytes]) -> None:
        # The descriptor signals edges only, so after any use the socket must be read until empty.
        if not self._read(socket):
            self._loop.call_soon(self._guarded, self._pump)
        if self._node.machine.done:
            self.finished.set_result(None)
        elif (deadline := self._node.deadline) < self._timer_at:
            if self._timer:
                self._timer.cancel()
            self._timer_at = deadline
            wait = deadline - time.monotonic()
            self._timer = self._loop.call_later(wait, self._guarded, self._tick)

    def _read(self, socket: zmq.Socket[bytes]) -> bool:
        """Handle the messages that wait. Return whether that was all of them."""
        node, now = self._node, time.monotonic()
        for _ in range(MESSAGES_PER_TURN):
            flags = 0 if node.deadline - now > WAIT_MS / 1000 else _NOW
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
        return False

    def _flush(self, socket: zmq.Socket[bytes]) -> None:
        node = self._node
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
