"""A slow encoder and decoder of `greedy`, written from "The exact rule" in docs/greedy.md."""

from collections import Counter
from fractions import Fraction


def g(i):
    z = (i + 1) * 0x9E3779B97F4A7C15 % 2**64
    z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 % 2**64
    z = (z ^ z >> 27) * 0x94D049BB133111EB % 2**64
    return z ^ z >> 31


def room(users):
    return next(r for most, r in [(2, 48), (4, 96), (8, 160), (16, 256)] if users <= most)


class Block:
    """What any party works out from the sizes n(u) and the sums. Prefixes are strings."""

    def __init__(self, sizes):
        self.sizes, self.users = sizes, range(len(sizes))
        self.candidates, self.added, self.slot = [("",) * len(sizes)], [], 0
        self.impossible = False
        self._prepare()

    def _prepare(self):
        while 2 * len(self.candidates) <= room(len(self.sizes)):
            read = list(map(len, self.candidates[0]))
            behind = [u for u in self.users if read[u] < self.sizes[u]]
            if not behind:
                break
            u = min(behind, key=lambda u: Fraction(read[u], self.sizes[u]))
            self.added.append((u, read[u]))
            self.candidates = [
                (*c[:u], c[u] + bit, *c[u + 1 :]) for c in self.candidates for bit in "01"
            ]
        self.ended = len(self.candidates) == 1
        self.table = [
            {
                prefix: g(256 * self.slot + 8 * u + j // 32) >> j % 32 & 1
                for j, prefix in enumerate(sorted({c[u] for c in self.candidates}))
            }
            for u in self.users
        ]
        sums = [sum(self.table[u][c[u]] for u in self.users) for c in self.candidates]
        for u in self.users:
            for prefix, bit in self.table[u].items():
                pairs = zip(sums, self.candidates, strict=True)
                flipped = [total + (1 - 2 * bit) * (c[u] == prefix) for total, c in pairs]
                if squares(flipped) < squares(sums):
                    self.table[u][prefix], sums = 1 - bit, flipped
        self.predicted = sums

    def bit(self, u, message):
        return self.table[u].get(message[: len(self.candidates[0][u])], 0)

    def hear(self, total):
        left = [c for c, s in zip(self.candidates, self.predicted, strict=True) if s == total]
        if left:
            self.candidates, self.slot = left, self.slot + 1
            self._prepare()
        else:
            self.ended = self.impossible = True

    def decoded(self):
        best = min(self.candidates, key=lambda c: [c[u][at] for u, at in reversed(self.added)])
        return [bits.ljust(size, "0") for bits, size in zip(best, self.sizes, strict=True)]


def squares(sums):
    return sum(count**2 for count in Counter(sums).values())


def send(messages, change=lambda slot, total: total):
    """Return the users' bits in each slot, the sums as `change` leaves them, and the block."""
    block, inputs, sums = Block(list(map(len, messages))), [], []
    while not block.ended:
        inputs.append([block.bit(u, message) for u, message in enumerate(messages)])
        sums.append(change(len(sums), sum(inputs[-1])))
        block.hear(sums[-1])
    return inputs, sums, block
