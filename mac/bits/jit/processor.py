"""Says which processor the kernels are compiled for."""

import os
from functools import cache
from typing import Any

from llvmlite import binding


@cache
def processor() -> tuple[str, str]:
    """Return the name and the features of the processor to compile for.

    As in Numba, NUMBA_CPU_NAME=generic asks for code that runs on any processor of this kind.
    """
    name = os.environ.get("NUMBA_CPU_NAME") or binding.get_host_cpu_name()
    features = os.environ.get("NUMBA_CPU_FEATURES", "" if name == "generic" else None)
    return name, binding.get_host_cpu_features().flatten() if features is None else features


def target_machine() -> Any:
    """Return a new LLVM description of the processor, for emitting or loading code."""
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    return binding.Target.from_default_triple().create_target_machine(*processor(), 3, jit=True)
