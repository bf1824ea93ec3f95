"""Defines `Greedy`, which plays the rule of `rule.py` as a `Code`, with one slot to a round."""

from collections.abc import Sequence

import numpy as np

from mac.bits import Bits, Lengths
from mac.codes.interface.base import Decoded, Decoding, Encoding, Round
from mac.codes.interface.family import FamilyCode
from mac.codes.interface.layout import shortest_blocks, widths_of
from mac.codes.interface.traits import Traits
from mac.codes.interface.transmit import transmit
from mac.common.users import Shares

RULE_VERSION = 1
STAGE = "greedy"
BITS_OF_ALL_IN_A_BLOCK = 2048
BLOCKS_IN_A_BATCH = 256
BLOCKS_BY_DEFAULT = 16

MEASURED_SUM_RATES: dict[int, float] = {}
"""The sum rate by the number of users, with equal shares. docs/greedy.md has the method."""


def room_for(users: int) -> int:
    """Return the most candidates that the list may hold. More would gain little, and be slower."""
    return min(24 * users, 256)


class Greedy(FamilyCode):
    """A code whose parties keep a list of candidates, and split it as evenly as they can."""

    slot_by_slot = True

    def __init__(self, shares: Shares = (1, 1, 1)) -> None:
        super().__init__("greedy", shares)
        # Every user then has whole bytes in a block, with nothing rounded away.
        least = min(shares)
        self.block_bits = 8 * least * -(-BITS_OF_ALL_IN_A_BLOCK // (8 * sum(shares)))
        self.batch_bits = BLOCKS_IN_A_BATCH * self.block_bits * max(shares) // least
        if max(shares) == 1 and (sum_rate := MEASURED_SUM_RATES.get(self.users)):
            self.rate_per_user = sum_rate / self.users
        self.traits = Traits(
            always_ends=True,
            whitens=True,
            has_measured_rate=True,
            random_bytes=BLOCKS_BY_DEFAULT * self.block_bits // 8,
            spreads_errors=True,
            stops_on_error=True,
            chunk_bits=BLOCKS_IN_A_BATCH * self.block_bits,
            stage_rules={
                STAGE: "All parties know which candidates fit the sums so far. Each user sends the "
                "bit that its own bits were given, chosen to split the candidates evenly."
            },
        )

    @property
    def fingerprint(self) -> str:
        """The code's name, the version of its rule, and the size of its list."""
        return f"{self.name} rule {RULE_VERSION} list {room_for(self.users)}"

    def encode(self, user: int, message: Bits) -> Encoding:
        """Keep the list of candidates, and in each slot send the bit of this user's true prefix."""
        from mac.codes.greedy.party import Party

        lengths = shortest_blocks(self, user, message.lengths)
        party = Party(self._widths(lengths), room_for(self.users), user, message)
        while party.is_running:
            party.hear((yield party.bits()))

    def decode(self, lengths: Lengths) -> Decoding:
        """Keep the list of candidates until each block has only one, which is its messages.

        A block ends at once on a sum that no candidate gives, and is then flagged as suspect.
        """
        from mac.codes.greedy.party import Party

        party = Party(self._widths(lengths), room_for(self.users))
        while party.is_running:
            party.hear((yield Round(party.slots, STAGE)))
        return Decoded(*party.decoded())

    def warm_up(self) -> None:
        """Send a block of one bit, so that the compiled loops are loaded before a run is timed."""
        lengths = np.array([1])
        transmit(self, lengths, [Bits.zeros(lengths)] * self.users)

    def narrate(self, length: int, sums: Sequence[int]) -> list[str]:
        """Return for each sum how many candidates it has left, and the bits that they agree on."""
        from mac.codes.greedy.prefixes import narrated

        return narrated(widths_of(self, length), room_for(self.users), sums)

    def _widths(self, lengths: Lengths) -> Lengths:
        """Return a row for each block, with the number of bits of each user."""
        return np.stack([self.message_bits(user + 1, lengths) for user in range(self.users)], 1)
