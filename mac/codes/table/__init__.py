"""Implements finite-state feedback codes that are given as tables.

A table is parsed (`format.py`), proven to be zero-error (`proof.py`) and given its rate
(`rate.py`). To run, it is flattened into arrays (`machine.py`). Many copies of that machine, called
lanes, carry a block side by side (`lanes.py`), and the users then take turns to send the few bits
that the lanes left unread (`tail.py`). `code.py` joins these parts into a `Code`.
"""
