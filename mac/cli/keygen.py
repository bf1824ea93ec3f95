"""Defines `mac keygen`, which makes the keys for encrypted links."""

from pathlib import Path

import click

from mac.cli import options
from mac.cli.output import print_table
from mac.common import defaults
from mac.common.users import MAX_USERS, MIN_USERS
from mac.common.wording import printable


@click.command("keygen")
@click.argument("folder", type=options.PATH, metavar="DIR")
@options.count("--users", MIN_USERS, MAX_USERS, default=defaults.USERS)
def command(folder: Path, users: int) -> None:
    """Make encryption keys for the channel and each user.

    They are ZeroMQ CURVE key pairs, for the option --keys of `mac channel` and `mac encoder`.
    """
    from mac.net.keys import generate_keys

    channel, *encoders = generate_keys(folder, users)
    rows = [(channel, f"{channel}.key_secret and every user-N.key")]
    rows += [(name, f"{name}.key_secret and {channel}.key") for name in encoders]
    print(printable(f"Wrote a key pair for each node to {folder}."))
    print_table(["node", "needs"], rows)
