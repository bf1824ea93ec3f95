"""Implements Zhai's search for three forged coins, on any code for three users.

A weighing tells how many forged coins a set holds. Stage 0 halves the coins until three piles hold
one forged coin each. The offsets of those coins in their piles are then three messages, and the
scale is an adder channel: for each slot of the code, the search weighs the coins whose encoders
would send 1. The code's decoder turns the results into the offsets.

`stats.py` counts the weighings that the search takes. `static.py` is a baseline whose weighings are
all fixed beforehand.
"""
