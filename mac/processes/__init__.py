"""Runs a transfer in real processes, one for each node.

The `launcher` starts the nodes, restarts those that are killed, and receives their events. Each
runs `node_process`, and the two talk in the terms of `orders`. A user may put a program of their
own in an encoder's place; `programs` starts those and carries out their faults.

`workers` starts processes of another kind, which each carry out whole runs.
"""

PRELOAD = "mac.processes.node_process:preload"
"""The function by which the fork server loads all that the nodes of a run will need."""
