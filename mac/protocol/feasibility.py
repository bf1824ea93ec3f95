"""Refuses, before the first slot, faults that would never happen and links that are too slow.

A node gives up when it hears nothing for the timeout. On a slow link that happens as soon as one
round takes that long to cross, so what counts is the size of the code's rounds, not of the files.
"""

from math import ceil

import numpy as np

from mac.channel import Sums, planes_for
from mac.codes.interface.base import Code
from mac.codes.interface.layout import Layout
from mac.codes.interface.parties import Decoder
from mac.common.option_names import typed
from mac.errors import BadInput
from mac.faults import Fault
from mac.protocol.limits import BASIC_WINDOW, MAX_PIECE_SLOTS
from mac.protocol.settings import Settings

SHORT_HEADER_BITS, LONG_HEADER_BITS = 8 * 64, 8 * 256


def check_faults_fit(code: Code, settings: Settings, layout: Layout) -> None:
    """Raise `BadInput` if a fault is set for a block past the run's end, or a link is too slow.

    A link is too slow if its bandwidth limit is certain to cause a timeout.
    """
    for fault in settings.faults:
        if fault.waits_for_block and fault.block >= layout.blocks:
            raise BadInput(
                f"fault {fault} would never happen: the run has {layout.blocks} "
                f"block(s) of {settings.block_bits} bits, numbered from 0"
            )
    for link in _slow_links(code, settings, layout):
        if link.fault.until_ms is None and (seconds := link.first_wait()) >= settings.timeout:
            raise BadInput(
                f"the run would time out: with the fault {link.fault}, an encoder's answer takes "
                f"{seconds:.0f} s, and the timeout is {settings.timeout:g} s; {link.remedies()}"
            )


def slow_link_advice(code: Code, settings: Settings, layout: Layout) -> str | None:
    """Return what to do about a timeout, if a slow link may have caused it."""
    for link in _slow_links(code, settings, layout):
        return f"under {link.fault} a round may outlast the timeout; {link.remedies()}"
    return None


def _slow_links(code: Code, settings: Settings, layout: Layout) -> list["_Link"]:
    """Return the links whose `bandwidth` fault might make a node time out."""
    links = (_Link(f, code, settings, layout) for f in settings.faults if f.kind == "bandwidth")
    return [link for link in links if layout.blocks and link.longest_wait() >= settings.timeout]


class _Link:
    """A link under a `bandwidth` fault, with estimates of the seconds that a node waits on it."""

    def __init__(self, fault: Fault, code: Code, settings: Settings, layout: Layout) -> None:
        self.fault, self._code, self._settings, self._layout = fault, code, settings, layout
        self._piece = min(settings.slots_per_round or MAX_PIECE_SLOTS, MAX_PIECE_SLOTS)
        self._batches = min(settings.window, -(-layout.blocks // settings.batch_blocks))
        # The bits that one slot puts on the slow link, as feedback and as input.
        self._down = planes_for(code.users) * (fault.dir != "up")
        self._up = int(fault.dir != "down")

    def first_wait(self) -> float:
        """Estimate the seconds that this link needs to carry the first feedback and its answer.

        No run can wait less than that.
        """
        first, second = self._first_rounds()
        following = second if first <= self._piece else min(first - self._piece, self._piece)
        first, following = min(first, self._piece), min(following, self._piece)
        bits = self._up * first
        # Nobody waits for the last feedback of a run.
        if following or self._layout.blocks > self._batches * self._settings.batch_blocks:
            answer = following if self._batches == 1 else 0  # or another batch's input comes first
            bits = max(bits, self._down * first + self._up * answer)
        return (bits + SHORT_HEADER_BITS) / self.fault.rate

    def longest_wait(self) -> float:
        """Return a generous upper bound on the seconds that a node waits on this slow link."""
        blocks = min(self._settings.batch_blocks, self._layout.blocks)
        lengths = self._layout.cut(0, blocks).lengths() + self._settings.check_bits
        slots = min(self._code.users * int(lengths.sum()), self._piece)
        return self._bits_in_flight(slots, self._batches) / self.fault.rate

    def remedies(self) -> str:
        """Return advice on the options that would avoid the timeout, like "give --timeout 90"."""
        settings, batches = self._settings, max(self._settings.window, BASIC_WINDOW)
        headers = self._bits_in_flight(0, batches)
        per_slot = self._bits_in_flight(1, batches) - headers
        fitting = int((settings.timeout * self.fault.rate / 2 - headers) // per_slot)
        longer = typed(timeout=ceil(self.longest_wait()) + 1)
        if fitting < 1:
            return f"give {longer}"
        option = "batch_bits" if fitting >= 8 * settings.block_bits else "slots_per_round"
        return f"give {typed(**{option: 1 << fitting.bit_length() - 1})}, or {longer}"

    def _bits_in_flight(self, slots: int, batches: int) -> int:
        return (batches * self._down + self._up) * slots + (2 * batches + 2) * LONG_HEADER_BITS

    def _first_rounds(self) -> tuple[int, int]:
        """Return the slots of the first batch's first two rounds, if its bits are random."""
        settings, users = self._settings, self._code.users
        batch = self._layout.cut(0, min(settings.batch_blocks, self._layout.blocks))
        decoder = Decoder(settings.on_wire(self._code), batch.lengths() + settings.check_bits)
        if not (first := decoder.round):
            return 0, 0
        slots = int(first.lengths.sum())
        if slots > self._piece:  # the second round is not reached within the first wait
            return slots, 0
        inputs = np.random.default_rng(0).integers(1 << users, size=slots, dtype=np.uint16)
        decoder.hear(Sums.from_array(np.bitwise_count(inputs), first.lengths, users))
        return slots, int(decoder.round.lengths.sum()) if decoder.round else 0
