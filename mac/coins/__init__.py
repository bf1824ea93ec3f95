"""Zhai's search for three forged coins, on any three-user code.

Halving gives three `piles` with one forged coin each. Their offsets are then three messages, and
each `weighing` is a slot: `players` says which coins' encoders would send 1. `search` joins the two
stages. `stats` counts their weighings, by `formulas` where there are any. `static` is the
baseline whose weighings are fixed beforehand, by the arithmetic of a finite `field`.
"""
