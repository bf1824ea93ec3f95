"""What the channel is told about a transfer."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from numbers import Real
from typing import Self

from mac.codes.interface.base import Code
from mac.codes.layout import batch_unit, carried
from mac.common import defaults
from mac.common.sizes import whole_number
from mac.errors import BadInput
from mac.faults import Fault, parse_faults
from mac.protocol.messages import (
    BASIC_WINDOW,
    MAX_BATCH_BITS,
    MAX_BATCH_BLOCKS,
    MAX_BLOCK_BITS,
    MAX_WINDOW,
)
from mac.remedies.arq import CHECK_BITS
from mac.remedies.repair.code import Repairing, repair_block_bits

MAX_TIMEOUT = 1e6
MAX_BITS_IN_FLIGHT = 1 << 32  # of one user
STEADY_WINDOWS = 10  # in so many, filling and draining the window cost under a tenth of the time


@dataclass(frozen=True)
class Settings:
    block_bits: int
    slots_per_round: int | None
    attempts: int | None
    """With ARQ, how often a block may be sent."""
    seed: int
    faults: tuple[Fault, ...]
    timeout: float
    batch_bits: int
    window: int
    repair: bool = False
    scramble: bool = False

    @classmethod
    def checked(
        cls,
        code: Code,
        *,
        block_bits: int | None = None,
        slots_per_round: int | None = None,
        arq: bool = False,
        arq_limit: int = defaults.ARQ_LIMIT,
        seed: int = defaults.SEED,
        faults: Iterable[str] = (),
        timeout: float = defaults.TIMEOUT,
        batch_bits: int | None = None,
        window: int | None = None,
        repair: bool = False,
        scramble: bool = False,
    ) -> Self:
        if block_bits is None and repair:
            block_bits = min(repair_block_bits(code), MAX_BLOCK_BITS)
        elif block_bits is None:
            block_bits = min(defaults.ARQ_BLOCK_BITS, code.block_bits) if arq else code.block_bits
        if slots_per_round is not None:
            slots_per_round = whole_number("slots per round", slots_per_round, 1, 1 << 62)
        block_bits = whole_number("bits per block", block_bits, 1, MAX_BLOCK_BITS)
        batch_bits = _batch_bits(code, block_bits, slots_per_round, batch_bits, repair)
        return cls(
            block_bits=block_bits,
            slots_per_round=slots_per_round,
            attempts=whole_number("the ARQ limit", arq_limit, 1, 10_000) if arq else None,
            seed=checked_seed(seed),
            faults=parse_faults([faults] if isinstance(faults, str) else faults, code.users),
            timeout=checked_timeout(timeout),
            batch_bits=batch_bits,
            window=_window(batch_bits, slots_per_round, window),
            repair=bool(repair),
            scramble=bool(scramble),
        )

    def without_link_faults(self) -> Self:
        return replace(self, faults=tuple(f for f in self.faults if f.layer != "link"))

    def on_wire(self, code: Code) -> Code:
        """The code whose rounds cross the channel."""
        return Repairing(code) if self.repair else code

    @property
    def check_bits(self) -> int:
        """By which each block is longer on the wire."""
        return 0 if self.attempts is None else CHECK_BITS

    @property
    def noisy(self) -> bool:
        """Whether noise may change the sums that the decoder hears."""
        return any(fault.kind == "noise" and not fault.inert for fault in self.faults)

    @property
    def batch_blocks(self) -> int:
        return self.batch_bits // self.block_bits

    def cuts(self, unit: int) -> set[int]:
        """The blocks with which a batch must begin, for the faults that are planned there."""
        waiting = (fault for fault in self.faults if fault.waits_for_block and not fault.inert)
        return {fault.block - fault.block % unit for fault in waiting}

    def faults_later_than(self, seconds: float) -> list[str]:
        return [str(f) for f in self.faults if (f.at_ms or f.from_ms or 0) > 1000 * seconds]

    def is_steady(self, blocks: int) -> bool:
        """Whether so many blocks take long enough for their throughput to be that of a long run."""
        stride = self.batch_bits * self.window
        if self.window == 1:
            stride = min(stride, self.slots_per_round or stride)
        return blocks * self.block_bits >= STEADY_WINDOWS * stride

    def outcome_depends_on(self) -> dict[str, object]:
        """The settings that change sums or slots, and so cannot change when a transfer resumes."""
        faults = [str(fault) for fault in self.faults if fault.layer == "channel"]
        return {
            "block_bits": self.block_bits,
            "attempts": self.attempts,
            "faults": faults,
            "seed": self.seed if faults else None,
            "repair": self.repair or None,  # as in a journal that has no such key
            "scramble": self.scramble or None,
        }


def _batch_bits(
    code: Code, block_bits: int, slots_per_round: int | None, given: int | None, repair: bool
) -> int:
    if given is None:
        widest = max(carried(code, user, block_bits) for user in range(1, code.users + 1))
        wanted = code.batch_bits
        if code.slot_by_slot and not repair:  # a round's work goes by its blocks, not their length
            wanted *= max(block_bits // code.block_bits, 1)
        most = defaults.STEPS_PER_BATCH * (slots_per_round or wanted)
        blocks = min(wanted, most, MAX_BATCH_BITS) // widest
    else:
        blocks = whole_number("bits per batch", given, 1, MAX_BATCH_BITS) // block_bits
    blocks, unit = min(blocks, MAX_BATCH_BLOCKS), batch_unit(code, block_bits)
    return max(blocks - blocks % unit, unit) * block_bits


def _window(batch_bits: int, slots_per_round: int | None, given: int | None) -> int:
    if given is None:  # two large batches keep every node busy, and more would only take memory
        fitting = -(-defaults.BITS_IN_FLIGHT // batch_bits)
        return 1 if slots_per_round else min(max(fitting, 2), BASIC_WINDOW)
    most = min(MAX_WINDOW, MAX_BITS_IN_FLIGHT // batch_bits)
    return whole_number(f"with batches of {batch_bits} bits, the window", given, 1, most)


def checked_seed(seed: object) -> int:
    return whole_number("the seed", seed, 0, 2**64 - 1)


def checked_timeout(seconds: object) -> float:
    if seconds is True or not (isinstance(seconds, Real) and 0 < float(seconds) <= MAX_TIMEOUT):
        raise BadInput(
            f"the timeout must be above 0 and at most {MAX_TIMEOUT:.0f} s, not {seconds!r}"
        )
    return float(seconds)


def patience_for_code(timeout: float) -> float:
    """How long a step of a code may take. Its own node must notice a stall before its peers."""
    return checked_timeout(timeout) / 2
