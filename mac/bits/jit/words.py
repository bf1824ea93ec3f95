"""The constants and the processor's instructions with which kernels work on 64-bit words."""

from typing import Any

import numpy as np

from mac.bits.jit.marks import Instruction

Word = np.uint64

ZERO, ONE = Word(0), Word(1)
WIDTH, LAST = Word(64), Word(63)

# These can be called only inside a kernel. instructions.py describes them.
count_ones: Any = Instruction("count_ones")
swap_bytes: Any = Instruction("swap_bytes")
high_product: Any = Instruction("high_product")
extract: Any = Instruction("extract")
deposit: Any = Instruction("deposit")

# These work on vectors of so many small integers. lanes.py describes them.
LANES = 32
load_lanes: Any = Instruction("load_lanes")
store_lanes: Any = Instruction("store_lanes")
pick_bits: Any = Instruction("pick_bits")
fill_lanes: Any = Instruction("fill_lanes")
multiply_lanes: Any = Instruction("multiply_lanes")
add_lanes: Any = Instruction("add_lanes")
subtract_lanes: Any = Instruction("subtract_lanes")
dot_lanes: Any = Instruction("dot_lanes")
