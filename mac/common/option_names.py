"""Names an option as the user types it: as a flag of a command, or as a keyword in Python."""

import os

_IN_A_COMMAND = "MAC_COMMAND"  # an environment variable, so that child processes inherit it

_IRREGULAR_FLAGS = {
    "faults": "--fault",
    "texts": "--text",
    "encoders": "--encoder",
    "random_bytes": "--bytes",
    "random_blocks": "--blocks",
}


def flag_of(keyword: str) -> str:
    """Return the command-line flag that stands for this keyword of the Python API."""
    return _IRREGULAR_FLAGS.get(keyword, "--" + keyword.replace("_", "-"))


def use_flags() -> None:
    """Make the messages of this process and of its children name flags, and not keywords."""
    os.environ[_IN_A_COMMAND] = "1"


def option(keyword: str) -> str:
    """Return an option's name for a message: "--block-bits" in a command, or else "block_bits"."""
    return flag_of(keyword) if _IN_A_COMMAND in os.environ else keyword


def typed(**options: object) -> str:
    """Return options and values for a message, like "--arq --seed 1" or "arq=True, seed=1"."""
    if _IN_A_COMMAND not in os.environ:
        return ", ".join(f"{keyword}={value!r}" for keyword, value in options.items())
    return " ".join(
        flag_of(keyword) if value is True else f"{flag_of(keyword)} {value}"
        for keyword, value in options.items()
    )
