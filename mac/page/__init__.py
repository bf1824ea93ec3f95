"""What a browser is given: plain ES modules and CSS in `static/`, with no build step.

The lab serves the `assets` as they are. `standalone` folds them and some data into a single file,
and `tables` makes what a notebook shows.
The modules only draw: every sum, clue and verdict comes from Python.
"""
