"""Defines `mac explain`, which follows one block slot by slot."""

from __future__ import annotations

from typing import TYPE_CHECKING

import click

from mac.cli import options
from mac.cli.output import print_columns, print_json, print_table, working
from mac.common.progress import progress_bar
from mac.common.wording import printable
from mac.errors import Failure

if TYPE_CHECKING:
    from mac.analysis.explanation import Explanation


@click.command("explain")
@click.argument("messages", nargs=-1, required=True, metavar="BITS...")
@click.option("--text", "as_text", is_flag=True, help="The messages are texts, not bits.")
@options.code
@options.users
@options.shares
@options.debug
@options.as_json
def command(
    messages: tuple[str, ...],
    as_text: bool,
    code: str | None,
    users: int | None,
    shares: str | None,
    debug: bool,
    as_json: bool,
) -> None:
    """Follow one short block slot by slot.

    Give one bit string per user, as in: mac explain 1011 0010 1110

    Or one text per user, as in: mac explain --text Hi Yo Ok
    """
    from mac.runs.code_analysis import explained

    with working(as_json), progress_bar("sending", hidden=debug):
        explanation = explained(
            messages, code, users, shares, as_text, debug, with_deductions=False
        )
    print_explanation(explanation, as_json)
    if explanation.decoded != explanation.messages:
        raise Failure("the decoder is wrong on these messages")


def print_explanation(explanation: Explanation, as_json: bool = False) -> None:
    """Print a block's table of slots, then the messages as sent and decoded, and any notes."""
    if as_json:
        print_json(explanation.to_json())
        return
    print_columns(*explanation.slot_columns())
    print()
    print_table(*explanation.message_table())
    for note in explanation.notes:
        print(printable(note))
