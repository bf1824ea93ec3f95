"""Computes a measured rate's 95% confidence interval, allowing for rare, very long blocks."""

from collections.abc import Iterator, Sequence
from math import expm1, inf, sqrt
from typing import NamedTuple

from mac.analysis.bounds import counting_bound, noisy_bound
from mac.analysis.intervals import MANY_JUMPS, margin_of_total
from mac.codes.interface.base import Code
from mac.codes.interface.traits import Traits, sender_of, traits_of
from mac.faults import Fault
from mac.remedies.arq import CHECK_BITS
from mac.remedies.repair.code import LISTS_PER_BIT, MANTISSA_BITS, SPARE_LIST_BITS
from mac.sweeps.chunks import Measurement
from mac.sweeps.plan import Point

# These say roughly what noise costs under repair. They only set how wide an interval is, and
# tests/analysis/test_intervals.py checks the result on real runs.
_ANNOUNCEMENT_SLOTS_PER_USER = 200
_SLOTS_PER_SLOT_OF_BURST = 12
# Counts of rare events are skewed, so they need more than the normal distribution's 1.96.
_DEVIATIONS_OF_A_COUNT = 2.5


def channel_faults(faults: Sequence[Fault]) -> list[Fault]:
    """Return those of the faults that can change a sum."""
    return [fault for fault in faults if fault.layer == "channel" and not fault.inert]


class MeasuredCode(NamedTuple):
    """What the interval of a code's rate needs to know of it. The defaults suit an unknown code."""

    users: int
    nominal_rate: float | None = None
    traits: Traits = Traits()

    @classmethod
    def of(cls, code: Code, block_bits: int) -> "MeasuredCode":
        """Describe `code`, or the simpler code that sends blocks of `block_bits` in its place."""
        if (sender := sender_of(code, block_bits + CHECK_BITS)) is not code:
            # The intervals are tested with a fallback's own rate only for three users.
            return cls.of(sender, block_bits) if code.users == 3 else cls(code.users)
        return cls(code.users, float(code.rate_per_user or 0) or None, traits_of(code))


class _Delay(NamedTuple):
    """A rare event that makes a block take more slots, such as a resend: its cost and frequency."""

    slots: float
    """About how many slots one such event adds."""
    mean: float
    """An upper estimate of how many of them a block has on average."""
    variance: float
    """An upper estimate of the variance of that number."""


def rate_interval(
    code: MeasuredCode, point: Point, counts: Measurement
) -> tuple[float | None, float | None]:
    """Return the 95% confidence interval of the rate per user. An unknown end is None.

    `counts` is what was measured with the settings `point`. The interval comes from the spread of
    slots between blocks, and is widened for rare events that the sample may have missed, such as a
    resent block.
    """
    if counts.blocks < 2:
        return None, None
    bits, slots = counts.payload_bits / code.users, counts.slots
    faults = channel_faults(point.faults)
    if (
        code.traits.fixed_slots
        and not counts.repeats
        and not (faults and (point.arq or point.repair))
    ):
        return bits / slots, bits / slots

    sample = counts.blocks, slots, counts.slots_squared
    spread = margin_of_total(*sample)
    clean_slots = bits / (code.nominal_rate or counting_bound(code.users))
    more = fewer = 0.0
    for delay in _delays(code, point, counts, min(clean_slots, slots)):
        # The sample and the point's faults each limit what the delay can add. The tighter counts.
        by_sample = margin_of_total(*sample, delay.slots) - spread
        by_faults = delay.slots * _DEVIATIONS_OF_A_COUNT * sqrt(counts.blocks * delay.variance)
        more += min(by_sample, by_faults, delay.slots * delay.mean * counts.blocks)
        fewer += min(by_sample, by_faults)
    if not _may_stop_early(code, point):
        # Chance cannot have added more slots than all the delays in the sample took together.
        fewer = min(fewer, max(slots - clean_slots, 0))
    most, least = slots + spread + more, slots - spread - fewer

    high = min(bits / least if least > 0 else inf, _highest_rate(code, point, counts))
    return bits / most, max(high, bits / slots) if high < inf else None


def _delays(
    code: MeasuredCode, point: Point, counts: Measurement, clean_slots: float
) -> Iterator[_Delay]:
    """Yield the cost in slots and the frequency of each rare event that changes a block's slots.

    Examples are a resend by ARQ and the repair of errors. `point` has the run's settings, `counts`
    what was measured, and `clean_slots` the slots that all blocks would take without faults.
    """
    faults = channel_faults(point.faults)
    attempt = counts.slots / (counts.blocks + counts.repeats)
    clean = clean_slots / counts.blocks
    hits = sum(_hits(fault, code.users, attempt) for fault in faults)
    # Some hits do no harm, so the chance of a spoilt attempt is only known to lie between two.
    spoilt = -expm1(-hits)
    spared = 1 + expm1(-sum(_hits(fault, code.users, clean) for fault in faults) / 2)
    variance = min(spoilt * spared, 1 / 4)
    repairable = point.repair and all(fault.kind == "noise" for fault in faults)
    slots_per_list_bit = 2 if code.users == 3 else code.users
    list_limit = slots_per_list_bit * (LISTS_PER_BIT * point.block_bits + SPARE_LIST_BITS)
    # Repair mends plain noise without any repeat, unless its lists grow until it gives up.
    mended = repairable and not counts.repeats and attempt - clean < list_limit / 2

    if point.arq and not mended:
        # Attempts are geometric: where repeats are frequent, one is often followed by more.
        cost = attempt * (1 + 2 * counts.repeats / counts.blocks)
        if spoilt < 1 and faults:
            yield _Delay(cost, spoilt / (1 - spoilt), spoilt / (1 - spoilt) ** 2)
        elif faults or counts.repeats:
            yield _Delay(cost, inf, inf)
    if not faults:
        return
    if code.traits.starts_over or _may_stop_early(code, point):
        yield _Delay(clean, spoilt, variance)
    if not point.repair:
        return
    yield _Delay(_ANNOUNCEMENT_SLOTS_PER_USER * code.users, spoilt, variance)
    # A list's length is rounded up to a few leading bits, so long lists grow in large steps.
    yield _Delay(max(attempt - clean, 0) / 2 ** (MANTISSA_BITS - 1), 1, 1 / 4)
    if not (code.traits.is_simple and repairable):
        # The errors spread, so their list is as long as the block.
        yield _Delay(slots_per_list_bit * point.block_bits, spoilt, variance)
    for fault in faults:
        bursts = _hits(fault, code.users, attempt)
        if fault.burst and bursts * counts.blocks < MANY_JUMPS:
            yield _Delay(_SLOTS_PER_SLOT_OF_BURST * fault.burst, bursts, bursts)


def _may_stop_early(code: MeasuredCode, point: Point) -> bool:
    """Return whether a wrong sum can end a block for good, which then saves slots."""
    protected = point.arq or point.repair
    return code.traits.stops_on_error and bool(channel_faults(point.faults)) and not protected


def _hits(fault: Fault, users: int, slots: float) -> float:
    """Return how often this fault strikes in so many slots, on average. A burst counts once."""
    if not fault.p:
        return inf  # `stuck` and `slip` act in every slot
    listeners = users if fault.kind == "feedback-noise" and fault.node is None else 1
    if fault.burst:
        return listeners * (fault.p + slots * fault.p / fault.burst)  # a block may begin in one
    return listeners * slots * fault.p


def _highest_rate(code: MeasuredCode, point: Point, counts: Measurement) -> float:
    """Return an upper bound on the long-run rate per user under the settings in `point`."""
    faults = channel_faults(point.faults)
    protected = point.arq or point.repair
    if _may_stop_early(code, point) or (code.traits.stops_on_error and counts.block_errors):
        return inf  # The rate counts bits that were never sent.
    if counts.block_errors or (faults and not protected):
        # The bounds hold only for data that arrives. A user still sends just one bit a slot.
        return 1 if counts.payload_bits <= code.users * counts.slots else inf
    noises = [fault for fault in faults if fault.kind == "noise"]
    highest = counting_bound(code.users)
    if len(noises) == 1 and not noises[0].burst:
        highest = noisy_bound(code.users, noises[0].p)
    if faults and code.traits.is_simple and code.nominal_rate:
        share = point.block_bits / (point.block_bits + CHECK_BITS) if point.arq else 1
        highest = min(highest, code.nominal_rate * share)
    return highest
