"""Writes a run as a `mac run` command for a POSIX shell."""

import os
import shlex
from collections.abc import Mapping
from itertools import groupby

from mac.common.option_names import flag_of


def run_command(options: Mapping[str, object]) -> str:
    """Return the `mac run` command for these keywords of `mac.run`, without None and False."""
    words = ["mac", "run"]
    for key, value in options.items():
        flag = flag_of(key)
        if isinstance(value, Mapping):
            value = [f"{user}={command}" for user, command in value.items()]
        if isinstance(value, list | tuple):
            words += [word for each in value for word in (flag, str(each))]
        elif value is not None and value is not False:
            words += [flag] if value is True else [flag, str(value)]
    return " ".join(map(_quoted, words))


def _quoted(word: str) -> str:
    """Return the word quoted for a shell, with its control characters written as escapes.

    A terminal would obey raw control characters when the command is printed or pasted.
    """
    parts = []
    # The shell would drop a newline from the end of $(...).
    for plain, characters in groupby(word, lambda each: each.isprintable() or each == "\n"):
        text = "".join(characters)
        octal = "".join(f"\\{byte:03o}" for byte in os.fsencode(text))
        parts.append(shlex.quote(text) if plain else f"\"$(printf '{octal}')\"")
    return "".join(parts) or "''"
