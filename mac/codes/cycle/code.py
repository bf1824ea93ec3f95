"""Defines `UnrolledCode`, the table code that runs in the place of a user's `CycleCode`."""

from fractions import Fraction

from mac.codes.cycle.unroll import Cycle
from mac.codes.table.code import TableCode
from mac.codes.table.proof import prove


class UnrolledCode(TableCode):
    """The table of a `CycleCode`, which is proven when it is made, and runs no Python of a user's.

    Its fingerprint is that of the table, so any two rules that behave alike count as the same code.

    Attributes:
        leaves: All the ways in which a cycle can end.
        mean_slots: The mean number of slots in a cycle, on random messages.
    """

    def __init__(self, name: str, cycle: Cycle, block_bits: int, batch_bits: int) -> None:
        prove(cycle.table)
        self.name, self.table, self.users = name, cycle.table, cycle.table.users
        self.block_bits, self.batch_bits, self.leaves = block_bits, batch_bits, cycle.leaves
        # A leaf that has read n random bits is reached once in 2^n cycles.
        sizes = [(len(leaf.sums), sum(map(len, leaf.bits))) for leaf in cycle.leaves]
        self.mean_slots = sum((Fraction(slots, 2**bits) for slots, bits in sizes), Fraction())
        self.sum_rate = sum(Fraction(bits, 2**bits) for _, bits in sizes) / self.mean_slots
        self.rate_per_user = self.sum_rate / self.users
