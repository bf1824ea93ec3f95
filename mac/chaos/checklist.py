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
# Both halves of this text's digest begin with the hex digit 0, which is easily left out.
ZEROS_IN_DIGEST = "go"
SENTENCE = "Three users share one wire, and the receiver gets only the sum of their bits."
SHARE = 0.3  # of the messages that a link fault hits


class Check(NamedTuple):
    """One line of the checklist: its name, and the run that an encoder must get right."""

    name: str
    scenario: Scenario
    checks_ending: bool = False
    """Only the last line looks at how a program ends, so that a bad ending costs just that line."""
    further: tuple[Scenario, ...] = ()
    """Further runs that this line of the checklist must pass. The first failure ends them."""


def checklist(users: int, programs: Collection[int]) -> list[Check]:
    """Return the checks for a code with so many `users`, of whom `programs` are being graded."""
    one_byte = Scenario(texts=tuple(islice(cycle(LETTERS), users)), block_bits=8)
    longest = min({*range(1, users + 1)} - {*programs}, default=1)

    def unequal(long: str, short: str, **options: Any) -> Scenario:
        """Return a run in which the programs have short messages, and only one user a long one."""
        texts = (long if u == longest else short * (u in programs) for u in range(1, users + 1))
        return Scenario(texts=tuple(texts), **options)

    # Under ARQ no block is whole bytes, `repeat` has two bytes, and the last block is short.
    arq = {"block_bits": 13, "batch_bits": 16 * 13, "arq": True}
    # With this seed, noise hits that last block.
    noisy = unequal(SENTENCE, SENTENCE[-49:], faults=(Fault("noise", p=0.01),), seed=3, **arq)
    misheard = _with(Scenario(random_bytes=64, **arq), programs, "feedback-noise", p=0.01)
    undelivered = replace(one_byte, faults=(Fault("noise", p=0.4),))
    return [
        Check("one byte", one_byte),
        Check("empty messages", Scenario(random_bytes=0)),
        Check("unequal messages", unequal("long", ZEROS_IN_DIGEST, block_bits=32)),
        Check("several blocks", Scenario(random_bytes=9, block_bits=12)),
        Check("a short last block", Scenario(random_bytes=9, block_bits=32)),
        # A program's message ends in the fifth of eight batches, and the last block is short.
        Check(
            "several batches",
            unequal(SENTENCE[:23], SENTENCE[-13:], block_bits=12, batch_bits=24),
        ),
        # Pieces cross the ends of blocks and of bytes, and the first round's last piece is full.
        Check("pieces", Scenario(random_bytes=15, block_bits=32, slots_per_round=20)),
        Check("an empty round", replace(one_byte, texts=(LETTERS[0],) * users)),
        # The sums of so many slots travel as frames of their own, outside the header.
        Check("large planes", Scenario(random_bytes=2 * INLINE_BYTES)),
        Check("ARQ", noisy),
        Check("ARQ with feedback-noise", misheard),
        *_faults_of_the_network(programs),
        Check("a clean ending", one_byte, checks_ending=True, further=(undelivered,)),
    ]


def _faults_of_the_network(programs: Collection[int]) -> Iterator[Check]:
    # In many short steps, each fault meets the encoder in the middle of a batch again and again.
    steps = Scenario(random_bytes=16, block_bits=64, slots_per_round=4)
    # These begin with the first slot, or else luck would decide which `hello` gets through. Joining
    # has a run of its own, whose seed drops the first `hello` and the first `welcome` on one link.
    joining = _with(Scenario(random_bytes=1, seed=17), programs, "drop", p=SHARE)
    lossy = _with(steps, programs, "drop", p=SHARE, from_ms=0)
    yield Check("link fault: drop", lossy, further=(joining,))
    yield Check("link fault: duplicate", _with(steps, programs, "duplicate", p=1.0, from_ms=0))
    yield Check("link fault: reorder", _with_late_copies(programs))
    yield Check("link fault: corrupt", _with(steps, programs, "corrupt", p=SHARE, from_ms=0))
    slow = _with(steps, programs, "delay", ms=4)
    yield Check("link fault: delay", slow)
    yield Check("link fault: bandwidth", _with(steps, programs, "bandwidth", rate=1e6))
    # Only the answer to a `start` is lost, so that the program is sent that `start` again.
    cut = _with(steps, programs, "partition", ms=100, block=1, dir="up")
    yield Check("link fault: partition", cut)
    # The delay makes the one batch last for over 400 ms, so that the crash falls inside it.
    yield Check("a restart of the encoder", _with(slow, programs, "crash", at_ms=300))
    yield Check("a restart of the channel", _with(steps, [CHANNEL], "crash", block=1))


def _with_late_copies(programs: Collection[int]) -> Scenario:
    """Return a run in which `start` and `feedback` come again when their job has moved on.

    Eight copies of each early question are spread over 200 ms, which is many steps even on a busy
    machine. The four batches also begin in a random order.
    """
    run = Scenario(random_bytes=32, block_bits=64, batch_bits=64, window=4, slots_per_round=4)
    at_first = {"dir": "down", "from_ms": 0, "until_ms": 200}
    for _ in range(3):
        run = _with(run, programs, "duplicate", p=1.0, **at_first)
    run = _with(run, programs, "delay", ms=100, jitter=100, **at_first)
    return _with(run, programs, "reorder", p=SHARE, from_ms=0)


def _with(scenario: Scenario, nodes: Collection[int], kind: str, **keys: Any) -> Scenario:
    """Return the scenario with one more fault of this kind on each of the `nodes`."""
    faults = (Fault(kind, node=node, **keys) for node in sorted(nodes))
    return replace(scenario, faults=(*scenario.faults, *faults))
