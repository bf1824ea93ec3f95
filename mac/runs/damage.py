"""Counts wrong bits and blocks, by comparing the decoded messages with the users' inputs."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mac.bits import Bits
from mac.codes.interface.layout import Layout
from mac.nodes.run_setup import RunSetup
from mac.runs.report import Report
from mac.storage.sources import FileSource

LISTED_BLOCKS = 100


def with_damage(report: Report, setup: RunSetup, intact: Sequence[bool]) -> Report:
    """Return the report with its bit errors, block errors and goodput, found by comparing messages.

    `intact` says for each user whether the decoded message matched its digest. Only messages that
    did not are compared with their inputs.
    """
    code, sources = setup.code, setup.sources
    layout = Layout(code, report.block_bits, [source.bits for source in sources])
    damaged = {
        user: FileSource(setup.folder.result(user, intact=False))
        for user, whole in enumerate(intact, 1)
        if not whole
    }
    done = block_errors = good_bits = squares = 0
    by_user = [0] * code.users
    failed: list[int] = []
    while done < layout.blocks:
        batch = layout.cut(done, min(setup.settings.batch_blocks, layout.blocks - done))
        wrong, payload = np.zeros((2, batch.blocks), np.int64)
        for user, source in enumerate(sources, 1):
            offset, lengths = batch.offset(code, user), code.message_bits(user, batch.lengths())
            if offset + (bits := int(lengths.sum())) > source.bits:  # the rest is padding
                bits = max(source.bits - offset, 0)
                lengths = np.diff(np.minimum(np.cumsum(lengths), bits), prepend=0)
            payload += lengths
            if user in damaged:
                sent, decoded = (
                    Bits.from_bytes(each.read(offset // 8, -(-bits // 8)), lengths)
                    for each in (source, damaged[user])
                )
                wrong += (own := (sent ^ decoded).count())
                by_user[user - 1] += int(own.sum())
        block_errors += int(np.count_nonzero(wrong))
        squares += sum(count**2 for count in wrong[wrong > 0].tolist())
        good_bits += int(payload @ (wrong == 0))
        failed += (done + np.flatnonzero(wrong)[: LISTED_BLOCKS - len(failed)]).tolist()
        done = batch.end
    return replace(
        report,
        bit_errors=sum(by_user),
        bit_errors_by_user=by_user,
        bit_errors_squared=squares,
        block_errors=block_errors,
        failed_blocks=failed,
        goodput_per_user=good_bits / code.users / report.slots if report.slots else None,
    )
