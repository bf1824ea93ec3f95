"""Holds what runs in real processes and simulated runs have in common.

Both build their nodes with the functions in `assembly.py`, from a state machine, its files and its
faults. Both are given a `RunSetup`, which describes the whole run and remembers which faults have
happened, so that a restarted node does not suffer them again.
"""
