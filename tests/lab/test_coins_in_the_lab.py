"""Tests the lab's tab Coins with any number of forged coins: its counts, commands and page."""

import re
from concurrent.futures import Future
from itertools import combinations, product
from math import comb
from random import Random
from threading import Event

import pytest
from commands import ROOT
from lab_client import connected
from playwright.sync_api import expect

from mac.errors import BadInput
from mac.lab import tab
from mac.lab.coins import MAX_COINS, MAX_FORGED, search_for_page
from mac.lab.server import serve
from mac.lab.suspects import within_piles
from mac.runs.blocking import running_in_thread

OWN = str(ROOT / "examples/kasami-lin.json")  # a code for two users
EIGHT = [5, 40, 77, 100, 130, 170, 200, 250]  # one in each eighth of 256 coins


@pytest.fixture(scope="module")
def address():
    ready = Future()
    with running_in_thread(serve("127.0.0.1", 0, [OWN], ready.set_result)):
        yield ready.result(timeout=120)


def by_brute_force(sets, weighings):
    """Yield the number of sets that fit after each weighing, their union and their intersection."""
    sets = list(map(set, sets))
    for weighed, result in weighings:
        sets = [each for each in sets if len(each.intersection(weighed)) == result]
        yield len(sets), sorted(set.union(*sets)), sorted(set.intersection(*sets))


@pytest.mark.parametrize(
    ("spec", "count"),
    [
        *(("greedy", count) for count in range(1, 9)),
        *(("tdma", count) for count in (2, 5, 8)),
        ("two-stage", 3),
        pytest.param(OWN, 2, id="own"),
    ],
)
def test_what_is_left_is_what_trying_every_set_leaves(spec, count):
    random = Random(count)
    most = max(coins for coins in range(count, 70) if comb(coins, count) < 15_000)
    for coins in (count, count + 1, most, *random.choices(range(count, most), k=6)):
        forged = random.sample(range(1, coins + 1), count)
        search = search_for_page(coins, forged, spec)
        assert list(search["forged"]) == sorted(forged)
        results = [(each["weighed"], each["result"]) for each in search["weighings"]]
        left = [(each["sets"], each["suspects"], each["certain"]) for each in search["weighings"]]
        assert left == list(by_brute_force(combinations(range(1, coins + 1), count), results))


@pytest.mark.parametrize("seed", range(8))
def test_the_piles_may_be_weighed_in_any_way(seed):
    random = Random(seed)
    piles = [range(10 * pile, 10 * pile + random.randint(1, 5)) for pile in range(seed + 1)]
    forged = set(map(random.choice, piles))
    scales = [random.sample(range(80), random.randrange(80)) for _ in range(12)]
    results = [(weighed, len(forged.intersection(weighed))) for weighed in scales]
    assert list(within_piles(piles, results)) == list(by_brute_force(product(*piles), results))


@pytest.mark.thorough
def test_the_largest_search_is_counted_in_numbers_that_javascript_holds():
    assert comb(MAX_COINS, MAX_FORGED) < 2**53
    sets = [each["sets"] for each in search_for_page(256, EIGHT, "tdma")["weighings"]]
    assert sets[0] == comb(128, 4) ** 2
    assert sets[6:] == [2**bits for bits in range(40, -1, -1)]  # Each turn tells one bit.


@pytest.mark.parametrize(
    ("coins", "forged", "spec", "cause"),
    [
        (64, [], "greedy", "number of forged coins"),
        (64, range(1, 10), "greedy", "number of forged coins"),
        (2, [1, 2, 3], "greedy", "number of coins"),
        (64, [1, 1], "greedy", "different"),
        (64, [1, 65], "greedy", "a forged coin"),
        (64, [1, 2], "two-stage", "needs a code for two users"),
        (64, [1], "tdma", "needs a code for one user"),
    ],
)
def test_a_bad_search_is_refused(coins, forged, spec, cause):
    with pytest.raises(BadInput, match=cause):
        search_for_page(coins, forged, spec)


async def test_a_search_for_three_still_counts_triples(address):
    async with connected(address) as client:
        command = {"do": "coins", "coins": 16, "forged": [2, 7, 9]}
        await client.socket.send_json(command | {"code": client.code("two-stage")})
        await client.until(lambda: "coins" in client.state)
    assert client.state["coins"]["weighings"][0]["triples"] == comb(8, 2) * 8


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


@pytest.mark.thorough
def test_the_menu_and_the_words_follow_the_number_of_forged_coins(page, address):
    page.goto(f"{address}#coins")
    news, count = page.locator("#coin-news"), page.locator("#forged-count")
    codes, chosen = page.locator("#coin-code option"), page.locator("#coin-code :checked")
    expect(chosen).to_have_text("two-stage")
    count.press("ArrowUp")
    expect(chosen).to_have_text("greedy")
    for_two = ["kasami-lin.json", "gaarder-wolf", "cooperative-2", "greedy", "tdma"]
    assert sorted(codes.all_inner_texts()) == sorted(for_two)
    count.press("ArrowUp")
    expect(codes).to_have_text(["greedy"])
    expect(news).to_contain_text("Coin 52 is forged.")
    press(page, "Weigh once")
    expect(news).to_have_text("Weighing 1: 0 forged among 32 coins. 32 suspects left.")
    count.press("End")
    expect(codes).to_have_text(["greedy", "tdma"])
    expect(news).to_have_text("Choose 5 more coins to forge.")
    page.get_by_label("Coins", exact=True).fill("7")
    expect(news).to_have_text("With 8 forged, there can be 8 to 256 coins.")
    page.get_by_label("Coins", exact=True).fill("8")
    press(page, "Forge at random")
    press(page, "Find them")
    expect(news).to_contain_text("6, 7 and 8, found in 0 weighings")
    page.reload()
    expect(page.locator("#tray .found")).to_have_count(8)


@pytest.mark.thorough
def test_the_address_keeps_a_hidden_search_and_does_not_show_its_coins(page, address):
    page.goto(f"{address}#coins?coins=256&forged={','.join(map(str, EIGHT))}")
    news = page.locator("#coin-news")
    page.get_by_label("Weigh by").select_option(label="tdma")
    page.get_by_label("Hide the forged coins").check()
    press(page, "Coin 9")
    press(page, "Weigh once")
    expect(news).to_contain_text(f"{comb(128, 4) ** 2:,} sets left")
    for _ in range(7):
        press(page, "Weigh once")
    expect(page).to_have_url(re.compile("shown=8$"))
    link, before = page.url, page.locator("#coins-view").aria_snapshot()
    assert not set(re.findall(r"\b\d+\b", link.partition("#")[2])) & set(map(str, EIGHT))
    page.goto("about:blank")
    for load in (lambda: page.goto(link), page.reload):
        load()
        expect(news).to_contain_text(f"{2**39:,} sets left")
        assert page.locator("#coins-view").aria_snapshot() == before
    expect(page.locator("#piles > span")).to_have_count(8)
    page.get_by_label("Hide the forged coins").uncheck()
    expect(page.locator('#tray [aria-pressed="true"]')).to_have_text(list(map(str, EIGHT)))


@pytest.mark.thorough
def test_old_and_bad_links_lead_to_a_sensible_search(page, address):
    for settings, coins, news in [
        ("coins=12&forged=2,7,9", 12, "Coins 2, 7 and 9 are forged"),
        ("coins=many&count=x&forged=a,-1,2.5&shown=3", 64, "Choose 1 coin to forge"),
        ("coins=999&count=99&forged=4,4,300", 256, "Choose 7 more coins"),
        ("coins=2", 2, "Choose 2 coins"),
        ("coins=9&hidden=%&count=2", 9, "No coin is forged"),
        ("coins=4&forged=3&code=<b>&shown=1000", 4, "The forged coin is 3, found in 2 weighings"),
    ]:
        page.goto(f"{address}#coins?{settings}")
        expect(page.locator("#coin-news")).to_contain_text(news)
        expect(page.locator("#tray button")).to_have_count(coins)


@pytest.mark.thorough
def test_a_slow_search_says_so_and_a_stale_answer_is_dropped(page, address, monkeypatch):
    may_answer = Event()
    monkeypatch.setattr(
        tab, "search_for_page", lambda *given: may_answer.wait(60) and search_for_page(*given)
    )
    page.goto(f"{address}#coins?coins=16&forged=1,5,9&shown=99")
    expect(page.locator("#coin-news")).to_contain_text("Working out the weighings")
    page.get_by_label("Weigh by").select_option(label="tdma")
    press(page, "Find them")
    may_answer.set()
    # Three halvings leave three piles of four, and taking turns needs two weighings for each.
    expect(page.locator("#coin-news")).to_contain_text("found in 9 weighings", timeout=60_000)
