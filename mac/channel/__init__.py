"""Models the adder channel and its faults.

An `Adder` adds the users' bits, a round at a time, and returns them as `Sums`. Whether noise hits a
slot is computed from a hash of the seed and the slot's position (`noise.py`, `bursts.py`), so it
does not depend on how the slots are batched. The public sequence that scrambling uses
(`sequences.py`) is computed by position in the same way.
"""

from mac.channel.sums import Sums, planes_for

__all__ = ["Sums", "planes_for"]
