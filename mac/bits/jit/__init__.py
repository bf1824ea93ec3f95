"""Turns inner loops into machine code once, and afterwards runs them without Numba.

Importing Numba and loading one of its cached functions takes longer than most runs do. So Numba is
used only as a compiler. A function marked `@compiled` is a `Kernel`. The first call with arguments
of new types looks for the kernel's machine code in the `cache`. If it is not there, its `recipe`
goes to the `compiler_process`, which imports Numba and makes it. Either way, the code is
then loaded with llvmlite alone.

A kernel takes whole numbers, C-contiguous arrays and tuples of these, and returns a whole number or
nothing. It cannot allocate arrays, and it checks no bounds. It may call other kernels, helpers
marked `@inlined`, and the processor's `instructions`. It uses those, and any constants, by their
own names and not as attributes of one of our modules.
"""

from mac.bits.jit.kernel import bind, compiled, load_kernel
from mac.bits.jit.marks import inlined

__all__ = ["bind", "compiled", "inlined", "load_kernel"]
