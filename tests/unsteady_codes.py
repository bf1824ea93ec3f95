"""Users' codes whose answers change, and right ones that could be mistaken for such codes.

Each is two users taking turns. A test chooses the form, the party at fault and the cause.
"""

import random
from collections import Counter

import numpy as np

from mac import Bits, Code, Decoded, Round, SlotCode, StrategyCode


class Habit:
    """`party` flips its answer to a question whenever `errs` says so."""

    party = None

    def errs(self, question):
        return False

    def flips(self, party, *question):
        return int(party == self.party and self.errs(question))


class ByStrategy(Habit, StrategyCode):
    sizes = 2, 2

    def next_bit(self, user, message, sums):
        return message ^ self.flips(user, message, sums) if user == len(sums) + 1 else 0

    def messages(self, sums):
        return (sums[0] ^ self.flips("decoder", sums), sums[1]) if len(sums) == 2 else None


class BySlots(Habit, SlotCode):
    users = 2

    def next_bit(self, user, message, sums):
        speaker, place = divmod(len(sums), len(message))
        return message[place] ^ self.flips(user, message, sums) if speaker + 1 == user else 0

    def messages(self, length, sums):
        if len(sums) < 2 * length:
            return None
        return [sums[0] ^ self.flips("decoder", sums), *sums[1:length]], sums[length:]


class ByRounds(Habit, Code):
    users = 2

    def encode(self, user, message):
        for speaker in (1, 2):
            yield self.sent(user, message) if speaker == user else Bits.zeros(message.lengths)

    def decode(self, lengths):
        first = (yield Round(lengths)).equals(1)
        second = (yield Round(lengths)).equals(1)
        return Decoded([self.sent("decoder", first), second])

    def sent(self, party, bits):
        return ~bits if self.flips(party, *bits.to_strings()) else bits


def with_habit(form, party, errs):
    return type(form.__name__, (form,), {"party": party, "errs": staticmethod(errs)})


def when_asked_again():
    times = Counter()

    def errs(question):
        times[question] += 1
        return times[question] > 1

    return errs


def at_call(number):
    questions = []

    def errs(question):
        questions.append(question)
        return len(questions) == number

    return errs


def by_its_own_generator(chance):
    generator = np.random.default_rng(1)
    return lambda _: generator.random() < chance


def on_a_low_draw():
    return lambda _: random.random() < 1e-12


def on_a_high_draw_of_numpy():
    return lambda _: np.random.random() > 1 - 1e-12


def never_but_draws_and_remembers():
    seen = []

    def errs(question):
        seen.append(question)
        return 1 / random.random() < 0 or len(random.sample(range(1000), 3)) != 3

    return errs
