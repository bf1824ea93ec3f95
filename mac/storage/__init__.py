"""Reads and writes the files of a transfer, and holds the one safe way to write any file.

An encoder reads its message from a source, which is a file or seeded random bytes. The channel
appends what it decodes to a `MessageStore` in the output folder, and may record its events in a
trace. The store's progress and the trace are both journals: files of JSON lines that stay readable
if the writer is killed. An endless stream stores nothing, and only counts errors. Every command
checks and writes its output files through `safe.py`.
"""
