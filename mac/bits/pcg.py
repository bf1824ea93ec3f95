"""Generates the same words as NumPy's PCG64, but faster: NumPy makes an indirect call for each."""

import numpy as np

from mac.bits.arrays import Words
from mac.bits.jit import compiled, inlined, load_kernel
from mac.bits.jit.words import Word, high_product

_MULTIPLIER = 0x2360ED051FC65DA44385DF649FCCF645


def random_words(generator: np.random.PCG64, count: int) -> Words:
    """Return the generator's next `count` words, without advancing the generator."""
    state, increment = (generator.state["state"][key] for key in ("state", "inc"))
    # The even and the odd states are computed independently, so that the processor overlaps them.
    first = state * _MULTIPLIER + increment
    numbers = first, first * _MULTIPLIER + increment, _MULTIPLIER**2, increment * (_MULTIPLIER + 1)
    out = np.empty(count + count % 2, np.uint64)
    _fill(np.array([divmod(each % (1 << 128), 1 << 64) for each in numbers], np.uint64), out)
    return out[:count]


def load(may_compile: bool) -> bool:
    """Load the compiled random number generator, and return whether that succeeded.

    It fails if the machine code is not cached and `may_compile` is false.
    """
    return load_kernel(_fill, [np.zeros((0, 2), Word), np.zeros(0, Word)], may_compile)


@inlined
def _advance(
    state: tuple[Word, Word], times: tuple[Word, Word], plus: tuple[Word, Word]
) -> tuple[Word, Word]:
    """Return `state * times + plus` modulo 2^128. Each number is a pair (high word, low word)."""
    low = state[1] * times[1] + plus[1]
    high = high_product(state[1], times[1]) + state[1] * times[0] + state[0] * times[1]
    return high + plus[0] + Word(low < plus[1]), low


@inlined
def _output(state: tuple[Word, Word]) -> Word:
    folded, turn = state[0] ^ state[1], state[0] >> Word(58)
    return folded >> turn | folded << (Word(64) - turn & Word(63))


@compiled
def _fill(numbers: Words, out: Words) -> None:
    even, odd = (numbers[0, 0], numbers[0, 1]), (numbers[1, 0], numbers[1, 1])
    times, plus = (numbers[2, 0], numbers[2, 1]), (numbers[3, 0], numbers[3, 1])
    for pair in range(len(out) // 2):
        out[2 * pair], out[2 * pair + 1] = _output(even), _output(odd)
        even, odd = _advance(even, times, plus), _advance(odd, times, plus)
