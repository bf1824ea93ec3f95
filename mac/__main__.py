"""Runs the `mac` command, for `python -m mac`."""

from mac.cli import main

main()
