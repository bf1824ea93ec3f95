"""Checks the settings chosen on the lab's page, and turns them into a run's options."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self, TypeVar

from mac.analysis.bounds import capacity_without_feedback
from mac.common import defaults
from mac.common.sizes import whole_number
from mac.common.texts import encoded
from mac.errors import BadInput
from mac.faults.kinds import rate_text
from mac.lab.menu import OfferedCode, chosen_code
from mac.remedies.arq import CHECK_BITS, best_block_bits, chance_of_passing
from mac.runs.command import run_command

MAX_TEXT_BYTES = 256
MAX_SEED = 999_999
TIMEOUT = 600.0  # The seconds for which a link may stay cut.
ARQ_LIMIT = 1000
SLOTS_PER_BIT = 1.75  # This is two-stage's value, near enough for any code of up to three users.
SMALL_BATCH_BITS = 1 << 21  # Even slow work on such a batch takes well under a second.
BATCHES_PER_COMMAND = 32
CUT_MS = 2000  # In a `mac run` command nobody can restore a cut link, so the cut lasts this long.

MENUS: dict[str, Sequence[float]] = {
    "loss": (0, 0.01, 0.05, 0.2, 0.5),
    "delay": (0, 5, 20, 100, 500),
    "bandwidth": (0, 1e9, 1e8, 1e7, 1e6, 1e5),
    "noise": (0, 0.0001, 0.001, 0.01, 0.03, 0.05, 0.1),
    "speed": (1, 3, 10, 0),
}
# Three words in lower case would share their high bits, and get a rate above every bound.
INITIAL_TEXTS = ("Hello", "WORLD", "24680", "adder", "SUMS!", "97531", "Relay", "b+i+t")

T = TypeVar("T")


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
    speed: float = 0
    """The slots a second at which Send plays, or 0 for as fast as can still be watched."""
    spare_texts: tuple[str, ...] = ()
    """The texts of users that this code does not have, which are kept for the next code."""

    @classmethod
    def initial(cls, code: OfferedCode) -> Self:
        """Return the choices that the page shows when the lab starts."""
        texts, links = _fitted(INITIAL_TEXTS, code.users, ""), (Link(),) * code.users
        return cls(code, texts, links, spare_texts=INITIAL_TEXTS[code.users :])

    def changed_to(self, given: Any, codes: Sequence[OfferedCode]) -> Self:
        """Return the settings that a browser has sent as JSON, or raise `BadInput` for bad ones.

        The result has one text and one link for each user of the chosen code. A user for whom the
        browser sent no text keeps the one from these earlier settings.
        """
        code = chosen_code(given["code"], codes)
        texts = (*given["texts"], *(*self.texts, *self.spare_texts)[len(given["texts"]) :])
        for user, text in enumerate(texts, 1):
            if not isinstance(text, str):
                raise BadInput(f"the text of user {user} must be a str")
        links = list(map(Link.from_page, given["links"][: code.users]))
        return replace(
            self,
            code=code,
            texts=_fitted(texts, code.users, ""),
            spare_texts=texts[code.users :],
            links=_fitted(links, code.users, Link()),
            noise=_from_menu(given, "noise"),
            arq=given["arq"] is True,
            repair=given["repair"] is True,
            seed=whole_number("the seed", given["seed"], 0, MAX_SEED),
            speed=_from_menu(given, "speed") if "speed" in given else self.speed,
        )

    def to_page(self, codes: Sequence[OfferedCode]) -> dict[str, object]:
        """Return the lab page's settings as JSON data, giving the code by its index in `codes`."""
        shown = {name: value for name, value in vars(self).items() if name != "spare_texts"}
        links = [link._asdict() for link in self.links]
        return shown | {"code": codes.index(self.code), "links": links}

    def messages(self) -> list[bytes]:
        """Return the texts as UTF-8, or raise `BadInput` if the lab cannot send one of them."""
        messages = [encoded(text, user) for user, text in enumerate(self.texts, 1)]
        for user, message in enumerate(messages, 1):
            if len(message) > MAX_TEXT_BYTES:
                raise BadInput(
                    f"user {user}'s text has {len(message)} bytes, and the lab takes "
                    f"{MAX_TEXT_BYTES}; mac run sends longer ones"
                )
            if 0 in message:
                raise BadInput(
                    f"user {user}'s text contains a NUL byte, which no `mac run` command can hold"
                )
        return messages

    def gives_same_sums(self, other: Self, streams: bool) -> bool:
        """Return whether a run has the same result under both choices.

        Link faults and the speed change no sum. Nor do the texts, in a run that `streams`.
        """
        same = replace(self, links=other.links, speed=other.speed, spare_texts=other.spare_texts)
        return (replace(same, texts=other.texts) if streams else same) == other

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
            options["block_bits"] = self._arq_block_bits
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
        texts = [text.encode(errors="replace").decode() for text in self.texts]  # as typed so far
        messages = {"random_bytes": size} if streams else {"texts": texts}
        code = None if self.code.spec == defaults.CODE else self.code.spec
        return run_command({**messages, "code": code, **self.options(streams, for_command=True)})

    @property
    def chance_of_passing(self) -> float:
        """The rough chance that a block passes ARQ's check at one attempt, or 1 without ARQ."""
        if not self._repeats_blocks:
            return 1
        return chance_of_passing(self._arq_block_bits, self.noise, self._slots_per_bit)

    @property
    def _arq_block_bits(self) -> int:
        if not self.noise:
            return defaults.ARQ_BLOCK_BITS
        return best_block_bits(self.noise, self._slots_per_bit)

    @property
    def _slots_per_bit(self) -> float:
        if self.code.users <= defaults.USERS:
            return SLOTS_PER_BIT
        return 1 / (self.code.rate or capacity_without_feedback(self.code.users))

    @property
    def _repeats_blocks(self) -> bool:
        """True if ARQ (resending bad blocks) is on, and repair (correcting them first) is off."""
        return self.arq and not self.repair

    def _batch_bits(self) -> int:
        """Return bits per batch that are few enough for several batches a second to be decoded."""
        limits = [link.bandwidth / 32 for link in self.links if link.bandwidth]
        if self.noise or self.code.decodes_slowly:
            limits.append(SMALL_BATCH_BITS)
        if self.code.quick_bits:
            limits.append(self.code.quick_bits)
        if self._repeats_blocks:  # ARQ checks each block by itself, which is slower.
            block = self._arq_block_bits
            share = block / (block + CHECK_BITS) * self.chance_of_passing
            limits = [share * limit for limit in (*limits, SMALL_BATCH_BITS / 2)]
        most = max(int(min([*limits, self.code.batch_bits])), 8)
        return self.code.batch_bits if most == self.code.batch_bits else 1 << most.bit_length() - 1


def _from_menu(given: Any, key: str) -> float:
    if given[key] not in MENUS[key]:
        raise BadInput(f"{key} must be one of {', '.join(f'{each:g}' for each in MENUS[key])}")
    return float(given[key])


def _fitted(items: Sequence[T], count: int, filler: T) -> tuple[T, ...]:
    """Return exactly `count` items, dropping the last ones or adding `filler`."""
    return (*items[:count], *[filler] * (count - len(items)))
