"""Keeps a strategy's answers in arrays, so that each question is asked once and then looked up.

A question is a message and the sums so far. Its answer is two bits of *flags*, and perhaps some
numbers. A *key* stands for an answered question: it is the question's number, with the flags in its
lowest bits. Putting the next sum in the place of the flags gives the index of the next key, so a
slot takes a single look-up.

Questions are added as they come up. So only the sums that really occur are asked about, including
those that only a faulty channel gives.
"""

from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from mac.codes.interface.slotwise import Slots

FLAGS = 0b11
MAX_WORDS = 1 << 23  # of memory, roughly. A table that has grown larger is given up for a new one.
WORDS_PER_QUESTION = 32  # beside its sums
MAX_INDEXED_MESSAGE = 1 << 16  # Larger ones are sorted, to find the distinct ones.
_UNKNOWN = 0  # No question has the number 0.

Keys = NDArray[np.integer]  # They are bytes while the table is small.
Question = tuple[int, Slots]
Whole = TypeVar("Whole", np.int32, np.int64)


class AnswerTable:
    """The answers of `ask(message, sums)`, each a list of the flags and then `width` numbers.

    A sum has `planes` binary digits, which are at least two.
    """

    def __init__(self, ask: Callable[[int, Slots], Sequence[int]], width: int, planes: int) -> None:
        self._ask, self._planes = ask, planes
        self._questions: list[Question] = [(0, ())]
        self._first_keys: dict[int, int] = {}  # by message
        self._indexed_first_keys = self._next_keys = np.empty(0, np.int32)
        self._numbers = np.empty((width, 0), np.int64)  # with a column for each question
        self._words = 0

    @property
    def is_full(self) -> bool:
        """Whether the table takes so much memory that a new one should replace it."""
        return self._words > MAX_WORDS

    def start(self, messages: NDArray[np.int64]) -> Keys:
        """Return the key of each of these messages before any sum."""
        if (largest := int(messages.max(initial=0))) > MAX_INDEXED_MESSAGE:
            distinct, places = np.unique(messages, return_inverse=True)
            return self._start(distinct).take(places)
        self._indexed_first_keys = _with_room(self._indexed_first_keys, largest + 1)
        indices = messages.astype(np.min_scalar_type(largest))
        if not (keys := _looked_up(self._indexed_first_keys, indices)).all():
            new = _distinct(indices[keys == _UNKNOWN])
            self._indexed_first_keys[new] = self._start(new)
            keys = _looked_up(self._indexed_first_keys, indices)
        return keys

    def follow(self, keys: Keys, sums: NDArray[np.uint8]) -> Keys:
        """Return the key that each of the `keys` leads to after its sum."""
        indices = keys - (keys & FLAGS) + sums
        if not (following := _looked_up(self._next_keys, indices)).all():
            new = _distinct(indices[following == _UNKNOWN])
            pairs = zip(self._questions_of(new), (new % (1 << self._planes)).tolist(), strict=True)
            added = self._add([(message, (*heard, total)) for (message, heard), total in pairs])
            self._next_keys[new] = added
            following = _looked_up(self._next_keys, indices)
        return following

    def numbers(self, keys: Keys) -> list[NDArray[np.integer]]:
        """Return the numbers in these keys' answers: an array of all first ones, and so on."""
        columns = keys // (1 << self._planes)
        return [_looked_up(row, columns) for row in self._numbers]

    def take_over(self, other: "AnswerTable", keys: Keys) -> Keys:
        """Copy the answers for these `keys` of the table `other`, and return their keys here."""
        distinct, places = np.unique(keys, return_inverse=True)
        answers = np.array([distinct & FLAGS, *other.numbers(distinct)])
        return self._store(other._questions_of(distinct), answers).take(places)

    def _questions_of(self, keys: Keys) -> list[Question]:
        return [self._questions[number] for number in (keys >> self._planes).tolist()]

    def _start(self, messages: NDArray[np.int64]) -> Keys:
        if new := [message for message in messages.tolist() if message not in self._first_keys]:
            added = self._add([(message, ()) for message in new]).tolist()
            self._first_keys.update(zip(new, added, strict=True))
        return np.array([self._first_keys[message] for message in messages.tolist()], np.int32)

    def _add(self, questions: list[Question]) -> Keys:
        return self._store(questions, np.transpose([self._ask(*each) for each in questions]))

    def _store(self, questions: list[Question], answers: NDArray[np.int64]) -> Keys:
        """Number the questions, keep their `answers`, a column for each, and return their keys."""
        first, end = len(self._questions), len(self._questions) + len(questions)
        self._next_keys = _with_room(self._next_keys, end << self._planes)
        self._numbers = _with_room(self._numbers, end)
        self._numbers[:, first:end] = answers[1:]
        self._questions += questions
        self._words += sum(WORDS_PER_QUESTION + len(sums) for _, sums in questions)
        return np.array(np.arange(first, end) << self._planes | answers[0], np.int32)


def _looked_up(table: NDArray[np.integer], indices: NDArray[np.integer]) -> NDArray[np.integer]:
    """Return `table[indices]`, as bytes if all fit, which is several times as fast."""
    if indices.dtype != np.uint8 or table[:256].max(initial=0) > 255:
        return table.take(indices)
    translation = table[:256].astype(np.uint8).tobytes().ljust(256)
    return np.frombuffer(bytearray(indices.data).translate(translation), np.uint8)


def _distinct(indices: NDArray[np.integer]) -> NDArray[np.intp]:
    if indices.max() < len(indices):  # Counting is then faster than sorting.
        return np.flatnonzero(np.bincount(indices))
    return np.unique(indices).astype(np.intp)


def _with_room(array: NDArray[Whole], size: int) -> NDArray[Whole]:
    """Return the array, padded if its last axis is shorter than `size`."""
    if (present := array.shape[-1]) >= size:
        return array
    # It at least doubles, so that all the copying takes linear time.
    longer = np.full((*array.shape[:-1], max(size, 2 * present)), _UNKNOWN, array.dtype)
    longer[..., :present] = array
    return longer
