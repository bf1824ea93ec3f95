"""Implements cooperative codes, whose encoders together send what only they know.

Each encoder holds a *symbol*, a letter for its bits that the decoder cannot yet tell. After a sum,
the possible combinations of symbols can fall into groups that share no symbol. Each encoder knows
the true group from its own symbol, so all share a secret. They push it on a stack that is the same
for all (`stack.py`), and pop from that stack the choices that cost no slot: which *rule* (kind of
slot) to play, which user takes which *role* (part in the rule), and whether all invert their bits.
Those choices shape the next sums, and so the secret reaches the decoder. A code is a small file of
rules (`rules.py`), which `machine.py` turns into arrays.
"""
