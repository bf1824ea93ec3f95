"""Loads codes, and keeps the encoders and the decoder of a user's code from sharing state.

Other packages use only the names in `__init__.pyi`. Each is imported on first use, so a run of a
built-in code pays nothing for the rest.

Loading takes four steps, and `opening.py` calls each once:

1. `registry.py` finds what a name refers to. A built-in code, or one from a
   JSON file, runs only the product's own Python, and skips the next two steps.
2. `describing.py` loads a user's Python into a `Host`, which lists the code's attributes, runs its
   generators and checks what they yield. For a code in a file, only child processes do this.
3. `placing.py` chooses where the parties run: normally each in a child process (`party.py`).
4. The code is open for the length of a `with` block. The rest of the product sees only a
   `UserCode`, which passes each call to the right party, and does not know where that runs.

For `mac verify`, `answer_log` repeats a party's `questions` to see whether its answers change.
`shared_state` finds out whether a code has failed because its parties share state. A `CycleCode`
needs only one party, and only until `cycle_rule` has its table. `debugging` and `tracebacks` let
the author see what the code does.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
