"""Holds the codes, with a file or folder for each. `two_stage.py` is the one to read first.

A code is an encoder and a decoder, written as generators over rounds; the package `interface`
defines that. Nothing here knows of processes or of users' files: `mac.loading` finds a code by its
name, and hosts one that a user has written.
"""
