"""Runs the coin search for the lab's page, and finds the coins that each weighing rules out."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mac.coins.search import find_forged
from mac.coins.weighing import FORGED, scale_for
from mac.common.sizes import whole_number
from mac.loading import open_code

MAX_COINS = 256


def search_for_page(coins: object, forged: Sequence[object], spec: str) -> dict[str, Any]:
    """Find three forged coins by weighing, and return the weighings as JSON data for the web page.

    `coins` is the number of coins, `forged` lists the forged ones, and `spec` names the code that
    chooses the weighings. Each weighing lists the coins that may still be forged (`suspects`), and
    those that must be (`certain`). `piles` has the first and the last coin of each user's pile.
    """
    count = whole_number("the number of coins", coins, FORGED, MAX_COINS)
    scale = scale_for(count, [whole_number("a forged coin", coin, 1, count) for coin in forged])
    with open_code(spec) as code:
        finding = find_forged(count, scale, code)
        weighings = [(each.stage, list(each), result) for each, result in finding.weighings]
    numbers = np.arange(count + 1)
    a, b, c = np.ix_(numbers, numbers, numbers)
    triples = np.array(np.nonzero((a > 0) & (a < b) & (b < c)), np.int16)
    shown = []
    for stage, weighed, result in weighings:
        on_scale = np.isin(numbers, weighed).astype(np.int8)
        triples = triples[:, on_scale[triples].sum(axis=0, dtype=np.int8) == result]
        among = np.bincount(triples.ravel(), minlength=count + 1)
        shown.append(
            {
                "stage": stage,
                "weighed": weighed,
                "result": result,
                "triples": triples.shape[1],
                "suspects": np.flatnonzero(among).tolist(),
                "certain": np.flatnonzero(among == triples.shape[1]).tolist(),
            }
        )
    return {
        "coins": count,
        "forged": finding.forged,
        "piles": [(pile[0], pile[-1]) for pile in finding.piles],
        "weighings": shown,
        "notes": finding.notes,
    }
