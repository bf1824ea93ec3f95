"""Defines `mac bench`, which measures speed."""

from __future__ import annotations

from dataclasses import asdict
from typing import TYPE_CHECKING

import click

from mac.cli import options
from mac.cli.output import print_json, print_table, working
from mac.common.progress import progress_bar
from mac.common.sizes import scaled, size

if TYPE_CHECKING:
    from mac.bench.comparisons import Comparison
    from mac.bench.waits import Wait


@click.command("bench")
@click.option(
    "--bytes",
    "per_user",
    type=size,
    default="256MiB",
    show_default=True,
    metavar="N",
    help="The bytes that each user sends in the large transfers.",
)
@options.count("--repeats", 1, 100, default=5)
@click.option(
    "--only",
    type=click.Choice(["speeds", "waits"]),
    help="Measure only the speed of transfers, or only the time of whole commands.",
)
@options.as_json
def command(per_user: int, repeats: int, only: str | None, as_json: bool) -> None:
    """Benchmark the simulator, and time typical mac commands.

    Speeds are shown beside baselines, such as ZeroMQ alone and a plain Python loop that encodes and
    decodes.
    """
    from mac.bench import calls
    from mac.bench.comparisons import benchmark
    from mac.bench.waits import measure_waits

    if not per_user:
        raise click.UsageError("--bytes must be at least 1")
    speeds, waits = [], []
    with working(as_json):
        if only != "waits":
            with progress_bar("measuring speeds") as progress:
                speeds = benchmark(per_user, repeats, progress)
        if only != "speeds":
            with progress_bar("timing commands") as progress:
                waits = measure_waits(repeats, progress)
        calls_per_slot = calls.calls_per_slot()
    if as_json:
        print_json(
            {
                "bytes": per_user,
                "repeats": repeats,
                "results": list(map(asdict, speeds)),
                "waits": list(map(asdict, waits)),
                "calls_per_slot": calls_per_slot,
            }
        )
        return
    if speeds:
        _print_speeds(speeds)
    if waits:
        _print_waits(waits)
    limit = f"the limit is {calls.LIMIT}: {_judged(calls_per_slot, calls.LIMIT)}"
    print(f"Slot by slot, one slot takes {calls_per_slot:.0f} function calls; {limit}.")


def _print_speeds(speeds: list[Comparison]) -> None:
    rows = [
        (
            row.name,
            scaled(row.product) + row.unit,
            scaled(row.baseline) + row.unit,
            row.baseline_name,
            f"{row.ratio:.2f}",
        )
        for row in speeds
    ]
    print_table(["case", "adder-mac", "baseline", "which is", "ratio"], rows)
    print()


def _print_waits(waits: list[Wait]) -> None:
    rows = [
        (
            wait.name,
            f"{wait.seconds:.2f} s",
            f"{wait.start_up_seconds:.2f} s",
            f"{wait.start_ups:.1f}",
            f"{wait.limit:g}: {_judged(wait.start_ups, wait.limit)}",
        )
        for wait in waits
    ]
    print_table(["whole command", "takes", "Python's start-up", "ratio", "limit"], rows)
    print()


def _judged(value: float, limit: float) -> str:
    return "met" if value <= limit else "NOT met"
