"""Turns a user's rule for one cycle of slots into a proven table code.

The user writes only the encoders' rule, as a `CycleCode` (`rule.py`). `unroll.py` plays that rule
for every sequence of sums, which gives a table and with it the decoder. `candidates.py` follows the
ways in which the users can have given those sums. `code.py` runs the table as any other is run.
"""
