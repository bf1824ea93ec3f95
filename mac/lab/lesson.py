"""Computes every slot and number of the lab's lesson, by running the product's real codes.

The lesson's words are in `page/static/lesson-screens.js`. Its facts come in parts, because the race
runs codes that may have to be compiled first, and the screens before it should not wait for that.
"""

from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import replace
from functools import cache
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from mac.analysis.bounds import capacity_without_feedback, counting_bound
from mac.analysis.explain import explain
from mac.bits import Bits
from mac.codes.interface.transmit import transmit
from mac.codes.tdma import Tdma
from mac.codes.two_stage import TwoStage
from mac.common.threads import in_thread
from mac.errors import Failure
from mac.figures.checksum import check_page_name, write_with_checksum
from mac.lab.choices import Choices
from mac.lab.coins import search_for_page
from mac.lab.menu import offered_code
from mac.page.standalone import standalone
from mac.runs.local import run
from mac.runs.report import as_fraction
from mac.storage.safe import check_destination

Facts = dict[str, Any]

USERS = 3
TRIPLES = ["".join(bits) for bits in product("01", repeat=USERS)]
PUZZLES = ("100", "111", "011", "001", "101")  # The reader decodes these, in this order.
SAMPLE_SIZES = (10, 100, 1000, 10_000, 100_000)
RACERS = ("tdma", "chang-weldon", "two-stage", "three-stage", "searched", "cooperative")
RACE_BYTES = 1 << 17
NOISE_LEVELS, NOISE_BYTES = (0, 0.001, 0.01, 0.03), 1 << 12
LABELS = ("00", "01", "10", "11")  # of the coins in a pile
PILE = len(LABELS)


def _basics() -> Facts:
    """Compute what the lesson's first five screens show: sums, taking turns, and two-stage."""
    two_stage = {bits: _slots(TwoStage(), bits) for bits in TRIPLES}
    turns = {bits: _slots(Tdma(), bits) for bits in TRIPLES}
    slots = sum(map(len, two_stage.values()))
    return {
        "turns": turns,
        "turnsRate": as_fraction(1 / len(turns[TRIPLES[0]])),
        "twoStage": two_stage,
        "puzzles": PUZZLES,
        "average": {
            "cases": len(TRIPLES),
            "open": slots - len(TRIPLES),
            "share": as_fraction(slots / len(TRIPLES) - 1),
            "slots": as_fraction(slots / len(TRIPLES)),
            "fraction": as_fraction(len(TRIPLES) / slots),
            "rate": len(TRIPLES) / slots,
        },
        "samples": list(map(_sample, SAMPLE_SIZES)),
    }


def _noise_and_coins() -> Facts:
    """Compute what the lesson's last two screens show: noise, and the forged coins."""
    piles = [range(user * PILE + 1, (user + 1) * PILE + 1) for user in range(USERS)]
    return {
        "noise": {"bits": 8 * NOISE_BYTES, "levels": list(map(_under_noise, NOISE_LEVELS))},
        "coins": {
            "piles": list(map(list, piles)),
            "places": LABELS,
            "weighings": {",".join(map(str, each)): _weighings(each) for each in product(*piles)},
        },
    }


def _race() -> Facts:
    """Send the same random data by several codes, for the lesson's screen that compares them.

    Return each code's slots and rate, and the theoretical limits on the rate.
    """
    return {
        "race": {
            "bits": 8 * RACE_BYTES,
            "codes": list(map(_racer, RACERS)),
            "limit": capacity_without_feedback(USERS),
            "ceiling": counting_bound(USERS),
            "twoUsers": _racer("gaarder-wolf") | {"limit": capacity_without_feedback(2)},
        }
    }


PARTS = (_basics, _noise_and_coins, _race)


@cache
def computed_once(part: Callable[[], Facts]) -> Future[Facts]:
    """Start computing one of the lesson's `PARTS` in a thread, or return the earlier future."""
    return in_thread(part)


def write_lesson(out: Path) -> None:
    """Write the lesson as one HTML file that needs no Python and no network."""
    check_page_name(out)
    check_destination(out, [])
    facts = {name: value for part in PARTS for name, value in part().items()}
    write_with_checksum(out, standalone("lesson", facts).encode())


def _slots(code: TwoStage | Tdma, bits: str) -> list[Facts]:
    """Send one bit of each user, and return each slot's inputs and sum."""
    told = explain(code, list(bits))
    slots = zip(told.sums, *told.inputs, strict=True)
    return [{"inputs": "".join(inputs), "sum": total} for total, *inputs in slots]


def _sample(bits: int) -> Facts:
    """Send so many random bits of each user by `two-stage`, and return the counts."""
    lengths = np.array([bits])
    drawn = np.random.default_rng(bits).integers(2, size=(USERS, bits))
    sent = transmit(TwoStage(), lengths, [Bits.from_array(own, lengths) for own in drawn])
    first, second = (int(played.sums.lengths[0]) for played in sent.rounds)
    return {"bits": bits, "first": first, "second": second, "rate": bits / (first + second)}


def _racer(name: str) -> Facts:
    report = run(code=name, random_bytes=RACE_BYTES, transport="memory")
    if not report.delivered:
        raise Failure(f"the run of {name} failed: {report.error}")
    feedback = offered_code(name).uses_feedback
    return {"name": name, "feedback": feedback, "slots": report.slots, "rate": report.rate_per_user}


def _under_noise(noise: float) -> Facts:
    """Send the same data with no remedy, with ARQ and with repair, as the live channel would."""
    plain = replace(Choices.initial(offered_code(TwoStage.name)), noise=noise)
    remedies = {
        "none": plain,
        "arq": replace(plain, arq=True),
        "repair": replace(plain, repair=True),
    }
    results: Facts = {"noise": noise}
    for name, choices in remedies.items():
        options = choices.options(streams=False)
        report = run(random_bytes=NOISE_BYTES, transport="memory", **options)
        results[name] = {"wrong": report.bit_errors, "rate": report.rate_per_user}
    return results


def _weighings(forged: tuple[int, ...]) -> list[Facts]:
    """Return the weighings that find these coins, once each is known to be in a pile of its own.

    Each has the `position` of the bit of the coins' labels that it asks about.
    """
    search = search_for_page(USERS * PILE, forged, TwoStage.name)
    by_code = (each for each in search["weighings"] if each["stage"] != "0")
    labels = [LABELS[(coin - 1) % PILE] for coin in forged]
    clues = explain(TwoStage(), labels, with_deductions=True).clues
    return [
        {key: each[key] for key in ("stage", "weighed", "result", "suspects")}
        | {"position": clue and clue.position}
        for each, clue in zip(by_code, clues, strict=True)
    ]
