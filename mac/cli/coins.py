"""Defines `mac coins find` and `mac coins stats`, for the search for three forged coins."""

from __future__ import annotations

import re
import sys
from collections.abc import Iterable
from contextlib import nullcontext
from itertools import count, groupby
from math import log2
from typing import TYPE_CHECKING

import click

from mac.cli import options
from mac.cli.output import print_json, print_note, print_table, working
from mac.common import defaults
from mac.common.progress import progress_bar
from mac.common.wording import printable
from mac.errors import BadInput, Failure

if TYPE_CHECKING:
    from mac.coins.weighing import Scale, Weighing

# With more coins, `find` describes a weighing instead of listing it.
MAX_PRINTED_COINS = 256
MAX_PRINTED_FRACTION = 40


def number(value: object) -> int:
    """Return the number of coins that a text such as 1000, 10^6 or 2^64 stands for."""
    from mac.coins.piles import MAX_EXPONENT

    match = re.fullmatch(r"(?:(2|10) ?(?:\^|\*\*) ?)?([0-9]+)", str(value).strip())
    if not match:
        raise ValueError(f"{value!r} is not a number of coins; write it like 1000, 10^6 or 2^64")
    base, digits = match.groups()
    if len(digits) > MAX_EXPONENT or (base and int(digits) > MAX_EXPONENT):
        raise ValueError(f"the limit is 2^{MAX_EXPONENT} coins")
    return int(int(base) ** int(digits) if base else digits)


coins_option = click.option(
    "--coins", type=number, required=True, metavar="T", help="How many coins, like 1000 or 2^64."
)
static_option = click.option(
    "--static", is_flag=True, help="Fix all weighings beforehand, and use no code."
)


@click.group("coins")
def command() -> None:
    """Find three forged coins with a scale that counts them."""


@command.command()
@coins_option
@click.option("--forged", type=number, nargs=3, metavar="A B C", help="The coins to hide, from 1.")
@click.option("--interactive", is_flag=True, help="Ask for the result of each weighing.")
@static_option
@options.code
@options.as_json
def find(
    coins: int,
    forged: tuple[int, ...] | None,
    interactive: bool,
    static: bool,
    code: str,
    as_json: bool,
) -> None:
    """Find three forged coins with a scale that counts them, and show each weighing."""
    from mac.coins.parties import three_user_code
    from mac.coins.piles import checked_coins
    from mac.coins.search import MAX_LISTED_COINS, find_forged, notes_on_search
    from mac.coins.weighing import scale_for

    code = code or defaults.CODE
    if interactive == bool(forged):
        raise click.UsageError("give either --forged A B C or --interactive")
    if interactive and coins > MAX_LISTED_COINS:
        raise BadInput(
            f"--coins can be at most {MAX_LISTED_COINS} with --interactive, "
            "which prints every coin to weigh"
        )
    with working(as_json, forged=None), progress_bar("weighing") if forged else nullcontext():
        scale = scale_for(checked_coins(coins), forged) if forged else _asking_scale()
        if static:
            options.warn_if_given("code", "with --static, which uses no code")
            finding, notes = find_forged(coins, scale, static=True), []
        else:
            loaded = three_user_code(code)
            finding, notes = find_forged(coins, scale, loaded), notes_on_search(loaded, coins)
        if forged and set(finding.forged) != set(forged):
            raise Failure(f"code {code} is not zero-error: it names the wrong coins")
    if as_json:
        print_json({"forged": finding.forged, "weighings": len(finding.weighings), "notes": notes})
        return
    if forged:
        _print_weighings(finding.weighings, listed=coins <= MAX_PRINTED_COINS)
    a, b, c = finding.forged
    print(f"The forged coins are {a}, {b} and {c}, found in {len(finding.weighings)} weighings.")
    for note in notes:
        print(printable(note))


@command.command()
@coins_option
@static_option
@options.code
@options.count(
    "--samples",
    1,
    None,
    defaults.COIN_SAMPLES,
    "How many triples to draw, if there are too many to try all.",
)
@options.seed
@options.as_json
def stats(coins: int, static: bool, code: str, samples: int, seed: int, as_json: bool) -> None:
    """Show the mean and the worst number of weighings that it takes to find three forged coins.

    The adaptive search, which chooses each weighing from the earlier results, is shown beside the
    static one, which fixes all weighings beforehand.
    """
    from mac.coins.static import static_weighings
    from mac.coins.stats import coin_stats

    with working(as_json), progress_bar("counting weighings"):
        adaptive = coin_stats(coins, code or defaults.CODE, samples, seed)
        result = coin_stats(coins, static=True) if static else adaptive
    if static:
        options.warn_if_given("code", "on the static search, only on the adaptive one beside it")
    if adaptive.method != "sampling":
        for name in ("samples", "seed"):
            options.warn_if_given(name, f"here, since the {adaptive.method} needs no sample")
    fixed, notes = static_weighings(coins), adaptive.notes
    if as_json:
        fields = "code", "method", "interval", "worst", "paper_mean", "counting_bound", "rate"
        mean = result.mean if result.interval else str(result.mean)
        beside = {"static_weighings": fixed, "adaptive_mean": float(adaptive.mean), "notes": notes}
        print_json({"mean": mean} | {field: getattr(result, field) for field in fields} | beside)
        return
    shown = f"{float(result.mean):.4f}"
    if result.interval:
        low, high = result.interval
        shown += f" (95% interval {low:.2f} to {high:.2f}, {samples} samples)"
    elif len(str(result.mean)) <= MAX_PRINTED_FRACTION:
        shown += f" (exactly {result.mean})"
    rows = [
        ("code", result.code),
        ("method", result.method),
        ("mean weighings", shown),
        ("worst seen" if result.interval else "worst case", result.worst),
        ("paper's formula", f"{result.paper_mean:.4f} (for two-stage)"),
        ("counting bound", f"{result.counting_bound:.4f}"),
        ("rate", f"{result.rate:.4f}"),
        (
            "adaptive search",
            f"{float(adaptive.mean):.4f} weighings, a rate of {adaptive.rate:.4f}",
        )
        if static
        else ("static search", f"{fixed} weighings, a rate of {log2(coins) / fixed:.4f}"),
    ]
    print_table([], [*rows, *(("note", note) for note in notes)])


def _asking_scale() -> Scale:
    numbers = count(1)

    def ask(weighing: Weighing) -> int:
        print_note(f"Weighing {next(numbers)}, stage {weighing.stage}: {_runs(weighing)}")
        while True:
            print_note("How many of these are forged (0 to 3)?")
            line = sys.stdin.buffer.readline() if sys.stdin else b""
            if not line:
                raise BadInput("standard input ended before all weighings were answered")
            answer = line.decode("utf-8-sig", "replace").strip()
            if answer in ("0", "1", "2", "3"):
                return int(answer)
            print_note(f"{answer[:20]!r} is not 0, 1, 2 or 3.")

    return ask


def _print_weighings(weighings: list[tuple[Weighing, int]], listed: bool) -> None:
    # The coins come last and unpadded, since one line of them can be very long.
    print("weighing  stage  result  coins")
    piles_named = False
    for index, (weighing, result) in enumerate(weighings, 1):
        if weighing.sends_one is None:
            coins = _span(weighing.ranges[0])
        elif listed:
            coins = _runs(weighing)
        elif len(weighing.ranges) == 1:
            bit = sum(earlier.stage == weighing.stage for earlier, _ in weighings[: index - 1])
            coins = f"those with bit {bit} of {weighing.stage} set, where x is the coin less 1"
        else:
            piles = "the same piles" if piles_named else ", ".join(map(_span, weighing.ranges))
            coins = f"those of {piles} whose encoder sends 1 in slot {weighing.slot}"
            piles_named = True
        print(f"{index:<8}  {printable(weighing.stage):<5}  {result:<6}  {coins}")


def _runs(coins: Iterable[int]) -> str:
    """Return ascending coin numbers with their runs joined: 1, 2, 3, 7 becomes "1-3, 7"."""
    groups = groupby(enumerate(coins), key=lambda pair: pair[1] - pair[0])
    runs = ([coin for _, coin in group] for _, group in groups)
    return ", ".join(_span(range(run[0], run[-1] + 1)) for run in runs)


def _span(coins: range) -> str:
    return str(coins[0]) if coins[0] == coins[-1] else f"{coins[0]}-{coins[-1]}"
