"""Draws random test runs (messages, options and faults) that a correct implementation survives.

Messages are small and are sent in many short steps, so that faults meet a run in all its states.
Each run has only a few kinds of fault, or one would hide another, and successive runs rotate
through the kinds.
"""

import string
from collections.abc import Sequence
from dataclasses import replace
from math import log2
from random import Random
from typing import Any, NamedTuple

from mac.chaos.scenario import Scenario
from mac.codes.interface.base import Code
from mac.codes.interface.layout import Layout, widths_of
from mac.codes.interface.traits import traits_of
from mac.common import defaults
from mac.faults import CHANNEL, Fault

LETTERS = string.ascii_letters + string.digits + "~!éß世"
KINDS = (
    "drop",
    "crash",
    "duplicate",
    "corrupt",
    "reorder",
    "crash",
    "noise",
    "partition",
    "stall",
    "crash",
    "delay",
    "bandwidth",
    "feedback-noise",
)
MORE_KINDS = 0.2  # the chance that a run also gets any one of the other kinds
SHORT_RUNS = 0.15  # the share of runs with nearly empty messages and the default options
LONG_RUN_EVERY = 5  # runs of a code that needs long blocks; the others try only its fallback


class Pace(NamedTuple):
    """Limits on the message sizes, delays, outages and link speeds of random test runs.

    Runs in real processes get shorter delays and outages than simulated ones, which can skip a
    wait.
    """

    piece_ms: float
    most_bytes: int
    delay_ms: int
    outage_ms: int
    rates: Sequence[float]


SIMULATED = Pace(0.1, 8, 50, 3000, (2e4, 1e5, 1e7))
REAL = Pace(0.3, 48, 4, 400, (1e6, 1e7))


class ScenarioGenerator(NamedTuple):
    """A source of random scenarios, each of which is one run's messages, options and faults.

    `pace` sets the size of the messages and faults. Faults fall more often on the `suspects`, the
    users whose encoders are external programs.
    """

    code: Code
    pace: Pace
    suspects: Sequence[int]
    seed: int

    def draw(self, number: int) -> Scenario:
        """Return the random test run with this number. A number always gives the same run."""
        return _Draw(self, Random(f"chaos {self.seed} {number}")).scenario(number)


class _Draw:
    """A helper that picks the messages, options and faults of one test run at random."""

    def __init__(self, generator: ScenarioGenerator, rng: Random) -> None:
        self._code, self._pace, self._rng = generator.code, generator.pace, rng
        self._users = range(1, generator.code.users + 1)
        self._suspects, self._foreign = (
            list(generator.suspects or self._users),
            bool(generator.suspects),
        )

    def scenario(self, number: int) -> Scenario:
        rng = self._rng
        kinds = [
            kind
            for at, kind in enumerate(KINDS)
            if at == number % len(KINDS) or rng.random() < MORE_KINDS
        ]
        # The turns of long runs and of the kinds have no common factor, so every pair comes up.
        traits = traits_of(self._code)
        if traits.rounds_of_shortest and number % LONG_RUN_EVERY == 0:
            kinds = [kind for kind in kinds if kind != "feedback-noise"]  # which needs ARQ
            scenario = self._long_run(traits.shortest, noisy="noise" in kinds)
            pieces = float(traits.rounds_of_shortest)
        else:
            scenario, pieces = self._short_run("noise" in kinds, "feedback-noise" in kinds), 0
        sizes = [8 * len(message) for message in scenario.messages(self._code)]
        block_bits = scenario.block_bits or self._code.block_bits
        layout = Layout(self._code, block_bits, sizes)
        self._blocks = layout.blocks
        if self._code.slot_by_slot:  # Faults must reach the later rounds too.
            in_turn = min(block_bits, layout.bits) * -(
                -layout.bits // (scenario.batch_bits or 1 << 20)
            )
            pieces += sum(widths_of(self._code, in_turn)) / log2(self._code.users + 1)
        pieces += 2 * max(sizes) / (scenario.slots_per_round or scenario.batch_bits or 1 << 20)
        self._lasts_ms = self._pace.piece_ms * pieces / (scenario.window or 1)
        return replace(scenario, faults=tuple(map(self._fault, kinds)))

    def _long_run(self, shortest: int, noisy: bool) -> Scenario:
        """Draw a test run whose blocks have `shortest` bits or a little more.

        This tests a code that leaves shorter blocks to a simpler code. `noisy` says that noise will
        be added, so error correction is turned on, unless an encoder is an external program.
        """
        rng = self._rng
        block_bytes = -(-shortest // 8) + rng.randrange(64)
        return Scenario(
            random_bytes=block_bytes + rng.choice([0, 0, 1, 40]),
            block_bits=8 * block_bytes,
            # ARQ would never get so long a block through, and a program need not know repair.
            repair=(noisy and not self._foreign) or None,
            seed=rng.randrange(10**6),
        )

    def _short_run(self, noisy: bool, misheard: bool) -> Scenario:
        """Draw a test run of a few bytes, with error correction if it is to be `noisy`.

        `misheard` says that there will be feedback noise, against which only ARQ works.
        """
        rng, most = self._rng, self._pace.most_bytes
        if self._code.slot_by_slot and self._code.users > defaults.USERS:
            most //= 2  # Each bit then takes several rounds, and each round all those users.
        short = rng.random() < SHORT_RUNS
        size = rng.randint(0, 2) if short else rng.randint(most // 2, most)
        run = Scenario(random_bytes=size, seed=rng.randrange(10**6))
        if rng.random() < 0.5:
            lengths = [size, *(rng.randint(0, size) for _ in self._users[1:])]
            rng.shuffle(lengths)
            texts = tuple("".join(rng.choices(LETTERS, k=length)) for length in lengths)
            run = replace(run, random_bytes=None, texts=texts)
        if short and not (noisy or misheard):
            return run
        if not self._foreign and rng.random() < 0.2:  # a program need not know these options
            run = replace(run, scramble=True)
        if not self._foreign and noisy and not misheard and rng.random() < 0.3:
            return replace(run, repair=True, block_bits=rng.choice([None, 40]), batch_bits=40)
        arq = noisy or misheard or rng.random() < 0.1
        return replace(
            run,
            block_bits=rng.choice([16, 29, 32] if arq else [5, 8, 13, 16, 32, 64]),
            batch_bits=rng.choice([None, 16, 64, 128]),
            slots_per_round=rng.choice([None, 24, 61] if arq else [None, 3, 8, 8, 21]),
            window=rng.choice([None, None, 1, 2, 4]),
            arq=arq or None,
        )

    def _fault(self, kind: str) -> Fault:
        rng, pace = self._rng, self._pace
        share = rng.choice([0.05, 0.1, 0.2, 0.3])
        match kind:
            case "noise":
                return Fault(kind, p=rng.choice([0.002, 0.005]))
            case "feedback-noise":
                return Fault(kind, p=rng.choice([0.002, 0.005]), node=rng.choice(self._suspects))
            case "drop" if rng.random() < 0.3:
                return Fault(kind, p=share / 2, burst=rng.randint(2, 5), **self._on_links())
            case "delay":
                ms, jitter = (rng.randint(least, pace.delay_ms) for least in (1, 0))
                return Fault(kind, ms=ms, jitter=jitter, **self._on_links())
            case "bandwidth":
                return Fault(kind, rate=rng.choice(pace.rates), **self._on_links())
            case "crash":
                return Fault(kind, **self._once())
            case "partition" | "stall":
                return Fault(kind, ms=rng.randint(1, pace.outage_ms), **self._once())
        return Fault(kind, p=share, **self._on_links())

    def _on_links(self) -> dict[str, Any]:
        rng = self._rng
        place = {
            "node": rng.choice([None, rng.choice(self._suspects)]),
            "dir": rng.choice([None, None, None, None, "up", "down"]),
        }
        if rng.random() < 0.2:
            begins = self._moment()
            return place | {
                "from_ms": begins,
                "until_ms": begins + rng.randint(10, self._pace.outage_ms),
            }
        return place

    def _once(self) -> dict[str, Any]:
        """Pick at random which node a one-time fault hits, and at which block or time.

        Return them as keyword arguments for `Fault`.
        """
        rng = self._rng
        node = rng.choice(
            [CHANNEL, CHANNEL, rng.choice(self._users), *rng.choices(self._suspects, k=3)]
        )
        # At a block the fault falls between two batches, and at a time most likely inside one.
        if self._blocks and rng.random() < 0.3:
            return {"node": node, "block": rng.randrange(self._blocks)}
        return {"node": node, "at_ms": self._moment()}

    def _moment(self) -> float:
        return round(self._rng.uniform(0, self._lasts_ms + 3 * self._pace.piece_ms), 1)
