"""Draws figures from the rows of a sweep, or from a trace.

For a sweep, `spreadsheet.py` reads the rows back, `chart.py` decides what the figure shows, and
`panels.py` draws it, with the intervals of `estimates.py` and the predictions of `theory.py`. The
panels of `rates.py` and `region.py` have files of their own, and all share `marks.py` and
`scales.py`. A trace is drawn by `timeline.py`, or made into a web page by `trace_page.py`.
`canvas.py` loads Matplotlib, and `formats.py` saves figures. A file gets a `checksum`, so that only
our own unedited output is ever overwritten.
"""
