"""Compiles and caches all just-in-time routines, when run as `python -m mac.nodes.precompile`.

The Docker image does this while it is built, so that no container waits for the compiler.
"""

from mac.bits import kernels
from mac.codes.cycle.candidates import FRESH, Move
from mac.codes.cycle.rule import CycleCode
from mac.codes.interface.slotwise import Slots
from mac.loading import BUILT_IN, load_code
from mac.nodes.assembly import warm_up
from mac.search.column_generation import Limits, search


class _Ties(CycleCode):
    users = 2

    def next_bit(self, role: int, sent: Slots, sums: Slots) -> Move:
        return sent[0] * (role == 1) if sums else FRESH


def main() -> None:
    """Fill the compiler's cache by warming up each built-in code and running tiny searches."""
    for name in BUILT_IN:
        warm_up(load_code(name), 2 * kernels.WORTH_COMPILING, None)
    # A small table, such as a cycle's, has narrower keys than `searched`, and so other kernels.
    load_code(_Ties).warm_up()
    for cooperative in (False, True):
        limits = Limits(3, candidates=4, states=8, rounds=2, seed=0, cooperative=cooperative)
        list(search(limits, lambda: False))


if __name__ == "__main__":
    main()
