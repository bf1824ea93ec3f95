"""Options that several commands share."""

import click

as_json = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
code = click.option(
    "--code",
    default="two-stage",
    show_default=True,
    metavar="CODE",
    help="A built-in name, a .json file, path.py:Name or module:Name.",
)
