import json
import re
import subprocess
from copy import copy
from fractions import Fraction
from itertools import combinations, product
from math import comb
from random import Random

import pytest
from commands import MAC, mac as command

import mac
from mac.codes.two_stage import TwoStage
from mac.coins.formulas import paper_mean
from mac.coins.search import CoinSearch, find_forged
from mac.coins.static import StaticSearch
from mac.coins.stats import coin_stats
from mac.coins.weighing import Contradiction, scale_for
from mac.errors import BadInput

TRUE_MEAN_AND_WORST = {
    4: (Fraction(3), 3),
    8: (Fraction(33, 7), 5),
    16: (Fraction(226, 35), 7),
    32: (Fraction(1273, 155), 9),
    64: (Fraction(2164, 217), 11),
}


SEARCHES = {code: CoinSearch(3, code) for code in ("two-stage", "three-stage", "searched", "tdma")}


def search_every_triple(coins, code="two-stage"):
    # A copy shares the code's cached answers, which are the same for any number of coins.
    search, counts = copy(SEARCHES[code]), []
    search._coins = coins
    for triple in combinations(range(1, coins + 1), 3):
        finding = search.run(scale_for(coins, triple))
        assert finding.forged == triple
        counts.append(len(finding.weighings))
    return Fraction(sum(counts), len(counts)), max(counts)


@pytest.mark.parametrize(
    "coins",
    [*range(3, 18), *(pytest.param(n, marks=pytest.mark.thorough) for n in [*range(18, 34), 64])],
)
def test_every_triple_is_found(coins):
    measured = search_every_triple(coins)
    if coins in TRUE_MEAN_AND_WORST:
        stats = coin_stats(coins)
        assert stats.method == "formula"
        assert measured == (stats.mean, stats.worst) == TRUE_MEAN_AND_WORST[coins]


@pytest.mark.parametrize(
    "code",
    [
        pytest.param(code, marks=pytest.mark.thorough) if code == "searched" else code
        for code in SEARCHES
    ],
)
def test_batched_enumeration_counts_like_the_search(code):
    stats = coin_stats(13, code)
    assert stats.method == "enumeration"
    assert (stats.mean, stats.worst) == search_every_triple(13, code)


@pytest.mark.thorough
def test_the_papers_sum_equals_its_closed_form():
    def after_first_split(m, l1):
        return sum((2 * l2 + Fraction(7 * (m - l1 - l2), 4)) / 2**l2 for l2 in range(1, m - l1))

    for m in range(2, 65):
        terms = (Fraction(3, 4**l1) * (l1 + after_first_split(m, l1)) for l1 in range(1, m))
        assert sum(terms) == paper_mean(m)


@pytest.mark.thorough
def test_the_sampled_interval_holds_the_exact_mean():
    class WithoutFormula(TwoStage):
        pass

    low, high = coin_stats(2**20, WithoutFormula(), seed=1).interval
    assert low < coin_stats(2**20).mean < high < low + 0.3


def test_three_stage_beats_all_non_adaptive_methods():
    stats = coin_stats(2**1024, "three-stage", samples=100)
    assert 1024 / stats.interval[1] > 0.6


@pytest.mark.parametrize("code", ["two-stage", "three-stage"])
@pytest.mark.parametrize("coins", [2**64 + 1, 10**30, 2**1024], ids=["2^64+1", "10^30", "2^1024"])
def test_vast_numbers_of_coins(coins, code):
    random = Random(1)
    forged = (*sorted(random.randrange(1, coins) for _ in range(2)), coins)
    assert find_forged(coins, scale_for(coins, forged), code).forged == forged


@pytest.mark.parametrize(
    "code", ["two-stage", pytest.param("three-stage", marks=pytest.mark.thorough)]
)
def test_a_listed_weighing_has_no_padding_and_gives_its_result(code):
    forged = {3, 70, 150}
    for weighing, result in find_forged(150, scale_for(150, forged), code).weighings:
        assert list(weighing) == [coin for coin in range(-1, 260) if coin in weighing]
        assert set(weighing) <= set(range(1, 151))
        assert len(forged & set(weighing)) == result


def test_only_answers_that_a_triple_gives_are_accepted():
    search, accepted = CoinSearch(7), set()
    for answers in product(range(4), repeat=5):
        script = list(answers)
        try:
            finding = search.run(lambda _, script=script: script.pop())
        except Contradiction:
            continue
        for weighing, result in finding.weighings:
            assert len(set(weighing) & set(finding.forged)) == result
        accepted.add(finding.forged)
    assert len(accepted) == comb(7, 3)


def test_a_code_for_two_users_and_a_broken_scale_are_refused():
    class ForTwo(TwoStage):
        users = 2

    with pytest.raises(BadInput, match="three users"):
        CoinSearch(8, ForTwo())
    with pytest.raises(BadInput, match="scale answered 4"):
        find_forged(8, lambda _: 4)


def test_interactive_search_through_a_pipe():
    forged, typos = {2, 11, 21}, ["two", "", "4"]
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    arguments = ["coins", "find", "--coins", "21", "--interactive", "--json"]
    with subprocess.Popen([*MAC, *arguments], text=True, **pipes) as process:
        for line in process.stderr:
            if line.startswith("Weighing"):
                runs = re.findall(r"(\d+)(?:-(\d+))?", line.split(":")[1])
                coins = {c for a, b in runs for c in range(int(a), int(b or a) + 1)}
            elif line.startswith("How many"):
                answer = typos.pop() if typos else len(coins & forged)
                print(answer, file=process.stdin, flush=True)
        assert json.load(process.stdout)["forged"] == sorted(forged)
    assert process.returncode == 0


@pytest.mark.parametrize(
    ("arguments", "answers", "status", "message"),
    [
        ("find --coins 8 --forged 8 1 2", "", 0, "are 1, 2 and 8"),
        ("stats --coins 2^4 --json", "", 0, '"mean": "226/35"'),
        ("find --coins 8 --interactive", "2\n3\n", 1, "contradictory"),
        ("find --coins 8 --interactive", "2\n", 2, "input ended"),
        ("find --coins 8 --forged 1 1 2", "", 2, "different"),
        ("find --coins 8 --forged 1 2 9", "", 2, "out of range"),
        ("stats --coins 2", "", 2, "at least 3"),
        ("stats --coins 2^99999999999", "", 2, "limit is 2^4096"),
    ],
)
def test_command_line(arguments, answers, status, message):
    done = command("coins", *arguments.split(), input=answers)
    assert done.returncode == status
    assert message in (done.stderr if status else done.stdout)


def static_scale(forged):
    return lambda weighing: sum(coin in weighing for coin in forged)


@pytest.mark.parametrize("coins", [3, 4, 8, 21, pytest.param(64, marks=pytest.mark.thorough)])
def test_the_static_search_finds_every_triple_by_the_same_weighings(coins):
    # In GF(4), every cube is 0 or 1, so no coin has the higher bit of x^3 set.
    search, weighings = StaticSearch(coins), 3 * (coins - 1).bit_length() - (coins <= 4)
    sets = {each.sends_one: set(each) for each, _ in search.run(static_scale((1, 2, 3))).weighings}
    for forged in combinations(range(1, coins + 1), 3):
        finding = search.run(
            lambda each, forged=forged: len(sets[each.sends_one].intersection(forged))
        )
        assert (finding.forged, len(finding.weighings)) == (forged, weighings)


@pytest.mark.parametrize("coins", [3, 4, 5, 9, 16, 17, 33, 65, 129, 257])
def test_every_static_weighing_holds_a_coin(coins):
    finding = mac.find_forged(coins, static_scale((1, 2, coins)), static=True)
    assert all(list(weighing) for weighing, _ in finding.weighings)
    assert mac.coin_stats(coins, static=True).mean == len(finding.weighings)


@pytest.mark.parametrize("m", range(7, 33))
def test_the_static_search_finds_random_triples(m):
    rng = Random(m)
    for forged in [[1, 2, 2**m], *(sorted(rng.sample(range(1, 2**m + 1), 3)) for _ in range(5))]:
        finding = mac.find_forged(2**m, static_scale(forged), static=True)
        assert (list(finding.forged), len(finding.weighings)) == (forged, 3 * m)


def test_the_static_search_refuses_false_answers_and_too_many_coins():
    for answer in range(4):
        with pytest.raises(mac.Contradiction):
            mac.find_forged(64, lambda _, answer=answer: answer, static=True)
    with pytest.raises(mac.BadInput, match=r"2\^32"):
        mac.coin_stats(2**32 + 1, static=True)
    assert mac.coin_stats(64, static=True).mean == 18


@pytest.mark.parametrize(
    ("code", "coins", "forged"),
    [
        pytest.param("searched", 12, (2, 7, 9), marks=pytest.mark.thorough),
        pytest.param("searched", 40, (1, 17, 40), marks=pytest.mark.thorough),
        ("tdma", 67, (1, 20, 66)),  # The third pile has three coins, whose places begin with 00.
        ("tdma", 1030, (1, 400, 1026)),
    ],
)
def test_a_weighing_of_no_coin_is_not_made_or_counted(code, coins, forged):
    asked = []

    def scale(weighing):
        asked.append(weighing)
        return sum(coin in weighing for coin in forged)

    finding = find_forged(coins, scale, code)
    assert (finding.forged, len(finding.weighings)) == (forged, len(asked))
    assert all(any(True for _ in weighing) for weighing in asked)


@pytest.mark.thorough
def test_the_command_shows_no_weighing_of_no_coin():
    lines = command("coins", "find", "--coins=12", "--forged", 2, 7, 9, "--code=searched").stdout
    *weighings, last = lines.splitlines()[1:]
    assert all(re.search(r"\d$", line) for line in weighings)
    assert f"found in {len(weighings)} weighings" in last


class Suspicious(mac.SlotCode):
    """The users take turns, and an encoder raises at a sum that its own bit cannot have caused."""

    users = 3

    def next_bit(self, user, message, sums):
        own = sums[(user - 1) * len(message) :]
        assert all(heard == sent for heard, sent in zip(own, message, strict=False))
        speaker, place = divmod(len(sums), len(message))
        return message[place] if speaker + 1 == user else 0

    def messages(self, length, sums):
        if len(sums) == 3 * length:
            return [sums[turn * length : (turn + 1) * length] for turn in range(3)]
        return None


@pytest.mark.thorough
def test_a_code_whose_encoders_raise_for_genuine_coins_still_finds_the_forged_ones():
    assert find_forged(32, scale_for(32, (3, 14, 31)), Suspicious).forged == (3, 14, 31)
    assert coin_stats(8, Suspicious).mean == coin_stats(8, "tdma").mean
