"""Writes the notes of a report: which code really ran, and why the rate is not the nominal one.

The gap to the nominal rate is shared out among its causes, and the note names the largest. The
shares of padding and ARQ follow from the counts. What is left comes from the data or from short
blocks. Where it could be either, random data in blocks of the same length is sent to decide. A
code that states no rate is measured on such a sample too.
"""

from dataclasses import replace
from math import sqrt

from mac.analysis.notes import Note, fallback_notes, repair_notes, unprotected_notes
from mac.codes.interface.base import Code
from mac.codes.interface.family import FamilyCode, shares_of
from mac.codes.interface.layout import Layout
from mac.codes.interface.traits import sender_of, traits_of
from mac.common.option_names import option, typed
from mac.common.users import FAMILIES, fitting_shares, shares_text
from mac.loading import is_product_code
from mac.protocol.settings import Settings
from mac.remedies.repair.announcement import vote_slots
from mac.runs.report import Report, as_fraction
from mac.runs.sampled_rate import sample_bits, sampled_rate

# A smaller gap gets no note. It is in bits per slot and user, and is less for over three users.
SMALLEST_GAP = 0.005
# On n random bits the rate of two-stage has the standard deviation 0.14 / sqrt(n). This is three.
CHANCE = 0.42


def with_notes(report: Report, code: Code, settings: Settings, random: bool = False) -> Report:
    """Return the report with explanatory `notes`, such as why the rate is not the nominal one.

    `random` says that the messages are known to be random.
    """
    return replace(report, notes=list(map(str, notes_on_run(report, code, settings, random))))


def notes_on_run(
    report: Report, code: Code, settings: Settings, random: bool = False
) -> list[Note]:
    """Return remarks on a run: whether a simpler code stood in, and why the rate is not nominal.

    `random` says that the messages are known to be random.
    """
    if not report.slots:
        return []
    layout = Layout(code, settings.block_bits, report.payload_bits)
    longest = min(settings.block_bits, layout.bits) + settings.check_bits
    last = layout.cut(layout.blocks - 1, 1).last_bits + settings.check_bits
    notes = notes_on_settings(code, settings, longest, last)
    if report.delivered and report.rate_per_user:
        notes += _RateGap(report, sender_of(code, longest), settings, layout, random).notes()
    return notes


def notes_on_stream(code: Code, settings: Settings) -> list[Note]:
    """Return remarks on whether a simpler code stands in for `code` in an endless run of `mac lab`.

    Such a run's blocks start short and grow, so the first ones may be too short for `code`.
    """
    notes, traits = notes_on_settings(code, settings), traits_of(code)
    if traits.fallback and 8 < traits.shortest <= settings.block_bits:
        early = f"The code {traits.fallback.name} sends the stream's first blocks"
        notes.append(Note(f"{early}, until they have grown to {traits.shortest:,} bits"))
    return notes


def notes_on_settings(
    code: Code, settings: Settings, longest: int | None = None, last: int | None = None
) -> list[Note]:
    """Return remarks for the user on the block lengths, such as that they are too short for `code`.

    `longest` and `last` are the lengths in bits of the longest and the last block. By default, all
    blocks have the length that `settings` gives.
    """
    full = settings.block_bits + settings.check_bits
    longest = longest or full
    remedy = "send longer messages to use it"
    if full < (shortest := traits_of(code).shortest):
        remedy = f"to use it, set the block length ({option('block_bits')}) to {shortest} or more"
    notes = fallback_notes(code, longest, last, remedy)
    is_hit = any(fault.layer == "channel" and not fault.inert for fault in settings.faults)
    if is_hit and not (settings.arq or settings.repair):
        notes += unprotected_notes(code)
    return notes + repair_notes(code, longest) if settings.repair and settings.noisy else notes


class _RateGap:
    """An analysis of why a successful run's measured rate differs from its code's nominal rate."""

    def __init__(
        self, report: Report, code: Code, settings: Settings, layout: Layout, random: bool
    ) -> None:
        self._report, self._code, self._settings = report, code, settings
        self._bits, self._block_bits = layout.bits, min(settings.block_bits, layout.bits)
        traits = traits_of(code)
        # A code whose rate is a matter of luck has the same luck on each copy of a repeated block.
        self._is_measured = traits.has_measured_rate
        self._random = random or settings.scramble or (traits.whitens and not self._is_measured)
        self._smallest_gap = SMALLEST_GAP * min(3 / code.users, 1)
        self._rate, self._nominal = report.rate_per_user or 0, float(code.rate_per_user or 0)

    def notes(self) -> list[Note]:
        if not self._nominal:
            return self._notes_by_costs() if self._is_measured else self._notes_by_sample()
        gap = self._rate - self._nominal
        if abs(gap) < self._smallest_gap:
            return []
        cause, remedy = self._main_cause() if gap < 0 else self._data(gap)
        nominal = as_fraction(self._nominal) or f"{self._nominal:.4f}"
        return [Note(f"The rate is {'below' if gap < 0 else 'above'} {nominal} {cause}", remedy)]

    def _notes_by_costs(self) -> list[Note]:
        """Return a note on the largest of the costs that follow from the run's counts, if any."""
        cost, (cause, remedy) = max(self._costs()[0])
        return [Note(f"The rate is lowered {cause}", remedy)] if cost >= self._smallest_gap else []

    def _notes_by_sample(self) -> list[Note]:
        """Return a note if a code that states no rate has run clearly below that of a sample."""
        code, settings = self._code, self._settings
        most = sample_bits(code)
        is_plain = not (self._report.padding_bits or settings.arq or settings.repair)
        is_long = self._bits >= most and self._block_bits >= code.block_bits
        if self._random and is_plain and is_long:  # The run itself is the better sample.
            return []
        if not (sample := sampled_rate(code, min(code.block_bits, most))):
            return []
        self._nominal = sample.rate
        if sample.rate - self._rate < max(self._smallest_gap, CHANCE / sqrt(sample.bits)):
            return []
        cause, remedy = self._main_cause()
        usual = f"what the code gets on random data, about {sample.rate:.2f},"
        return [Note(f"The rate is below {usual} {cause}", remedy)]

    def _costs(self) -> tuple[list[tuple[float, Note]], float]:
        """Return what padding, ARQ and repair's votes each cost, and the rate without them all."""
        report, settings = self._report, self._settings
        rate = self._rate * (1 + (report.padding_bits or 0) / sum(report.payload_bits))
        costs = [(rate - self._rate, self._padding())]
        votes = report.blocks * vote_slots(self._code.users) * settings.repair
        for factor, note in [
            (1 + report.repeats / report.blocks, _repeats(self._code)),
            (1 + settings.check_bits * report.blocks / self._bits, _CHECKS),
            (report.slots / max(report.slots - votes, 1), _VOTES),
        ]:
            costs.append((rate * (factor - 1), note))
            rate *= factor
        return costs, rate

    def _main_cause(self) -> Note:
        """Return a note that names the largest cause of the low rate, such as padding."""
        settings, (costs, rate) = self._settings, self._costs()
        cost, note = max(costs)
        if cost >= self._nominal - rate:
            return note
        if settings.repair and settings.noisy:
            return Note("because repair spends slots on the places of the errors")
        return self._blocks_or_data(rate)

    def _padding(self) -> Note:
        code, sizes = self._code, self._report.payload_bits
        shares, offer = fitting_shares(sizes), ""
        if shares != shares_of(code):
            family = {} if isinstance(code, FamilyCode) else {"code": FAMILIES[0]}
            offer = f", or give {typed(**family, shares=shares_text(shares))} to fit these"
        if len(set(sizes)) == 1:
            return Note(
                "because this code lets some users send faster, and they are padded with zeros",
                f"give the faster users longer messages{offer}, or use {option('random_blocks')}",
            )
        return Note(
            "because the messages differ in length, and the shorter ones are padded with zeros",
            f"send messages that take equally long{offer}",
        )

    def _blocks_or_data(self, rate: float) -> Note:
        remedy = "send more data"
        if self._report.blocks > 1:
            remedy = f"give a larger {option('block_bits')}"
        short = Note("because the blocks are short, and each spends slots on its ending", remedy)
        gap = rate - self._nominal
        if not traits_of(self._code).has_ending:
            return self._data(gap)
        if self._is_measured:  # A sample would take as long as a small run.
            return short if 2 * self._block_bits <= self._code.block_bits else self._data(gap)
        is_ours = is_product_code(self._code)
        if is_ours and self._random:
            return short
        # A block that is too long for a sample pays next to nothing for its ending.
        sample = sampled_rate(self._code, self._block_bits)
        usual = sample.rate if sample else self._nominal
        is_short = self._nominal - usual >= usual - rate
        if is_ours:
            return short if is_short or self._is_chance(rate - usual) else self._data(rate - usual)
        if not is_short and (self._is_chance(gap) or not self._random):
            return self._data(gap)
        if self._block_bits < self._code.block_bits:
            return short
        if self._code.rate_per_user:  # It is only its author's claim.
            return Note(
                "even on random data, in blocks as long as the code asks for",
                "try longer blocks, or check the code's `rate_per_user`",
            )
        return self._data(gap)

    def _data(self, gap: float) -> Note:
        if self._random or self._is_chance(gap):
            return Note(
                f"by chance, since {self._bits:,} bits per user are a small sample",
                "send more data to come closer to it",
            )
        return Note(
            "because the data is not random", f"{typed(scramble=True)} makes any data look random"
        )

    def _is_chance(self, gap: float) -> bool:
        return abs(gap) <= CHANCE / sqrt(self._bits)


def _repeats(code: Code) -> Note:
    noise = "heavy noise" if traits_of(code).stops_on_error else "noise"
    return Note(
        "because ARQ had to send blocks again",
        "shorter blocks are hit less often, "
        f"and {typed(repair=True)} does better than ARQ against {noise}",
    )


_CHECKS = Note("because ARQ adds a check of 32 bits to each block", "longer blocks pay less for it")
_VOTES = Note(
    "because repair spends slots after each block on agreeing that it is right",
    "longer blocks pay less for it",
)
