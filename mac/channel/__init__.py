"""The adder channel and its impairments.

An `Adder` sums the users' bits, a round at a time. Its faults are functions of the seed and a
slot's address, so they do not depend on how the slots are batched: see `noise` and `bursts`.
`scrambling` draws its public sequence by address too.
"""

from mac.channel.sums import Sums, planes_for

__all__ = ["Sums", "planes_for"]
