"""Checks a run's options against its code, and fills in the defaults that depend on the code."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Self

from mac.codes.interface.base import Code
from mac.codes.interface.layout import batch_unit, widths_of
from mac.codes.interface.traits import traits_of
from mac.common import defaults
from mac.common.sizes import whole_number
from mac.faults import parse_faults
from mac.protocol.limits import BASIC_WINDOW, MAX_BATCH_BITS, MAX_BATCH_BLOCKS, MAX_BLOCK_BITS
from mac.protocol.options import OPTIONS, Options
from mac.remedies.arq import CHECK_BITS
from mac.remedies.repair.code import Repairing, repair_block_bits

MAX_BITS_IN_FLIGHT = 1 << 32  # of one user
STEADY_WINDOWS = 10  # Over this many, filling and draining the window takes under 10% of the time.


class Settings(Options):
    """A run's options, checked and complete. The channel runs a transfer by them."""

    @classmethod
    def checked(cls, code: Code, **given: Any) -> Self:
        """Return the settings for these keywords of `mac.run`, or raise `BadInput`."""
        if not given.get("arq"):
            given.pop("arq_limit", None)
        values = {
            name: OPTIONS[name].check(value)
            for name, value in given.items()
            if value is not OPTIONS[name].default
        }
        values["faults"] = parse_faults(values.get("faults", ()), code.users)
        settings = cls(**values)
        settings = replace(settings, block_bits=settings._block_bits_for(code))
        settings = replace(settings, batch_bits=settings._batch_bits_for(code))
        return replace(settings, window=settings._fitting_window())

    @classmethod
    def from_header(cls, code: Code, header: Mapping[str, Any]) -> Self:
        """Return the settings that `as_header` stored. Older releases stored fewer of them."""
        given = {name: header[name] for name in OPTIONS if name in header}
        given |= {name: header[name] for name in ("block_bits", "seed", "faults")}
        return cls.checked(
            code, **given | {"arq": header["attempts"] is not None, "arq_limit": header["attempts"]}
        )

    def as_keywords(self) -> dict[str, Any]:
        """Return the keywords of `mac.run` that give these settings, as values fit for JSON."""
        return vars(self) | {"faults": list(map(str, self.faults))}

    def as_header(self) -> dict[str, Any]:
        """Return the settings as a dictionary for the header of a trace or another stored file.

        The options `arq` and `arq_limit` are merged into the one key `attempts`.
        """
        header = self.as_keywords() | {"attempts": self.attempts}
        del header["arq"], header["arq_limit"]
        return header

    def outcome_depends_on(self) -> dict[str, object]:
        """Return the settings that decide the sums, which cannot change when a transfer resumes."""
        # A default is stored as None, which is also how a journal reads that lacks the option.
        terms = {
            name: None if value == OPTIONS[name].default else value
            for name, value in self.as_header().items()
            if name in OPTIONS and OPTIONS[name].changes_sums
        }
        faults = [str(fault) for fault in self.faults if fault.layer == "channel"]
        seed = self.seed if faults else None
        return terms | {"attempts": self.attempts, "faults": faults, "seed": seed}

    def without_link_faults(self) -> Self:
        """Return the same settings with only the faults of the channel and of processes."""
        return replace(self, faults=tuple(f for f in self.faults if f.layer != "link"))

    def on_wire(self, code: Code) -> Code:
        """Return the code as the channel runs it: wrapped to correct errors if `repair` is on."""
        return Repairing(code) if self.repair else code

    @property
    def attempts(self) -> int | None:
        """How often ARQ may send one block, or None without ARQ."""
        return self.arq_limit if self.arq else None

    @property
    def check_bits(self) -> int:
        """The bits of the checksum that ARQ adds to each block, or 0 without ARQ."""
        return CHECK_BITS if self.arq else 0

    @property
    def noisy(self) -> bool:
        """True if noise may change the sums that the decoder hears."""
        return any(fault.kind == "noise" and not fault.inert for fault in self.faults)

    @property
    def batch_blocks(self) -> int:
        """The number of blocks in a full batch."""
        return self.batch_bits // self.block_bits

    def forced_batch_starts(self, unit: int) -> set[int]:
        """Return the blocks at which a batch must begin, because a fault is planned there.

        A batch can begin only at a multiple of `unit` blocks, so each is rounded down to one.
        """
        waiting = (fault for fault in self.faults if fault.waits_for_block and not fault.inert)
        return {fault.block - fault.block % unit for fault in waiting}

    def faults_later_than(self, seconds: float) -> list[str]:
        """Return the specs of the timed faults that begin later than this after the first slot."""
        return [str(f) for f in self.faults if (f.at_ms or f.from_ms or 0) > 1000 * seconds]

    def is_steady(self, blocks: int) -> bool:
        """Return whether this many blocks are enough to measure the long-run throughput."""
        stride = self.batch_bits * self.window
        if self.window == 1:
            stride = min(stride, self.slots_per_round or stride)
        return blocks * self.block_bits >= STEADY_WINDOWS * stride

    def _block_bits_for(self, code: Code) -> int:
        if self.block_bits:
            return self.block_bits
        if self.repair:
            return min(repair_block_bits(code), MAX_BLOCK_BITS)
        bits = min(defaults.ARQ_BLOCK_BITS, code.block_bits) if self.arq else code.block_bits
        return int(OPTIONS["block_bits"].check(bits))

    def _batch_bits_for(self, code: Code) -> int:
        if self.batch_bits:
            blocks = self.batch_bits // self.block_bits
        else:
            widest = max(widths_of(code, self.block_bits))
            wanted = code.batch_bits
            # The work in a round of such a code grows with its blocks, and not with their length.
            if code.slot_by_slot and not self.repair:
                wanted *= max(self.block_bits // code.block_bits, 1)
            most = defaults.PIECES_PER_BATCH * (self.slots_per_round or wanted)
            blocks = min(wanted, most, traits_of(code).most_batch_bits, MAX_BATCH_BITS) // widest
        blocks, unit = min(blocks, MAX_BATCH_BLOCKS), batch_unit(code, self.block_bits)
        return max(blocks - blocks % unit, unit) * self.block_bits

    def _fitting_window(self) -> int:
        if self.window:
            name = f"with batches of {self.batch_bits} bits, the window"
            return whole_number(name, self.window, 1, MAX_BITS_IN_FLIGHT // self.batch_bits)
        # Two large batches keep every node busy, and more would only take memory.
        fitting = -(-defaults.BITS_IN_FLIGHT // self.batch_bits)
        return 1 if self.slots_per_round else min(max(fitting, 2), BASIC_WINDOW)
