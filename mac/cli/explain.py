from __future__ import annotations

from dataclasses import asdict
from typing import TYPE_CHECKING

import click

from mac.cli import options
from mac.cli.output import print_json, print_table, working
from mac.errors import Failure

if TYPE_CHECKING:
    from mac.analysis.explain import Explanation


@click.command("explain")
@click.argument("messages", nargs=-1, required=True, metavar="BITS...")
@click.option("--text", "as_text", is_flag=True, help="The messages are texts, not bits.")
@options.code
@options.as_json
def command(messages: tuple[str, ...], as_text: bool, code: str, as_json: bool) -> None:
    """Follow one short block slot by slot.

    Give one bit string per user, as in: mac explain 1011 0010 1110

    Or one text per user, as in: mac explain --text Hi Yo Ok
    """
    from mac.analysis.explain import explain, explain_texts
    from mac.codes.registry import load_code

    with working(as_json):
        explanation = (explain_texts if as_text else explain)(load_code(code), messages)
    if as_json:
        print_json(asdict(explanation))
    else:
        print_explanation(explanation)
    if explanation.decoded != explanation.messages:
        raise Failure("the decoder is wrong on these messages")


def print_explanation(explanation: Explanation) -> None:
    users = [f"user {user}" for user in range(1, len(explanation.messages) + 1)]
    slots = range(1, len(explanation.sums) + 1)
    header = ["slot", "stage", *users, "sum", "now known"]
    columns = [slots, explanation.stages, *explanation.inputs, explanation.sums, explanation.known]
    if any(explanation.faults):
        header, columns = [*header, "fault"], [*columns, explanation.faults]
    print_table(header, zip(*columns, strict=True))
    print()
    results = [["sent", *explanation.messages], ["decoded", *explanation.decoded]]
    if explanation.decoded != explanation.messages:
        results.append(["wrong", *map(_marks, explanation.messages, explanation.decoded)])
    if explanation.texts:
        results.append(["as text", *explanation.texts])
    print_table(["", *users], results)


def _marks(sent: str, decoded: str) -> str:
    return "".join(" " if a == b else "^" for a, b in zip(sent, decoded, strict=True))
