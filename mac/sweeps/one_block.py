"""Sends any one block of a sweep again by itself, for `mac sweep --explain`."""

import numpy as np

from mac.analysis.explain import explain
from mac.analysis.explanation import Explanation
from mac.bits import Bits
from mac.channel.adder import Adder
from mac.codes.interface.layout import bits_in_block
from mac.common import defaults
from mac.common.sizes import whole_number
from mac.remedies.arq import CHECK_BITS, split_check, with_check
from mac.remedies.scrambling import scrambled
from mac.storage.sources import RandomSource
from mac.sweeps.chunks import chunk_at
from mac.sweeps.plan import Plan


def explain_block(plan: Plan, number: int, block: int) -> Explanation:
    """Send one block of a sweep again, and return a slot-by-slot account of it.

    `number` picks the combination of settings, counting from 1, and `block` counts from 0. If the
    block is resent after a bad checksum, its last attempt is shown.
    """
    point = plan.points[whole_number("the point", number, 1, len(plan.points)) - 1]
    whole_number("the block", block, 0, plan.blocks_at(point) - 1)
    chunk = chunk_at(plan, point, block)
    code, place = plan.settings_at(point).on_wire(plan.codes[point.code]), block - chunk.first_block
    widths, sent = [], []
    for user in range(1, code.users + 1):
        width = bits_in_block(code, user, point.block_bits)
        first_byte, skipped = divmod(place * width, 8)
        data = RandomSource(chunk.seed, user, (place + 1) * width).read(first_byte, width // 8 + 2)
        message = Bits.from_bytes(data, [skipped + width]).cut(width, start=skipped)
        if point.scramble:
            message = scrambled(message, user, place * width)
        if point.arq:
            checked_bits = bits_in_block(code, user, point.block_bits + CHECK_BITS)
            message = with_check(message, np.array([checked_bits]))
        widths.append(width)
        sent += message.to_strings()
    for attempt in range(defaults.ARQ_LIMIT):
        told = explain(code, sent, Adder(point.faults, chunk.seed, np.array([place]), attempt))
        if not point.arq or all(map(_check_holds, told.decoded, widths)):
            break
    return told


def _check_holds(decoded: str, width: int) -> bool:
    return bool(split_check(Bits.from_strings([decoded]), np.array([width]))[1][0])
