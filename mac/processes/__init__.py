"""A run in real processes, one for each node.

The `launcher` starts them, starts again those that are killed, and hears their events over pipes.
`node_process` is the program that each of them runs. It ends when the launcher's pipe closes.
In an encoder's place there may be a `program` of the user's, which `programs` looks after.
"""
