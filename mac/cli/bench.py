"""Defines `mac bench`, which measures speed."""

from dataclasses import asdict

import click

from mac.cli import options
from mac.cli.output import print_json, print_table, working
from mac.cli.progress import progress_bar
from mac.common.sizes import scaled, size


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
@options.as_json
def command(per_user: int, repeats: int, as_json: bool) -> None:
    """Measure speed beside bare ZeroMQ and a plain loop."""
    from mac.bench.comparisons import benchmark

    if not per_user:
        raise click.UsageError("--bytes must be at least 1")
    with working(as_json), progress_bar("measuring") as progress:
        rows = benchmark(per_user, repeats, progress)
    if as_json:
        print_json({"bytes": per_user, "repeats": repeats, "results": list(map(asdict, rows))})
        return
    print_table(
        ["case", "adder-mac", "baseline", "which is", "ratio"],
        [
            (
                row.name,
                scaled(row.product) + row.unit,
                scaled(row.baseline) + row.unit,
                row.baseline_name,
                f"{row.ratio:.2f}",
            )
            for row in rows
        ],
    )
