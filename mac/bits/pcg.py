"""NumPy's PCG64, word for word, compiled. NumPy calls through a pointer for each word."""

import numpy as np
from numba import types

from mac.bits.arrays import Words
from mac.bits.instructions import Word, high_product
from mac.bits.jit import compiled, inlined

_MULTIPLIER = 0x2360ED051FC65DA44385DF649FCCF645


def random_words(generator: np.random.PCG64, count: int) -> Words:
    """Its next words, though it is not moved on."""
    state, increment = (generator.state["state"][key] for key in ("state", "inc"))
    # Two chains, each taking two steps at once, keep the multiplier busy.
    first = state * _MULTIPLIER + increment
    numbers = first, first * _MULTIPLIER + increment, _MULTIPLIER**2, increment * (_MULTIPLIER + 1)
    out = np.empty(count + count % 2, np.uint64)
    _fill(np.array([divmod(each % (1 << 128), 1 << 64) for each in numbers], np.uint64), out)
    return out[:count]


@inlined
def _step(
    state: tuple[Word, Word], times: tuple[Word, Word], plus: tuple[Word, Word]
) -> tuple[Word, Word]:
    """On numbers of 128 bits, each as its high and its low word."""
    low = state[1] * times[1] + plus[1]
    high = high_product(state[1], times[1]) + state[1] * times[0] + state[0] * times[1]
    return high + plus[0] + Word(low < plus[1]), low


@inlined
def _output(state: tuple[Word, Word]) -> Word:
    folded, turn = state[0] ^ state[1], state[0] >> Word(58)
    return folded >> turn | folded << (Word(64) - turn & Word(63))


@compiled(types.void(types.uint64[:, ::1], types.uint64[::1]), allocates=False)
def _fill(numbers: Words, out: Words) -> None:
    even, odd = (numbers[0, 0], numbers[0, 1]), (numbers[1, 0], numbers[1, 1])
    times, plus = (numbers[2, 0], numbers[2, 1]), (numbers[3, 0], numbers[3, 1])
    for pair in range(len(out) // 2):
        out[2 * pair], out[2 * pair + 1] = _output(even), _output(odd)
        even, odd = _step(even, times, plus), _step(odd, times, plus)
