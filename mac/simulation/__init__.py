"""Simulates a run in one process, on a virtual clock.

The nodes are the same ones that sockets drive. The node with the earliest message or deadline acts
next, and the clock jumps to that time. So waiting takes no real time, and the seed replays a run
exactly.
"""
