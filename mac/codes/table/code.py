"""Defines `TableCode`, which runs a table as a `Code`, and loads tables."""

import json
from fractions import Fraction
from functools import cache, cached_property
from importlib.resources import files

import numpy as np
from xxhash import xxh3_128_hexdigest

from mac.bits import Bits, Lengths
from mac.codes.interface.base import Barrier, Code, Decoded, Decoding, Encoding, Round
from mac.codes.interface.traits import Traits
from mac.codes.interface.transmit import transmit
from mac.codes.table.format import Table, parse_table
from mac.codes.table.machine import TableMachine
from mac.codes.table.proof import prove
from mac.codes.table.rate import estimated_sum_rate
from mac.codes.table.tail import receive_tails, send_tail

STAGE = "table"


class TableCode(Code):
    """A code given by a table that describes a state machine, with one transition per slot.

    Many copies of the machine, called lanes, share out a block's bits and run side by side.
    """

    block_bits = 1 << 20
    batch_bits = 1 << 24
    traits = Traits(
        has_barrier=True,
        spreads_errors=True,
        chunk_bits=1 << 23,
        stage_rules={
            STAGE: "Each user sends 0, 1 or a new bit of its message, as the code's table says for "
            "the sums so far.",
            "tail": "The users take turns to send any bits that the table has left over. Each ends "
            "its turn with a 1 if it needs another.",
        },
    )

    def __init__(self, name: str, table: Table) -> None:
        """Wrap a table, which must have passed `prove`: the compiled loops check no bounds."""
        self.name, self.table, self.users = name, table, table.users

    @cached_property
    def rate_per_user(self) -> Fraction | float | None:  # type: ignore[override]
        """The long-run rate in bits per slot and user, or None if its estimate does not settle."""
        sum_rate = estimated_sum_rate(self.table)
        return sum_rate and sum_rate / self.users

    def encode(self, user: int, message: Bits) -> Encoding:
        """Send the user's message by running many copies of the table's state machine in parallel.

        When all have finished, the users take turns to send the bits that the copies left unread.
        """
        from mac.codes.table.lanes import EncoderLanes

        lanes = EncoderLanes(self._machine.encoder, user, message)
        while lanes.slots.any():
            lanes.hear((yield lanes.send()))
        yield Barrier()
        yield from send_tail(self.users, user, message, lanes.unread)

    def decode(self, lengths: Lengths) -> Decoding:
        """Record the sums of all rounds, and then recover the messages from last round to first.

        Most bits come through lanes (parallel copies of the table's state machine). The few that
        those leave unread come afterwards, with the users taking turns.
        """
        from mac.codes.table.lanes import DecoderLanes

        lanes = DecoderLanes(self._machine.decoder, self._machine.back, lengths)
        while lanes.slots.any():
            lanes.hear((yield Round(lanes.slots, STAGE)))
        yield Barrier()
        tails, clash = yield from receive_tails(self.users, lengths)
        heads, suspect = lanes.retrace()
        messages = []
        for head, parts in zip(heads, tails, strict=True):
            received = Bits.join([head, *parts])
            padding = received.cut(np.maximum(received.lengths - lengths, 0), start=lengths)
            suspect |= (received.lengths < lengths) | (padding.count() > 0)
            messages.append(received.cut(lengths))
        return Decoded(messages, suspect | clash)

    @cached_property
    def fingerprint(self) -> str:
        """A digest of the table, by which nodes check that they run the same code."""
        return "table " + xxh3_128_hexdigest(json.dumps(self.table).encode())

    def warm_up(self) -> None:
        """Send two short blocks, so that every kernel is loaded before a run is timed."""
        lengths = np.array([1, 32])  # Some kernels run only once one block has ended.
        transmit(self, lengths, [Bits.zeros(lengths)] * self.users)

    @cached_property
    def _machine(self) -> TableMachine:
        return TableMachine(self.table)


def table_code(name: str, document: object) -> TableCode:
    """Return the code of a parsed table file. Raise BadInput unless it is proven zero-error."""
    table = parse_table(document)
    prove(table)
    return TableCode(name, table)


class _Searched(TableCode):
    """The built-in code `searched`, whose table is read only when it is needed.

    Reading takes a third of a second, which a list of the codes and their rates should not cost.
    The tests prove the table and compute this rate from it.
    """

    name, users, rate_per_user = "searched", 3, 0.6474112551651728

    def __init__(self) -> None:
        pass

    @cached_property
    def table(self) -> Table:  # type: ignore[override]
        text = files(__package__).joinpath("searched.json").read_text(encoding="ascii")
        return parse_table(json.loads(text))


@cache
def searched() -> TableCode:
    """Return the built-in code `searched`."""
    return _Searched()
