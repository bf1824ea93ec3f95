"""What the page may choose, and the run that its choices mean."""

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
TIMEOUT = 600.0  # for which a link may stay cut
ARQ_LIMIT = 1000
SLOTS_PER_BIT = 1.75  # of two-stage, which is near enough for choosing the blocks of any code
NOISY_BATCH_BITS = 1 << 21
BATCHES_PER_COMMAND = 32
CUT_MS = 2000  # a command cannot wait for somebody to mend the link

MENUS: dict[str, Sequence[float]] = {
    "loss": (0, 0.01, 0.05, 0.2, 0.5),
    "delay": (0, 5, 20, 100, 500),
    "bandwidth": (0, 1e9, 1e8, 1e7, 1e6, 1e5),
    "noise": (0, 0.0001, 0.001, 0.01, 0.03, 0.05, 0.1),
}
GREETINGS = ("Hello", "world", "again")

T = TypeVar("T")


class OfferedCode(NamedTuple):
    """The page knows a code by its place in a list, and so can never name a file."""

    spec: str
    name: str
    users: int
    block_bits: int
    repair_block_bits: int
    batch_bits: int
    rate: float | None
    bounds: Mapping[str, float]


def offered_codes(own: Sequence[str]) -> list[OfferedCode]:
    """Those named come first, and the first is chosen at the start."""
    offered = []
    for spec in dict.fromkeys([*own, defaults.CODE, *BUILT_IN]):
        with open_code(spec) as code:
            rate = None if code.rate_per_user is None else float(code.rate_per_user)
            sizes = code.users, code.block_bits, repair_block_bits(code), code.batch_bits
        offered.append(OfferedCode(spec, code.name, *sizes, rate, reference_lines(code.users)))
    return offered


class Link(NamedTuple):
    loss: float = 0
    delay: float = 0
    bandwidth: float = 0
    """0 stands for no limit."""
    cut: bool = False

    @classmethod
    def from_page(cls, given: Any) -> Self:
        loss, delay, bandwidth = (_from_menu(given, key) for key in cls._fields[:3])
        return cls(loss, delay, bandwidth, given["cut"] is True)

    def faults(self, user: int, for_command: bool) -> list[str]:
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
    code: OfferedCode
    texts: tuple[str, ...]
    links: tuple[Link, ...]
    noise: float = 0
    arq: bool = False
    repair: bool = False
    seed: int = defaults.SEED

    @classmethod
    def at_first(cls, code: OfferedCode) -> Self:
        return cls(code, _fitted(GREETINGS, code.users, ""), (Link(),) * code.users)

    @classmethod
    def from_page(cls, given: Any, codes: Sequence[OfferedCode]) -> Self:
        """Texts and links are cut or filled up to the code's users."""
        code = chosen_code(given["code"], codes)
        texts = _fitted(given["texts"], code.users, "")
        for user, text in enumerate(texts, 1):
            if (size := len(encoded(text, user))) > MAX_TEXT_BYTES:
                raise BadInput(
                    f"user {user}'s text has {size} bytes, and the lab takes {MAX_TEXT_BYTES}; "
                    "mac run sends longer ones"
                )
            if "\0" in text:
                raise BadInput(f"user {user}'s text holds a zero byte, which no command can")
        links = list(map(Link.from_page, given["links"][: code.users]))
        seed = whole_number("the seed", given["seed"], 0, MAX_SEED)
        noise, arq, repair = (
            _from_menu(given, "noise"),
            given["arq"] is True,
            given["repair"] is True,
        )
        return cls(code, texts, _fitted(links, code.users, Link()), noise, arq, repair, seed)

    def to_page(self, codes: Sequence[OfferedCode]) -> dict[str, object]:
        links = [link._asdict() for link in self.links]
        return vars(self) | {"code": codes.index(self.code), "links": links}

    def same_job(self, other: Self) -> bool:
        return replace(self, links=other.links) == other

    def options(self, streams: bool, for_command: bool = False) -> dict[str, Any]:
        """Keyword arguments for `Settings.checked` and `mac.run`."""
        faults = [f"noise:p={self.noise:g}"] * bool(self.noise)
        for user, link in enumerate(self.links, 1):
            faults += link.faults(user, for_command)
        options: dict[str, Any] = {"faults": faults, "arq": self.arq, "repair": self.repair}
        if self._repeats_blocks and self.noise:
            options |= {
                "block_bits": best_block_bits(self.noise, SLOTS_PER_BIT),
                "arq_limit": ARQ_LIMIT,
            }
        if streams and (batch := self._batch_bits()) < self.code.batch_bits:
            options["batch_bits"] = batch
            block = self.code.repair_block_bits if self.repair else self.code.block_bits
            if batch < block and not self._repeats_blocks:
                options["block_bits"] = batch
        return options | ({"seed": self.seed} if self.seed != defaults.SEED else {})

    def command(self, streams: bool) -> str:
        size = BATCHES_PER_COMMAND * self._batch_bits() // 8
        messages = {"random_bytes": size} if streams else {"texts": self.texts}
        code = None if self.code.spec == defaults.CODE else self.code.spec
        return run_command({**messages, "code": code, **self.options(streams, for_command=True)})

    @property
    def _repeats_blocks(self) -> bool:
        """Under repair, ARQ finds nothing left to do."""
        return self.arq and not self.repair

    def _batch_bits(self) -> int:
        """Small enough that a stream decodes several batches a second."""
        limits = [link.bandwidth / 32 for link in self.links if link.bandwidth]
        if self.noise:
            limits.append(NOISY_BATCH_BITS)
        if self._repeats_blocks:  # its checks are made block by block
            block = (
                best_block_bits(self.noise, SLOTS_PER_BIT)
                if self.noise
                else defaults.ARQ_BLOCK_BITS
            )
            share = (
                block / (block + CHECK_BITS) * chance_of_passing(block, self.noise, SLOTS_PER_BIT)
            )
            limits = [share * limit for limit in (*limits, NOISY_BATCH_BITS / 2)]
        most = max(int(min([*limits, self.code.batch_bits])), 8)
        return self.code.batch_bits if most == self.code.batch_bits else 1 << most.bit_length() - 1


def chosen_code(place: object, codes: Sequence[OfferedCode]) -> OfferedCode:
    return codes[whole_number("the code", place, 0, len(codes) - 1)]


def _from_menu(given: Any, key: str) -> float:
    if given[key] not in MENUS[key]:
        raise BadInput(f"{key} must be one of {', '.join(f'{each:g}' for each in MENUS[key])}")
    return float(given[key])


def _fitted(items: Sequence[T], count: int, filler: T) -> tuple[T, ...]:
    return (*items[:count], *[filler] * (count - len(items)))
