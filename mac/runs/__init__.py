"""Carries out whole runs, as the command line and the Python API offer them.

`local` runs all nodes on one machine. It opens and checks everything in `preflight`, and then
`execute` hands the run to real processes or to the simulation. `remote` runs a single node, and
`replay` decodes a recorded trace. In each case a `reporter` listens to the channel's events and
builds the `report`, to which `notes` adds explanations. Only a local run has the inputs, so only it
can count wrong bits, in `damage`.

`command` writes a run as a shell command, and `code_analysis` has `verify` and `explain`.
"""
