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
# These are of all users together. A longer block gains little, and takes more rounds.
BITS_IN_A_BLOCK, MOST_BITS_IN_A_BATCH = 1 << 10, 1 << 22
BLOCKS_IN_A_BATCH, BLOCKS_IN_A_CHUNK, BLOCKS_BY_DEFAULT = 1024, 512, 16

MEASURED_SUM_RATES = {
    2: 1.538,
    3: 1.895,
    4: 2.143,
    5: 2.338,
    6: 2.478,
    7: 2.583,
    8: 2.667,
    9: 2.772,
    10: 2.836,
    11: 2.890,
    12: 2.935,
    13: 2.976,
    14: 3.015,
    15: 3.046,
    16: 3.078,
}
"""The sum rate by the number of users, with equal shares, on 2,000 blocks of the default length.

Each is good to 0.002, and the tests measure it again. No report's own rate comes from here.
"""


def room_for(users: int) -> int:
    """Return the most candidates that the list may hold. More would gain little, and be slower."""
    return 48 if users == 2 else 96 if users <= 4 else 160 if users <= 8 else 256


class Greedy(FamilyCode):
    """A code whose parties keep a list of candidates, and split it as evenly as they can."""

    slot_by_slot = True

    def __init__(self, shares: Shares = (1, 1, 1)) -> None:
        super().__init__("greedy", shares)
        per_share = -(-BITS_IN_A_BLOCK // sum(shares))
        per_share += -per_share % 8 if per_share > 8 else 0
        self.block_bits = per_share * min(shares)  # No user's bits are then rounded.
        self.batch_bits = BLOCKS_IN_A_BATCH * per_share * max(shares)
        sum_rate = MEASURED_SUM_RATES[self.users]
        self.rate_per_user = sum_rate / self.users if max(shares) == 1 else None
        self.traits = Traits(
            always_ends=True,
            most_batch_bits=MOST_BITS_IN_A_BATCH * max(shares) // sum(shares),
            rough_slots=max(sum(shares) / sum_rate, max(shares)) / min(shares),
            whitens=True,
            has_measured_rate=True,
            random_bytes=BLOCKS_BY_DEFAULT * self.block_bits // 8,
            spreads_errors=True,
            stops_on_error=True,
            chunk_bits=BLOCKS_IN_A_CHUNK * self.block_bits,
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
