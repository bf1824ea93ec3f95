"""Defines `mac codes`, which lists the codes."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import click

from mac.cli import options
from mac.cli.output import print_json, print_note, print_table, working
from mac.common import defaults
from mac.common.progress import progress_bar
from mac.common.users import FAMILIES, MAX_USERS, MIN_USERS, Users
from mac.errors import BadInput

if TYPE_CHECKING:
    from mac.codes.interface.base import Code


class _Row(NamedTuple):
    """A code or a bound. `measured` says that its rate comes from a sample, and is not exact."""

    name: str
    users: int
    rate_per_user: float | None
    measured: bool = False

    def to_json(self) -> dict[str, object]:
        return {"name": self.name, "users": self.users, "rate_per_user": self.rate_per_user}

    def cells(self) -> tuple[object, ...]:
        if not (rate := self.rate_per_user):
            return self.name, self.users, "unknown", "unknown"
        if self.measured:
            return self.name, self.users, f"{rate:.3f}", f"{self.users * rate:.3f}, measured"
        return self.name, self.users, f"{rate:.4f}", f"{self.users * rate:.4f}"


@click.command("codes")
@click.option("--users", type=int, metavar="K", help="List only what applies to this many users.")
@options.as_json
def command(users: int | None, as_json: bool) -> None:
    """List the codes with their rates, and theoretical rate bounds."""
    from mac.analysis.bounds import reference_lines

    Users.of(users)
    with working(as_json), progress_bar("loading the codes"):
        codes = [row for row in _codes(users) if users in (None, row.users)]
    bounds = [
        _Row(name, number, rate)
        for number in ([users] if users else [defaults.USERS, MIN_USERS])
        for name, rate in reference_lines(number).items()
    ]
    tables = {"code": codes, "bound": bounds}
    if as_json:
        listed = {f"{title}s": list(map(_Row.to_json, table)) for title, table in tables.items()}
        print_json({**listed, "measured": [row.name for row in codes if row.measured]})
        return
    for title, table in tables.items():
        print_table([title, "users", "rate per user", "sum rate"], map(_Row.cells, table))
        print()
    if not users:
        families = " and ".join(FAMILIES)
        print(f"The codes {families} take {MIN_USERS} to {MAX_USERS} users; try --users 5.")


def _codes(users: int | None) -> Iterator[_Row]:
    """Yield the built-in and the installed codes, with the families at so many users."""
    from mac.loading import BUILT_IN, installed, open_code

    for short_name in [*BUILT_IN, *installed()]:
        name = Users(users).choose(short_name)
        try:
            with open_code(name) as code:
                yield _row(name, code)
        except BadInput as error:
            print_note(f"left out {name}: {error}")


def _row(name: str, code: "Code") -> _Row:
    from mac.codes.interface.traits import traits_of

    rate = None if code.rate_per_user is None else float(code.rate_per_user)
    return _Row(name, code.users, rate, traits_of(code).has_measured_rate)
