"""Defines `mac coins find` and `mac coins stats`, for the search for forged coins."""

from __future__ import annotations

import itertools
import re
import sys
from collections.abc import Iterable, Sequence
from contextlib import nullcontext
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
ANY = "any"
_SEPARATOR = "\0"  # No word of a command line can hold it.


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
code_option = click.option(
    "--code",
    metavar="CODE",
    help="A code with a user for each forged coin, as for `mac run`.  "
    f"[default: {defaults.CODE} for three coins, otherwise greedy]",
)
static_option = click.option(
    "--static", is_flag=True, help="Fix all weighings beforehand, and use no code."
)


class _ListingCommand(click.Command):
    """A command whose option --forged takes all the words up to the next option."""

    def parse_args(self, context: click.Context, words: list[str]) -> list[str]:
        """Join the words after --forged into one, since click's options have a fixed number."""
        joined: list[str] = []
        for word in words:
            if joined and joined[-1].startswith("--forged=") and not word.startswith("--"):
                joined[-1] += f"{_SEPARATOR}{word}"
            else:
                joined.append("--forged=" if word == "--forged" else word)
        return super().parse_args(context, joined)


def _coin_list(value: str) -> list[int]:
    return [number(word) for word in value.split(_SEPARATOR) if word]


def _count(value: str) -> int | str:
    if (word := value.strip().lower()) != ANY and not re.fullmatch("[0-9]{1,9}", word):
        raise ValueError(f"{value!r:.40} is neither a number of forged coins nor the word {ANY}")
    return word if word == ANY else int(word)


@click.group("coins")
def command() -> None:
    """Find forged coins with a scale that counts them."""


@command.command(cls=_ListingCommand)
@coins_option
@click.option("--forged", type=_coin_list, metavar="A B ...", help="The coins to hide, from 1.")
@click.option("--interactive", is_flag=True, help="Ask for the result of each weighing.")
@click.option(
    "--count",
    "given_count",
    type=_count,
    metavar="S",
    help=f"How many coins are forged. With {ANY}, a first weighing finds that out.  "
    "[default: as many as --forged lists, or 3]",
)
@static_option
@code_option
@options.as_json
def find(
    coins: int,
    forged: list[int] | None,
    interactive: bool,
    given_count: int | str | None,
    static: bool,
    code: str | None,
    as_json: bool,
) -> None:
    """Find forged coins with a scale that counts them, and show each weighing."""
    from mac.coins.encoders import MAX_LISTED_COINS
    from mac.coins.piles import checked_coins
    from mac.coins.search import find_forged
    from mac.coins.weighing import FORGED, in_words, scale_for

    if interactive == bool(forged) and (interactive or given_count != ANY):
        raise click.UsageError("give either --forged A B ... or --interactive")
    if interactive and coins > MAX_LISTED_COINS:
        raise BadInput(
            f"--coins can be at most {MAX_LISTED_COINS} with --interactive, "
            "which prints every coin to weigh"
        )
    forged = sorted(forged or ())
    count = given_count if isinstance(given_count, int) else len(forged) or FORGED
    if forged and count != len(forged):
        raise BadInput(f"--count is {count}, but --forged lists {in_words(len(forged), 'coin')}")
    if static and options.warn_if_given("code", "with --static, which uses no code"):
        code = None
    known = None if given_count == ANY else count
    with working(as_json, forged=None), nullcontext() if interactive else progress_bar("weighing"):
        checked_coins(coins, len(forged))
        scale = _asking_scale(known or coins) if interactive else scale_for(coins, forged)
        finding = find_forged(coins, scale, code, static, known)
        if not interactive and list(finding.forged) != forged:
            raise Failure(f"code {code} is not zero-error: it names the wrong coins")
    weighings, notes = len(finding.weighings), finding.notes
    if as_json:
        print_json({"forged": finding.forged, "weighings": weighings, "notes": notes})
        return
    if not interactive:
        _print_weighings(finding.weighings, listed=coins <= MAX_PRINTED_COINS)
    print(f"{_verdict(finding.forged)}, found in {weighings} weighing{'s' * (weighings != 1)}.")
    for note in notes:
        print(printable(note))


def _verdict(forged: Sequence[int]) -> str:
    if len(forged) < 2:
        return f"The forged coin is {forged[0]}" if forged else "No coin is forged"
    return f"The forged coins are {', '.join(map(str, forged[:-1]))} and {forged[-1]}"


@command.command()
@coins_option
@click.option(
    "--count", type=int, default=3, show_default=True, metavar="S", help="How many are forged."
)
@static_option
@code_option
@click.option(
    "--samples",
    type=click.IntRange(1),
    metavar="N",
    help="How many sets of forged coins to draw, if there are too many to try all.  "
    f"[default: {defaults.COIN_SAMPLES}, or fewer where greedy would take long]",
)
@options.seed
@options.as_json
def stats(
    coins: int,
    count: int,
    static: bool,
    code: str | None,
    samples: int | None,
    seed: int,
    as_json: bool,
) -> None:
    """Show the mean and the worst number of weighings that it takes to find the forged coins.

    They stand beside plain halving and the counting bound. For three forged coins they also stand
    beside the paper's formula, and the static search, which fixes all weighings beforehand.
    """
    from mac.coins.static import static_weighings
    from mac.coins.stats import coin_stats
    from mac.coins.weighing import FORGED

    with working(as_json), progress_bar("counting weighings"):
        fixed_result = coin_stats(coins, static=True, count=count) if static else None
        adaptive = coin_stats(coins, code, samples, seed, count=count)
    result = fixed_result or adaptive
    if static:
        options.warn_if_given("code", "on the static search, only on the adaptive one beside it")
    if adaptive.method != "sampling":
        for name in ("samples", "seed"):
            options.warn_if_given(name, f"here, since the {adaptive.method} needs no sample")
    fixed, notes = static_weighings(coins) if count == FORGED else None, adaptive.notes
    if as_json:
        fields = ["code", "method", "interval", "worst", "paper_mean", "counting_bound", "rate"]
        fields += ["count", "samples", "halving_mean"]
        values = {field: getattr(result, field) for field in fields}
        values |= {} if result.mean else {"rate": None}  # JSON has no infinity.
        mean = result.mean if result.interval else str(result.mean)
        beside = {"static_weighings": fixed, "adaptive_mean": float(adaptive.mean), "notes": notes}
        print_json({"mean": mean} | values | beside)
        return
    shown = f"{float(result.mean):.4f}"
    if result.interval:
        low, high = result.interval
        shown += f" (95% interval {low:.2f} to {high:.2f}, {result.samples} samples)"
    elif len(str(result.mean)) <= MAX_PRINTED_FRACTION:
        shown += f" (exactly {result.mean})"
    only_three = "only for three forged coins"
    other = "static search", only_three
    if static:
        other = "adaptive search", _mean_and_rate(coins, float(adaptive.mean), ".4f")
    elif fixed:
        other = "static search", _mean_and_rate(coins, fixed, "d")
    paper = result.paper_mean
    rows = [
        ("code", result.code),
        ("method", result.method),
        ("mean weighings", shown),
        ("worst seen" if result.interval else "worst case", result.worst),
        ("plain halving", f"{result.halving_mean:.4f}"),
        ("paper's formula", only_three if paper is None else f"{paper:.4f} (for two-stage)"),
        ("counting bound", f"{result.counting_bound:.4f}"),
        ("rate", f"{result.rate:.4f}" if result.mean else "none, as nothing is weighed"),
        other,
    ]
    print_table([], [*rows, *(("note", note) for note in notes)])


def _mean_and_rate(coins: int, mean: float, digits: str) -> str:
    return f"{mean:{digits}} weighings, a rate of {log2(coins) / mean:.4f}"


def _asking_scale(most: int) -> Scale:
    """Return a scale that asks the user, and takes any answer from 0 to `most`."""
    numbers = itertools.count(1)

    def ask(weighing: Weighing) -> int:
        print_note(f"Weighing {next(numbers)}, stage {weighing.stage}: {_runs(weighing)}")
        while True:
            print_note(f"How many of these are forged (0 to {most})?")
            line = sys.stdin.buffer.readline() if sys.stdin else b""
            if not line:
                raise BadInput("standard input ended before all weighings were answered")
            answer = line.decode("utf-8-sig", "replace").strip()
            if re.fullmatch("[0-9]{1,9}", answer) and int(answer) <= most:
                return int(answer)
            print_note(f"{answer[:20]!r} is not a whole number from 0 to {most}.")

    return ask


def _print_weighings(weighings: list[tuple[Weighing, int]], listed: bool) -> None:
    # The coins come last and unpadded, since one line of them can be very long.
    print("weighing  stage  result  coins")
    named: tuple[range, ...] = ()
    for index, (weighing, result) in enumerate(weighings, 1):
        if weighing.sends_one is None:
            coins = _span(weighing.ranges[0])
        elif listed:
            coins = _runs(weighing)
        elif weighing.slot is None:
            bit = sum(earlier.stage == weighing.stage for earlier, _ in weighings[: index - 1])
            coins = f"those with bit {bit} of {weighing.stage} set, where x is the coin less 1"
        else:
            is_same, named = weighing.ranges == named, weighing.ranges
            piles = "the same piles" if is_same else ", ".join(map(_span, named))
            coins = f"those of {piles} whose encoder sends 1 in slot {weighing.slot}"
        print(f"{index:<8}  {printable(weighing.stage):<5}  {result:<6}  {coins}")


def _runs(coins: Iterable[int]) -> str:
    """Return ascending coin numbers with their runs joined: 1, 2, 3, 7 becomes "1-3, 7"."""
    groups = itertools.groupby(enumerate(coins), key=lambda pair: pair[1] - pair[0])
    runs = ([coin for _, coin in group] for _, group in groups)
    return ", ".join(_span(range(run[0], run[-1] + 1)) for run in runs)


def _span(coins: range) -> str:
    return str(coins[0]) if coins[0] == coins[-1] else f"{coins[0]}-{coins[-1]}"
