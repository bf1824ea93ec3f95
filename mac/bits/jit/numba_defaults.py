"""Imports Numba with its default settings, whatever the user has chosen for their own code."""

import os
from contextlib import chdir, nullcontext
from pathlib import Path
from typing import Any

from mac.bits.jit.processor import is_generic


def import_numba() -> Any:
    """Import and return Numba, so that it ignores its variables and any `.numba_config.yaml`.

    Only NUMBA_CACHE_DIR and NUMBA_CPU_NAME=generic still count. This changes the whole process for
    good, so it is only for processes that run no code of a user's.
    """
    kept = ("NUMBA_CACHE_DIR", "NUMBA_CPU_NAME") if is_generic() else ("NUMBA_CACHE_DIR",)
    for name in list(os.environ):
        if name.startswith("NUMBA_") and name not in kept:
            del os.environ[name]
    # Numba looks for the file in the working folder: on import, and again before each compilation.
    with chdir(Path(__file__).parent) if Path(".numba_config.yaml").exists() else nullcontext():
        import numba
    numba.config._config_fname = ""
    return numba
