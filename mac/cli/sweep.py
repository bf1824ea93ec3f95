from pathlib import Path

import click

from mac.cli import options
from mac.cli.explain import print_explanation
from mac.cli.output import print_json, print_table, progress_bar, working

_SHOWN = ("blocks", "block_errors", "bler", "rate_per_user", "bits_per_second")


@click.command("sweep")
@click.argument("plan", type=options.PATH)
@click.option("--out", type=options.PATH, metavar="RESULTS.csv", help="Resumed if it exists.")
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
        _explain(plan, *explain, as_json)
        return
    if out is None:
        raise click.UsageError("Missing option '--out'.")
    from mac.experiments.plan import AXES
    from mac.experiments.sweep import sweep

    with working(as_json), progress_bar("sweep") as progress:
        rows = sweep(
            plan, out, workers=workers, scheduler=scheduler, force=force, progress=progress
        )
    if as_json:
        print_json({"points": rows})
        return
    columns = ["point", *(axis for axis in AXES if len({row[axis] for row in rows}) > 1), *_SHOWN]
    print_table(columns, ([_brief(row[column]) for column in columns] for row in rows))


def _explain(plan: Path, point: int, block: int, as_json: bool) -> None:
    from dataclasses import asdict

    from mac.experiments.one_block import explain_block
    from mac.experiments.plan import load_plan

    with working(as_json):
        explanation = explain_block(load_plan(plan), point, block)
    if as_json:
        print_json(asdict(explanation))
    else:
        print_explanation(explanation)


def _brief(value: object) -> object:
    return f"{value:.4g}" if isinstance(value, float) else value
