"""Measures a grid of settings, with the same counts on any workers and across interruptions.

A `plan` lists values for each axis, and every combination of them is a *point*. The blocks of a
point are cut into `chunks`, whose sizes and seeds depend only on their position. The `workers` run
the chunks in any order (`measure`), and each result is appended to the `journal`, from which a
sweep can resume. `point_progress` adds up a point's chunks in their proper order. `sweep` drives
all this, and writes a table with one of the `rows` for each point.
"""
