"""Lists the codes that the lab's page offers, with the facts that it shows about each."""

from collections.abc import Sequence
from typing import NamedTuple

from mac.codes.interface.traits import traits_of
from mac.common import defaults
from mac.common.sizes import whole_number
from mac.loading import BUILT_IN, is_product_code, open_code
from mac.remedies.repair.code import repair_block_bits


class OfferedCode(NamedTuple):
    """A code in the page's menu, with the facts that the lab needs without loading it again.

    The page refers to a code by its index in the menu, so it can never name a file.
    """

    spec: str
    name: str
    users: int
    block_bits: int
    repair_block_bits: int
    batch_bits: int
    rate: float | None
    """The code's message bits per slot and user on long random blocks, if that is known."""
    uses_feedback: bool | None
    """Whether the encoders listen to the sums. That is not known of a user's Python."""
    decodes_slowly: bool
    """True for a code that decodes a whole batch in one long step, after its last slot."""

    def to_page(self) -> dict[str, object]:
        """Return what the page's menu shows, as JSON data."""
        return {"name": self.name, "users": self.users, "feedback": self.uses_feedback}


def offered_code(spec: str) -> OfferedCode:
    """Load the code with this name or path, and describe it for the page's menu of codes."""
    with open_code(spec) as code:
        return OfferedCode(
            spec,
            code.name,
            code.users,
            code.block_bits,
            repair_block_bits(code),
            code.batch_bits,
            rate=None if code.rate_per_user is None else float(code.rate_per_user),
            # Of the product's codes, exactly those with feedback vary in their number of slots.
            uses_feedback=not traits_of(code).fixed_slots if is_product_code(code) else None,
            decodes_slowly=traits_of(code).spreads_errors,
        )


def offered_codes(own: Sequence[str]) -> list[OfferedCode]:
    """Return the menu of codes: those in `own`, then the default, then the other built-in ones."""
    return list(map(offered_code, dict.fromkeys([*own, defaults.CODE, *BUILT_IN])))


def chosen_code(place: object, codes: Sequence[OfferedCode]) -> OfferedCode:
    """Return the code at index `place` of the menu, or raise `BadInput`."""
    return codes[whole_number("the code", place, 0, len(codes) - 1)]
