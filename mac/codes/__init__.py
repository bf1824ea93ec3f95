"""Holds the codes, with a file or folder for each. `two_stage.py` is the one to read first.

A code is an encoder and a decoder, written as generators over rounds; the package `interface`
defines that. `registry.py` finds a code by its name, either among the built-in ones or, through the
package `plugins`, in a user's file.
"""
