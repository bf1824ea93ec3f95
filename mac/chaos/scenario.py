"""One run of a campaign. All of it can be said in a `mac run` command."""

from dataclasses import dataclass, fields
from typing import Any

from mac.faults import Fault
from mac.storage.sources import RandomSource

SETTINGS = ("arq", "repair", "scramble", "window", "slots_per_round", "batch_bits", "block_bits")


@dataclass(frozen=True)
class Scenario:
    """It sends `texts`, which may differ in length, or else so many `random_bytes`."""

    texts: tuple[str, ...] = ()
    random_bytes: int | None = None
    block_bits: int | None = None
    batch_bits: int | None = None
    slots_per_round: int | None = None
    window: int | None = None
    arq: bool | None = None
    repair: bool | None = None
    scramble: bool | None = None
    faults: tuple[Fault, ...] = ()
    seed: int = 0

    def messages(self, users: int) -> list[bytes]:
        if self.random_bytes is None:
            return [text.encode() for text in self.texts]
        size = self.random_bytes
        sources = (RandomSource.of_size(self.seed, user + 1, size) for user in range(users))
        return [bytes(source.read(0, size)) for source in sources]

    def options(self) -> dict[str, Any]:
        """Keyword arguments for `mac.run`."""
        given = {field.name: getattr(self, field.name) for field in fields(self)}
        options = {key: value for key, value in given.items() if value is not None}
        return options | {"faults": [fault.brief for fault in self.faults]}
