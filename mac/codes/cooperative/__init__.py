"""Implements cooperative codes, whose encoders together send what they know and the decoder lacks.

From a sum and its own bits, each encoder can sometimes deduce the same fact, which the decoder
cannot. All encoders push such facts on identical stacks (`stack.py`). They pop that shared data to
make joint choices: which kind of slot to play next, which user does what in it, and whether all
invert their bits. Those choices shape the next sums, and so the facts reach the decoder without
slots of their own.

A code is a small file of *rules*, one for each kind of slot (`rules.py`), which `machine.py` turns
into arrays.
"""
