"""Lists the built-in codes, and finds what the name of a code refers to.

Loading may run Python, so a name must never come from a peer.
"""

import pickle
import sys
from collections.abc import Callable
from pathlib import Path
from pkgutil import resolve_name

from mac.codes.interface.base import Code, Origin, Packed
from mac.codes.interface.layout import widths_of
from mac.codes.interface.traits import Traits, traits_of
from mac.common.users import FAMILIES, Users, family_member, lowest_terms, shares_text
from mac.errors import BadInput


def _built_in(maker: str, *arguments: str) -> Callable[..., Code]:
    """Return a function that imports and makes a code, so that a run imports only its own.

    A family's function may be given the users' shares.
    """
    return lambda *shares: resolve_name(f"mac.codes.{maker}")(*arguments, *shares)


BUILT_IN: dict[str, Callable[..., Code]] = {
    "tdma": _built_in("tdma:Tdma"),
    "chang-weldon": _built_in("chang_weldon:ChangWeldon"),
    "two-stage": _built_in("two_stage:TwoStage"),
    "three-stage": _built_in("three_stage:ThreeStage"),
    "searched": _built_in("table.code:searched"),
    "cooperative": _built_in("cooperative.code:built_in", "cooperative"),
    "gaarder-wolf": _built_in("gaarder_wolf:GaarderWolf"),
    "cooperative-2": _built_in("cooperative.code:built_in", "cooperative-2"),
    "greedy": _built_in("greedy.code:Greedy"),
}
ENTRY_POINT_GROUP = "adder_mac.codes"


def is_product_code(code: Code) -> bool:
    """Return whether `code` is implemented by adder-mac itself, and runs no Python of a user's."""
    kind = type(code)
    # A class that is defined by `exec`, as in a doctest, can have any module's name.
    return kind.__module__.startswith("mac.codes.") and (
        getattr(sys.modules.get(kind.__module__), kind.__name__, None) is kind
    )


def built_in(name: str) -> Code | None:
    """Return the built-in code of this name, such as "two-stage" or "greedy-5", or else None."""
    if member := family_member(name):
        family, shares = member
        code = BUILT_IN[family](shares)
    elif name in BUILT_IN:
        code = BUILT_IN[name]()
    else:
        return None
    code.origin = Origin(spec=code.name)
    return code


def is_built_in(name: str) -> bool:
    """Return whether a built-in code has this name, so that loading it runs no user's Python."""
    try:
        return name in BUILT_IN or family_member(name) is not None
    except BadInput:
        return False


def built_in_for(users: int) -> dict[str, Code]:
    """Return the built-in codes for so many users with equal shares, by their short names."""
    codes = {name: built_in(Users(users).choose(name)) for name in BUILT_IN}
    return {name: code for name, code in codes.items() if code and code.users == users}


def check_users(code: Code, users: Users) -> None:
    """Raise `BadInput` unless the code is for these users. The error names the codes that are."""
    if users.number and users.number != code.users:
        problem = f"the code {code.name} is for {code.users} users, not {users.number}"
        if users.noun:
            problem = (
                f"{code.name} needs {code.users} {users.noun}, one per user, not {users.number}"
            )
        names = ", ".join(built_in_for(users.number))
        raise BadInput(f"{problem}; for {users.number} users, choose from {names}")
    if users.shares and users.shares != (own := lowest_terms(widths_of(code, code.block_bits))):
        raise BadInput(
            f"the code {code.name} has the shares {shares_text(own)}, not "
            f"{shares_text(users.shares)}; for those, choose from {', '.join(FAMILIES)}"
        )


def built_in_traits(name: str) -> Traits:
    """Return the traits of the built-in code of this name, or the defaults for any other name."""
    code = is_built_in(name) and built_in(name)
    return traits_of(code) if code else Traits()


def installed() -> dict[str, str]:
    """Return the `module:Name` of each code that another installed package offers, by its name."""
    from importlib.metadata import distributions

    # Imports ignore what is not a string, but `entry_points` fails on it. An earlier folder wins.
    packages = [*distributions(path=[each for each in sys.path if isinstance(each, str)])][::-1]
    points = (
        point for each in packages for point in each.entry_points.select(group=ENTRY_POINT_GROUP)
    )
    return {point.name: point.value for point in points if not is_built_in(point.name)}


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
    if ours := built_in(spec):
        return ours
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
