"""Builds the channel's and the encoders' nodes, the same way for sockets and the simulation."""

import time
from collections.abc import Collection
from importlib import import_module
from random import Random, SystemRandom
from typing import NamedTuple, Self

from mac.bits import kernels
from mac.codes.interface.base import Code
from mac.codes.interface.traits import traits_of
from mac.faults import CHANNEL
from mac.protocol.channel_machine import ChannelMachine
from mac.protocol.encoder_machine import EncoderMachine
from mac.protocol.events import Observers
from mac.protocol.links import Epoch
from mac.protocol.node import Node
from mac.protocol.ports import Sink, Source
from mac.protocol.settings import Settings


def warm_up(code: Code, bits: int, settings: Settings | None) -> None:
    """Load the compiled routines that a run needs, so that they do not delay its first slot.

    Call this before any timeout is running. `bits` is the size of the messages. `settings` is None
    if the run's settings are not known yet, or may change.
    """
    kernels.for_size(bits)
    if kernels.are_compiled() and (
        not settings or settings.scramble or any(f.layer == "channel" for f in settings.faults)
    ):
        import_module("mac.channel.compiled").load()
    longest_block = min(bits, settings.block_bits) + settings.check_bits if settings else bits
    if longest_block >= traits_of(code).shortest:
        code.warm_up()


class NodeContext(NamedTuple):
    """What a new node is given: event listeners, the time, randomness and the run's start time."""

    observers: Observers
    now: float
    nonces: Random
    epoch: Epoch

    @classmethod
    def real(cls, observers: Observers, epoch: Epoch | None = None) -> Self:
        """Return a context with the system's clock and the system's random numbers.

        `epoch` holds the time of the run's first slot. Without it, that time is not yet known.
        """
        return cls(observers, time.monotonic(), SystemRandom(), epoch or Epoch())


def channel_node(
    code: Code,
    settings: Settings,
    store: Sink,
    around: NodeContext,
    programs: Collection[int] = (),
) -> Node[ChannelMachine]:
    """Build the channel's node. `programs` lists the users whose encoders are external programs."""
    observers, now, nonces, epoch = around
    machine = ChannelMachine(code, settings, store, observers, nonces.getrandbits(62), now)
    rng = Random(f"links {settings.seed}")
    return Node(machine, CHANNEL, settings.faults, rng, observers, epoch, programs)


def encoder_node(
    code: Code, settings: Settings, user: int, source: Source, around: NodeContext
) -> Node[EncoderMachine]:
    """Build the node of the encoder that sends `source` as this user."""
    observers, now, nonces, epoch = around
    token = nonces.getrandbits(62)
    machine = EncoderMachine(code, user, source, token, settings.timeout, observers, now)
    return Node(machine, user, settings.faults, nonces, observers, epoch)
