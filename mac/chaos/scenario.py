"""Describes one test run of `mac chaos`, in terms that a `mac run` command can express."""

from typing import Any

from mac.faults import Fault
from mac.protocol.options import OPTIONS, record_class
from mac.storage.sources import RandomSource

SETTINGS = [name for name in OPTIONS if name not in ("faults", "seed", "timeout")]
"""The options that a scenario may leave at None, which stands for their default."""
_DEFAULTS = {"texts": (), "random_bytes": None, **dict.fromkeys(SETTINGS), "faults": (), "seed": 0}


class Scenario(record_class(_DEFAULTS)):  # type: ignore[misc]
    """The description of one test run: its messages, its faults and its other options.

    The users send either the given `texts`, or `random_bytes` random bytes each.
    """

    texts: tuple[str, ...]
    random_bytes: int | None
    faults: tuple[Fault, ...]

    def messages(self, users: int) -> list[bytes]:
        """Return the bytes that each user sends."""
        if self.random_bytes is None:
            return [text.encode() for text in self.texts]
        size = self.random_bytes
        sources = (RandomSource.of_size(self.seed, user + 1, size) for user in range(users))
        return [bytes(source.read(0, size)) for source in sources]

    def options(self) -> dict[str, Any]:
        """Return the keyword arguments with which `mac.run` carries out this test run."""
        options = {key: value for key, value in vars(self).items() if value is not None}
        return options | {"faults": [fault.brief for fault in self.faults]}
