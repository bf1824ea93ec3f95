"""The `mac` command. Each subcommand is a module here, which parses arguments and prints.

`group` lists the subcommands, and imports one only when it is needed. A subcommand imports the rest
of the product inside its function, which keeps `--help` quick. `options` has the flags that several
share, `output` does the printing, and `signals` handles Ctrl-C.
"""

import os
import sys
from contextlib import suppress

from mac.cli.signals import end_on_signals, leave_interrupted
from mac.common.option_names import use_flags
from mac.common.system import check_system, fill_standard_descriptors, loading_modules
from mac.errors import BadInput, Failure


def main() -> None:
    """Run the command that the arguments name, and exit with its status."""
    try:
        check_system()
    except BadInput as error:
        print(f"mac: {error}", file=sys.stderr)
        raise SystemExit(error.status) from None
    fill_standard_descriptors()
    end_on_signals()  # before the slow imports
    use_flags()
    # Nothing here multiplies matrices, and a thread pool in every node would only slow its start.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        with loading_modules():
            from mac.common.children import fork_server
        with fork_server.keep():
            if sys.argv[1:2] in (["run"], ["verify"], ["chaos"]):
                with suppress(OSError, Failure):  # The command meets it again, and reports it.
                    fork_server.start()  # Its Python starts while this one loads click.
            with loading_modules():
                from mac.cli.group import run_command

            raise SystemExit(run_command())
    except KeyboardInterrupt:
        leave_interrupted()
