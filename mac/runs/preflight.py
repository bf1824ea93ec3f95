"""Opens and checks the files of a local run before any node starts. A refusal changes nothing."""

import os
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

from mac.codes.interface.base import Code
from mac.codes.interface.layout import Layout, widths_of
from mac.codes.interface.traits import traits_of
from mac.common.option_names import typed
from mac.common.sizes import whole_number
from mac.common.texts import encoded
from mac.common.wording import reading
from mac.errors import BadInput
from mac.nodes.run_setup import RunSetup
from mac.protocol.feasibility import check_faults_fit
from mac.protocol.settings import Settings
from mac.storage.message_store import Keep
from mac.storage.safe import set_aside
from mac.storage.sources import MAX_BYTES, FileSource, RandomSource, random_sizes
from mac.storage.trace import open_trace

Message = str | os.PathLike[str] | bytes


def scratch_needed(code: Code, settings: Settings, returned: bool, has_programs: bool) -> Keep:
    """Return how a run without an output folder keeps its messages: "briefly" or "digests".

    "briefly" writes them to a temporary folder, which is needed if they must be `returned` to the
    caller, resumed after a crash, or searched for errors. "digests" only hashes them.
    """
    needed = any(fault.layer == "channel" or fault.kind == "crash" for fault in settings.faults)
    unproven = has_programs or traits_of(code).may_be_wrong
    return "briefly" if returned or needed or unproven else "digests"


def messages_given(files: Message | Sequence[Message], texts: Sequence[str]) -> list[Path | bytes]:
    """Return each user's message as a path or as bytes, from the `files` or the `texts`."""
    files = [files] if isinstance(files, str | bytes | os.PathLike) else list(files)
    texts = [texts] if isinstance(texts, str) else list(texts)
    if files and texts:
        raise BadInput("give either files or texts, not both")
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
    """Return each user's source: its message, or random bits of `size` bytes or `blocks`."""
    users = range(1, code.users + 1)
    paths = [message for message in messages if isinstance(message, Path)]
    given = "messages" if messages and not paths else "files"
    if bool(messages) + (size is not None) + (blocks is not None) > 1:
        raise BadInput(
            f"give only one of these: {given}, a number of random bytes, or a number of blocks"
        )
    if messages:
        for path in paths:  # a missing file is named before a pipe is waited for, or used up
            with reading(path):
                path.stat()
        return [
            FileSource(message, None if message in paths else f"the message of user {user}")
            for user, message in enumerate(messages, 1)
        ]
    if blocks is None:
        sizes = random_sizes(code, size)
        return [RandomSource.of_size(settings.seed, user, sizes[user - 1]) for user in users]
    blocks = whole_number("the number of blocks", blocks, 0, 8 * MAX_BYTES // settings.block_bits)
    widths = widths_of(code, settings.block_bits)
    return [RandomSource(settings.seed, user, blocks * widths[user - 1]) for user in users]


def prepare_files(
    setup: RunSetup, trace: Path | None, inputs: Sequence[Path], stack: ExitStack
) -> None:
    """Check that a run can start with its faults and its output folder, and open its trace file.

    Raise `BadInput` if the folder holds an unfinished transfer of other messages, unless the run is
    forced. `inputs` are files that the trace must not overwrite. The trace stays open until `stack`
    is closed.
    """
    code, settings, sources = setup.code, setup.settings, setup.sources
    layout = Layout(code, settings.block_bits, [source.bits for source in sources])
    check_faults_fit(code, settings, layout)
    if setup.keep != "durably" and not trace:
        return  # The output folder is a new temporary one, so nothing can be in the way.
    setup.folder.tidy()
    with setup.open_store() as store:
        for source, offer in zip(sources, store.offers or (), strict=False):
            if source.offer != offer:
                if not setup.force:
                    raise BadInput(
                        f"{source.name} has changed since the unfinished transfer in "
                        f"{setup.out} began; {typed(force=True)} starts over"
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
