import json
import re
import shlex

from commands import mac
from playwright.sync_api import expect

TEXTS = ["Grüße, 世界", "<img src=x onerror=alert(1)>", "ça & </script> 'va'"]


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def received(page, user):
    return page.get_by_role("region", name=f"Received {user}")


def open_with(page, address, texts):
    page.goto(address)
    for user, text in enumerate(texts, 1):
        page.get_by_label(f"User {user}").fill(text)
    return page.get_by_role("status")


def slots_in(status):
    return int(re.search(r"([\d,]+) slots?", status.inner_text())[1].replace(",", ""))


def test_texts_arrive_in_the_slots_that_the_shown_command_takes(page, lab):
    status = open_with(page, lab().address, TEXTS)
    press(page, "Send")
    expect(status).to_contain_text(re.compile("^delivered"))
    page.reload()
    for user, text in enumerate(TEXTS, 1):
        expect(received(page, user)).to_have_text(text)
        expect(page.get_by_label(f"User {user}")).to_have_value(text)
    assert not page.locator("img").count()
    _, *arguments = shlex.split(page.locator("#command").inner_text())
    report = json.loads(mac(*arguments, "--json").stdout)
    assert report["texts"] == TEXTS
    assert slots_in(status) == report["slots"] == page.locator(".slot").count()


def test_steps_show_the_bits_and_what_a_second_slot_settles(page, lab):
    status = open_with(page, lab().address, ["A", "B", "C"])  # they differ in positions 7 and 8
    for count in range(1, 10):
        press(page, "Step")
        expect(page.locator(".slot")).to_have_count(count)
    assert page.locator(".slot .sum").all_inner_texts() == list("030000220")
    expect(received(page, 1)).to_have_text("·")
    page.locator(".slot").nth(8).hover()
    expect(page.locator(".caption")).to_contain_text("settles position 7: the bits are 011")
    expect(page.locator(".related")).to_have_attribute("data-index", "6")
    page.get_by_role("group", name="Slots").press("ArrowLeft")
    expect(page.locator(".caption")).to_contain_text("leaves position 8 open: 110 or 101 or 011")

    assert page.locator(".slot").nth(6).inner_text().split() == list("01121")
    page.get_by_role("switch").check()
    assert page.locator(".slot").nth(6).inner_text().split() == list("21")
    press(page, "Step")
    expect(status).to_contain_text("delivered in 10 slots")
    expect(received(page, 3)).to_have_text("C")


def test_a_stream_recovers_from_the_death_of_an_encoder_and_of_the_channel(page, lab):
    status = open_with(page, lab().address, [])
    press(page, "Stream")
    expect(status).to_contain_text(re.compile("Streaming: [1-9]"))
    for node in ("encoder 2", "channel"):
        press(page, f"Kill {node}")
        expect(page.locator("#log")).to_contain_text(f"{node} is back")
        expect(page.locator("#throughput")).to_contain_text(f"{node} killed")
        expect(status).to_contain_text("Streaming")
        expect(status).not_to_have_text(status.inner_text())
    expect(page.locator("#rates")).to_contain_text("nominal 0.5714")
    press(page, "Stop")
    expect(status).to_contain_text(re.compile("^delivered"))
    expect(page.locator("#figures")).to_contain_text("restarts2")


def test_noise_spoils_the_texts_unless_arq_or_repair_is_on(page, lab):
    status = open_with(page, lab().address, TEXTS)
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


def test_the_coins_are_found(page, lab):
    page.goto(lab().address)
    page.get_by_role("link", name="Coins").click()
    expect(page.locator("#tray button")).to_have_count(64)
    page.get_by_label("Coins", exact=True).fill("256")
    for coin in (1, 100, 256):
        press(page, f"Coin {coin}")
    press(page, "Weigh once")
    # Two of the lower 128 and one of the upper: 128 * 127 / 2 * 128.
    expect(page.locator("#coin-news")).to_contain_text("1,040,384 triples left")
    press(page, "Find them")
    expect(page.locator("#coin-news")).to_contain_text("The forged coins are 1, 100 and 256")
    assert page.locator("#tray .found").all_inner_texts() == ["1", "100", "256"]
    assert page.locator("#tray .genuine").count() == 253
