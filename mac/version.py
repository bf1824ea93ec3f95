"""Holds the version of adder-mac, which stored files record."""

__version__ = "0.4.0"
