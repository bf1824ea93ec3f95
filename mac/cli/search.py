import math
import signal
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import click

from mac.cli import options
from mac.cli.output import print_json, print_note, print_table, working
from mac.errors import BadInput, writing

# Endings may add a few states, which the format's 4096 leave room for.
MAX_STATES = 3500


@click.command("search")
@click.option("--out", type=options.PATH, required=True, metavar="CODE.json")
@click.option("--users", type=click.IntRange(2, 3), default=3, show_default=True)
@click.option(
    "--max-candidates",
    type=click.IntRange(2, 16),
    default=14,
    show_default=True,
    help="The size of a state: how many message tuples it may leave open.",
)
@click.option(
    "--max-states",
    type=click.IntRange(1, MAX_STATES),
    default=300,
    show_default=True,
    help="How many states the code may run through.",
)
@click.option(
    "--rounds",
    type=click.IntRange(1),
    default=40,
    show_default=True,
    help="Stop after so many rounds. Unlike a time budget, this gives the same table each time.",
)
@click.option("--seconds", type=float, default=math.inf, help="Stop after about so long.")
@click.option("--seed", type=click.IntRange(0), default=0, show_default=True)
@options.force
@options.as_json
def command(
    out: Path,
    users: int,
    max_candidates: int,
    max_states: int,
    rounds: int,
    seconds: float,
    seed: int,
    force: bool,
    as_json: bool,
) -> None:
    """Search for a zero-error table code.

    Ctrl-C ends the search early and writes the best code so far.
    """
    if not seconds > 0:
        raise BadInput("--seconds must be more than 0")
    with working(as_json), _draft_of(out, force) as draft, _deferred_interrupt() as interrupted:
        from mac.codes.table.format import table_text
        from mac.codes.table.proof import prove
        from mac.codes.table.rate import exact_sum_rate, fraction_text
        from mac.search.export import to_table
        from mac.search.pool import Limits, search

        began = time.monotonic()
        limits = Limits(users, max_candidates, max_states, rounds, seed)
        for found in search(
            limits, lambda: interrupted.is_set() or time.monotonic() > began + seconds
        ):
            print_note(
                f"round {found.rounds} of {rounds}: {found.sum_rate / users:.5f} per user, "
                f"{len(found.program.columns)} states, {time.monotonic() - began:.0f} s"
            )
        table = to_table(found, users)
        prove(table)
        sum_rate = exact_sum_rate(table)
        draft.write_text(table_text(table), encoding="ascii", newline="\n")

    rate, states = float(sum_rate / users), len(table.states)
    if as_json:
        print_json(
            {
                "out": str(out),
                "users": users,
                "states": states,
                "sum_rate": float(sum_rate),
                "exact_sum_rate": fraction_text(sum_rate),
                "rate_per_user": rate,
                "interrupted": interrupted.is_set(),
            }
        )
    else:
        print_table(
            [],
            [
                ("written", f"{out}, proven zero-error"),
                ("states", states),
                ("sum rate", fraction_text(sum_rate, brief=True)),
                ("rate per user", f"{rate:.6f}"),
            ],
        )
    if interrupted.is_set():
        raise KeyboardInterrupt


@contextmanager
def _draft_of(out: Path, force: bool) -> Iterator[Path]:
    """A file that takes the name `out` once complete. A bad name is refused before any work."""
    if out.suffix.lower() != ".json":
        raise BadInput(f"{out} must end in .json, or it could not be named as a CODE")
    with writing(out, BadInput):
        if out.is_dir():
            raise BadInput(f"{out} is a folder")
        if out.exists() and not force:
            raise BadInput(f"{out} exists; --force overwrites it")
        with tempfile.TemporaryDirectory(prefix=".search-", dir=out.parent) as folder:
            draft = Path(folder, "draft")
            yield draft
            draft.replace(out)


@contextmanager
def _deferred_interrupt() -> Iterator[threading.Event]:
    """The first Ctrl-C only sets the event; a second one interrupts as usual."""
    interrupted = threading.Event()

    def defer(*_: object) -> None:
        interrupted.set()
        signal.signal(signal.SIGINT, usual)

    usual = signal.signal(signal.SIGINT, defer)
    try:
        yield interrupted
    finally:
        signal.signal(signal.SIGINT, usual)
