"""Implements cooperative codes, whose encoders together send what only they know.

After a sum, the tuples that may have given it can fall into groups that share no symbol. Each
encoder knows the true group from its own symbol, so all share a secret. They push it on a stack
that is the same for all (`stack.py`), and pop from that stack the choices that cost no slot: which
rule to play, who takes which role, and whether all invert their bits. Those choices shape the next
sums, and so the secret reaches the decoder.

A code is a small file of rules (`rules.py`), which `machine.py` turns into arrays. The encoders
play the rules (`forward.py`), and keep the symbols that wait for a slot in pools (`pools.py`). At
the end of a block they send what is left on the stacks (`ending.py`), and the decoder undoes the
slots from last to first (`backward.py`). `code.py` joins these parts into a `Code`, `proof.py`
shows that every slot can be undone, and `rate.py` computes the rate. docs/cooperative.md explains
the idea with an example.
"""
