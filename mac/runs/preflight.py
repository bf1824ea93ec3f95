"""What a local run opens and checks before any node starts. A refusal here changes nothing."""

import os
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

from mac.codes.codebook import CodebookCode
from mac.codes.interface.base import Code
from mac.codes.layout import Layout, carried
from mac.codes.plugins.user_code import UserCode
from mac.common.sizes import whole_number
from mac.common.texts import encoded
from mac.common.wording import reading
from mac.errors import BadInput
from mac.nodes.run_setup import RunSetup
from mac.protocol.feasibility import check_faults_fit
from mac.protocol.settings import Settings
from mac.storage.message_store import Keep
from mac.storage.safe import set_aside
from mac.storage.sources import MAX_BYTES, FileSource, RandomSource
from mac.storage.trace import open_trace

Message = str | os.PathLike[str] | bytes


def scratch_needed(code: Code, settings: Settings, returned: bool) -> Keep:
    """Without `out`, messages are written only to be `returned`, resumed, or checked for errors."""
    needed = any(fault.layer == "channel" or fault.kind == "crash" for fault in settings.faults)
    own = isinstance(code, UserCode | CodebookCode)
    return "briefly" if returned or needed or own else "digests"


def messages_given(files: Message | Sequence[Message], texts: Sequence[str]) -> list[Path | bytes]:
    """Each user's file, or its very bytes."""
    files = [files] if isinstance(files, str | bytes | os.PathLike) else list(files)
    texts = [texts] if isinstance(texts, str) else list(texts)
    if files and texts:
        raise BadInput("give files or texts, only one of them")
    messages: list[Path | bytes] = [encoded(text, user) for user, text in enumerate(texts, 1)]
    for user, file in enumerate(files, 1):
        if isinstance(file, bytes | bytearray | memoryview):
            messages.append(bytes(file))
        elif isinstance(file, str | os.PathLike):
            messages.append(Path(file))
        else:
            kind = type(file).__name__
            raise BadInput(f"the message of user {user} must be bytes or a path, not {kind}")
    return messages


def open_sources(
    code: Code,
    settings: Settings,
    messages: Sequence[Path | bytes],
    size: int | None,
    blocks: int | None,
) -> Sequence[FileSource | RandomSource]:
    users = range(1, code.users + 1)
    paths = [message for message in messages if isinstance(message, Path)]
    given = "messages" if messages and not paths else "files"
    if bool(messages) + (size is not None) + (blocks is not None) > 1:
        raise BadInput(f"give {given} or an amount of random data, only one of them")
    if messages:
        if len(messages) != code.users:
            raise BadInput(
                f"{code.name} needs {code.users} {given}, one per user, not {len(messages)}"
            )
        for path in paths:  # a missing file is named before a pipe is waited for, or used up
            with reading(path):
                path.stat()
        return [
            FileSource(message, None if message in paths else f"the message of user {user}")
            for user, message in enumerate(messages, 1)
        ]
    if blocks is None:
        return [RandomSource.of_size(settings.seed, user, size) for user in users]
    blocks = whole_number("the blocks", blocks, 0, 8 * MAX_BYTES // settings.block_bits)
    return [
        RandomSource(settings.seed, user, blocks * carried(code, user, settings.block_bits))
        for user in users
    ]


def prepare_files(
    setup: RunSetup, trace: Path | None, inputs: Sequence[Path], stack: ExitStack
) -> None:
    code, settings, sources = setup.code, setup.settings, setup.sources
    layout = Layout(code, settings.block_bits, [source.bits for source in sources])
    check_faults_fit(code, settings, layout)
    setup.folder.tidy()
    with setup.open_store() as store:
        for source, offer in zip(sources, store.offers or (), strict=False):
            if source.offer != offer:
                if not setup.force:
                    raise BadInput(
                        f"{source.name} has changed since the unfinished transfer in "
                        f"{setup.out} began; --force starts over"
                    )
                store.earlier = None
                store.rewind()
        if trace:
            opened = open_trace(trace, code, settings, store, inputs)
            setup.trace, keep_trace = stack.enter_context(opened)
            setup.listeners.append(keep_trace)
        if store.offers and not (store.tally.blocks or store.intact):
            setup.folder.discard_state()  # it was rewound
        for foreign_file in setup.folder.foreign_files():
            set_aside(foreign_file)
