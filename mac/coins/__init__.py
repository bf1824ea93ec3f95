"""Implements Zhai's search for three forged coins, and makes it general for any number of them.

A weighing tells how many forged coins a set holds. Stage 0 halves the coins until each forged one
has a pile to itself (`piles.py`). Its place in the pile is then a message, and the scale is an
adder channel: for each slot of a code, the search weighs the coins whose encoders would send 1. The
code's decoder turns the results into the places.

`encoders.py` does that with any code that has a user for each pile. `greedy.py` does it with the
rule of `greedy`, which needs no encoders and takes any number of unequal piles. `search.py` chooses
between them, and `stats.py` gives the mean number of weighings. `static.py` is a baseline for three
coins, whose weighings are all fixed beforehand.
"""
