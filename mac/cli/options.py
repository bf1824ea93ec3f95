"""Options that several commands share."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import click
from click.core import ParameterSource

from mac.cli.output import print_note
from mac.common import defaults
from mac.common.sizes import size
from mac.faults import KINDS

Command = TypeVar("Command", bound=Callable[..., Any])

PATH = click.Path(path_type=Path, readable=False)


def together(*options: Callable[[Any], Any]) -> Callable[[Command], Command]:
    def decorate(command: Command) -> Command:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


def count(
    flag: str, least: int, most: int | None, default: int, help: str = ""
) -> Callable[[Command], Command]:
    kind = click.IntRange(least, most)
    return click.option(flag, type=kind, default=default, show_default=True, metavar="N", help=help)


def warn_if_given(name: str, condition: str) -> bool:
    """Return whether the user gave this parameter's option, and if so warn that it is unused."""
    context = click.get_current_context()
    if context.get_parameter_source(name) is not ParameterSource.COMMANDLINE:
        return False
    flag = next(option.opts[0] for option in context.command.params if option.name == name)
    print_note(f"warning: {flag} has no effect {condition}")
    return True


def warn_of_unused_settings(arguments: dict[str, Any], draws_messages: bool) -> None:
    """Warn of those among a run's `settings` that have no effect, and take them out."""
    if not arguments["arq"] and warn_if_given("arq_limit", "without --arq"):
        del arguments["arq_limit"]
    if not (draws_messages or arguments["faults"]):
        warn_if_given("seed", "here, since there are neither random messages nor faults to draw")


def _by_user(given: tuple[str, ...]) -> dict[int, str]:
    commands = {}
    for each in given:
        if not (match := re.fullmatch(r"\s*([0-9]{1,9})\s*=(.*)", each, re.DOTALL)):
            raise click.BadParameter("write it like '2=./mine {endpoint} {user} {file}'")
        if int(match[1]) in commands:
            raise click.BadParameter(f"user {match[1]} is given twice")
        commands[int(match[1])] = match[2]
    return commands


as_json = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
code = click.option(
    "--code",
    default=defaults.CODE,
    show_default=True,
    metavar="CODE",
    help="A name from `mac codes`, a .json file, path.py:Name or module:Name.",
)
encoders = click.option(
    "--encoder",
    "encoders",
    multiple=True,
    metavar="N=COMMAND",
    callback=lambda _context, _option, given: _by_user(given),
    help="Run this program as user N's encoder, with {endpoint}, {user} and {file} filled in. "
    "Repeatable.",
)
force = click.option("--force", is_flag=True, help="Overwrite earlier results.")
keys = click.option("--keys", type=PATH, metavar="DIR", help="Use CURVE keys from `mac keygen`.")
random_bytes = click.option(
    "--bytes",
    "random_bytes",
    type=size,
    metavar="N",
    help=f"Without files, so many random bytes per user.  [default: {defaults.RANDOM_BYTES}]",
)
seed = click.option(
    "--seed", default=defaults.SEED, show_default=True, metavar="S", help="For all that is random."
)
show_slots = count("--show-slots", 0, 64, 0, "Log so many slots of each of the first rounds.")
timeout = click.option(
    "--timeout",
    default=defaults.TIMEOUT,
    show_default=True,
    metavar="SECONDS",
    help="How long to wait for a silent peer. A step of a code may take half.",
)
trace = click.option("--trace", type=PATH, metavar="FILE", help="Record all sums and events.")

# The keyword arguments of Settings.checked.
settings = together(
    click.option(
        "--block-bits",
        type=size,
        metavar="L",
        help=f"Per user.  [default: the code's own; {defaults.ARQ_BLOCK_BITS} with --arq; "
        "longer with --repair]",
    ),
    click.option(
        "--slots-per-round",
        type=size,
        metavar="N",
        help="Wait for feedback after at most so many slots.",
    ),
    click.option(
        "--batch-bits",
        type=size,
        metavar="N",
        help="Per user in a batch, rounded to whole blocks.  [default: the code's own]",
    ),
    click.option("--window", type=size, metavar="N", help="Batches in flight.  [default: 1 to 4]"),
    click.option(
        "--fault",
        "faults",
        multiple=True,
        metavar="SPEC",
        help=f"Inject a fault, as in drop:p=0.2. Repeatable. Kinds: {', '.join(KINDS)}.",
    ),
    click.option("--arq", is_flag=True, help="Check each block, and repeat it until it passes."),
    click.option(
        "--arq-limit",
        default=defaults.ARQ_LIMIT,
        show_default=True,
        metavar="N",
        help="Attempts per block.",
    ),
    click.option(
        "--repair",
        is_flag=True,
        help="Use the feedback to send the places of the decoder's errors.",
    ),
    click.option(
        "--scramble",
        is_flag=True,
        help="Whiten the messages, so that any file gets the code's rate.",
    ),
    seed,
    timeout,
)
