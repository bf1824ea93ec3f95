"""Loads users' own codes, and holds them to the model: no party may see another's state.

A JSON file becomes a codebook, a table or cooperative rules, all of which run the product's own
Python. A code written in Python comes from a file (`python_file`) or from the caller's memory
(`in_memory`). It is put into a `Host`, which runs its generators and checks what they yield. Each
party has a host of its own, normally in a child process (`party`). The rest of the product sees
only a `UserCode`, which passes each call to the right party, and does not know where that runs.

For `mac verify`, `answer_log` repeats a party's `questions` to see whether its answers change.
`shared_state` finds out whether a code has failed because its parties share state. A `CycleCode`
needs only one party, and only until `cycle_rule` has its table. `debugging` and `tracebacks` let
the author see what the code does.
"""
