"""Defines `mac encoder`, which runs one encoder by itself."""

from pathlib import Path

import click

from mac.cli import options
from mac.cli.output import print_json, working
from mac.common.progress import progress_bar
from mac.common.users import Users
from mac.common.wording import printable
from mac.errors import Failure


@click.command("encoder")
@click.argument("file", required=False, type=options.PATH)
@click.option("--connect", required=True, metavar="ENDPOINT", help="Such as tcp://127.0.0.1:5555.")
@click.option("--user", required=True, type=int, metavar="N", help="This user's number, from 1.")
@options.code
@options.users
@options.shares
@options.random_bytes
@options.seed
@options.keys
@options.show_slots
@options.timeout
@options.as_json
def command(
    file: Path | None,
    connect: str,
    user: int,
    code: str | None,
    users: int | None,
    shares: str | None,
    random_bytes: int | None,
    seed: int,
    keys: Path | None,
    show_slots: int,
    timeout: float,
    as_json: bool,
) -> None:
    """Run one user's encoder, which sends FILE or random bytes.

    If this process is killed, the same command resumes the transfer.
    """
    from mac.cli.slot_log import EncoderLog
    from mac.common.sizes import whole_number
    from mac.loading import load_for_one_party
    from mac.protocol.events import Observers
    from mac.protocol.options import checked_seed
    from mac.runs.remote import send_message
    from mac.storage.sources import FileSource, RandomSource, random_sizes

    if file and random_bytes is not None:
        raise click.UsageError("give FILE or --bytes, not both")
    if file:
        options.warn_if_given("seed", "with a FILE")
    with working(as_json, delivered=False), progress_bar("sending"):
        loaded = load_for_one_party(code, timeout, Users.of(users, shares))
        whole_number(f"with {loaded.name}, the user", user, 1, loaded.users)
        size = random_sizes(loaded, None)[user - 1] if random_bytes is None else random_bytes
        source = FileSource(file) if file else RandomSource.of_size(checked_seed(seed), user, size)
        log = Observers([EncoderLog(user, show_slots)], slots=show_slots > 0)
        if not send_message(loaded, user, source, connect, keys, timeout, log):
            raise Failure(
                "not delivered: at least one user's message arrived damaged at the channel"
            )
    if as_json:
        print_json({"delivered": True, "user": user, "payload_bits": source.bits})
    else:
        print(printable(f"user {user}: delivered {source.bits // 8:,} bytes ({source.name})"))
