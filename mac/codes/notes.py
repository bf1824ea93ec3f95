"""Writes notes for the user when blocks are too short for a code, or it suits repair badly."""

from typing import NamedTuple

from mac.codes.codebook import CodebookCode
from mac.codes.cooperative.code import CooperativeCode
from mac.codes.interface.base import Code
from mac.codes.table.code import TableCode
from mac.codes.three_stage import SHORTEST_BITS, ThreeStage
from mac.codes.two_stage import TwoStage


class Note(NamedTuple):
    """One sentence for the user: a `finding`, and perhaps a `remedy`, which may name flags."""

    finding: str
    remedy: str = ""

    def __str__(self) -> str:
        return f"{self.finding}; {self.remedy}." if self.remedy else f"{self.finding}."


class Fallback(NamedTuple):
    """The simpler `code` that sends the blocks of fewer than `shortest` bits for another code."""

    code: Code
    shortest: int


def fallback_of(code: Code) -> Fallback | None:
    """Return the code's fallback for short blocks, if it has one."""
    if isinstance(code, CooperativeCode):
        return Fallback(code.fallback, code.shortest)
    return Fallback(TwoStage(), SHORTEST_BITS) if isinstance(code, ThreeStage) else None


def fallback_notes(
    code: Code, longest: int, last: int | None = None, remedy: str = ""
) -> list[Note]:
    """Return a note if all blocks, or only the last, are so short that the fallback sends them.

    `longest` and `last` are the lengths of the longest and the last block, in bits.
    """
    fallback = fallback_of(code)
    if not fallback or not 0 < (last or longest) < fallback.shortest:
        return []
    size = f"{fallback.shortest:,} bits"
    if fallback.shortest >= 8:
        size += f" ({-(-fallback.shortest // 8):,} bytes per user)"
    if longest < fallback.shortest:
        used = f"The code {fallback.code.name} ran in the place of {code.name}"
        return [Note(f"{used}, which runs only on blocks of at least {size}", remedy)]
    used = f"The last block was sent by the code {fallback.code.name}"
    return [Note(f"{used}, because {code.name} runs only on blocks of at least {size}")]


def repair_notes(code: Code, block_bits: int) -> list[Note]:
    """Return a note if one wrong sum spoils much of a block, which makes repair costly."""
    if isinstance(code, CooperativeCode):
        spreads = block_bits >= code.shortest
    elif isinstance(code, CodebookCode):  # a block is then one long number in another base
        spreads = any(size.bit_count() > 1 for size in code.sizes)
    else:
        spreads = isinstance(code, TableCode)
    if not spreads:
        return []
    better = {2: "the code in examples/repeat_ties.py", 3: "three-stage"}.get(code.users)
    remedy = f"{better} keeps its errors local, and is the better choice under noise"
    return [
        Note(
            f"The code {code.name} suffers under repair: one wrong sum spoils much of a block, "
            "which must then be sent again, and that about halves the rate",
            remedy if better else "",
        )
    ]
