"""Zhai's search for three forged coins, on any three-user code."""

from mac.coins.search import CoinSearch, Finding, find_forged
from mac.coins.stats import CoinStats, coin_stats
from mac.coins.weighing import Contradiction, Scale, Weighing, scale_for

__all__ = [
    "CoinSearch",
    "CoinStats",
    "Contradiction",
    "Finding",
    "Scale",
    "Weighing",
    "coin_stats",
    "find_forged",
    "scale_for",
]
