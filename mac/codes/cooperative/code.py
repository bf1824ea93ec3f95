"""Defines `CooperativeCode`, which runs cooperative rules as a `Code`, and loads rule files."""

from __future__ import annotations

import json
from collections.abc import Generator, Iterator, Sequence
from functools import cache, cached_property, reduce
from importlib.resources import files
from typing import TYPE_CHECKING

import numpy as np
from xxhash import xxh3_128_hexdigest

from mac.bits import Bits, Lengths
from mac.channel import Sums
from mac.channel.sequences import public_sequence
from mac.codes.cooperative.ending import (
    HEADER_BITS,
    Ending,
    as_bits,
    as_words,
    check_of,
    header_turn,
)
from mac.codes.cooperative.proof import prove
from mac.codes.cooperative.rate import long_run_sum_rate
from mac.codes.cooperative.rules import Rules, parse_rules
from mac.codes.cooperative.schedule import Schedule
from mac.codes.interface.base import Code, Decoded, Decoding, Encoding, Round
from mac.codes.interface.traits import Traits
from mac.codes.repeat_ties import RepeatTies
from mac.codes.three_stage import ThreeStage

if TYPE_CHECKING:
    from mac.codes.cooperative.machine import Machine

# A block needs so many bits, by the number of users and of rules, to do better than the fallback.
SHORTEST_BITS = {2: 1 << 12, 3: 1 << 16}
SHORTEST_BITS_PER_RULE = 1 << 10
WHITENING_OFFSET = 1 << 60  # in the public sequence, far from where `--scramble` reads it
SLOTS_BETWEEN_YIELDS = 1 << 21
_FALLBACKS = {2: RepeatTies(), 3: ThreeStage()}  # by the number of users


class CooperativeCode(Code):
    """A code whose encoders learn shared facts from the feedback, and send those together.

    It follows the rules of a rule file for a fixed number of rounds. A simpler code, its fallback,
    sends the data that is then left, and all of a short block.
    """

    block_bits = batch_bits = 1 << 25

    def __init__(self, name: str, rules: Rules) -> None:
        """Wrap rules, which must have passed `prove`: the compiled loops check no bounds."""
        self.name, self.rules, self.users = name, rules, rules.users
        self._fallback = _FALLBACKS[rules.users]
        shortest = SHORTEST_BITS[rules.users] + SHORTEST_BITS_PER_RULE * len(rules.rules)
        self.traits = Traits(
            whitens=True,
            fallback=self._fallback,
            shortest=shortest,
            rounds_of_shortest=Schedule.of(rules, shortest).rounds,
            spreads_errors=True,
            starts_over=True,
            chunk_bits=1 << 25,
        )

    @cached_property
    def rate_per_user(self) -> float:  # type: ignore[override]
        """The rate on long blocks, in bits per slot and user."""
        return sum_rate_of(self.rules) / self.users

    @cached_property
    def fingerprint(self) -> str:
        """A digest of the rules, by which nodes check that they run the same code."""
        return "cooperative " + xxh3_128_hexdigest(json.dumps(self.rules).encode())

    def encode(self, user: int, message: Bits) -> Encoding:
        """Send long blocks by the code's rules, and the rest by the fallback.

        The rest is the short blocks, and what the rules left unsent of the long ones.
        """
        if schedules := self._schedules(message.lengths):
            message = yield from self._play(user, message, schedules)
        yield from self._fallback.encode(user, message)

    def decode(self, lengths: Lengths) -> Decoding:
        """Record all sums, receive the leftovers, and then decode each long block backwards.

        The leftovers are the data that was unsent after the scheduled rounds. They arrive by the
        fallback, as do the short blocks.
        """
        if not (schedules := self._schedules(lengths)):
            return (yield from self._fallback.decode(lengths))
        heard = []
        for widths in _rounds(schedules, len(lengths)):
            heard.append((yield Round(widths, "co")))
        headers = yield Round(self._header_slots(lengths), "end")
        endings = {
            block: Ending.heard(_block(headers, block), int(lengths[block])) for block in schedules
        }
        rest = lengths.copy()
        rest[list(endings)] = [ending.length for ending in endings.values()]
        payloads, flags = yield from self._fallback.decode(rest)

        suspect = np.array(flags)
        found: list[dict[int, Bits]] = [{} for _ in payloads]
        for block, ending in endings.items():
            messages = [bits.select(np.array([block])) for bits in payloads]
            if not ending.starts_over:
                messages = yield from self._undo(
                    block, lengths, schedules[block], ending, messages, heard
                )
            suspect[block] |= list(map(check_of, messages)) != ending.checks
            for own, message in zip(found, messages, strict=True):
                own[block] = message
        return Decoded(list(map(_replaced, payloads, found)), suspect)

    def warm_up(self) -> None:
        """Encode and decode a tiny round, to load the compiled loops before a run is timed."""
        from mac.codes.cooperative.backward import BlockDecoder
        from mac.codes.cooperative.forward import BlockEncoder

        schedule, message = Schedule(words=1, width=8, rounds=1), as_words(Bits.zeros([32]))
        users = range(1, self.users + 1)
        encoders = [BlockEncoder(self._machine, user, schedule, message) for user in users]
        sums = reduce(np.add, [encoder.send(0) for encoder in encoders])
        for encoder in encoders:
            encoder.hear(sums)
        left = list(filter(None, [encoder.leftovers() for encoder in encoders]))
        owns, common = [each.own for each in left], left[0].common
        BlockDecoder(self._machine, schedule, owns, common).undo(0, sums)

    def _play(
        self, user: int, message: Bits, schedules: dict[int, Schedule]
    ) -> Generator[Bits, Sums, Bits]:
        """Send the user's long blocks by the cooperative rules, and return the bits left to send.

        The caller sends those, which include all short blocks, by a simpler code. `schedules` has
        the number and size of the rounds of each long block, by its index.
        """
        # In one more round each user sends a header, with the size of its unsent data and a
        # checksum.
        from mac.codes.cooperative.forward import BlockEncoder

        own = {block: message.select(np.array([block])) for block in schedules}
        encoders = {
            block: BlockEncoder(
                self._machine, user, schedule, as_words(_whitened(own[block], user))
            )
            for block, schedule in schedules.items()
        }
        for number, widths in enumerate(_rounds(schedules, len(message.lengths))):
            playing = np.flatnonzero(widths).tolist()
            bits = [encoders[block].send(number) for block in playing]
            sums = (yield Bits.from_array(np.concatenate(bits), widths)).to_array()
            for block, end in zip(playing, np.cumsum(widths[playing]).tolist(), strict=True):
                encoders[block].hear(sums[end - widths[block] : end])

        leftovers = {block: encoder.leftovers() for block, encoder in encoders.items()}
        turns = [header_turn(user, self.users, leftovers[block], own[block]) for block in own]
        headers = yield Bits.from_array(np.concatenate(turns), self._header_slots(message.lengths))
        endings = {block: Ending.heard(_block(headers, block), own[block].size) for block in own}
        return _replaced(message, {b: endings[b].payload(user, leftovers[b], own[b]) for b in own})

    def _undo(
        self,
        block: int,
        lengths: Lengths,
        schedule: Schedule,
        ending: Ending,
        payloads: Sequence[Bits],
        heard: Sequence[Sums],
    ) -> Generator[Round, Sums, list[Bits]]:
        """Decode one block by undoing its rounds from last to first, and return the messages.

        It starts from `payloads`, the data that the encoders had left after the last round, whose
        sizes are in `ending`. `heard` has the sums of each round.
        """
        # This takes seconds, so it yields an empty round now and then to let the channel serve its
        # sockets.
        from mac.codes.cooperative.backward import BlockDecoder

        decoder = BlockDecoder(self._machine, schedule, *ending.stacks(payloads))
        for number in reversed(range(schedule.rounds)):
            decoder.undo(number, _block(heard[number], block).to_array())
            if (number + 1) % -(-SLOTS_BETWEEN_YIELDS // schedule.width) == 0:
                yield Round(0 * lengths)
        messages = (as_bits(words, int(lengths[block])) for words in decoder.messages())
        return [_whitened(bits, user) for user, bits in enumerate(messages, 1)]

    def _schedules(self, lengths: Lengths) -> dict[int, Schedule]:
        long = np.flatnonzero(lengths >= self.traits.shortest).tolist()
        return {block: Schedule.of(self.rules, int(lengths[block])) for block in long}

    def _header_slots(self, lengths: Lengths) -> Lengths:
        return np.asarray((lengths >= self.traits.shortest) * self.users * HEADER_BITS)

    @cached_property
    def _machine(self) -> Machine:
        from mac.codes.cooperative.machine import machine_of

        return machine_of(self.rules)


def _rounds(schedules: dict[int, Schedule], blocks: int) -> Iterator[Lengths]:
    """Return an iterator that gives, for each round, the number of slots of each block."""
    widths, rounds = np.zeros((2, blocks), np.int64)
    for block, schedule in schedules.items():
        widths[block], rounds[block] = schedule.width, schedule.rounds
    return (widths * (number < rounds) for number in range(rounds.max()))


def _whitened(message: Bits, user: int) -> Bits:
    """XOR the message with a public pseudo-random sequence. Doing so twice restores it.

    A cooperative code needs bits that look random, since it plans its number of rounds for those.
    """
    return message ^ public_sequence(user, WHITENING_OFFSET, message.lengths)


def _block(sums: Sums, block: int) -> Sums:
    return sums if len(sums.lengths) == 1 else sums.select(np.array([block]))


def _replaced(bits: Bits, blocks: dict[int, Bits]) -> Bits:
    """Return `bits` with the blocks at the dictionary's indices replaced by its values."""
    chosen = np.isin(np.arange(len(bits.lengths)), list(blocks))
    lengths = np.zeros_like(bits.lengths)
    lengths[chosen] = [each.size for each in blocks.values()]
    new = Bits.from_bytes(Bits.join(list(blocks.values())).data, lengths)
    return Bits.join([bits.cut(bits.lengths * ~chosen), new])


def cooperative_code(name: str, document: object) -> CooperativeCode:
    """Return the code of a parsed rule file. Raise BadInput unless it is proven zero-error."""
    rules = parse_rules(document)
    prove(rules)
    return CooperativeCode(name, rules)


def sum_rate_of(rules: Rules) -> float:
    """Return the sum rate that the code with these rules gets on long blocks."""
    return long_run_sum_rate(rules, rules.users * float(_FALLBACKS[rules.users].rate_per_user or 0))


@cache
def built_in(name: str) -> CooperativeCode:
    """Return the built-in code of this name. The tests prove its rules, so loading skips that."""
    text = files(__package__).joinpath(f"{name}.json").read_text(encoding="ascii")
    return CooperativeCode(name, parse_rules(json.loads(text)))
