"""Defines `CycleCode`, the form of a code in which the author writes only the encoders' rule."""

from abc import abstractmethod

from mac.bits import Bits, Lengths
from mac.codes.cycle.candidates import Move
from mac.codes.cycle.code import UnrolledCode
from mac.codes.cycle.unroll import unroll
from mac.codes.interface.base import Code, Decoding, Encoding
from mac.codes.interface.slotwise import Slots
from mac.codes.table.code import TableCode


class CycleCode(Code):
    """A code given by one function: what an encoder sends in each slot of a short, repeated cycle.

    A cycle ends as soon as its sums leave only one way in which the users can have sent them. So
    the decoder, a proof for messages of every length and the exact rate all follow from `next_bit`.
    It is called only while the code is loaded, and what then runs is a table of its answers.

    Attributes:
        users: 2 or 3. The users take the roles in rotation, so all get the same rate.
        max_slots: The most slots that a cycle may take. It is 256, and may be raised to 4,096.

    >>> import mac
    >>> class RepeatTies(mac.CycleCode):
    ...     users = 2
    ...
    ...     def next_bit(self, role, sent, sums):
    ...         if not sums:
    ...             return mac.FRESH
    ...         return sent[0] if role == 1 else 0
    >>> mac.verify(RepeatTies).exact_sum_rate
    Fraction(4, 3)
    """

    max_slots = 256
    block_bits = TableCode.block_bits
    batch_bits = 2 * TableCode.batch_bits  # Its table is small, and so are the keys of its lanes.

    @abstractmethod
    def next_bit(self, role: int, sent: Slots, sums: Slots) -> Move:
        """Return 0 or 1 to send that bit, or `mac.FRESH` to send the next bit of the message.

        `role` counts from 1. `sent` has the bits that this role has sent in the current cycle,
        fresh ones included, and `sums` the sums that it has heard in it.
        """

    def encode(self, user: int, message: Bits) -> Encoding:
        """Send the `message` of `user` by the rule's table, for a code that wraps this one."""
        return _unrolled(self).encode(user, message)

    def decode(self, lengths: Lengths) -> Decoding:
        """Decode blocks of these `lengths` by the rule's table, for a code that wraps this one."""
        return _unrolled(self).decode(lengths)


def _unrolled(code: CycleCode) -> UnrolledCode:
    cycle = unroll(code.next_bit, code.users, code.max_slots)
    return UnrolledCode(type(code).__name__, cycle, code.block_bits, code.batch_bits)
