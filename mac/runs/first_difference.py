"""Finds the first wrong bit that a user's program has sent in the place of an encoder.

`mac run` knows every message. So it runs the product's own encoder beside each program, gives it
the very questions that the program was sent, and compares their answers. Under channel faults those
questions hold what that program heard, and under link faults each counts only once.

This is an observer in the launcher's process. Nothing that it knows reaches the channel.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from math import inf
from typing import NamedTuple

import numpy as np

from mac.analysis.explain import what_is_known
from mac.analysis.explanation import Explanation
from mac.bits import Bits
from mac.errors import MacError
from mac.nodes.run_setup import RunSetup
from mac.protocol.encoder_machine import EncoderMachine
from mac.protocol.events import Added, Event, Joined, Observers, Redone, Restarted
from mac.protocol.messages import Input, Start
from mac.protocol.state_machine import THE_CHANNEL

SLOTS_AROUND = 4  # that are shown before and after the wrong one
MAX_EXPLAINED_SLOTS = 1 << 16  # In a longer block, what the decoder knows is not worked out.


class _Difference(NamedTuple):
    """A wrong bit. Such tuples sort in the order of sending, whichever batch was the fastest."""

    batch: int
    attempt: int
    step: int
    place: int
    """The index of the slot in its piece."""
    user: int


class _Job(NamedTuple):
    """One attempt at a batch: its pieces so far, and our own encoder for each program's user."""

    start: Start
    pieces: list[Added]
    encoders: Mapping[int, EncoderMachine]


class FirstDifference:
    """A listener to the channel's events that compares each program's bits with the right ones.

    `broken_rules` gets a sentence for each rule that a program breaks without harm to the sums.
    `needlessly_lost` gets the users whose programs forgot a batch without being restarted.
    """

    def __init__(self, setup: RunSetup) -> None:
        self._setup = setup
        self._jobs: dict[int, _Job] = {}
        self._first: tuple[_Difference, _Job] | None = None
        self.broken_rules: set[str] = set()
        self.needlessly_lost: set[int] = set()
        self._yet_to_join: set[int] = set()

    def __call__(self, event: Event) -> None:
        """Check what the event shows of the programs."""
        match event:
            case Added():
                self._compare(event)
            case Restarted(user) if user in self._setup.programs:
                self._yet_to_join.add(user)
            case Joined(user):
                self._yet_to_join.discard(user)
            case Redone(user) if user in self._yet_to_join:  # It passes for its earlier process.
                self.broken_rules.add(f"the program of user {user} kept its `token` in a restart")
            case Redone(user) if user in self._setup.programs and not self._setup.restarts[user]:
                self.needlessly_lost.add(user)

    def _compare(self, event: Added) -> None:
        """Check the programs' bits in a piece that the channel has added."""
        self.broken_rules.update(_broken_rules(event, self._setup.programs))
        if isinstance(question := event.questions[0], Start):
            self._begin(question)
        job = self._jobs[question.job]
        moment = job.start.first_block, event.attempt, len(job.pieces)
        job.pieces.append(event.after(job.pieces[-1]) if job.pieces else event)
        if self._first and self._first[0][:3] <= moment:
            return
        wrong = [
            _Difference(*moment, place, user)
            for user, encoder in job.encoders.items()
            if (place := _first_wrong_slot(event, user, encoder)) is not None
        ]
        if wrong:
            self._first = min(wrong), job

    def found(self) -> tuple[dict[str, int], list[Sequence[object]]] | None:
        """Return the first wrong bit as a report has it, and a table of the slots around it."""
        if not self._first:
            return None
        first, job = self._first
        piece = job.pieces[first.step]
        in_round = piece.offset + first.place
        index = int(np.searchsorted(np.cumsum(piece.slots), in_round, side="right"))
        sent = int(piece.inputs[first.user - 1][first.place])
        difference = {
            "user": first.user,
            "block": int(piece.blocks[index]),
            "round": piece.round,
            "slot": in_round - int(piece.slots[:index].sum()) + 1,
            "sent": sent,
            "expected": 1 - sent,
        }
        return difference, self._table(job, index, difference)

    def _begin(self, start: Start) -> None:
        """Follow the job that `start` opens, and forget those that must then be over."""
        setup, window = self._setup, start.window * self._setup.settings.batch_blocks
        for number, job in list(self._jobs.items()):
            lead = start.first_block - job.start.first_block
            if lead == 0 or lead >= window:
                del self._jobs[number]
        encoders = {
            user: EncoderMachine(setup.code, user, setup.sources[user - 1], 0, inf, Observers(), 0)
            for user in setup.programs
        }
        self._jobs[start.job] = _Job(start, [], encoders)

    def _table(
        self, job: _Job, index: int, difference: Mapping[str, int]
    ) -> list[Sequence[object]]:
        """Return a header and the rows of the slots around a wrong bit of the block at `index`."""
        code, settings, (start, pieces, _) = self._setup.code, self._setup.settings, job
        inputs, sums, stages, at = [""] * code.users, [], [], difference["slot"] - 1
        for piece, own in _parts_of_block(pieces, index):
            inputs = [bits + new[own] for bits, new in zip(inputs, piece.inputs, strict=True)]
            sums += piece.sums[own]
            stages += [piece.stage] * (own.stop - own.start)
            at += own.stop - own.start if piece.round < difference["round"] else 0
        known, faults = [""] * len(sums), [""] * len(sums)
        if len(sums) <= MAX_EXPLAINED_SLOTS:
            is_last = difference["block"] == start.first_block + start.blocks - 1
            length = (start.last_bits if is_last else start.block_bits) + settings.check_bits
            with suppress(MacError, LookupError, ValueError):  # The block may be unfinished.
                known = what_is_known(settings.on_wire(code), length, sums)
        faults[at] = "user {user} should have sent {expected}".format_map(difference)
        if attempt := pieces[0].attempt:
            faults[at] += f", in attempt {attempt + 1} of ARQ"
        told = Explanation(code.name, inputs, inputs, sums, stages, known, inputs, faults)
        header, columns = told.slot_columns()
        around = slice(max(at - SLOTS_AROUND, 0), at + SLOTS_AROUND + 1)
        return [header, *zip(*(column[around] for column in columns), strict=True)]


def _broken_rules(piece: Added, users: Iterable[int]) -> Iterator[str]:
    """Yield a sentence for each mistake in these users' answers that the channel tolerates."""
    spare_bits = (1 << -piece.size % 8) - 1
    for user in users:
        if spare_bits and piece.packed_inputs[user - 1][-1] & spare_bits:
            yield f"the program of user {user} did not fill the last byte of a plane with zeros"
        if user in piece.wrong_stamps:
            yield f"the program of user {user} did not echo the `stamp` of the message it answered"


def _first_wrong_slot(piece: Added, user: int, ours: EncoderMachine) -> int | None:
    """Return the first slot of the piece in which the user's bit is not our encoder's, or None."""
    with suppress(MacError):  # The fault is then the code's, and not the program's.
        ours.receive(piece.question_for(user), THE_CHANNEL, 0)
    if not (ours.outbox and isinstance(answer := ours.outbox.pop()[1], Input)):
        return None
    sent, right = piece.packed_inputs[user - 1], answer.planes[0]
    wrong = Bits.from_bytes(sent, [piece.size]) ^ Bits.from_bytes(right, [piece.size])
    return int(wrong.to_array().argmax()) if wrong.count().any() else None


def _parts_of_block(pieces: Sequence[Added], index: int) -> Iterator[tuple[Added, slice]]:
    """Yield each piece in which the block at `index` has slots, and which slots those are."""
    for piece in pieces:
        first = int(piece.slots[:index].sum()) - piece.offset
        own = slice(max(first, 0), min(first + int(piece.slots[index]), piece.size))
        if own.start < own.stop:
            yield piece, own
