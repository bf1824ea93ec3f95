"""Runs the coin search for the lab's page, and describes each weighing with what it rules out."""

from collections.abc import Sequence
from contextlib import nullcontext
from typing import Any

from mac.coins.search import find_forged
from mac.coins.weighing import FORGED, scale_for
from mac.common.sizes import whole_number
from mac.common.users import FAMILIES
from mac.lab.suspects import while_halving, within_piles
from mac.loading import open_code

# These limits bound the work of `within_piles`. They also keep every number of sets below 2**53,
# above which JavaScript would round it.
MAX_COINS, MAX_FORGED = 256, 8


def search_for_page(coins: object, forged: Sequence[object], spec: str) -> dict[str, Any]:
    """Find the forged coins by weighing, and return the weighings as JSON data for the web page.

    `coins` is the number of coins, `forged` lists the forged ones, and `spec` names the code or the
    family that chooses the weighings. Each weighing has the number of `sets` of forged coins that
    still fit, which for three coins is also given as `triples`. It lists the coins that may be
    forged (`suspects`), and those that must be (`certain`). `piles` has the first and the last coin
    of each user's pile, and `halvings` counts the weighings that lead to the piles.
    """
    count = whole_number("the number of forged coins", len(forged), 1, MAX_FORGED)
    total = whole_number("the number of coins", coins, count, MAX_COINS)
    scale = scale_for(total, [whole_number("a forged coin", coin, 1, total) for coin in forged])
    with nullcontext(spec) if spec in FAMILIES else open_code(spec) as code:
        finding = find_forged(total, scale, code, count=count)
        results = [(list(each), result) for each, result in finding.weighings]
    halvings = sum(each.slot is None for each, _ in finding.weighings)
    left = [
        *while_halving(total, count, results[:halvings]),
        *within_piles(finding.piles, results[halvings:]),
    ]
    return {
        "coins": total,
        "forged": finding.forged,
        "piles": [(pile[0], pile[-1]) for pile in finding.piles],
        "halvings": halvings,
        "weighings": [
            {"stage": each.stage, "weighed": weighed, "result": result, **after._asdict()}
            | ({"triples": after.sets} if count == FORGED else {})
            for (each, _), (weighed, result), after in zip(
                finding.weighings, results, left, strict=True
            )
        ],
        "notes": finding.notes,
    }
