"""Describes the options of a run, once, with the default, the check and the help of each.

The command line's flags, a plan's axes, the headers of stored files, the report's `options` and
the commands that replay a run are all made from `OPTIONS`. So a new option needs only a field
here, and the same keyword in the signature and the docstring of `mac.run_async`.

This module imports nothing slow, because `--help` needs it.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, fields, make_dataclass
from functools import partial
from typing import Any, NamedTuple

from mac.common import defaults
from mac.common.sizes import checked_timeout, size, whole_number
from mac.faults import KINDS, Fault
from mac.protocol.limits import MAX_BATCH_BITS, MAX_BLOCK_BITS, MAX_WINDOW


class Option(NamedTuple):
    """The definition of one option of a run: its default, check, help text and flag syntax."""

    default: Any
    """None leaves the value to `Settings.checked`. A bool makes the option a flag with no value."""
    check: Callable[[Any], Any]
    """Return a given value in its proper type, or raise `BadInput`."""
    help: str
    parse: Callable[[str], Any] = size
    """Turn the text after the flag into a value."""
    metavar: str = "N"
    changes_sums: bool = False
    """True if a transfer can resume, and a trace be decoded, only with the same value."""
    is_axis: bool = True
    """True if a plan may list values for it."""


def checked_seed(seed: object) -> int:
    """Return the seed as an `int`, or raise `BadInput`."""
    return whole_number("the seed", seed, 0, 2**64 - 1)


def _option(*arguments: Any, **details: Any) -> Any:
    option = Option(*arguments, **details)
    return field(default=option.default, metadata={"option": option})


def _count(name: str, most: int) -> Callable[[object], int]:
    return partial(whole_number, name, least=1, most=most)


def _specs(faults: Iterable[object]) -> tuple[object, ...]:
    return (faults,) if isinstance(faults, str) else tuple(faults)


@dataclass(frozen=True, kw_only=True)
class Options:
    """The options of a run. Add new ones at the end, or a sweep's rows would be renumbered."""

    block_bits: int = _option(
        None,
        _count("bits per block", MAX_BLOCK_BITS),
        "Bits of each user in one block.  [default: the code's own; "
        f"{defaults.ARQ_BLOCK_BITS} with --arq; longer with --repair]",
        metavar="L",
        changes_sums=True,
    )
    faults: tuple[Fault, ...] = _option(
        (),
        _specs,  # They are parsed once the number of users is known.
        f"Inject a fault, as in drop:p=0.2. Repeatable. Kinds: {', '.join(KINDS)}.",
        parse=str,
        metavar="SPEC",
        changes_sums=True,
    )
    arq: bool = _option(
        False,
        bool,
        "Add a checksum to each block, and repeat the block until it passes.",
        changes_sums=True,
    )
    arq_limit: int = _option(
        defaults.ARQ_LIMIT,
        _count("the ARQ limit", 10_000),
        "With --arq, the most attempts at one block.",
        parse=int,
        is_axis=False,
    )
    slots_per_round: int | None = _option(
        None,
        _count("slots per round", 1 << 62),
        "Wait for feedback after at most this many slots.",
    )
    batch_bits: int = _option(
        None,
        _count("bits per batch", MAX_BATCH_BITS),
        "Bits of each user that travel side by side, rounded to whole blocks.  "
        "[default: the code's own]",
    )
    window: int = _option(
        None,
        _count("the window", MAX_WINDOW),
        "How many batches are in flight at once.  [default: 1 to 4]",
    )
    seed: int = _option(
        defaults.SEED,
        checked_seed,
        "The seed of the random messages and faults.",
        parse=int,
        metavar="S",
        changes_sums=True,
    )
    repair: bool = _option(
        False,
        bool,
        "Use the feedback to send the places of the decoder's errors.",
        changes_sums=True,
    )
    scramble: bool = _option(
        False,
        bool,
        "Make the messages look random, so that any file gets the code's rate.",
        changes_sums=True,
    )
    timeout: float = _option(
        defaults.TIMEOUT,
        checked_timeout,
        "How long to wait for a silent peer. A user's code may take half of it for one round.",
        parse=float,
        metavar="SECONDS",
        is_axis=False,
    )


OPTIONS: dict[str, Option] = {each.name: each.metadata["option"] for each in fields(Options)}


def record_class(defaults: Mapping[str, object]) -> Any:
    """Return a frozen dataclass with these fields and defaults, to be used as a base class."""
    return make_dataclass("Record", [(name, Any, x) for name, x in defaults.items()], frozen=True)
