"""Writes warnings for the user: blocks too short for a code, or a code ill-suited to `--repair`."""

from typing import NamedTuple

from mac.codes.interface.base import Code
from mac.codes.interface.traits import sender_of, traits_of
from mac.codes.recommended import BEST_UNDER_REPAIR
from mac.common.option_names import typed


class Note(NamedTuple):
    """A remark to show the user: a `finding`, and perhaps a `remedy` such as an option to set."""

    finding: str
    remedy: str = ""

    def __str__(self) -> str:
        return f"{self.finding}; {self.remedy}." if self.remedy else f"{self.finding}."


def fallback_notes(
    code: Code, longest: int, last: int | None = None, remedy: str = ""
) -> list[Note]:
    """Return a note if blocks are too short for the code, so that a simpler one sends them.

    `longest` and `last` are the lengths of the longest and the last block, in bits. `remedy` is
    advice that is added if all blocks are too short. The list is empty if none is.
    """
    fallback, shortest = traits_of(code).fallback, traits_of(code).shortest
    if not fallback or not 0 < (last or longest) < shortest:
        return []
    size = f"{shortest:,} bits"
    if shortest >= 8:
        size += f" ({-(-shortest // 8):,} bytes per user)"
    if longest < shortest:
        used = f"The code {fallback.name} ran in the place of {code.name}"
        return [Note(f"{used}, which runs only on blocks of at least {size}", remedy)]
    used = f"The last block was sent by the code {fallback.name}"
    return [Note(f"{used}, because {code.name} runs only on blocks of at least {size}")]


def unprotected_notes(code: Code) -> list[Note]:
    """Return a warning for a run with unrepaired channel faults, if those end a block early."""
    if not traits_of(code).stops_on_error:
        return []
    return [
        Note(
            f"One wrong sum spoils a block of {code.name} and ends it early, so the rate counts "
            "bits that were never sent",
            f"{typed(arq=True)} sends such blocks again, and against heavy noise "
            f"{typed(repair=True)} works",
        )
    ]


def repair_notes(code: Code, block_bits: int) -> list[Note]:
    """Return a warning if `--repair`, which corrects errors by feedback, suits this code badly.

    That is so if one wrong sum spoils much of a block of `block_bits` bits. Else the list is empty.
    """
    if not traits_of(sender_of(code, block_bits)).spreads_errors:
        return []
    better = BEST_UNDER_REPAIR.get(code.users)
    remedy = f"{better} keeps its errors local, and is the better choice under noise"
    if traits_of(code).stops_on_error:
        return [
            Note(
                f"One wrong sum spoils the rest of a block of {code.name}, which repair must then "
                "send again by a slower code",
                f"{typed(arq=True)} does better if most blocks are spared, and under heavy noise "
                f"so does {better or 'tdma'} with repair",
            )
        ]
    return [
        Note(
            f"The code {code.name} suffers under repair: one wrong sum spoils much of a block, "
            "which must then be sent again, and that about halves the rate",
            remedy if better else "",
        )
    ]
