"""Searches for table codes and cooperative rules, as a linear program with endless columns.

`states` are what the decoder does not yet know, and a column is one action in one state. In each
round of `column_generation` the `program` gives the states their `values`, and `pricing` looks for
better actions. `export` turns the best pool into a table or, with `tuning`, into rules, as the
`goal` says, and the `keeper` has it proven.
"""
