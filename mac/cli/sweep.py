"""Defines `mac sweep`, which measures a grid of settings."""

import shlex
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

from mac.cli import options
from mac.cli.explain import print_explanation
from mac.cli.output import if_interrupted, print_json, print_note, print_table, working
from mac.common.progress import progress_bar
from mac.common.sizes import scaled
from mac.common.wording import printable, shortened


@click.command("sweep")
@click.argument("plan", type=options.PATH)
@options.path("--out", "RESULTS.csv", "Resumed if it exists.")
@click.option("--workers", type=int, metavar="N", help="Local processes.  [default: all cores]")
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")
@click.option(
    "--explain",
    type=(int, int),
    metavar="POINT BLOCK",
    help="Only show this block slot by slot; see the columns point and failed_blocks.",
)
@options.force
@options.as_json
def command(
    plan: Path,
    out: Path | None,
    workers: int | None,
    scheduler: str | None,
    explain: tuple[int, int] | None,
    force: bool,
    as_json: bool,
) -> None:
    """Measure rates and error rates over a grid of settings."""
    if explain:
        for name in ("out", "workers", "scheduler", "force"):
            options.warn_if_given(name, "with --explain")
        _explain(plan, *explain, as_json)
        return
    if out is None:
        raise click.UsageError("Missing option '--out'.")
    import logging

    from mac.sweeps.sweep import sweep

    # Dask logs a traceback for a lost scheduler, which the sweep reports in a line of its own.
    logging.getLogger("distributed.client").addFilter(lambda record: not record.exc_info)
    resuming = f"To resume, run the same command again{' without --force' if force else ''}."
    with if_interrupted(resuming), working(as_json), progress_bar("sweep") as progress:
        rows = sweep(
            plan, out, workers=workers, scheduler=scheduler, force=force, progress=progress
        )
    notes = _notes(rows)
    if as_json:
        print_json({"points": rows, "notes": notes})
    else:
        _print_rows(rows)
        for note in notes:
            print(printable(note))
        if late := [str(row["point"]) for row in rows if row["missed_faults"]]:
            print_note(f"Chunks of point {', '.join(late)} ended before the time of a fault.")
        print_note(f"The intervals are 95%. To draw the results: mac plot {shlex.quote(str(out))}")


def _explain(plan: Path, point: int, block: int, as_json: bool) -> None:
    from mac.sweeps.one_block import explain_block
    from mac.sweeps.plan import load_plan

    with working(as_json), progress_bar("sending"):
        explanation = explain_block(load_plan(plan), point, block)
    print_explanation(explanation, as_json)


def _notes(rows: Sequence[dict[str, Any]]) -> list[str]:
    """Return a line for each distinct remark in a sweep's rows, with the numbers of its rows."""
    points: dict[str, list[str]] = defaultdict(list)
    for row in rows:
        for note in row["notes"]:
            points[note].append(str(row["point"]))
    return [f"Point {shortened(', '.join(each), 60)}: {note}" for note, each in points.items()]


def _print_rows(rows: Sequence[dict[str, Any]]) -> None:
    from mac.sweeps.plan import varying_axes
    from mac.sweeps.throughput import throughput, waits_for_network

    axes = varying_axes(rows) or ["code"]
    table = [{axis: row[axis] for axis in ("point", *axes)} | _findings(row) for row in rows]
    if len({row["users"] for row in rows}) > 1:  # Rates per user then compare badly.
        for line, row in zip(table, rows, strict=True):
            line["sum rate"] = f"{row['sum_rate']:.4f}"
    waiting = waits_for_network(rows)
    if waiting or any(row["transport"] != "memory" for row in rows):
        for line, row in zip(table, rows, strict=True):
            speed, simulated = throughput(row, waiting)
            line["throughput"] = f"{scaled(speed)}bit/s{' simulated' if simulated else ''}"
            if row["steady"] is False:
                line["throughput"] += " (run too short)"
    print_table(list(table[0]), (list(line.values()) for line in table))


def _findings(row: dict[str, Any]) -> dict[str, str]:
    rate = f"{row['rate_per_user']:.4f}"
    if row["rate_low"]:
        high = f"{row['rate_high']:.4f}" if row["rate_high"] else "open"
        rate += f" [{row['rate_low']:.4f}, {high}]"
    return {
        "blocks": f"{row['blocks']:,}",
        "errors": f"{row['block_errors']:,}",
        "block error rate": "{bler:.3g} [{bler_low:.3g}, {bler_high:.3g}]".format_map(row),
        "rate per user": rate,
    }
