"""Runs a sweep's chunks: in this process, in a pool of processes, or on a Dask cluster.

Each of the three is a generator function. It takes tasks from an iterator whenever it has room for
them, and yields their outcomes in any order. `choice` picks one for each point.
"""
