"""Users' codes: loading them, and keeping them to the model.

A JSON file becomes a codebook, a table or rules, which run the product's own code. Python is
trusted with nothing. `python_file` or `in_memory` puts it into a `Host`, which steps it and answers
in plain data. The rest of the product sees a `UserCode`, which passes each call to a host: to one
in a thread where the process is a single party, or (`apart`) to one process for each party.
"""
