"""Finds out whether a user's code has failed because its encoders and decoder share state.

Such a code works while its encoders and its decoder are in one process, and fails when they are
apart. So when a code fails, a few random blocks are sent in both ways.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from weakref import WeakKeyDictionary

import numpy as np

from mac.codes.interface.base import Code
from mac.codes.interface.transmit import random_trial
from mac.errors import CodeError
from mac.loading.debugging import quietly
from mac.loading.user_code import UserCode

PROBE_BITS = 1024
SHARES_STATE = (
    "the code works only while all its parties are in one process, so they share state; "
    "an encoder may know only its message and the sums, and the decoder only the sums"
)

_findings: WeakKeyDictionary[Code, dict[int, bool]] = WeakKeyDictionary()  # by block length


def shared_state_cause(code: Code, block_bits: int) -> str | None:
    """Return a message if the code's encoders and decoder share state, and otherwise None.

    It is tried on random blocks of about `block_bits` bits.
    """
    if not isinstance(code, UserCode):
        return None
    length, known = min(block_bits, PROBE_BITS), _findings.setdefault(code, {})
    if length not in known:
        known[length] = (
            not _delivers(code, length)
            and _delivers(code.fresh_copy(together=True), length)
            and not _delivers(code.fresh_copy(together=False), length)
        )
    return SHARES_STATE if known[length] else None


def with_shared_state(problem: str, code: Code, block_bits: int) -> str:
    """Return `problem`, plus a sentence if its cause is that encoders and decoder share state.

    To find out, the code is tried on random blocks of about `block_bits` bits.
    """
    return "; ".join(filter(None, [problem, shared_state_cause(code, block_bits)]))


@contextmanager
def checking_shared_state(code: Code, block_bits: int) -> Iterator[None]:
    """Extend a `CodeError` from the body if its cause is that encoders and decoder share state.

    To find out, the code is tried on random blocks of about `block_bits` bits.
    """
    try:
        yield
    except CodeError as error:
        if type(error) is CodeError and not error.checked_for_shared_state:
            error.args = (with_shared_state(str(error), code, block_bits),)
            error.checked_for_shared_state = True
        raise


def _delivers(code: UserCode, length: int) -> bool:
    lengths = np.full(max(min(code.batch_bits, PROBE_BITS // 4) // length, 1), length)
    with code.in_use(), quietly():
        return random_trial(code, lengths) is not None
