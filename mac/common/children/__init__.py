"""Starts, talks to and ends child processes. No other package does any of these.

There are two kinds of child. A `Child` is a Python process that calls `serve(parent)` in one of the
product's modules, and exchanges pickled objects with its parent over a private socket. Pickles are
safe there, because both ends are the product's own. A `Program` is any command, of which only the
output and the exit status are known.

The caller's process is never forked: it may have threads, and on macOS a fork is unsafe anyway.
Nor is the user's script imported again, so it needs no `__main__` guard. A `Child` is either a
fresh interpreter or, on Linux, a fork of the `fork_server`, which has done the slow imports once.

No child outlives its parent. Each holds the reading end of the *lifeline*, a pipe to which the
parent never writes. The pipe closes however the parent ends, and the child then ends too.

A `Child` that dies leaves its reason in a second pipe, the *crash log*. Python's own complaints go
there while it starts, and later any uncaught exception and the place of any crash.
"""
