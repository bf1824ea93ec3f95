"""Lists the codes that the lab's page offers, with the facts that it shows about each."""

from collections.abc import Sequence
from typing import NamedTuple

from mac.codes.interface.traits import traits_of
from mac.common import defaults
from mac.common.sizes import whole_number
from mac.common.users import ANY_USERS, FAMILIES, MIN_USERS, Users, family_member
from mac.errors import BadInput
from mac.loading import BUILT_IN, is_built_in, is_product_code, open_code
from mac.remedies.repair.code import repair_block_bits

MAX_USERS_SHOWN = 8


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
    quick_bits: int | None = None
    """How many bits of a user a slow code sends in a moment, or None if the code is not slow."""

    @property
    def family(self) -> str | None:
        """The name under which the page lets the reader change this code's number of users."""
        member = family_member(self.spec) if is_built_in(self.spec) else None
        return member[0] if member and max(member[1]) == 1 else None

    def to_page(self) -> dict[str, object]:
        """Return what the page's menu shows, as JSON data."""
        shown = {"name": self.name, "users": self.users, "family": self.family}
        return {**shown, "feedback": self.uses_feedback}


def offered_code(spec: str, users: Users = ANY_USERS) -> OfferedCode:
    """Load the code with this name or path for these users, and describe it for the page's menu.

    Raise `BadInput` if it has too many users for the page.
    """
    with open_code(spec, users=users) as code:
        if code.users > MAX_USERS_SHOWN:
            raise BadInput(
                f"the lab shows at most {MAX_USERS_SHOWN} users, but the code {code.name} has "
                f"{code.users}; `mac run` and `mac explain` take so many"
            )
        quick_bytes = traits_of(code).random_bytes
        return OfferedCode(
            code.name if is_built_in(spec) else spec,
            code.name,
            code.users,
            code.block_bits,
            repair_block_bits(code),
            code.batch_bits,
            rate=None if code.rate_per_user is None else float(code.rate_per_user),
            # Of the product's codes, exactly those with feedback vary in their number of slots.
            uses_feedback=not traits_of(code).fixed_slots if is_product_code(code) else None,
            decodes_slowly=traits_of(code).spreads_errors,
            quick_bits=8 * quick_bytes if quick_bytes < defaults.RANDOM_BYTES else None,
        )


def offered_codes(own: Sequence[str], users: Users = ANY_USERS) -> list[OfferedCode]:
    """Return the menu of codes. The page starts with the first.

    Those in `own` come first, or else the default, and these must be for `users`. The built-in
    codes follow, and each family's for every number of users.
    """
    numbers = range(MIN_USERS, MAX_USERS_SHOWN + 1)
    members = [Users(number).choose(family) for family in FAMILIES for number in numbers]
    first = [offered_code(spec, users) for spec in dict.fromkeys(own or [users.choose(None)])]
    others = map(offered_code, dict.fromkeys([defaults.CODE, *BUILT_IN, *members]))
    return list({code.spec: code for code in (*first, *others)}.values())


def chosen_code(place: object, codes: Sequence[OfferedCode]) -> OfferedCode:
    """Return the code at index `place` of the menu, or raise `BadInput`."""
    return codes[whole_number("the code", place, 0, len(codes) - 1)]
