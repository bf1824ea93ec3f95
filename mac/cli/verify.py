"""Defines `mac verify`, which proves a code zero-error or finds a counterexample."""

import click

from mac.cli import options
from mac.cli.explain import print_explanation
from mac.cli.output import print_json, print_table, working
from mac.cli.progress import progress_bar
from mac.common import defaults
from mac.common.children import fork_server
from mac.common.system import loading_modules
from mac.errors import Failure


@click.command("verify")
@click.argument("code")
@click.option(
    "--bits",
    type=click.IntRange(1),
    metavar="L",
    help=f"The longest block.  [default: {defaults.VERIFY_BITS}, or every case of a finite code]",
)
@options.timeout
@options.as_json
def command(code: str, bits: int | None, timeout: float, as_json: bool) -> None:
    """Prove a code zero-error, or find a smallest counterexample.

    CODE is a built-in name, a .json file, path.py:Name or module:Name.
    """
    if ":" in code:  # A user's Python needs processes, whose server can load while this one does.
        fork_server.preload("mac.codes.plugins.party")
    with loading_modules():
        from mac.runs.code_analysis import verify

    with working(as_json=False), progress_bar("verifying"):
        verdict = verify(code, bits, timeout=timeout)
    if as_json:
        print_json(verdict.to_json())
    elif verdict.counterexample:
        for number, case in enumerate(verdict.counterexample.cases, 1):
            print(f"Case {number}")
            print_explanation(case)
            print(flush=True)
    elif verdict.zero_error:
        print_table([], verdict.rows())
    if verdict.error:
        raise Failure(verdict.error)
