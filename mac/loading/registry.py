"""Lists the built-in codes, and finds what the name of a code refers to.

Loading may run Python, so a name must never come from a peer.
"""

import pickle
import sys
from collections.abc import Callable
from pathlib import Path
from pkgutil import resolve_name

from mac.codes.interface.base import Code, Origin, Packed
from mac.codes.interface.traits import Traits, traits_of
from mac.errors import BadInput


def _built_in(maker: str, *arguments: str) -> Callable[[], Code]:
    """Return a function that imports and makes a code, so that a run imports only its own."""
    return lambda: resolve_name(f"mac.codes.{maker}")(*arguments)


BUILT_IN = {
    "tdma": _built_in("tdma:Tdma"),
    "chang-weldon": _built_in("chang_weldon:ChangWeldon"),
    "two-stage": _built_in("two_stage:TwoStage"),
    "three-stage": _built_in("three_stage:ThreeStage"),
    "searched": _built_in("table.code:searched"),
    "cooperative": _built_in("cooperative.code:built_in", "cooperative"),
    "gaarder-wolf": _built_in("gaarder_wolf:GaarderWolf"),
    "cooperative-2": _built_in("cooperative.code:built_in", "cooperative-2"),
}
ENTRY_POINT_GROUP = "adder_mac.codes"


def is_product_code(code: Code) -> bool:
    """Return whether `code` is implemented by adder-mac itself, and runs no Python of a user's."""
    kind = type(code)
    # A class that is defined by `exec`, as in a doctest, can have any module's name.
    return kind.__module__.startswith("mac.codes.") and (
        getattr(sys.modules.get(kind.__module__), kind.__name__, None) is kind
    )


def built_in_traits(name: str) -> Traits:
    """Return the traits of the built-in code of this name, or the defaults for any other name."""
    return traits_of(BUILT_IN[name]()) if name in BUILT_IN else Traits()


def installed() -> dict[str, str]:
    """Return the `module:Name` of each code that another installed package offers, by its name."""
    from importlib.metadata import distributions

    # Imports ignore what is not a string, but `entry_points` fails on it. An earlier folder wins.
    packages = [*distributions(path=[each for each in sys.path if isinstance(each, str)])][::-1]
    points = (
        point for each in packages for point in each.entry_points.select(group=ENTRY_POINT_GROUP)
    )
    return {point.name: point.value for point in points if point.name not in BUILT_IN}


def find(spec: str | Packed) -> Code | str | Packed:
    """Return the code if it is the product's own, and otherwise where a user's Python is found.

    That is "module:Name", "path.py:Name" or a pickled copy. Raise BadInput for an unknown name.
    """
    if isinstance(spec, Packed):
        if not spec.is_table:
            return spec
        code: Code = pickle.loads(spec.data)  # The process that started this one has sent it.
        code.origin = Origin(packed=spec)
        return code
    if spec in BUILT_IN:
        code = BUILT_IN[spec]()
        code.origin = Origin(spec=spec)
        return code
    if "\0" in spec:
        raise BadInput(f"the name of a code cannot hold a zero byte, as {spec!r:.200} does")
    if spec.lower().endswith(".json"):
        from mac.loading.json_file import load_json_code

        return load_json_code(Path(spec))
    named = spec if ":" in spec else installed().get(spec, "")
    target = f"{spec}:" if spec.lower().endswith(".py") else named
    if not target.rpartition(":")[0]:
        raise BadInput(
            f"unknown code {spec!r:.200}; use {', '.join([*BUILT_IN, *installed()])}, "
            "a .json file, path.py:Name or module:Name"
        )
    return target
