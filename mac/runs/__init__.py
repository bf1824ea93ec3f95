"""Whole jobs, as the command line and the Python API offer them.

`local` is a run on one machine: after its `preflight` checks, `execute` hands a setup to the
launcher or to the simulation. `remote` is one node by itself, and `replay` decodes a trace. Each
listens to the channel's events and ends in a `report`. Only a local run has the inputs, to count
the `damage`. `command` spells a run as a line for the shell, and `notes` says what
really ran. `questions` are about a code alone.
"""
