"""Implements codes without feedback that are given as a list of words for each user."""

from functools import cached_property
from math import log2, prod

import numpy as np
from numpy.typing import NDArray
from xxhash import xxh3_128_hexdigest

from mac.bits import Bits, Lengths
from mac.codes.interface.base import Code, Decoding, Encoding, Round
from mac.codes.interface.traits import Traits
from mac.codes.interface.words import WordLayout
from mac.common.json_values import as_text, check_format, check_version, described, wrong_value
from mac.common.users import MAX_USERS, MIN_USERS
from mac.errors import BadInput

FORMAT, VERSION = "adder-mac/codebook", 1
MAX_WORD_SLOTS, MAX_TUPLES = 64, 1 << 20
_STAGE_RULE = "Each user sends a bit of the word that its message picks from its list."


class CodebookCode(Code):
    """A code that converts a block to words of the user's codebook, and sends all in one round."""

    batch_bits = 1 << 18

    def __init__(self, name: str, codebooks: list[list[str]]) -> None:
        self.name, self.codebooks, self.users = name, codebooks, len(codebooks)
        self.sizes = [len(words) for words in codebooks]
        self.traits = Traits(
            fixed_slots=True,
            may_be_wrong=True,
            # A block is one long number, whose digits are independent only in a base that is 2^n.
            spreads_errors=any(size.bit_count() > 1 for size in self.sizes),
            is_simple=True,
            stage_rules={"": _STAGE_RULE},
        )
        self.word_slots = len(codebooks[0][0])
        self.sum_rate = log2(prod(self.sizes)) / self.word_slots
        self.rate_per_user = self.sum_rate / self.users
        self._words = [
            Bits.from_strings(words).to_array().reshape(len(words), -1) for words in codebooks
        ]
        self._layout = WordLayout(self.sizes)

    def message_bits(self, user: int, lengths: Lengths) -> Lengths:
        """Return how many of the user's bits each block carries: more if its codebook is larger."""
        return self._layout.message_bits(user, lengths)

    def encode(self, user: int, message: Bits) -> Encoding:
        """Convert each block to a series of the user's codewords, and send all in one round."""
        words, counts = self._layout.words_of(user, message)
        yield Bits.from_array(self._words[user - 1][words].ravel(), counts * self.word_slots)

    def decode(self, lengths: Lengths) -> Decoding:
        """Receive one round, and decode it by looking up which codewords add up to the sums."""
        sums = yield Round(self._layout.counts(lengths) * self.word_slots)
        heard = self._keys(sums.to_array())
        keys, tuples = self._sorted_sums
        places = np.minimum(np.searchsorted(keys, heard), len(keys) - 1)
        words = np.unravel_index(tuples[places], self.sizes)
        return self._layout.decoded(words, keys[places] != heard, lengths)

    @property
    def fingerprint(self) -> str:
        """A digest of the codebooks, by which nodes check that they run the same code."""
        return "codebook " + xxh3_128_hexdigest(
            repr((self.codebooks, self._layout.shares)).encode()
        )

    def collision(self) -> list[list[str]] | None:
        """Return two choices of one codeword per user that give the same sums, or else None."""
        keys, tuples = self._sorted_sums
        repeats = np.flatnonzero(keys[1:] == keys[:-1])
        if not len(repeats):
            return None
        pair = np.transpose(np.unravel_index(tuples[repeats[0] : repeats[0] + 2], self.sizes))
        return [[self.codebooks[user][word] for user, word in enumerate(row)] for row in pair]

    @cached_property
    def _sorted_sums(self) -> tuple[NDArray[np.bytes_], NDArray[np.intp]]:
        """The sums of every choice of one codeword per user, sorted, and each choice's index."""
        sums = np.zeros((1, self.word_slots), np.uint8)
        for words in self._words:
            sums = (sums[:, None] + words).reshape(-1, self.word_slots)
        keys = self._keys(sums)
        order = np.argsort(keys, kind="stable")
        return keys[order], order

    def _keys(self, sums: NDArray[np.uint8]) -> NDArray[np.bytes_]:
        """Cut the sums into pieces as long as a codeword, and return each as one byte string.

        NumPy can sort and search such strings.
        """
        return sums.ravel().view(f"S{self.word_slots}")


def codebook_code(name: str, document: object) -> CodebookCode:
    """Return the code that a parsed codebook file describes. Raise BadInput if it is malformed."""
    if not isinstance(document, dict) or "codebooks" not in document:
        example = '{"codebooks": [["00", "11"], ["00", "01", "10"]]}'
        raise wrong_value("a codebook file", f"an object like {example}", document)
    fields = {"format": FORMAT, "version": VERSION} | document  # both are optional
    check_format(fields, FORMAT)
    check_version(fields, VERSION, any_spelling=True)
    lists = document["codebooks"]
    if not isinstance(lists, list) or not MIN_USERS <= len(lists) <= MAX_USERS:
        wanted = f"a list with the words of each of {MIN_USERS} to {MAX_USERS} users"
        raise wrong_value('"codebooks"', wanted, lists)
    for user, words in enumerate(lists, 1):
        if not isinstance(words, list) or len(words) < 2:
            raise BadInput(
                f'user {user} needs a list of at least 2 codewords in "codebooks", but has '
                f"{described(words)}"
            )
    if (count := prod(map(len, lists))) > MAX_TUPLES:
        raise BadInput(
            f"the codebooks are too large: there are {count} ways to pick one word per user, "
            f"and the limit is {MAX_TUPLES}"
        )
    codebooks = [[_word(user, word) for word in words] for user, words in enumerate(lists, 1)]
    first = codebooks[0][0]
    for user, words in enumerate(codebooks, 1):
        for word in words:
            if len(word) != len(first):
                raise BadInput(
                    f"user {user}: the word {word} is not as long as {first}; "
                    "all words must have the same length"
                )
    return CodebookCode(name, codebooks)


def _word(user: int, entry: object) -> str:
    name = f"a word of user {user}"
    word = "".join(as_text(entry, name, "01").split())
    if word.strip("01") or not 1 <= len(word) <= MAX_WORD_SLOTS:
        raise wrong_value(name, f"1 to {MAX_WORD_SLOTS} zeros and ones", entry)
    return word
