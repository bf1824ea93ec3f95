"""Decodes a trace again, from its sums alone."""

from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory

from mac.bits import Sums
from mac.codes.base import Code
from mac.codes.registry import BUILT_IN, load_code
from mac.errors import BadInput, Failure
from mac.net.nodes import announce_end
from mac.protocol.layout import Batch, Layout
from mac.protocol.messages import MAX_BATCH_BLOCKS
from mac.protocol.ports import Events, Offer
from mac.protocol.reception import Reception
from mac.protocol.settings import Settings
from mac.runs.report import Report, Reporter
from mac.storage.journal import Record
from mac.storage.results import STATE_FOLDER, Results, discard_state
from mac.storage.trace import planes_from_text, reading


def replay(trace: Path, code: str | None, out: Path | None, force: bool) -> Report:
    """A trace may name a built-in code. Any other must be given: a file never loads Python."""
    with reading(trace) as (header, records), ExitStack() as stack:
        loaded = _code_of(header, code)
        settings = Settings.checked(
            loaded,
            block_bits=header["block_bits"],
            arq=header["attempts"] is not None,
            arq_limit=header["attempts"],
            seed=header["seed"],
        )
        folder = out or Path(stack.enter_context(TemporaryDirectory(prefix="mac-")))
        if (folder / STATE_FOLDER).exists():
            raise BadInput(f"{folder} holds an unfinished transfer; choose another folder")
        results = stack.enter_context(
            Results(folder, loaded, settings, force, "durably" if out else "digests")
        )
        stack.callback(discard_state, folder)
        failure = None
        try:
            _decode(loaded, settings, records, results)
        except Failure as error:
            failure = error
        reporter = Reporter(loaded, settings, None)
        announce_end(results, Events([reporter]), failure)
        return reporter.report(out, failure)


def _code_of(header: Record, given: str | None) -> Code:
    if given is None and header["code"] not in BUILT_IN:
        raise BadInput(f"the trace was made with the code {header['code']}; give it with --code")
    code = load_code(given or header["code"])
    if code.fingerprint != header["fingerprint"]:
        raise BadInput(f"the trace was made with another code, or version of it: {header['code']}")
    return code


def _decode(code: Code, settings: Settings, records: Iterator[Record], results: Results) -> None:
    layout = None
    for record in _without_redone_batches(records):
        if record["event"] == "terms":
            offers = [Offer(*offer) for offer in record["offers"]]
            if not record["tally"]["blocks"]:
                results.offers = None
            results.begin(offers)
            layout = Layout(code, settings.block_bits, [offer.bits for offer in offers])
        else:
            batch = Batch(*(record[field] for field in Batch._fields))
            if layout is None or batch.first_block != results.tally.blocks:
                raise Failure(f"the trace lacks the sums of block {results.tally.blocks}")
            if batch.blocks > MAX_BATCH_BLOCKS or batch != layout.batch(
                batch[0], 1 << 30, batch[1]
            ):
                raise ValueError(f"the batch at block {batch.first_block} does not fit the run")
            reception = _decode_batch(code, settings, batch, record["rounds"])
            results.commit(reception.messages, reception.tally)
    if layout is None or results.tally.blocks < layout.blocks:
        raise Failure(f"the trace is cut short after {results.tally.blocks} block(s)")
    results.check()
    results.publish()


def _without_redone_batches(records: Iterator[Record]) -> Iterator[Record]:
    """A channel that died between tracing a batch and saving it played that batch again."""
    held = None
    for record in records:
        if record["event"] in ("terms", "sums"):
            if held and (
                record["event"] == "sums" or record["tally"]["blocks"] > held["first_block"]
            ):
                yield held
            held = record if record["event"] == "sums" else None
            if held is None:
                yield record
    if held:
        yield held


def _decode_batch(
    code: Code, settings: Settings, batch: Batch, rounds: list[list[str]]
) -> Reception:
    reception, recorded = Reception(code, batch, settings.attempts), iter(rounds)
    while True:
        while upcoming := reception.decoder.round:
            planes = planes_from_text(next(recorded, []))
            size = -(-int(upcoming.lengths.sum()) // 8)
            if list(map(len, planes)) != [size] * code.users.bit_length():
                raise ValueError(f"the sums at block {batch.first_block} do not fit the code")
            reception.decoder.hear(Sums.from_bytes(planes, upcoming.lengths))
        if not reception.next_attempt():
            return reception
