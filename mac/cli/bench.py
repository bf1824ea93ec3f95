import click

from mac.cli import options
from mac.cli.output import print_json, print_table, progress_bar, working
from mac.cli.summary import scaled


@click.command("bench")
@click.option(
    "--bytes",
    "size",
    type=options.size,
    default="256MiB",
    show_default=True,
    metavar="N",
    help="Per user, in the large transfers.",
)
@click.option("--repeats", type=click.IntRange(1, 100), default=3, show_default=True)
@options.as_json
def command(size: int, repeats: int, as_json: bool) -> None:
    """Measure speed beside bare ZeroMQ and a plain loop."""
    from dataclasses import asdict

    from mac.experiments.bench import benchmark

    if not size:
        raise click.UsageError("--bytes must be at least 1")
    with working(as_json), progress_bar("measuring") as progress:
        rows = benchmark(size, repeats, progress)
    if as_json:
        print_json({"bytes": size, "repeats": repeats, "results": list(map(asdict, rows))})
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
