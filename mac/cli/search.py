"""Defines `mac search`, which looks for better codes."""

import math
import time
from fractions import Fraction
from pathlib import Path

import click

from mac.cli import options
from mac.cli.output import print_json, print_note, print_table, working
from mac.common import defaults
from mac.common.progress import progress_bar
from mac.errors import BadInput

# Endings may add a few states, which the format's 4096 leave room for.
MAX_STATES = 3500
TABLE_STATES, COOPERATIVE_STATES = 300, 40


@click.command("search")
@click.option("--out", type=options.PATH, required=True, metavar="CODE.json")
@click.option("--cooperative", is_flag=True, help="Look for cooperative rules, not a table.")
@options.count("--users", 2, 3, default=3)
@options.count("--max-candidates", 2, 16, 14, "How many message tuples a state may leave open.")
@click.option(
    "--max-states",
    type=click.IntRange(1, MAX_STATES),
    metavar="N",
    help="How many states the code may run through.  "
    f"[default: {TABLE_STATES}; {COOPERATIVE_STATES} with --cooperative]",
)
@options.count(
    "--rounds", 1, None, 40, "Stop after this many iterations. That always gives the same code."
)
@click.option("--seconds", type=float, default=math.inf, help="Stop after about this many seconds.")
@options.count("--seed", 0, None, defaults.SEED)
@options.force
@options.as_json
def command(
    out: Path,
    cooperative: bool,
    users: int,
    max_candidates: int,
    max_states: int | None,
    rounds: int,
    seconds: float,
    seed: int,
    force: bool,
    as_json: bool,
) -> None:
    """Search for a zero-error code with a high rate, and save it.

    The code is a lookup table or, with --cooperative, a set of rules by which the encoders help one
    another. Ctrl-C ends the search early and writes the last code that was proven zero-error.
    """
    if not seconds > 0:
        raise BadInput("--seconds must be more than 0")
    _check_out(out, force)

    from mac.codes.cooperative.rules import MAX_RULES
    from mac.codes.table.rate import fraction_text
    from mac.common.threads import in_thread, result_of
    from mac.search.column_generation import Limits, search
    from mac.search.proven import LatestProven
    from mac.storage.safe import write_file

    max_states = max_states or (COOPERATIVE_STATES if cooperative else TABLE_STATES)
    if cooperative and max_states > MAX_RULES:
        raise BadInput(f"with --cooperative, --max-states can be at most {MAX_RULES}")
    limits = Limits(users, max_candidates, max_states, rounds, seed, cooperative)
    latest, began, interrupted = LatestProven(limits.goal), time.monotonic(), False

    def work() -> None:
        for found in search(limits, lambda: interrupted or time.monotonic() > began + seconds):
            latest.offer(found)
            # The cooperative search's reward is no rate.
            reached = float(latest.proven.sum_rate) if cooperative and latest.proven else found.gain
            print_note(
                f"round {found.rounds} of {rounds}: {reached / users:.5f} per user, "
                f"{len(found.program.columns)} states, {time.monotonic() - began:.0f} s"
            )
        latest.keep(found)

    with working(as_json), progress_bar("searching"):
        try:
            result_of(in_thread(work))  # compiled code would not hear an interrupt
        except KeyboardInterrupt:
            interrupted = True
        if latest.proven is None:
            raise KeyboardInterrupt
        text, states, sum_rate = latest.proven
        write_file(out, text.encode(), may_replace=force)

    rate, exact = float(sum_rate / users), sum_rate if isinstance(sum_rate, Fraction) else None
    if as_json:
        print_json(
            {
                "out": str(out),
                "users": users,
                "states": states,
                "sum_rate": float(sum_rate),
                "exact_sum_rate": exact and fraction_text(exact),
                "rate_per_user": rate,
                "interrupted": interrupted,
            }
        )
    else:
        print_table(
            [],
            [
                ("written", f"{out}, proven zero-error"),
                ("states", states),
                ("sum rate", fraction_text(exact, brief=True) if exact else f"{sum_rate:.6f}"),
                ("rate per user", f"{rate:.6f}"),
            ],
        )
    if interrupted:
        raise KeyboardInterrupt


def _check_out(out: Path, force: bool) -> None:
    from mac.storage.safe import check_destination, holds_data

    if out.suffix.lower() != ".json":
        raise BadInput(f"{out} must end in .json, so that the option --code can load it later")
    check_destination(out, ())
    if not out.parent.is_dir():
        raise BadInput(f"cannot write {out}: there is no folder {out.parent}")
    if holds_data(out) and not force:
        raise BadInput(f"{out} exists; --force overwrites it")
