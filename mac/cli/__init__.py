"""The `mac` command. Each subcommand is a module here, imported only when it is needed.

A command's module imports the rest of the product inside its function, to keep `--help` quick.
"""

import os
import signal
import sys
from importlib import import_module
from io import TextIOWrapper

import click

from mac.cli.output import print_error
from mac.errors import MacError
from mac.version import __version__

COMMANDS = [
    "run",
    "explain",
    "channel",
    "encoder",
    "keygen",
    "trace",
    "codes",
    "verify",
    "search",
    "coins",
    "sweep",
    "plot",
    "bench",
]
INTERRUPTED, READER_GONE = 128 + signal.SIGINT, 128 + signal.SIGPIPE


class _LazyGroup(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return COMMANDS

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        command: click.Command = import_module(f"mac.cli.{cmd_name}").command
        return command

    def invoke(self, ctx: click.Context) -> object:
        try:
            status = super().invoke(ctx)
            print(end="", flush=True)
            return status
        except BrokenPipeError:  # as under `| head`; click would call it a failure
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return READER_GONE


@click.group(cls=_LazyGroup, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="adder-mac")
def mac() -> None:
    """Simulate the multiple-access adder channel with feedback."""


def main() -> None:
    # Nothing here multiplies matrices, and a thread pool in every node would only slow its start.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    signal.signal(signal.SIGTERM, lambda *_: signal.raise_signal(signal.SIGINT))
    signal.signal(signal.SIGINT, signal.default_int_handler)  # `cmd &` starts with it ignored
    if isinstance(sys.stdout, TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        sys.exit(mac.main(prog_name="mac", standalone_mode=False))
    except click.ClickException as error:
        error.show()
        sys.exit(error.exit_code)
    except MacError as error:
        print_error(str(error))
        sys.exit(error.status)
    except (click.Abort, KeyboardInterrupt):
        print_error("interrupted")
        sys.exit(INTERRUPTED)
