from pathlib import Path

import click

from mac.cli import options

figure_option = click.option(
    "--out",
    type=options.PATH,
    metavar="FIGURE",
    help="A .png, .svg or .pdf file.  [default: the input's name with .png]",
)


@click.command("plot")
@click.argument("results", type=options.PATH)
@figure_option
def command(results: Path, out: Path | None) -> None:
    """Draw the results of a sweep. What varies in them chooses the figure."""
    from mac.experiments.figures import plot

    plot(results, figure_path(results, out))


def figure_path(source: Path, out: Path | None) -> Path:
    return out or source.parent / f"{source.stem}.png"
