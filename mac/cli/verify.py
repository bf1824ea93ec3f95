"""Defines `mac verify`, which proves a code zero-error or finds a counterexample."""

from typing import Any

import click

from mac.cli import options
from mac.cli.explain import print_explanation
from mac.cli.output import print_json, print_table, working
from mac.common import defaults
from mac.common.children import fork_server
from mac.common.progress import progress_bar
from mac.common.system import loading_modules
from mac.errors import Failure


@click.command("verify")
@click.argument("code")
@options.users
@options.shares
@click.option(
    "--bits",
    type=click.IntRange(1),
    metavar="L",
    help=f"The longest block.  [default: {defaults.VERIFY_BITS}, or every case of a finite code]",
)
@click.option("--tree", is_flag=True, help="Show a CycleCode's cycle as a tree of sums.")
@options.path(
    "--save-table", "FILE", "Write a CycleCode's table to this .json file, which loads as a code."
)
@options.timeout
@options.debug
@options.as_json
def command(code: str, bits: int | None, tree: bool, as_json: bool, **keywords: Any) -> None:
    """Prove a code zero-error, or find a smallest counterexample.

    CODE is a built-in name, a .json file, path.py:Name or module:Name.
    """
    if ":" in code:  # A user's Python needs processes, whose server can load while this one does.
        fork_server.prepare("mac.loading:preload", code)
    with loading_modules():
        from mac.runs.code_analysis import verify

    with working(as_json=False), progress_bar("verifying", hidden=keywords["debug"]):
        verdict = verify(code, bits, **keywords)
    if verdict.zero_error and not verdict.tree:
        options.warn_if_given("tree", "here, since only a CycleCode has a tree")
    if as_json:
        leaves = {"tree": verdict.tree and verdict.tree.to_json()} if tree else {}
        print_json(verdict.to_json() | leaves)
    elif verdict.counterexample:
        for number, case in enumerate(verdict.counterexample.cases, 1):
            print(f"Case {number}")
            print_explanation(case)
            print(flush=True)
    elif verdict.zero_error:
        print_table([], verdict.rows())
        if tree and verdict.tree:
            print(f"\n{verdict.tree}")
    if verdict.error:
        raise Failure(verdict.error)
