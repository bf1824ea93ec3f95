"""Explains a rate that is not the code's nominal one.

The gap is split up in steps: the rate with the padding counted as payload, then that of random data
in blocks of the same lengths, then the nominal one. For a built-in code, such data is really sent.
"""

from __future__ import annotations

from math import sqrt
from typing import TYPE_CHECKING

import numpy as np

from mac.bits import Bits
from mac.codes.interface.base import Code
from mac.codes.interface.transmit import transmit
from mac.codes.registry import BUILT_IN

if TYPE_CHECKING:
    from mac.runs.report import Report

SURPRISE, WORTH_NAMING = 0.005, 0.002  # in bits per slot and user
SAMPLE_BITS, LONGEST_SAMPLED = 1 << 17, 1 << 20


def rate_note(report: Report) -> str | None:
    rate, nominal = report.rate_per_user, report.nominal_rate_per_user
    if not (report.delivered and rate and nominal) or abs(rate - nominal) < SURPRISE:
        return None
    bits = (sum(report.payload_bits) + (report.padding_bits or 0)) // len(report.payload_bits)
    padded = rate * (1 + (report.padding_bits or 0) / sum(report.payload_bits))
    parts = [(rate - padded, "padding of shorter messages", "messages that take equally long")]
    code = BUILT_IN[report.code]() if report.code in BUILT_IN else None
    if not code or float(code.rate_per_user or 0) != nominal:  # a user's code may have any name
        parts.append((padded - nominal, _remedies(report) or "the data or short blocks", ""))
    else:
        usual, spread = _on_random_data(code, nominal, bits, report.block_bits)
        longer = "longer blocks" if report.blocks > 1 else "more data"
        parts += [
            (usual - nominal, "short blocks", longer),
            _of_the_data(report, padded - usual, spread, bits),
        ]
    named = [part for part in parts if abs(part[0]) >= WORTH_NAMING]
    causes = ", ".join(f"{amount:+.3f} is {cause}" for amount, cause, _ in named)
    advice = " and ".join(dict.fromkeys(each for *_, each in named if each))
    return f"of the {rate - nominal:+.3f} to the nominal rate, {causes}" + f"; try {advice}" * bool(
        advice
    )


def _of_the_data(report: Report, amount: float, spread: float, bits: int) -> tuple[float, str, str]:
    short = f"a short sample (on {bits:,} random bits the rate varies by ±{2 * spread:.3f})"
    if remedies := _remedies(report):
        return amount, remedies if report.scramble else f"{remedies} or uneven data", ""
    if abs(amount) <= 2 * spread or report.scramble:
        return amount, short, "more data"
    if spread >= SURPRISE:
        return amount, f"uneven data in {short}", "more data with --scramble"
    return amount, "uneven data", "--scramble"


def _remedies(report: Report) -> str:
    return " and ".join(["ARQ"] * report.arq + ["repair"] * report.repair)


def _on_random_data(code: Code, nominal: float, bits: int, block_bits: int) -> tuple[float, float]:
    """The rate of so many random bits in such blocks, and its standard deviation."""
    random = np.random.default_rng(0)
    whole, rest = divmod(bits, block_bits)
    slots = variance = 0.0
    for length, blocks in [(block_bits, whole), (rest, 1)]:
        if length > LONGEST_SAMPLED:
            slots += blocks * length / nominal
        elif length and blocks:
            lengths = np.full(max(SAMPLE_BITS // length, 4), length)
            sent = [
                Bits.from_bytes(random.bytes(lengths.sum() // 8 + 1), lengths)
                for _ in range(code.users)
            ]
            taken = transmit(code, lengths, sent).slots
            slots += blocks * float(taken.mean())
            variance += blocks * float(taken.var(ddof=1))
    return bits / slots, bits / slots * sqrt(variance) / slots
