"""The search for any number of forged coins."""

import json
from fractions import Fraction
from itertools import combinations, product
from math import comb, log
from random import Random

import pytest
from commands import ROOT, mac as command

import mac
from mac.coins.formulas import halving_mean
from mac.loading import load_code

thorough = pytest.mark.thorough


def find(coins, forged, **options):
    """Search with a scale that uses `coin in weighing`, and check that every call is counted."""
    asked = []

    def scale(weighing):
        asked.append(weighing)
        return sum(coin in weighing for coin in forged)

    finding = mac.find_forged(coins, scale, **{"count": len(forged)} | options)
    assert finding.forged == tuple(sorted(forged))
    assert [weighing for weighing, _ in finding.weighings] == asked
    return finding


def plain_halving(coins, forged):
    if len(coins) == 1 or not forged & set(coins):
        return 0
    half = 1 << (len(coins) - 1).bit_length() - 1
    return 1 + plain_halving(coins[:half], forged) + plain_halving(coins[half:], forged)


@pytest.mark.parametrize(
    "coins", [*range(1, 8), *(pytest.param(n, marks=thorough) for n in (8, 9))]
)
def test_every_set_is_found_and_the_statistics_count_alike(coins):
    numbers = range(1, coins + 1)
    for count in numbers:
        sets = list(combinations(numbers, count))
        findings = [find(coins, forged, code="greedy") for forged in sets]
        counts = [len(finding.weighings) for finding in findings]
        stats = mac.coin_stats(coins, "greedy", count=count)
        assert (stats.mean, stats.worst) == (Fraction(sum(counts), len(sets)), max(counts))
        halvings = sum(plain_halving(numbers, set(forged)) for forged in sets)
        assert stats.halving_mean == pytest.approx(halvings / len(sets))
        assert stats.counting_bound == pytest.approx(log(comb(coins, count), count + 1))
        for forged, finding in zip(sets, findings, strict=True):
            known = find(coins, forged)
            assert len(find(coins, forged, count=None).weighings) == len(known.weighings) + 1
            for weighing, result in finding.weighings:
                assert {*weighing} and {*weighing} <= {*numbers}  # noqa: PT018
                assert len({*weighing} & {*forged}) == result


@pytest.mark.parametrize(("coins", "count"), [(21, 2), pytest.param(19, 3, marks=thorough)])
def test_the_statistics_skip_the_same_weighings_where_a_pile_is_short(coins, count):
    sets = combinations(range(1, coins + 1), count)
    total = sum(len(find(coins, forged, code="greedy").weighings) for forged in sets)
    assert mac.coin_stats(coins, "greedy", count=count).mean == Fraction(total, comb(coins, count))


@pytest.mark.parametrize(
    ("coins", "count"),
    [
        (1000, 5),
        (1000, 1000),
        (2**64, 1),
        (10**30, 31),
        pytest.param(1000, 400, marks=thorough),
        pytest.param(2**64, 100, marks=thorough),
        pytest.param(2**4096, 4, marks=thorough),
    ],
    ids=lambda number: f"{number.bit_length()} bits" if number > 1000 else None,
)
def test_random_sets_are_found_and_old_weighings_still_answer(coins, count):
    rng, forged = Random(count), {coins}
    while len(forged) < count:
        forged.add(rng.randint(1, coins))
    weighings = find(coins, forged).weighings
    for weighing, result in rng.sample(weighings, min(len(weighings), 40)):
        assert sum(coin in weighing for coin in forged) == result
        assert coins + 1 not in weighing


def test_none_may_be_forged():
    assert len(find(10, (), count=None).weighings) == 1


@pytest.mark.parametrize(("coins", "count"), [(6, 2), (7, 4), (5, None), (11, 1)])
def test_exactly_the_answers_of_real_sets_are_accepted(coins, count):
    accepted = []

    def follow(answers):
        script = iter(answers)
        try:
            accepted.append(mac.find_forged(coins, lambda _: next(script), count=count).forged)
        except StopIteration:
            for answer in range(-1, (count or coins) + 2):
                follow((*answers, answer))
        except mac.Contradiction:
            pass

    follow(())
    counts = [count] if count else range(coins + 1)
    expected = [each for size in counts for each in combinations(range(1, coins + 1), size)]
    assert sorted(accepted) == sorted(expected)


def test_a_lying_scale_never_makes_the_search_hang():
    for seed, coins in product(range(20), (1000, 2**40 + 1)):
        rng, forged = Random(seed), (1, 300, 600, 999)

        def scale(weighing, rng=rng, forged=forged):
            truth = sum(coin in weighing for coin in forged)
            return truth if weighing.stage == "0" else rng.choice([truth, 1, 2])

        try:
            finding = mac.find_forged(coins, scale, count=4)
        except mac.Contradiction:
            continue
        for weighing, result in finding.weighings:
            assert sum(coin in weighing for coin in finding.forged) == result


@pytest.mark.parametrize(
    ("code", "count"),
    [
        ("gaarder-wolf", 2),
        ("tdma", 4),
        pytest.param(f"{ROOT}/examples/repeat_ties.py", 2, marks=thorough),
    ],
)
def test_any_code_with_a_user_for_each_coin_finds_them(code, count):
    loaded = load_code(code) if code.endswith(".py") else code
    counts = [len(find(7, f, code=loaded).weighings) for f in combinations(range(1, 8), count)]
    assert mac.coin_stats(7, loaded, count=count).mean == Fraction(sum(counts), len(counts))
    find(2**70 - 5, [2**n + 1 for n in range(69, 69 - count, -1)], code=loaded)


@pytest.mark.parametrize(
    ("bits", "count", "halving", "at_most", "bound"),
    [
        (10, 3, 25.3, 16.1, 13.71),
        pytest.param(20, 2, 38.0, 26.4, 24.61, marks=thorough),
        pytest.param(20, 3, 55.4, 32.0, 28.71, marks=thorough),
        pytest.param(20, 5, 88.7, 43.0, 36.01, marks=thorough),
        pytest.param(20, 8, 136.6, 59.5, 45.65, marks=thorough),
        pytest.param(20, 20, 315, 134, 77.16, marks=thorough),
        pytest.param(20, 100, 1350, 560, 221.57, marks=thorough),
    ],
)
def test_the_means_lie_between_the_bound_and_an_independent_model(
    bits, count, halving, at_most, bound
):
    stats = mac.coin_stats(2**bits, "greedy", samples=200, count=count)
    assert stats.counting_bound == pytest.approx(bound, abs=0.005)
    assert stats.halving_mean == pytest.approx(halving, rel=0.005)
    assert bound < stats.interval[0] < stats.interval[1] < at_most


def test_plain_halving_among_vast_numbers_of_coins():
    # Two coins part after two halvings on average, and are then halved separately.
    assert mac.coin_stats(2**4096, count=1).halving_mean == pytest.approx(4096)
    assert halving_mean(2**4096, 2) == pytest.approx(2 * 4096 - 2)
    assert halving_mean(2**4096 - 5, 2) == pytest.approx(2 * 4096 - 2)


@pytest.mark.parametrize(
    ("arguments", "answers", "status", "message"),
    [
        ("find --forged 7 42 99 512 777 --coins 1000", "", 0, "are 7, 42, 99, 512 and 777, found"),
        ("find --coins 8 --forged=5 2 --json", "", 0, '"forged": [2, 5]'),
        ("find --coins 8 --forged 5", "", 0, "The forged coin is 5, found in 3 weighings."),
        ("find --coins 8 --count any --forged", "", 0, "No coin is forged, found in 1 weighing."),
        ("find --coins 4 --count ANY --interactive", "9\n1\n0\n1\n", 0, "coin is 3, found in 3"),
        ("find --coins 4 --count 2 --interactive", "2\n", 0, "are 1 and 2"),
        ("stats --coins 4 --count 4 --json", "", 0, '"rate": null'),
        ("find --coins 8 --count 2 --forged 1", "", 2, "--count is 2, but --forged lists one coin"),
        ("find --coins 8 --forged", "", 2, "give either"),
        ("find --coins 8 --count few --interactive", "", 2, "neither a number"),
        ("find --coins 8 --forged 1 2 --static", "", 2, "only three forged coins"),
        ("find --coins 8 --forged 1 2 --code two-stage", "", 2, "a code for two users"),
        ("find --coins 8 --forged 1 --code tdma", "", 2, "tdma takes 2 to 16 users"),
        ("stats --coins 2^20 --count 1001", "", 2, "from 1 to 1000"),
        ("stats --coins 2^4096 --count 129", "", 2, "the limit is 128 forged ones"),
        ("stats --coins 4 --count 5", "", 2, "at least 5 coins"),
    ],
)
def test_command_line(arguments, answers, status, message):
    done = command("coins", *arguments.split(), input=answers)
    assert done.returncode == status
    assert message in (done.stderr if status else done.stdout)


def test_what_is_only_for_three_coins_says_so():
    arguments = "coins", "stats", "--coins", 16, "--count", 2
    assert command(*arguments).stdout.count("only for three forged coins") == 2
    stats = json.loads(command(*arguments, "--json").stdout)
    assert (stats["paper_mean"], stats["static_weighings"]) == (None, None)
    assert stats["counting_bound"] < stats["adaptive_mean"] < stats["halving_mean"]
