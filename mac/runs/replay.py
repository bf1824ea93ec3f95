"""Decodes the messages of a recorded run again, from the sums in its trace alone."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path

from mac.channel import Sums, planes_for
from mac.codes.interface.base import Code
from mac.codes.interface.layout import Batch, Layout
from mac.common.users import family_member
from mac.errors import BadInput, Failure
from mac.loading import is_built_in, open_code
from mac.protocol.batch_decoder import BatchDecoder
from mac.protocol.limits import MAX_BATCH_BLOCKS
from mac.protocol.ports import Offer
from mac.protocol.settings import Settings
from mac.runs.notes import with_notes
from mac.runs.report import Report
from mac.runs.reporter import Reporter
from mac.storage.folder import OutputFolder
from mac.storage.journal import Record
from mac.storage.message_store import MessageStore
from mac.storage.safe import scratch_folder
from mac.storage.trace import planes_from_text, read_trace


def replay(trace: Path, code: str | None, out: Path | None, force: bool) -> Report:
    """Decode a trace, and return the report. The messages are kept only if `out` is given.

    `code` is needed unless the trace names a built-in one, because a data file must never load
    Python.
    """
    with read_trace(trace) as (header, records), ExitStack() as stack:
        loaded = stack.enter_context(open_traced_code(header, code))
        settings = Settings.from_header(loaded, header)
        folder = OutputFolder(out or stack.enter_context(scratch_folder()), loaded.users)
        folder.check([trace, *loaded.origin.files])
        if folder.resume_files():
            raise BadInput(f"{out} holds an unfinished transfer; choose another folder")
        store = stack.enter_context(
            MessageStore(folder.path, loaded, settings, force, "durably" if out else "digests")
        )
        stack.callback(folder.discard_state)
        failure = None
        try:
            _decode(loaded, settings, records, store)
        except Failure as error:
            failure = error
        reporter = Reporter(loaded, settings, None)
        reporter(store.final_event(failure))
        report = with_notes(reporter.report(folder if out else None, failure), loaded, settings)
        # The first release did not record these.
        batching: Record = {key: header.get(key) for key in ("batch_bits", "window")}
        return replace(report, **batching, options=report.options | batching, steady=None)


@contextmanager
def open_traced_code(header: Record, given: str | None) -> Iterator[Code]:
    """Give the code that made the trace with this header: the one `given`, or a built-in one."""
    if given is None and not is_built_in(header["code"]):
        raise BadInput(f"the trace was made with the code {header['code']}; give it with --code")
    # A family's bare name is taken for the member that the trace names.
    member = given and is_built_in(header["code"]) and family_member(header["code"])
    is_meant = not given or (member and member[0] == given)
    with open_code(header["code"] if is_meant else given) as code:
        # A code that was passed as an object had no file to take a digest of.
        bare = code.fingerprint.removesuffix(f" {code.origin.digest}")
        if header["fingerprint"] not in (code.fingerprint, bare):
            name = header["code"]
            raise BadInput(
                f"the trace was made with the code {name}; this is another code or version"
            )
        yield code


def _decode(code: Code, settings: Settings, records: Iterator[Record], store: MessageStore) -> None:
    layout = None
    for record in _without_redone_batches(records):
        if record["event"] == "terms":
            offers = [Offer(*offer) for offer in record["offers"]]
            if not record["tally"]["blocks"]:
                store.rewind()
            store.begin(offers)
            layout = Layout(code, settings.block_bits, [offer.bits for offer in offers])
        else:
            batch = Batch(*(record[field] for field in Batch._fields))
            if layout is None or batch.first_block != store.tally.blocks:
                raise Failure(f"the trace lacks the sums of block {store.tally.blocks}")
            room = min(MAX_BATCH_BLOCKS, layout.blocks - batch.first_block)
            if not 0 < batch.blocks <= room or batch != layout.cut(batch.first_block, batch.blocks):
                raise ValueError(f"the batch at block {batch.first_block} does not fit the run")
            batch_decoder = _decode_batch(code, settings, batch, record["rounds"])
            store.commit(batch_decoder.messages, batch_decoder.tally)
    if layout is None or store.tally.blocks < layout.blocks:
        raise Failure(f"the trace is cut short after {store.tally.blocks} block(s)")
    store.check()
    store.publish()


def _without_redone_batches(records: Iterator[Record]) -> Iterator[Record]:
    """Yield the records that are needed to decode a trace, with each batch's sums only once.

    These are the `terms` records, which mark a start or a resumption, and the `sums` records. A
    batch is recorded twice if the channel died before saving it, and the first copy is left out.
    """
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
) -> BatchDecoder:
    batch_decoder, recorded = BatchDecoder(code, batch, settings), iter(rounds)
    while True:
        while upcoming := batch_decoder.decoder.round:
            planes = planes_from_text(next(recorded, []))
            size = -(-int(upcoming.lengths.sum()) // 8)
            if list(map(len, planes)) != [size] * planes_for(code.users):
                raise ValueError(f"the sums at block {batch.first_block} do not fit the code")
            batch_decoder.decoder.hear(Sums.from_bytes(planes, upcoming.lengths))
        if not batch_decoder.next_attempt():
            return batch_decoder
