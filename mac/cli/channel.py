"""Defines `mac channel`, which runs the channel by itself."""

from contextlib import ExitStack
from pathlib import Path
from typing import Any

import click

from mac.cli import options
from mac.cli.output import print_note, print_report, working
from mac.common.progress import progress_bar
from mac.common.users import Users

MAX_REFUSALS_SHOWN = 20


@click.command("channel")
@click.option("--bind", required=True, metavar="ENDPOINT", help="Such as tcp://127.0.0.1:5555.")
@options.path("--out", "DIR", "The folder for the results.", required=True)
@options.code
@options.users
@options.shares
@options.settings
@options.keys
@click.option("--no-auth", is_flag=True, help="Listen beyond loopback without keys.")
@options.show_slots
@options.trace
@options.force
@options.as_json
def command(
    bind: str,
    out: Path,
    code: str | None,
    users: int | None,
    shares: str | None,
    keys: Path | None,
    no_auth: bool,
    show_slots: int,
    trace: Path | None,
    force: bool,
    as_json: bool,
    **arguments: Any,
) -> int:
    """Run the channel and decoder, for encoders started separately.

    If this process is killed, the same command resumes from the last block written.
    """
    from mac.cli.slot_log import ChannelLog, point_to_the_lab
    from mac.loading import load_for_one_party
    from mac.protocol.events import Observers
    from mac.protocol.settings import Settings
    from mac.runs.remote import serving_channel

    options.warn_of_unused_settings(arguments, draws_messages=False)
    if keys:
        options.warn_if_given("no_auth", "with --keys, which are checked all the same")
    with ExitStack() as until_printed:
        with working(as_json, delivered=False), progress_bar("receiving") as progress:
            loaded = load_for_one_party(code, arguments["timeout"], Users.of(users, shares))
            settings = Settings.checked(loaded, **arguments)
            log = Observers([_Log(settings.timeout)])
            if show_slots:
                slot_log = ChannelLog(loaded, settings, show_slots)
                log = Observers([*log.listeners, slot_log], detailed=True)
            report = until_printed.enter_context(
                serving_channel(
                    loaded, settings, bind, out, force, keys, no_auth, trace, log, progress
                )
            )
        status = print_report(report, as_json)
    if show_slots:
        point_to_the_lab()
    return status


class _Log:
    def __init__(self, timeout: float) -> None:
        self._timeout = timeout
        self._refusals: set[str] = set()

    def __call__(self, event: object) -> None:
        from mac.protocol.events import Began, Joined, Listening, ProtocolViolation, Refused

        match event:
            case Listening(endpoint):
                print_note(f"listening on {endpoint}")
                print_note(f"waiting up to {self._timeout:g} s (--timeout) for the encoders")
            case Joined(user, again):
                print_note(f"user {user} {'is back' if again else 'joined'}")
            case Began(total_blocks=total, tally=done):
                resuming = f"resuming at block {done.blocks} of {total}"
                print_note(resuming if done.blocks else "receiving")
            case ProtocolViolation():
                print_note(str(event))
            case Refused(user, reason) if len(self._refusals) < MAX_REFUSALS_SHOWN:
                if (note := f"refused an encoder as user {user}: {reason}") not in self._refusals:
                    self._refusals.add(note)
                    print_note(note)
