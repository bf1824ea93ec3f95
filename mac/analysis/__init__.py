"""Answers questions about a code: is it zero-error, what happens in a block, how good is a rate.

Most answers come from running the code itself on a clean channel. `verify` sends every tuple of
short messages, one message per user, and checks the inputs and sums against the model. `explain`
sends one block and describes it slot by slot. For codes that treat a block's bit positions one by
one, `positions.py` works out what each sum reveals, which pages and logs then show. `bounds.py`
gives the rates to compare with, and `intervals.py` the uncertainty of a measured one.
"""
