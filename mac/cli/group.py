"""Lists the subcommands, and turns each way in which one can end into an exit status."""

import signal
import sys
from importlib import import_module

import click

from mac.cli.output import ReaderGone, guard_output, print_note, system_errors
from mac.common.system import keep_freed_memory
from mac.errors import MacError
from mac.version import __version__

COMMANDS = [
    "run",
    "lab",
    "explain",
    "channel",
    "encoder",
    "keygen",
    "trace",
    "codes",
    "verify",
    "chaos",
    "search",
    "coins",
    "sweep",
    "plot",
    "bench",
]
READER_GONE = 128 + signal.SIGPIPE


class _LazyGroup(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return COMMANDS

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        command: click.Command = import_module(f"mac.cli.{cmd_name}").command
        return command


@click.group(cls=_LazyGroup, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="adder-mac")
def mac() -> None:
    """Simulate the multiple-access adder channel with feedback."""


def run_command() -> int:
    """Run the subcommand that `sys.argv` names, print any error, and return the exit status."""
    guard_output()
    keep_freed_memory()
    try:
        with system_errors():
            status = mac.main(prog_name="mac", standalone_mode=False)
        sys.stdout.flush()
        return int(status or 0)
    except click.Abort:
        raise KeyboardInterrupt from None
    except click.ClickException as error:
        error.show()
        return error.exit_code
    except ReaderGone:
        return READER_GONE
    except MacError as error:
        print_note(f"mac: {error}")
        return error.status
