"""Campaigns of random runs under mixed faults, for any code or encoder.

The `campaign` takes `scenario`s that it `draw`s from a seed to the `judge`, which holds each run
against the same one on clean links. It will `shrink` one that fails until nothing can be left out.
"""
