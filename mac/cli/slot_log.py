"""Logs the first slots of a transfer, for the option --show-slots."""

import time

from mac.analysis.positions import Positions
from mac.analysis.slots import first_slots
from mac.cli.output import print_note
from mac.codes.interface.base import Code
from mac.codes.interface.layout import Batch
from mac.protocol.events import Encoded, Event, Summed
from mac.protocol.settings import Settings

ROUNDS = 3
LAST_WORD_SECONDS = 0.5  # in a log that the nodes share, the encoders' last lines come first


class EncoderLog:
    """An event listener that prints up to `most` bits of each of an encoder's first rounds."""

    def __init__(self, user: int, most: int) -> None:
        self._user, self._most = user, most
        self._job: int | None = None
        self._rounds = self._slots = 0

    def __call__(self, event: Event) -> None:
        """Print the first bits of a round, if this event is about one of the first rounds."""
        if not isinstance(event, Encoded) or event.block or self._job not in (None, event.job):
            return
        slots = int(event.bits.lengths[0])
        # Where every slot is a round, three rounds would show too little.
        is_single = slots == 1 and self._rounds == self._slots < self._most
        if is_single or (self._rounds < ROUNDS and slots):
            bits = event.bits.cut(min(slots, self._most)).to_strings()[0]
            span = f"slots {self._slots + 1} to {self._slots + len(bits)}"
            span = span if len(bits) > 1 else f"slot {self._slots + 1}"
            print_note(f"user {self._user} sends in {span}: {' '.join(bits)}")
        self._job, self._rounds, self._slots = event.job, self._rounds + 1, self._slots + slots


class ChannelLog:
    """An event listener that prints the first rounds' sums, and the message bits they reveal.

    It prints at most `most` sums per round.
    """

    def __init__(self, code: Code, settings: Settings, most: int) -> None:
        self._code, self._positions, self._most = settings.on_wire(code), Positions(code), most
        self._check = settings.check_bits

    def __call__(self, event: Event) -> None:
        """Print the first sums of the first rounds, if this event is about the first batch."""
        if isinstance(event, Summed) and not event.first_block:
            lengths = Batch(*event[:4]).lengths() + self._check
            shown = max(self._most, ROUNDS) if self._code.slot_by_slot else ROUNDS
            rounds = ([plane.data for plane in sums.planes] for sums in event.rounds[:shown])
            for slot in first_slots(self._code, self._positions, lengths, rounds, self._most):
                stage = f", stage {slot.stage}" if slot.stage else ""
                clue = f", so {slot.clue}" if slot.clue else slot.known and f"; {slot.known}"
                print_note(f"slot {slot.number}{stage}: the sum is {slot.sum}{clue}")


def point_to_the_lab() -> None:
    """Print a closing hint that `mac lab` shows every slot in a browser."""
    time.sleep(LAST_WORD_SECONDS)
    print_note(
        "To watch every slot in a browser, and break the run: docker compose up lab, or mac lab"
    )
