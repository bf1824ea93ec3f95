"""Sends the table of a `CycleCode` to the user's other processes, so that none runs its Python."""

import pickle

from mac.codes.cycle.code import UnrolledCode
from mac.codes.cycle.unroll import Cycle
from mac.codes.interface.base import Packed


def pack_table(code: UnrolledCode) -> Packed:
    """Return a copy of the code, which `unpack_table` loads."""
    contents = code.name, Cycle(code.table, code.leaves), code.block_bits, code.batch_bits
    return Packed(pickle.dumps(contents), is_table=True)


def unpack_table(packed: Packed) -> UnrolledCode:
    """Return the code of which the process that started this one has sent a copy."""
    code = UnrolledCode(*pickle.loads(packed.data))
    code.origin = code.origin._replace(packed=packed)
    return code
