"""Implements the code `greedy`, for any number of users. docs/greedy.md specifies it.

A *prefix* is the first bits of one user's message, and a *candidate* has a prefix for each user.
Every party keeps the same list of the candidates that fit the sums so far. Before each slot it tops
the list up with further message bits, and gives each prefix the bit to send that splits the list
evenly among the sums. The sum then crosses out every candidate that would have given another.

`rule.py` is that rule, as compiled loops over the arrays of `lists.py`. `party.py` runs it for one
encoder or the decoder, and `code.py` makes a `Code` of that. `prefixes.py` follows one block with
its prefixes written out.
"""
