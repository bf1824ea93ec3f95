"""Defines the result of a transfer, and its summary for people."""

from collections.abc import Iterator, Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, field, fields
from fractions import Fraction
from itertools import zip_longest
from textwrap import wrap

from mac.analysis.bounds import capacity_without_feedback
from mac.common.option_names import option
from mac.common.sizes import scaled
from mac.errors import MacError
from mac.page.tables import html_table
from mac.version import __version__

FORMAT, VERSION = "adder-mac/report", 1
SUMMARY_WIDTH = 80  # at which a row with a number for each user is wrapped


@dataclass(frozen=True, kw_only=True)
class Report:
    """The result of a transfer. None stands for "not known". docs/report.md has the details.

    Attributes:
        delivered: Whether every message matched its digest.
        error: Why not, or what else failed.
        code, seed, block_bits, payload_bits: What was run. The last has an entry for each user.
        blocks, slots, slots_squared: Decoded blocks, their slots, and the sum of slots² over them.
        rate_per_user: Mean payload bits per user and slot.
        sum_rate, rates_by_user: The payload bits per slot of all users together, and of each.
        nominal_rate_per_user: The code's rate on long blocks of uniform bits.
        goodput_per_user: The rate, counting only blocks without error.
        seconds, simulated_seconds: Real and simulated time, from the first slot to the final check.
        block_errors, bit_errors, failed_blocks: Wrong blocks and bits; the first 100 wrong blocks.
        bit_errors_by_user: Each user's wrong bits, where the inputs are known.
        bit_errors_squared: The sum over the blocks of their wrong bits squared. Not in the JSON.
        first_difference: The first wrong bit that a program sent in the place of an encoder.
        slots_around: A header, and a row for each slot around that bit. It is not in the JSON.
        needlessly_lost: The users whose programs lost a job without a restart. Not in the JSON.
        broken_rules: Sentences on mistakes of programs that spoilt no sum. Not in the JSON.
        noticed_errors: Blocks that the decoder alone found wrong.
        repeats, retransmissions, restarts: Blocks resent, requests resent, nodes restarted.
        dropped: Messages that the channel dropped, by cause.
        files: The files written.
        batch_bits, window: Bits per user in a full batch, and batches in flight.
        steady: Whether the run was long enough for its throughput to be that of a longer one.
        missed_faults: The faults whose time had not come when the run ended.
        arq, repair, scramble: Whether these were on.
        padding_bits: The zeros that filled the blocks of all users up to the longest message.
        notes: Sentences on what really ran, and on a rate that is not the nominal one.
        options: The options that were in effect, as keywords of `mac.run`.
        failure: The exception that ended the run early, if one did. It is not in the JSON.
        texts, messages: What arrived, if texts or bytes were sent. `messages` is not in the JSON.

    >>> import mac
    >>> report = mac.run(code="chang-weldon", random_bytes=10, transport="memory")
    >>> report.payload_bits, report.slots, report.rate_per_user
    ([80, 80, 80], 160, 0.5)
    """

    delivered: bool
    error: str | None
    code: str
    seed: int
    block_bits: int
    payload_bits: list[int]
    blocks: int
    slots: int
    slots_squared: int
    rate_per_user: float | None
    nominal_rate_per_user: float | None
    goodput_per_user: float | None
    seconds: float
    simulated_seconds: float | None = None
    block_errors: int | None
    bit_errors: int | None
    failed_blocks: list[int] = field(default_factory=list)
    noticed_errors: int
    repeats: int
    retransmissions: int
    restarts: int
    dropped: dict[str, int]
    files: list[str]
    batch_bits: int | None = None
    window: int | None = None
    steady: bool | None = None
    missed_faults: list[str] = field(default_factory=list)
    arq: bool = False
    repair: bool = False
    scramble: bool = False
    padding_bits: int | None = None
    texts: list[str] | None = None
    messages: list[bytes] | None = field(default=None, repr=False)
    notes: list[str] = field(default_factory=list)
    options: dict[str, object] = field(default_factory=dict)
    bit_errors_by_user: list[int] | None = None
    first_difference: dict[str, int] | None = None
    sum_rate: float | None = None
    rates_by_user: list[float] | None = None
    slots_around: Sequence[Sequence[object]] = field(default=(), repr=False)
    needlessly_lost: Sequence[int] = field(default=(), repr=False)
    broken_rules: Sequence[str] = field(default=(), repr=False, kw_only=True)
    bit_errors_squared: int = field(default=0, repr=False, kw_only=True)
    failure: MacError | None = field(default=None, repr=False, compare=False)

    def to_json(self) -> dict[str, object]:
        """Return what `--json` prints: the attributes, and the format's name and version."""
        values = {
            each.name: deepcopy(getattr(self, each.name)) for each in fields(self) if each.repr
        }
        return {"format": FORMAT, "version": VERSION, "adder_mac": __version__, **values}

    def _repr_html_(self) -> str:
        from mac.loading import traceback_rows

        frames = self.failure.frames if self.failure else ()
        slots = html_table(self.slots_around[0], self.slots_around[1:]) if self.slots_around else ""
        return html_table([], [*summary_rows(self), *traceback_rows(frames)]) + slots


def summary_rows(report: Report) -> Iterator[tuple[str, str]]:
    """Yield the lines of the summary for people, each as its label and its text."""
    yield "code", f"{report.code}, {report.blocks:,} block(s) of up to {report.block_bits:,} bits"
    if report.batch_bits:
        yield "batches", f"of up to {report.batch_bits:,} bits, {report.window} at a time"
    if report.payload_bits:
        yield from _by_user("payload", [f"{bits:,}" for bits in report.payload_bits], "bits")
    yield "slots", f"{report.slots:,}"
    if report.rate_per_user is not None:
        nominal = report.nominal_rate_per_user
        beside = f" (on long random blocks: {rate_in_words(nominal)})" if nominal else ""
        yield "rate", f"{report.rate_per_user:.4f} bits per slot and user{beside}"
        yield from _sum_rate_rows(report)
        if report.goodput_per_user is not None and (
            report.repeats or report.repair or not report.delivered
        ):
            goodput = f"{report.goodput_per_user:.4f} bits per slot and user, in right blocks"
            if not (report.delivered or report.arq or report.repair):
                goodput += "; the receiver cannot tell which those are, so no bound applies"
            yield "goodput", goodput
        if report.seconds > 0:
            yield "throughput", _throughput(report, report.seconds)
            if report.simulated_seconds:
                yield "simulated", _throughput(report, report.simulated_seconds)
            if report.steady is False:
                remedy = f"send more, or lower {option('batch_bits')}"
                yield "", f"too short for a steady rate of slots a second: {remedy}"
    for note in (*report.notes, *report.broken_rules):
        yield "note", note
    for user in report.needlessly_lost:
        yield "note", needless_loss_text(user)
    if report.missed_faults:
        yield "missed", f"the run ended before {' and '.join(report.missed_faults)}"
    if report.block_errors:
        first = ", ".join(map(str, report.failed_blocks[:5]))
        counts = f"{report.bit_errors:,} bit(s) in {report.block_errors:,} block(s)"
        yield "errors", f"{counts}, numbers {first}{', ...' if report.block_errors > 5 else ''}"
        if by_user := report.bit_errors_by_user:
            yield from _by_user("by user", [f"{bits:,}" for bits in by_user], "wrong bit(s)")
    if report.noticed_errors or report.block_errors:
        yield (
            "noticed",
            f"{report.noticed_errors:,} wrong block(s), which the decoder saw from the sums",
        )
    if report.repeats:
        yield "ARQ", f"{report.repeats:,} block(s) sent again"
    if report.retransmissions or report.restarts:
        yield "recovery", f"{report.retransmissions:,} resend(s), {report.restarts:,} restart(s)"
    if dropped := [f"{count:,} {cause}" for cause, count in report.dropped.items() if count]:
        yield "dropped", ", ".join(dropped)
    for user, text in enumerate(report.texts or (), 1):
        yield f"received {user}", text
    if report.files:
        first, *between, last = report.files
        yield "files", "  ".join([first, *(between if len(between) < 2 else ["..."]), last])
    if report.delivered and report.error:
        yield "problem", report.error
    yield (
        "verdict",
        "delivered: every digest matches" if report.delivered else f"NOT delivered: {report.error}",
    )


def _sum_rate_rows(report: Report) -> Iterator[tuple[str, str]]:
    """Yield the sum rate of a run that has delivered, and each user's rate if they differ."""
    if not (report.delivered and (rates := report.rates_by_user)):
        return
    limit = len(rates) * capacity_without_feedback(len(rates))
    beside = f"the limit without feedback on random data: {limit:.4f}"
    yield "all users", f"{report.sum_rate:.4f} bits per slot ({beside})"
    if len(set(rates)) > 1:
        yield from _by_user("each user", [f"{rate:.4f}" for rate in rates], "bits per slot")


def _by_user(label: str, numbers: Sequence[str], unit: str) -> Iterator[tuple[str, str]]:
    """Yield rows that add up a number for each user, or multiply it if many users have the same."""
    if len(numbers) > 3 and len(set(numbers)) == 1:
        yield label, f"{len(numbers)} users with {numbers[0]} {unit} each"
        return
    lines = wrap(" + ".join(numbers) + f" {unit}", SUMMARY_WIDTH)
    yield from zip_longest([label], lines, fillvalue="")


def wrong_bit_text(difference: Mapping[str, int]) -> str:
    """Return a report's `first_difference` as a sentence."""
    return (
        "the first wrong bit is from user {user}, in block {block}, round {round}, slot {slot} of "
        "that round: it sent {sent}, and should have sent {expected}"
    ).format_map(difference)


def needless_loss_text(user: int) -> str:
    """Return the sentence for a program that is in a report's `needlessly_lost`."""
    return (
        f"the program of user {user} answered `lost` although it was not restarted, so it has "
        "lost its place in a job"
    )


def _throughput(report: Report, seconds: float) -> str:
    slots, payload = (count / seconds for count in (report.slots, sum(report.payload_bits)))
    return f"{scaled(slots)}slots/s, {scaled(payload)}bit/s of payload, in {seconds:.4g} s"


def as_fraction(rate: float) -> str | None:
    """Return a rate written like 4/7, or None if it is no such simple fraction."""
    simple = Fraction(rate).limit_denominator(100)
    return str(simple) if float(simple) == rate else None


def rate_in_words(rate: float) -> str:
    """Return a rate to four decimals, after its simple fraction if it has one: "4/7 = 0.5714"."""
    return " = ".join(filter(None, [as_fraction(rate), f"{rate:.4f}"]))
