"""Runs any command as a child process that cannot outlive this one."""

import os
import signal
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager, suppress
from subprocess import DEVNULL, PIPE, STDOUT, Popen

from mac.common.children.child import lifeline
from mac.common.threads import in_thread, result_of
from mac.common.wording import shortened

MAX_LINE = 2000
OUTPUT_SECONDS = 0.2  # to wait for a program's output, which another process may be holding open

_GUARD = ["/bin/sh", "-c", "trap '' HUP INT TERM; read -r line; kill -s KILL 0"]


class Program(AbstractContextManager["Program"]):
    """Any command, running in a process group of its own. Creating one starts it.

    Signals go to the whole group, and so reach whatever the command has started. The group's leader
    is a small shell script that kills the group if this Python process dies.

    Args:
        command: The program and its arguments. No shell reads them.
        on_line: It is called, in another thread, with each line that the program prints.
        environment: The program's variables, by default those of this process.
    """

    def __init__(
        self,
        command: Sequence[str],
        on_line: Callable[[str], None],
        environment: Mapping[str, str] | None = None,
    ) -> None:
        self._guard = Popen(_GUARD, stdin=lifeline(), process_group=0)
        try:
            self._process = Popen(
                command,
                stdin=DEVNULL,
                stdout=PIPE,
                stderr=STDOUT,
                env=environment,
                process_group=self._guard.pid,
            )
        except BaseException:
            self._guard.kill()
            self._guard.wait()
            raise
        self._on_line, self.last_line = on_line, ""
        self._output = in_thread(self._read_output)
        self.exit_status = in_thread(self._process.wait)
        """A future, whose result is negative if a signal ended the program."""

    def __exit__(self, *_: object) -> None:
        self.kill()
        self._process.kill()  # it may have left its group
        self._guard.wait()
        result_of(self.exit_status)
        with suppress(TimeoutError):
            result_of(self._output, OUTPUT_SECONDS)

    def kill(self) -> None:
        """Send SIGKILL to the program and to all that it has started."""
        self._signal(signal.SIGKILL)

    def suspend(self) -> None:
        """Stop the program from running, until `resume` is called."""
        self._signal(signal.SIGSTOP)
        self._guard.send_signal(signal.SIGCONT)  # it must still see the lifeline close

    def resume(self) -> None:
        """Let a suspended program go on."""
        self._signal(signal.SIGCONT)

    def _signal(self, number: int) -> None:
        if self._guard.returncode is None:  # after that, its number may be another group's
            # macOS refuses with EPERM when only zombies are left in the group.
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self._guard.pid, number)

    def _read_output(self) -> None:
        assert self._process.stdout is not None
        with self._process.stdout as output:
            starts_a_line = True
            while part := output.readline(4 * MAX_LINE):
                line = shortened(part.decode(errors="replace").rstrip().expandtabs(4), MAX_LINE)
                if line and starts_a_line:
                    self.last_line = line
                    self._on_line(line)
                starts_a_line = part.endswith(b"\n")
