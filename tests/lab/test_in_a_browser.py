import csv
import json
import re
import shlex
from concurrent.futures import Future
from xml.etree import ElementTree

import pytest
from commands import mac
from playwright.sync_api import expect
from reference import padded_bits, two_stage_sums

from mac import explain
from mac.lab.server import serve
from mac.runs.blocking import running_in_thread

TEXTS = ["Grüße, 世界", "<img src=x onerror=alert(1)>", "ça & </script> 'va'"]


@pytest.fixture
def address():
    """A new lab in a thread of this process. The lesson's test starts one by its command."""
    ready = Future()
    with running_in_thread(serve("127.0.0.1", 0, [], ready.set_result)):
        yield ready.result(timeout=120)


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def received(page, user):
    return page.get_by_role("region", name=f"Received {user}")


def open_with(page, address, texts):
    page.goto(address)
    for user, text in enumerate(texts, 1):
        page.get_by_label(f"User {user}").fill(text)
    return page.get_by_role("status")


def saved(page, name, kind):
    with page.expect_download() as download:
        press(page, f"Save {name} as {kind}")
    text = download.value.path().read_text()
    return (
        ElementTree.fromstring(text) if kind == "SVG" else list(csv.DictReader(text.splitlines()))
    )


def slots_in(status):
    return int(re.search(r"([\d,]+) slots?", status.inner_text())[1].replace(",", ""))


def test_texts_arrive_in_the_slots_that_the_shown_command_takes(page, address):
    status = open_with(page, address, TEXTS)
    press(page, "Send")
    expect(status).to_contain_text(re.compile("^delivered"))
    expect(page.locator("#grid")).to_have_attribute("aria-busy", "false")
    page.reload()
    for user, text in enumerate(TEXTS, 1):
        expect(received(page, user)).to_have_text(text)
        expect(page.get_by_label(f"User {user}")).to_have_value(text)
    assert not page.locator("img").count()
    _, *arguments = shlex.split(page.locator("#command").inner_text())
    report = json.loads(mac(*arguments, "--json").stdout)
    assert report["texts"] == TEXTS
    assert slots_in(status) == report["slots"] == page.locator(".slot").count()


@pytest.mark.thorough
def test_steps_show_the_bits_and_what_a_second_slot_settles(page, address):
    status = open_with(page, address, ["A", "B", "C"])  # they differ in positions 7 and 8
    for count in range(1, 10):
        press(page, "Step")
        expect(page.locator(".slot")).to_have_count(count)
    assert page.locator(".slot .sum").all_inner_texts() == list("030000220")
    expect(received(page, 1)).to_have_text("·")
    page.locator(".slot").nth(8).hover()
    expect(page.locator(".caption")).to_contain_text("settles position 7: the bits are 011")
    expect(page.locator(".caption")).to_contain_text("the opposite of its bit")
    expect(page.locator(".caption")).to_contain_text("They send 0, 0 and 0.")
    assert page.locator(".bits").all_inner_texts() == ["0100000?", "0100001?", "0100001?"]
    expect(page.locator(".related")).to_have_attribute("data-index", "6")
    page.get_by_role("group", name="Slots").press("ArrowLeft")
    expect(page.locator(".caption")).to_contain_text("leaves position 8 open: 110 or 101 or 011")

    assert page.locator(".slot").nth(6).inner_text().split() == list("01121")
    expect(page.get_by_role("img", name="Slot 7, stage 1, bits 0 1 1, sum 2")).to_be_visible()
    page.get_by_role("switch").check()
    expect(page.get_by_role("img", name="Slot 7, stage 1, sum 2")).to_be_visible()
    assert page.locator(".slot").nth(6).inner_text().split() == list("21")
    press(page, "Step")
    expect(status).to_contain_text("delivered in 10 slots")
    expect(received(page, 3)).to_have_text("C")

    press(page, "Previous slot")
    expect(status).to_have_text("Looking back at slot 9 of 10")
    expect(page.locator(".later")).to_have_count(1)
    expect(received(page, 3)).to_have_text("·")
    page.get_by_label("User 1").fill("a")
    expect(status).to_contain_text("from an old run")


@pytest.mark.thorough
@pytest.mark.parametrize(("width", "height"), [(1280, 720), (375, 667)])
def test_a_slot_and_its_partner_stay_in_view(page, address, width, height):
    page.set_viewport_size({"width": width, "height": height})
    status = open_with(page, address, ["a long text, of many lines", "B" * 26, "7" * 26])
    press(page, "Next stage")
    for slots in (209, 210):
        expect(status).to_contain_text(f"Stepping: {slots} slots")
        for part in (".chosen", ".related", ".caption"):
            expect(page.locator(part)).to_be_in_viewport(ratio=0.99)
        boxes = [page.locator(part).bounding_box() for part in (".related", ".chosen")]
        assert boxes[0]["y"] + boxes[0]["height"] <= boxes[1]["y"]
        press(page, "Step")
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")


@pytest.mark.thorough
def test_the_menu_tells_of_feedback_and_the_grid_is_saved(page, address):
    status = open_with(page, address, [])
    without = page.locator('optgroup[label="without feedback"] option')
    expect(without).to_have_text(["tdma", "chang-weldon"])
    page.locator("#code").select_option("tdma")
    expect(page.locator("#main-figures")).to_contain_text("1/3 = 0.3333")
    expect(page.locator("#diagram .feedback")).to_have_count(0)
    page.locator("#code").select_option("gaarder-wolf")
    expect(page.get_by_label("User 3")).to_have_count(0)
    page.locator("#code").select_option("searched")
    expect(page.get_by_label("User 3")).to_have_value("24680")
    press(page, "Send")
    expect(status).to_contain_text(re.compile("^delivered"))
    assert set(page.locator(".slot .stage").all_inner_texts()) == {"", "table", "tail"}

    page.locator("#code").select_option("two-stage")
    press(page, "Send")
    expect(page.locator("#main-figures")).to_contain_text("rate per user0.5714")
    bits = padded_bits([b"Hello", b"WORLD", b"24680"])
    rows = saved(page, "grid", "CSV")
    assert [int(row["sum"]) for row in rows] == two_stage_sums(*bits)
    assert [int(row["user_2"]) for row in rows[:40]] == bits[1]
    drawn = saved(page, "grid", "SVG").findall(".//{*}g[@class='sums']/{*}text")
    assert [int(text.text) for text in drawn if text.text != "sum"] == two_stage_sums(*bits)


@pytest.mark.thorough
def test_a_stream_recovers_from_the_death_of_an_encoder_and_of_the_channel(page, address):
    status = open_with(page, address, ["too long to be sent " * 20])
    press(page, "Stream")
    expect(status).to_contain_text(re.compile("Streaming: [1-9]"))
    for node in ("encoder 2", "channel"):
        press(page, f"Kill {node}")
        expect(page.locator("#log")).to_contain_text(f"{node} is back")
        expect(page.locator("#throughput")).to_contain_text(f"{node} killed")
        expect(status).to_contain_text("Streaming")
        expect(status).not_to_have_text(status.inner_text())
    expect(page.locator("#rates")).to_contain_text("long-run rate 0.5714")
    press(page, "Stop")
    expect(status).to_contain_text(re.compile("^delivered"))
    expect(page.locator("#figures")).to_contain_text("restarts2")
    last = saved(page, "rates", "CSV")[-1]
    assert int(last["slots"]) == slots_in(status)
    assert "channel killed" in [row["event"] for row in saved(page, "throughput", "CSV")]
    assert saved(page, "rates", "SVG").find("{*}polyline").get("stroke").startswith("rgb(")


@pytest.mark.thorough
def test_noise_spoils_the_texts_unless_arq_or_repair_is_on(page, address):
    status = open_with(page, address, TEXTS)
    page.get_by_label("Noise").select_option("0.01")
    press(page, "Send")
    expect(status).to_contain_text("NOT delivered")
    assert page.locator(".received mark").count()
    assert page.locator(".slot.hit").count()
    for remedy in ("ARQ", "Repair"):
        page.get_by_label(remedy).check()
        press(page, "Send")
        expect(status).to_contain_text(re.compile("^delivered"))
        expect(received(page, 1)).to_have_text(TEXTS[0])
        expect(page.locator("#command")).to_contain_text(f"--{remedy.lower()}")
        page.get_by_label(remedy).uncheck()


@pytest.mark.thorough
def test_the_coins_are_found(page, address):
    page.clock.install()
    page.goto(address)
    page.get_by_role("link", name="Coins").click()
    expect(page.locator("#tray button")).to_have_count(64)
    page.get_by_label("Coins", exact=True).fill("256")
    for coin in (1, 100, 256):
        press(page, f"Coin {coin}")
    page.get_by_label("Hide the forged coins").check()
    expect(page.locator("#coin-news")).to_contain_text("Three coins are forged")
    expect(page.locator('#tray [aria-pressed="true"]')).to_have_count(0)
    press(page, "Coin 100")
    press(page, "Weigh once")
    # Two of the lower 128 and one of the upper: 128 * 127 / 2 * 128.
    expect(page.locator("#coin-news")).to_contain_text("1,040,384 triples left")
    press(page, "Find them")
    page.clock.run_for(60_000)  # The page pauses after each weighing.
    expect(page.locator("#coin-news")).to_contain_text("The forged coins are 1, 100 and 256")
    assert page.locator("#tray .found").all_inner_texts() == ["1", "100", "256"]
    assert page.locator("#tray .genuine").count() == 253
    expect(page.locator("#coin-news")).to_contain_text("You guessed 1 of them")
    piles = [page.locator(f"#tray .user-{user}").all_inner_texts() for user in (1, 2, 3)]
    assert [(pile[0], pile[-1]) for pile in piles] == [("1", "64"), ("65", "128"), ("193", "256")]
    expect(page.get_by_role("button", name="Start over")).to_be_focused()


@pytest.mark.thorough
def test_an_explanation_shows_the_labs_grid(page):
    page.set_content(explain(["101", "001", "110"])._repr_html_())
    frame = page.frame_locator("iframe")
    frame.locator(".slot").nth(4).hover()
    assert frame.locator(".slot .sum").all_inner_texts() == list("212211")
    assert "settles position 2: the bits are 001" in frame.locator(".caption").inner_text()
