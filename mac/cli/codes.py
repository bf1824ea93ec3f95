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

    @property
    def sum_rate(self) -> float | None:
        return self.rate_per_user and self.users * self.rate_per_user

    def cells(self) -> tuple[object, ...]:
        if not (self.rate_per_user and self.sum_rate):
            return self.name, self.users, "unknown", "unknown"
        sum_rate = f"{self.sum_rate:.3f}, measured" if self.measured else f"{self.sum_rate:.4f}"
        return self.name, self.users, f"{self.rate_per_user:.{4 - self.measured}f}", sum_rate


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
        print_json(
            {
                f"{title}s": [row._asdict() | {"sum_rate": row.sum_rate} for row in table]
                for title, table in tables.items()
            }
        )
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
