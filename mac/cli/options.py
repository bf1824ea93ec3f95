"""Defines the command-line options that several commands share."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import click
from click.core import ParameterSource

from mac.cli.output import print_note
from mac.common import defaults
from mac.common.option_names import flag_of
from mac.common.sizes import size
from mac.common.users import FAMILIES, MAX_SHARE, MAX_USERS, MIN_USERS
from mac.protocol.options import OPTIONS

Command = TypeVar("Command", bound=Callable[..., Any])

PATH = click.Path(path_type=Path, readable=False)


def settings(command: Command) -> Command:
    """Add to a click command the flags that configure a run, such as --block-bits and --fault."""
    for name in reversed(OPTIONS):
        command = _run_option(name)(command)
    return command


def count(
    flag: str, least: int, most: int | None, default: int, help: str = ""
) -> Callable[[Command], Command]:
    """Return a click option that takes a whole number from `least` to `most` (None: no limit)."""
    kind = click.IntRange(least, most)
    return click.option(flag, type=kind, default=default, show_default=True, metavar="N", help=help)


def path(flag: str, metavar: str, help: str, **more: Any) -> Callable[[Command], Command]:
    """Return an option whose value is the name of a file or a folder."""
    return click.option(flag, type=PATH, metavar=metavar, help=help, **more)


def warn_if_given(name: str, condition: str) -> bool:
    """Return whether the option `name` is on the command line, and if so warn that it is unused.

    `condition` ends the warning, as in "--arq-limit has no effect without --arq".
    """
    context = click.get_current_context()
    if context.get_parameter_source(name) is not ParameterSource.COMMANDLINE:
        return False
    flag = next(option.opts[0] for option in context.command.params if option.name == name)
    print_note(f"warning: {flag} has no effect {condition}")
    return True


def warn_of_unused_settings(arguments: dict[str, Any], draws_messages: bool) -> None:
    """Warn of the options in `arguments` that were given but have no effect in this run.

    `draws_messages` says whether the run sends random messages, which use the seed.
    """
    if not arguments["arq"] and warn_if_given("arq_limit", "without --arq"):
        del arguments["arq_limit"]
    if not (draws_messages or arguments["faults"]):
        warn_if_given("seed", "here, since there are neither random messages nor faults to draw")


def _run_option(name: str) -> Callable[[Any], Any]:
    option = OPTIONS[name]
    if isinstance(option.default, bool):
        return click.option(flag_of(name), name, is_flag=True, help=option.help)
    return click.option(
        flag_of(name),
        name,
        type=option.parse,
        default=option.default,
        show_default=option.default not in (None, ()),
        multiple=option.default == (),
        metavar=option.metavar,
        help=option.help,
    )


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
    metavar="CODE",
    help="A name from `mac codes`, a .json file, path.py:Name or module:Name.  "
    f"[default: {defaults.CODE} for three users, otherwise {FAMILIES[0]}]",
)
debug = click.option(
    "--debug",
    is_flag=True,
    help="Run all of a user's code in this process, with no time limit and no sockets, so that "
    "its breakpoints work.",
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
keys = path("--keys", "DIR", "Use CURVE keys from `mac keygen`.")
random_bytes = click.option(
    "--bytes",
    "random_bytes",
    type=size,
    metavar="N",
    help="Without files, each user sends this many random bytes.  "
    f"[default: {defaults.RANDOM_BYTES}; less with greedy]",
)
shares = click.option(
    "--shares",
    metavar="A,B,...",
    help=f"The ratio of the users' rates, in whole numbers up to {MAX_SHARE}. "
    "Sizes and lengths are then those of the slowest user.",
)
users = click.option(
    "--users",
    type=int,
    metavar="K",
    help=f"The number of users, from {MIN_USERS} to {MAX_USERS}.  "
    f"[default: as many as the messages or the code have, or {defaults.USERS}]",
)
show_slots = count("--show-slots", 0, 64, 0, "Log this many slots of each of the first rounds.")
trace = path("--trace", "FILE", "Record all sums and events.")

seed, timeout = _run_option("seed"), _run_option("timeout")
