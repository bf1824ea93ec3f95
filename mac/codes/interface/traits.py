"""Defines `Traits`, in which a built-in code tells the rest of the product what it is like.

Sweeps, notes, figures, chaos and the lab read these facts, and so know no code by name. They are
kept off `Code`, which users subclass: a user's code gets the defaults.
"""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from mac.codes.interface.base import Code
from mac.common import defaults


class Traits(NamedTuple):
    """Facts about a code beyond its interface. A built-in code has them as its attribute `traits`.

    A code states only those in which it differs from the defaults.
    """

    # How it sends a block
    fixed_slots: bool = False
    """Whether a block's length alone decides its slots, so that the code needs no feedback."""
    round_slots: tuple[float, ...] = ()
    """The mean slots of each of a block's rounds, in block lengths, if that is known."""
    rough_slots: float | None = None
    """About how many slots a block takes, in block lengths, if a batch is so slow that progress
    must be told from its slots."""
    most_batch_bits: int = 1 << 62
    """The most bits of one user in a batch of the default size, however long its blocks are."""
    spare_slots: int = 4096
    """The slots that a block may take beyond the limit per bit."""
    always_ends: bool = False
    """Whether a block is proven to end on any sums, so that it needs no limit on its slots."""
    has_ending: bool = True
    """Whether a block may spend slots on its ending, so that short blocks have a lower rate."""
    whitens: bool = False
    """Whether the code gets the same rate on any data."""
    has_barrier: bool = False
    """Whether a `Barrier` brings the blocks of a batch back in step after rounds that differ."""
    may_be_wrong: bool = False
    """Whether the code is a user's work that loads without a proof of zero error."""

    # What it does with short blocks
    fallback: Code | None = None
    """The simpler code that sends the blocks of under `shortest` bits."""
    shortest: int = 0
    rounds_of_shortest: int = 0
    """The rounds of a block of `shortest` bits, if that is too long for most test runs."""

    # What a wrong sum does
    spreads_errors: bool = False
    """Whether one wrong sum spoils much of a block."""
    stops_on_error: bool = False
    """Whether a wrong sum ends a block early, so that noise raises the rate that is counted."""
    is_simple: bool = False
    """Whether a wrong sum spoils only a few bits, and no block length beats the long-run rate."""
    starts_over: bool = False
    """Whether a wrong sum can make the code itself send the whole block again."""
    block_error_rate: Callable[[Any, Any, float | None], Any] | None = None
    """A formula for the block error rate, given the noise p, the block length and the burst's."""
    why_given_up: str = ""
    """The cause that an error names if the decoder gives up on a block without any noise."""

    # How it is measured and shown
    has_measured_rate: bool = False
    """Whether the code's rate can only be measured, as `rate_per_user` was on default blocks."""
    random_bytes: int = defaults.RANDOM_BYTES
    """The size of a random message if the user gives none. A slow code sends less."""
    chunk_bits: int | None = None
    """The size of a sweep's full chunks, by default a batch. Stored results rest on it."""
    stage_rules: Mapping[str, str] = {}
    """For the label of each stage, a sentence on why the encoders send what they do in it."""
    shows_settled_bits: bool = False
    """Whether a bit that the sums so far leave open often changes with the later sums."""


_UNKNOWN = Traits()


def traits_of(code: Code) -> Traits:
    """Return the traits that the code states, or else the defaults."""
    traits = getattr(code, "traits", None)
    return traits if isinstance(traits, Traits) else _UNKNOWN


def sender_of(code: Code, block_bits: int) -> Code:
    """Return the code that really sends a block of this length: `code`, or its fallback."""
    traits = traits_of(code)
    return traits.fallback if traits.fallback and block_bits < traits.shortest else code
