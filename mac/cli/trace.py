"""Defines `mac trace`, whose subcommands show, draw and decode a recorded run."""

from dataclasses import asdict
from pathlib import Path

import click

from mac.cli import options
from mac.cli.output import print_json, print_note, print_report, print_table, working
from mac.cli.plot import figure_option, figure_path
from mac.common.progress import progress_bar

code_option = click.option("--code", metavar="CODE", help="The run's code, if it is not built in.")


@click.group("trace")
def command() -> None:
    """Show, draw or decode again a recorded run."""


@command.command()
@click.argument("file", type=options.PATH)
@options.count("--events", 0, 1_000_000, 30, "List the first N events.")
@options.as_json
def show(file: Path, events: int, as_json: bool) -> None:
    """Summarise a trace and list its events."""
    from mac.storage.overview import overview

    with progress_bar("reading"):
        seen = overview(file, events)
    if as_json:
        print_json(asdict(seen))
        return
    rate, errors = seen.rate_per_user, f"{seen.bit_errors} bit(s) in {seen.block_errors} block(s)"
    print_table(
        [],
        [
            ("code", f"{seen.code}, blocks of {seen.block_bits} bits, seed {seen.seed}"),
            ("faults", " ".join(seen.faults) or "none"),
            ("decoded", f"{seen.blocks} block(s) in {seen.slots} slots"),
            *([("rate", f"{rate:.4f} bits per slot and user")] if rate else []),
            *([("errors", errors)] if seen.bit_errors else []),
            ("events", ", ".join(f"{count} {kind}" for kind, count in seen.counts.items())),
            ("outcome", seen.outcome),
        ],
    )
    if seen.events:
        print()
        rows = [(f"{1000 * time:.3f}", *rest) for time, *rest in seen.events]
        print_table(["ms", "event", "details"], rows)


@command.command()
@click.argument("file", type=options.PATH)
@figure_option
def plot(file: Path, out: Path | None) -> None:
    """Draw the run as a timeline of its nodes, with faults and resends marked."""
    with progress_bar("drawing"):
        from mac.figures.timeline import plot_trace

        plot_trace(file, figure_path(file, out))


@command.command()
@click.argument("file", type=options.PATH)
@options.path("--out", "PAGE.html", "[default: the trace's name with .html]")
@code_option
def view(file: Path, out: Path | None, code: str | None) -> None:
    """Write the run as one page for a browser, with a timeline to scrub and zoom."""
    from mac.figures.trace_page import write_trace_page

    with working(as_json=False), progress_bar("drawing"):
        write_trace_page(file, out := out or file.parent / f"{file.stem}.html", code)
    print_note(f"wrote {out}")


@command.command()
@click.argument("file", type=options.PATH)
@options.path("--out", "DIR", "Keep the decoded messages here.")
@code_option
@options.force
@options.as_json
def replay(file: Path, out: Path | None, code: str | None, force: bool, as_json: bool) -> int:
    """Decode a recorded run again, from the sums in its trace alone."""
    from mac.runs.replay import replay

    if not out:
        options.warn_if_given("force", "without --out")
    with working(as_json, delivered=False), progress_bar("decoding"):
        report = replay(file, code, out, force)
    return print_report(report, as_json)
