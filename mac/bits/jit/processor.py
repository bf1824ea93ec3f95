"""Says which processor the kernels are compiled for."""

import os
from functools import cache
from typing import Any

from llvmlite import binding


def is_generic() -> bool:
    """Return whether NUMBA_CPU_NAME=generic asks for code that runs on any processor of this kind.

    Any other name is ignored, since code for another processor could crash on this one.
    """
    return os.environ.get("NUMBA_CPU_NAME") == "generic"


@cache
def processor() -> tuple[str, str]:
    """Return the name and the features of the processor to compile for."""
    if is_generic():
        return "generic", ""
    return binding.get_host_cpu_name(), binding.get_host_cpu_features().flatten()


def target_machine() -> Any:
    """Return a new LLVM description of the processor, for emitting or loading code."""
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    return binding.Target.from_default_triple().create_target_machine(*processor(), 3, jit=True)
