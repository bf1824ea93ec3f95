"""A network simulator for the multiple-access adder channel with feedback.

The public API is the names in `__init__.pyi`. Each is imported on first use, which keeps start-up
short. `run` is the place to begin, and docs/architecture.md says how the packages fit together.
"""

import lazy_loader

from mac.common import started as _started  # noqa: F401 (it notes the time of this import)
from mac.version import __version__ as __version__

_import_name, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)


def __getattr__(name: str) -> object:
    try:
        return _import_name(name)
    except (ImportError, AttributeError):
        if name in __all__:  # on Windows, say so in the place of a missing module's name
            from mac.common.system import check_system

            check_system()
        raise
