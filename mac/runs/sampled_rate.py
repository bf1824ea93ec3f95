"""Measures a code's rate on a small sample of random data, for the notes to compare a run with."""

from statistics import fmean
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from mac.codes.interface.base import Code
from mac.codes.interface.transmit import random_trial
from mac.common import defaults
from mac.loading import is_product_code, quietly

MAX_BLOCKS, MAX_BITS = 64, 1 << 18
SHARE_OF_A_BATCH = 16  # A user's code may be slow, and says so by asking for small batches.


class Sample(NamedTuple):
    """The `rate` per user that a code got on so many random `bits` of each user."""

    rate: float
    bits: int


_samples: WeakKeyDictionary[Code, dict[int, Sample | None]] = WeakKeyDictionary()  # by block length


def sample_bits(code: Code) -> int:
    """Return the most bits of each user that a sample for this code has."""
    # Every user works for every slot, and more users take more slots.
    share = SHARE_OF_A_BATCH * max(code.users**2 // defaults.USERS**2, 1)
    for_a_users_code = min(max(code.batch_bits // share, 1), MAX_BITS)
    return MAX_BITS if is_product_code(code) else for_a_users_code


def sampled_rate(code: Code, block_bits: int) -> Sample | None:
    """Send random blocks of this length on a clean channel, and return the code's rate on them.

    Return None if such a block is larger than a sample may be, or if the code fails.
    """
    known = _samples.setdefault(code, {})
    if block_bits not in known:
        blocks, known[block_bits] = min(sample_bits(code) // block_bits, MAX_BLOCKS), None
        with quietly():
            if blocks and (trial := random_trial(code, np.full(blocks, block_bits))):
                bits = fmean(message.size for message in trial.decoded)
                known[block_bits] = Sample(bits / int(trial.slots.sum()), blocks * block_bits)
    return known[block_bits]
