"""Lists the fixed runs by which an encoder program is graded, from easy to hard.

Each adds one thing to the simplest run, so the first line that fails points at the bug. To give the
same result every time, no fault depends on luck: it either comes at a set place, or hits so many
messages that some are certain to matter.
"""

from collections.abc import Collection, Iterator
from dataclasses import replace
from itertools import cycle, islice
from typing import Any, NamedTuple

from mac.chaos.scenario import Scenario
from mac.faults import CHANNEL, Fault
from mac.protocol.wire import INLINE_BYTES

# Side by side, the bits of these three hold every triple once. None reads the same backwards.
LETTERS = "Mc5"
SHARE = 0.3  # of the messages that a link fault hits


class Check(NamedTuple):
    """One line of the checklist: its name, and the run that an encoder must get right."""

    name: str
    scenario: Scenario
    checks_ending: bool = False
    """Only the last line looks at how a program ends, so that a bad ending costs just that line."""


def checklist(users: int, programs: Collection[int]) -> list[Check]:
    """Return the checks for a code with so many `users`, of whom `programs` are being graded."""
    one_byte = Scenario(texts=tuple(islice(cycle(LETTERS), users)), block_bits=8)
    longest = min({*range(1, users + 1)} - {*programs}, default=1)
    unequal = [
        "long" if user == longest else "s" * (user in programs) for user in range(1, users + 1)
    ]
    protected = Scenario(random_bytes=32, block_bits=16, arq=True)
    return [
        Check("one byte", one_byte),
        Check("empty messages", Scenario(random_bytes=0)),
        Check("unequal messages", Scenario(texts=tuple(unequal), block_bits=32)),
        Check("several blocks", Scenario(random_bytes=9, block_bits=12)),
        Check("a short last block", Scenario(random_bytes=9, block_bits=32)),
        Check("several batches", Scenario(random_bytes=24, block_bits=12, batch_bits=24)),
        Check("pieces", Scenario(random_bytes=4, block_bits=32, slots_per_round=5)),
        Check("an empty round", replace(one_byte, texts=(LETTERS[0],) * users)),
        # The sums of so many slots travel as frames of their own, outside the header.
        Check("large planes", Scenario(random_bytes=2 * INLINE_BYTES)),
        Check("ARQ", replace(protected, faults=(Fault("noise", p=0.005),))),
        Check("ARQ with feedback-noise", _with(protected, programs, "feedback-noise", p=0.005)),
        *_faults_of_the_network(programs),
        Check("a clean ending", one_byte, checks_ending=True),
    ]


def _faults_of_the_network(programs: Collection[int]) -> Iterator[Check]:
    # In many short steps, each fault meets the encoder in the middle of a batch again and again.
    steps = Scenario(random_bytes=16, block_bits=64, slots_per_round=4)
    # These begin with the first slot, or else luck would decide which `hello` gets through.
    yield Check("link fault: drop", _with(steps, programs, "drop", p=SHARE, from_ms=0))
    yield Check("link fault: duplicate", _with(steps, programs, "duplicate", p=1.0, from_ms=0))
    # Messages overtake one another only among several batches. The channel repeats the first few
    # that are overtaken, and the fault begins late so that those are `feedback` and not `start`.
    batches = Scenario(
        random_bytes=192, block_bits=384, batch_bits=384, window=4, slots_per_round=4
    )
    yield Check("link fault: reorder", _with(batches, programs, "reorder", p=SHARE, from_ms=50))
    yield Check("link fault: corrupt", _with(steps, programs, "corrupt", p=SHARE, from_ms=0))
    slow = _with(steps, programs, "delay", ms=4)
    yield Check("link fault: delay", slow)
    yield Check("link fault: bandwidth", _with(steps, programs, "bandwidth", rate=1e6))
    yield Check("link fault: partition", _with(steps, programs, "partition", ms=100, block=1))
    # The delay makes the one batch last for over 400 ms, so that the crash falls inside it.
    yield Check("a restart of the encoder", _with(slow, programs, "crash", at_ms=300))
    yield Check("a restart of the channel", _with(steps, [CHANNEL], "crash", block=1))


def _with(scenario: Scenario, nodes: Collection[int], kind: str, **keys: Any) -> Scenario:
    """Return the scenario with one more fault of this kind on each of the `nodes`."""
    faults = (Fault(kind, node=node, **keys) for node in sorted(nodes))
    return replace(scenario, faults=(*scenario.faults, *faults))
