"""The closing summary of a transfer."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from typing import TYPE_CHECKING

from mac.sizes import scaled

if TYPE_CHECKING:
    from mac.runs.report import Report


def as_rate(rate: float) -> str:
    """Write 4/7 = 0.5714 where the rate is such a simple fraction."""
    simple = Fraction(rate).limit_denominator(100)
    return f"{simple} = {rate:.4f}" if float(simple) == rate else f"{rate:.4f}"


def summary_rows(report: Report) -> Iterator[tuple[str, str]]:
    from mac.runs.rate_note import rate_note  # which loads NumPy, as `--help` must not

    yield "code", f"{report.code}, {report.blocks:,} block(s) of up to {report.block_bits:,} bits"
    if report.batch_bits:
        yield "batches", f"of up to {report.batch_bits:,} bits, {report.window} at a time"
    if report.payload_bits:
        yield "payload", " + ".join(f"{bits:,}" for bits in report.payload_bits) + " bits"
    yield "slots", f"{report.slots:,}"
    if report.rate_per_user is not None:
        nominal = report.nominal_rate_per_user
        beside = f" (on long random blocks: {as_rate(nominal)})" if nominal else ""
        yield "rate", f"{report.rate_per_user:.4f} bits per slot and user{beside}"
        if note := rate_note(report):
            yield "", note
        if report.goodput_per_user is not None and (
            report.repeats or report.repair or not report.delivered
        ):
            yield (
                "goodput",
                f"{report.goodput_per_user:.4f} bits per slot and user, in right blocks",
            )
        if report.seconds > 0:
            yield "throughput", _throughput(report, report.seconds)
            if report.simulated_seconds:
                yield "simulated", _throughput(report, report.simulated_seconds)
            if report.steady is False:
                yield "", "too short for a steady rate: send more, or lower --batch-bits"
    if report.missed_faults:
        yield "missed", f"the run ended before {' and '.join(report.missed_faults)}"
    if report.block_errors:
        first = ", ".join(map(str, report.failed_blocks[:5]))
        counts = f"{report.bit_errors:,} bit(s) in {report.block_errors:,} block(s)"
        yield "errors", f"{counts}: no. {first}{', ...' if report.block_errors > 5 else ''}"
    if report.noticed_errors or report.block_errors:
        yield "noticed", f"{report.noticed_errors:,} block(s), by the decoder alone"
    if report.repeats:
        yield "ARQ", f"{report.repeats:,} block(s) sent again"
    if report.retransmissions or report.restarts:
        yield "recovery", f"{report.retransmissions:,} resend(s), {report.restarts:,} restart(s)"
    if dropped := [f"{count:,} {cause}" for cause, count in report.dropped.items() if count]:
        yield "dropped", ", ".join(dropped)
    for user, text in enumerate(report.texts or (), 1):
        yield f"received {user}", text
    if report.files:
        yield "files", "  ".join(report.files)
    if report.delivered and report.error:
        yield "problem", report.error
    yield (
        "verdict",
        "delivered: every digest matches" if report.delivered else f"NOT delivered: {report.error}",
    )


def _throughput(report: Report, seconds: float) -> str:
    slots, payload = (count / seconds for count in (report.slots, sum(report.payload_bits)))
    return f"{scaled(slots)}slots/s, {scaled(payload)}bit/s of payload, in {seconds:.4g} s"
