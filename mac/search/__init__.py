"""Searches for table codes and cooperative rules, by column generation for a linear program.

A *state* is what the decoder does not yet know (`states.py`), an *action* what the users send in
one slot, and a *column* one action in one state (`columns.py`). `column_generation.py` keeps a
*pool*, a limited set of states. In each search round it gives them values (`program.py`), and looks
for better actions by simulated annealing (`pricing.py`), guessing the values of states outside the
pool (`values.py`). `export.py` turns the best pool into a table or into rules, whose chances of
sending 1 `tuning.py` chooses. `proven.py` proves the result.
"""
