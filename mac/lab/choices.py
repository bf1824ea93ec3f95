"""Checks the settings chosen on the lab's page, and turns them into a run's options."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self, TypeVar

from mac.analysis.bounds import reference_lines
from mac.codes.registry import BUILT_IN, open_code
from mac.common import defaults
from mac.common.sizes import whole_number
from mac.common.texts import encoded
from mac.errors import BadInput
from mac.faults.kinds import rate_text
from mac.remedies.arq import CHECK_BITS, best_block_bits, chance_of_passing
from mac.remedies.repair.code import repair_block_bits
from mac.runs.command import run_command

MAX_TEXT_BYTES = 256
MAX_SEED = 999_999
TIMEOUT = 600.0  # The seconds for which a link may stay cut.
ARQ_LIMIT = 1000
SLOTS_PER_BIT = 1.75  # This is two-stage's value, near enough to size the blocks of any code.
NOISY_BATCH_BITS = 1 << 21
BATCHES_PER_COMMAND = 32
CUT_MS = 2000  # In a `mac run` command nobody can restore a cut link, so the cut lasts this long.

MENUS: dict[str, Sequence[float]] = {
    "loss": (0, 0.01, 0.05, 0.2, 0.5),
    "delay": (0, 5, 20, 100, 500),
    "bandwidth": (0, 1e9, 1e8, 1e7, 1e6, 1e5),
    "noise": (0, 0.0001, 0.001, 0.01, 0.03, 0.05, 0.1),
}
INITIAL_TEXTS = ("Hello", "world", "again")

T = TypeVar("T")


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
    bounds: Mapping[str, float]


def offered_codes(own: Sequence[str]) -> list[OfferedCode]:
    """Return the menu of codes: those in `own`, then the default, then the other built-in ones."""
    offered = []
    for spec in dict.fromkeys([*own, defaults.CODE, *BUILT_IN]):
        with open_code(spec) as code:
            rate = None if code.rate_per_user is None else float(code.rate_per_user)
            sizes = code.users, code.block_bits, repair_block_bits(code), code.batch_bits
        offered.append(OfferedCode(spec, code.name, *sizes, rate, reference_lines(code.users)))
    return offered


class Link(NamedTuple):
    """The faults chosen for one user's link: loss as a probability, and delay in milliseconds."""

    loss: float = 0
    delay: float = 0
    bandwidth: float = 0
    """The limit in bits per second, or 0 for none."""
    cut: bool = False

    @classmethod
    def from_page(cls, given: Any) -> Self:
        """Return the link that the page's JSON describes. Each value must be from its menu."""
        loss, delay, bandwidth = (_from_menu(given, key) for key in cls._fields[:3])
        return cls(loss, delay, bandwidth, given["cut"] is True)

    def faults(self, user: int, for_command: bool) -> list[str]:
        """Return the `--fault` specs for the loss, delay, bandwidth and cut chosen for this link.

        `user` owns the link. With `for_command`, the specs are for a `mac run` command, where
        nobody can reconnect a link, so a cut ends by itself after `CUT_MS` milliseconds.
        """
        cut = f"partition:node={user},ms={CUT_MS}" if for_command else f"drop:node={user},p=1"
        specs = [
            self.loss and f"drop:node={user},p={self.loss:g}",
            self.delay and f"delay:node={user},ms={self.delay:g}",
            self.bandwidth and f"bandwidth:node={user},rate={rate_text(self.bandwidth)}",
            self.cut and cut,
        ]
        return [spec for spec in specs if isinstance(spec, str)]


@dataclass(frozen=True)
class Choices:
    """Everything that the user has set on the page for a run."""

    code: OfferedCode
    texts: tuple[str, ...]
    links: tuple[Link, ...]
    noise: float = 0
    arq: bool = False
    repair: bool = False
    seed: int = defaults.SEED

    @classmethod
    def initial(cls, code: OfferedCode) -> Self:
        """Return the choices that the page shows when the lab starts."""
        return cls(code, _fitted(INITIAL_TEXTS, code.users, ""), (Link(),) * code.users)

    @classmethod
    def from_page(cls, given: Any, codes: Sequence[OfferedCode]) -> Self:
        """Check the page's JSON, and return its choices with one text and one link per user."""
        code = chosen_code(given["code"], codes)
        texts = _fitted(given["texts"], code.users, "")
        for user, text in enumerate(texts, 1):
            if (size := len(encoded(text, user))) > MAX_TEXT_BYTES:
                raise BadInput(
                    f"user {user}'s text has {size} bytes, and the lab takes {MAX_TEXT_BYTES}; "
                    "mac run sends longer ones"
                )
            if "\0" in text:
                raise BadInput(
                    f"user {user}'s text contains a NUL byte, which no `mac run` command can hold"
                )
        links = list(map(Link.from_page, given["links"][: code.users]))
        seed = whole_number("the seed", given["seed"], 0, MAX_SEED)
        noise = _from_menu(given, "noise")
        arq, repair = given["arq"] is True, given["repair"] is True
        return cls(code, texts, _fitted(links, code.users, Link()), noise, arq, repair, seed)

    def to_page(self, codes: Sequence[OfferedCode]) -> dict[str, object]:
        """Return the lab page's settings as JSON data, giving the code by its index in `codes`."""
        links = [link._asdict() for link in self.links]
        return vars(self) | {"code": codes.index(self.code), "links": links}

    def same_except_links(self, other: Self) -> bool:
        """Return whether the two choices are equal apart from their link faults."""
        return replace(self, links=other.links) == other

    def options(self, streams: bool, for_command: bool = False) -> dict[str, Any]:
        """Return the settings chosen on the page as keyword arguments for `mac.run`.

        `streams` says that the run sends endless random bits, which may call for smaller batches.
        `for_command` says that the options go into a printed `mac run` command, where a
        disconnected link must recover by itself.
        """
        faults = [f"noise:p={self.noise:g}"] if self.noise else []
        for user, link in enumerate(self.links, 1):
            faults += link.faults(user, for_command)
        options: dict[str, Any] = {"faults": faults, "arq": self.arq, "repair": self.repair}
        if self._repeats_blocks and self.noise:
            options["block_bits"] = best_block_bits(self.noise, SLOTS_PER_BIT)
            options["arq_limit"] = ARQ_LIMIT
        if streams and (batch := self._batch_bits()) < self.code.batch_bits:
            options["batch_bits"] = batch
            block = self.code.repair_block_bits if self.repair else self.code.block_bits
            if batch < block and not self._repeats_blocks:
                options["block_bits"] = batch
        return options | ({"seed": self.seed} if self.seed != defaults.SEED else {})

    def command(self, streams: bool) -> str:
        """Return the equivalent `mac run` command: with random bytes if `streams`, or the texts."""
        size = BATCHES_PER_COMMAND * self._batch_bits() // 8
        messages = {"random_bytes": size} if streams else {"texts": self.texts}
        code = None if self.code.spec == defaults.CODE else self.code.spec
        return run_command({**messages, "code": code, **self.options(streams, for_command=True)})

    @property
    def _repeats_blocks(self) -> bool:
        """True if ARQ (resending bad blocks) is on, and repair (correcting them first) is off."""
        return self.arq and not self.repair

    def _batch_bits(self) -> int:
        """Return bits per batch that are few enough for several batches a second to be decoded."""
        limits = [link.bandwidth / 32 for link in self.links if link.bandwidth]
        if self.noise:
            limits.append(NOISY_BATCH_BITS)
        if self._repeats_blocks:  # ARQ checks each block by itself, which is slower.
            block = defaults.ARQ_BLOCK_BITS
            if self.noise:
                block = best_block_bits(self.noise, SLOTS_PER_BIT)
            passing = chance_of_passing(block, self.noise, SLOTS_PER_BIT)
            share = block / (block + CHECK_BITS) * passing
            limits = [share * limit for limit in (*limits, NOISY_BATCH_BITS / 2)]
        most = max(int(min([*limits, self.code.batch_bits])), 8)
        return self.code.batch_bits if most == self.code.batch_bits else 1 << most.bit_length() - 1


def chosen_code(place: object, codes: Sequence[OfferedCode]) -> OfferedCode:
    """Return the code at index `place` of the menu, or raise `BadInput`."""
    return codes[whole_number("the code", place, 0, len(codes) - 1)]


def _from_menu(given: Any, key: str) -> float:
    if given[key] not in MENUS[key]:
        raise BadInput(f"{key} must be one of {', '.join(f'{each:g}' for each in MENUS[key])}")
    return float(given[key])


def _fitted(items: Sequence[T], count: int, filler: T) -> tuple[T, ...]:
    """Return exactly `count` items, dropping the last ones or adding `filler`."""
    return (*items[:count], *[filler] * (count - len(items)))
