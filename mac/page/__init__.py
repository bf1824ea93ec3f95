"""Holds what a browser is given: plain ES modules and CSS in `static/`, with no build step.

The lab serves those files as they are (`assets.py`). `standalone.py` folds them and some data into
a single HTML file, and `tables.py` makes the HTML that a notebook shows. The JavaScript only draws:
every sum, clue and verdict is computed in Python.
"""
