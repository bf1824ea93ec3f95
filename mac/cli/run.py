"""Defines `mac run`, which runs all nodes on this machine."""

from pathlib import Path
from typing import Any

import click

from mac.cli import options
from mac.cli.output import if_interrupted, print_note, print_report, working
from mac.common import defaults
from mac.common.children import fork_server
from mac.common.progress import progress_bar
from mac.common.sizes import size
from mac.common.system import loading_modules
from mac.common.users import Users
from mac.processes import PRELOAD


@click.command("run")
@click.argument("files", nargs=-1, type=options.PATH, metavar="[FILE]...")
@click.option(
    "--text",
    "texts",
    multiple=True,
    help="Send this text instead of a file. Give one for each user.",
)
@options.path("--out", "DIR", "Keep the decoded messages here.")
@options.code
@options.users
@options.shares
@options.random_bytes
@click.option(
    "--blocks",
    "random_blocks",
    type=size,
    metavar="N",
    help="Without files, send this many whole blocks of random bits.",
)
@click.option(
    "--transport",
    type=click.Choice(["tcp", "ipc", "memory"]),
    default=defaults.TRANSPORT,
    show_default=True,
)
@options.encoders
@options.settings
@options.trace
@options.force
@options.debug
@options.as_json
def command(files: tuple[Path, ...], as_json: bool, **arguments: Any) -> int:
    """Send one file per user through the channel.

    Starts a process for each encoder and one for the channel. Without files, each user sends
    random bytes drawn from the seed. With --out, the same command resumes a run that was stopped.
    """
    if arguments["transport"] != "memory":
        if arguments["debug"]:
            options.warn_if_given("transport", "with --debug, which runs in memory")
        else:  # The server then loads while this process does.
            given, noun = len(files or arguments["texts"]), "files" if files else "messages"
            users = Users.of(arguments["users"], arguments["shares"], given, noun)
            fork_server.prepare(PRELOAD, users.choose(arguments["code"]))
    with loading_modules():
        from mac.runs.local import run

    options.warn_of_unused_settings(arguments, draws_messages=not (files or arguments["texts"]))
    if not (arguments["out"] or arguments["trace"]):
        options.warn_if_given("force", "without --out or --trace")
    resuming = arguments["out"] and "To resume, run the same command again."
    with (
        if_interrupted(resuming),
        working(as_json, delivered=False),
        progress_bar("sending", hidden=arguments["debug"]) as progress,
    ):
        report = run(files, progress=progress, **arguments)
    status = print_report(report, as_json)
    if files and not arguments["out"] and not as_json:
        print_note("The decoded messages were not kept; --out DIR keeps them.")
    return status
