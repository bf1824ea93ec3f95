"""Loads the codes that a plan's keys `code`, `users` and `shares` name together.

The number of users and the shares are part of a code's name, so a point needs only that name.
"""

import os
import re
from collections.abc import Iterable, Sequence
from itertools import chain, count, product
from numbers import Real
from pathlib import Path

from mac.codes.interface.base import AnyCode, Code
from mac.common.users import ANY_USERS, Shares, Users, checked_shares, shares_text
from mac.errors import BadInput
from mac.loading import check_users, is_built_in, open_code


def is_one_ratio(values: Iterable[object]) -> bool:
    """Return whether a list under `shares` is one ratio like [2, 1], and not a list of ratios."""
    return all(re.fullmatch(r"\d+(\.0)?", str(value).strip()) for value in values)


def shares_in(value: object) -> Shares:
    """Return the shares that one value of a plan stands for, such as "2,1", "2:1" or [2, 1]."""
    if isinstance(value, Real) or re.fullmatch(r"\d+\.\d+", str(value).strip()):
        raise BadInput(
            f"shares: {value!s:.80} is a single number, which a spreadsheet may have made of a "
            'ratio; write a whole number for each user, in quotes, as in "2,1"'
        )
    if isinstance(value, str):
        if len({gap.strip() for gap in re.findall(r"(?<=\d)[\s,;:]+(?=\d)", value)}) > 1:
            raise BadInput(
                f"shares: {value!r:.80} is ambiguous, since it mixes separators; "
                'give each ratio its own quotes, as in ["1,1", "2,1"]'
            )
    elif isinstance(value, list | tuple) and is_one_ratio(value):
        value = ",".join(str(each).strip().removesuffix(".0") for each in value)
    return checked_shares(value)


def users_of(numbers: Sequence[int], ratios: Sequence[Shares]) -> list[Users]:
    """Return each choice of users that a plan's `users` and `shares` make. Either may be empty.

    Shares imply their number of users, so `users` beside them must list just those numbers.
    """
    if not ratios:
        return [Users(number) for number in numbers] or [ANY_USERS]
    for shares in ratios:
        if numbers and len(shares) not in numbers:
            raise BadInput(
                f"the shares {shares_text(shares)} are for {len(shares)} users, which users does "
                "not list; leave out users, since the shares imply it"
            )
    if lacking := set(numbers) - set(map(len, ratios)):
        raise BadInput(f"users lists {min(lacking)}, but none of the shares is for so many users")
    return [Users(len(shares), shares) for shares in ratios]


def load_codes(
    given: Sequence[AnyCode | None], choices: Sequence[Users], plan: Path | None, timeout: float
) -> dict[str, Code]:
    """Load each code for each choice of users, and return them by their names in the results.

    None stands for the default code. A built-in code has its full name, such as "greedy-5". A class
    or an object is named after itself, with a number added if that name is taken.
    """
    codes: dict[str, Code] = {}
    loaded: dict[object, Code] = {}
    for asked, users in product(given, choices):
        spec = users.choose(asked)
        if (key := spec if isinstance(spec, str) else id(spec)) not in loaded:
            source = spec
            if isinstance(spec, str):
                file, rest = locate_code(spec, plan)
                source = f"{file or ''}{rest}"
            with open_code(source, timeout) as code:
                loaded[key] = codes[_name(spec, code, [*codes, *given])] = code
        check_users(loaded[key], users)
    return codes


def _name(spec: AnyCode, code: Code, taken: Sequence[object]) -> str:
    if isinstance(spec, str):
        return code.name if is_built_in(spec) else spec
    names = chain([code.name], (f"{code.name} ({number})" for number in count(2)))
    return next(name for name in names if name not in taken and not is_built_in(name))


def locate_code(spec: str, plan: Path | None) -> tuple[Path | None, str]:
    """Split a code's spec, such as "my.py:Name", into the file's absolute path and the rest.

    The path is None if the spec names no file. A file beside the sweep's TOML file `plan` is
    preferred to one in the working folder.
    """
    match = re.fullmatch(r"(.+\.(?:json|py))(:\w+)?", spec, re.IGNORECASE)
    if not match:
        return None, spec
    beside = (plan.parent if plan else Path()) / match[1]
    return (beside if os.path.lexists(beside) else Path(match[1])).absolute(), match[2] or ""
