"""Describes one test run of `mac chaos`, in terms that a `mac run` command can express."""

from typing import Any

from mac.codes.interface.base import Code
from mac.faults import Fault
from mac.protocol.options import OPTIONS, record_class
from mac.storage.sources import RandomSource, random_sizes

SETTINGS = [name for name in OPTIONS if name not in ("faults", "seed", "timeout")]
"""The options that a scenario may leave at None, which stands for their default."""
_DEFAULTS = {"texts": (), "random_bytes": None, **dict.fromkeys(SETTINGS), "faults": (), "seed": 0}


class Scenario(record_class(_DEFAULTS)):  # type: ignore[misc]
    """The description of one test run: its messages, its faults and its other options.

    The users send either the given `texts`, or random bytes: `random_bytes` each or, with unequal
    shares, so many for the slowest user.
    """

    texts: tuple[str, ...]
    random_bytes: int | None
    faults: tuple[Fault, ...]

    def messages(self, code: Code) -> list[bytes]:
        """Return the bytes that each user of this code sends."""
        if self.random_bytes is None:
            return [text.encode() for text in self.texts]
        sizes = enumerate(random_sizes(code, self.random_bytes), 1)
        return [bytes(RandomSource.of_size(self.seed, user, n).read(0, n)) for user, n in sizes]

    def options(self) -> dict[str, Any]:
        """Return the keyword arguments with which `mac.run` carries out this test run."""
        options = {key: value for key, value in vars(self).items() if value is not None}
        return options | {"faults": [fault.brief for fault in self.faults]}
