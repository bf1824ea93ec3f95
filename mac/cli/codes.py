"""Defines `mac codes`, which lists the codes."""

import click

from mac.cli import options
from mac.cli.output import print_json, print_note, print_table, working
from mac.common.progress import progress_bar
from mac.errors import BadInput

BOUND_USERS = 3


@click.command("codes")
@options.as_json
def command(as_json: bool) -> None:
    """List the codes with their rates, and theoretical rate bounds."""
    from mac.analysis.bounds import reference_lines
    from mac.loading import BUILT_IN, installed, open_code

    rows = []
    with working(as_json), progress_bar("loading the codes"):
        for name in [*BUILT_IN, *installed()]:
            try:
                with open_code(name) as code:
                    rate = code.rate_per_user
                    rows.append((name, code.users, None if rate is None else float(rate)))
            except BadInput as error:
                print_note(f"left out {name}: {error}")
    bounds = [(name, BOUND_USERS, rate) for name, rate in reference_lines(BOUND_USERS).items()]
    if as_json:
        keys = ("name", "users", "rate_per_user")
        print_json(
            {
                title: [dict(zip(keys, row, strict=True)) for row in table]
                for title, table in (("codes", rows), ("bounds", bounds))
            }
        )
        return
    for title, table in (("code", rows), ("bound", bounds)):
        cells = [(name, users, f"{rate:.4f}" if rate else "unknown") for name, users, rate in table]
        print_table([title, "users", "rate per user"], cells)
        print()
