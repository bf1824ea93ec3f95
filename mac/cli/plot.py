"""Defines `mac plot`, which draws the results of sweeps."""

from pathlib import Path

import click

from mac.cli import options
from mac.common.progress import progress_bar

figure_option = options.path(
    "--out",
    "FIGURE",
    "A .png, .svg, .pdf, .eps or .pgf file, or any other that Matplotlib writes.  "
    "[default: the first input's name with .png]",
)


@click.command("plot")
@click.argument("results", type=options.PATH, nargs=-1, required=True)
@figure_option
@click.option(
    "--show",
    multiple=True,
    metavar="WHAT",
    help="A panel: rate, region, errors, bit-errors, goodput or throughput. Repeatable.",
)
@click.option(
    "--against",
    metavar="AXIS",
    help="An axis such as users or block_bits, or a kind of fault such as noise.",
)
def command(
    results: tuple[Path, ...], out: Path | None, show: tuple[str, ...], against: str | None
) -> None:
    """Plot the CSV files that `mac sweep` has written.

    By default, the x-axis and the panels are chosen from the settings that vary in the results.
    """
    with progress_bar("drawing"):
        from mac.figures.panels import plot

        plot(results, figure_path(results[0], out), against=against, show=show)


def figure_path(source: Path, out: Path | None) -> Path:
    """Return where to save a figure: `out`, or else the source's name with the ending .png."""
    return out or source.parent / f"{source.stem}.png"
