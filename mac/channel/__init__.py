"""The adder channel and its impairments."""

from mac.channel.adder import Adder, add_planes

__all__ = ["Adder", "add_planes"]
