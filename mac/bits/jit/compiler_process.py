"""Runs the compiler in a child process, and has both ends of the connection to it.

Numba's settings hold for a whole process, and some are fixed once it is imported. With a process of
its own, a user's settings never reach a kernel, and ours never reach a user's own Numba code.
"""

import pickle
from functools import cache
from pathlib import Path
from threading import Lock

from mac.bits.jit.numba_defaults import import_numba
from mac.bits.jit.processor import target_machine
from mac.common.children import fork_server
from mac.common.children.child import ChildDied, Parent
from mac.common.imports import digest_of
from mac.errors import Failure

_asking = Lock()


@cache
def compiler_digest() -> str:
    """Return a digest of the compiler's own source files, as they were on the first call."""
    return digest_of(sorted(Path(__file__).parent.glob("*.py")))


def compile_in_child(recipe: bytes, may_retry: bool = True) -> tuple[str, str, bytes]:
    """Compile the `recipe` of a function and its signature.

    Return the child's `compiler_digest`, and the machine code's symbol name and object file. If
    the child dies, a new one is asked once more, if `may_retry`.
    """
    try:
        with _asking, fork_server.kept_child(__name__) as child:
            child.send(recipe)
            answer: tuple[str, str, bytes] | str = child.receive()
    except ChildDied as death:
        if may_retry:  # The process is kept between calls, and may have been killed meanwhile.
            return compile_in_child(recipe, may_retry=False)
        raise Failure(f"the compiler's process {death}") from None
    if isinstance(answer, str):
        raise TypeError(answer)
    return answer


def serve(parent: Parent) -> None:
    """Run the compiler's process: answer each recipe with its machine code, or with an error."""
    numba = import_numba()
    digest = compiler_digest()
    from mac.bits.jit.compiler import compile_kernel

    while True:
        function, signature = pickle.loads(parent.receive())
        try:
            parent.send((digest, *compile_kernel(function, signature, target_machine())))
        except (TypeError, numba.NumbaError) as error:  # The kernel breaks a rule.
            parent.send(str(error))
