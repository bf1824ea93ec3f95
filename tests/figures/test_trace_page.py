import json

import pytest
from commands import ROOT, mac as cli
from playwright.sync_api import expect

import mac

MARKUP = "</script><img src=x onerror=alert(1)>"


@pytest.mark.thorough
def test_a_saved_page_opens_from_disk_and_is_scrubbed_and_zoomed(page, here):
    faults = ["drop:p=0.2", "crash:node=2,block=1"]
    report = mac.run(
        texts=["AA", "BB", "CC"], block_bits=8, faults=faults, trace="t", transport="memory"
    )
    header, *lines = (here / "t").read_text().splitlines()
    lines.insert(0, json.dumps({"t": 0, "event": "malformed", "user": 1, "rule": MARKUP}))
    (here / "<i>.trace").write_text("\n".join([header, *lines]))
    assert cli("trace", "view", "<i>.trace", "--out", "page.html").returncode == 0

    page.context.set_offline(True)
    page.goto((here / "page.html").as_uri())
    expect(page.get_by_role("status")).to_have_text(f"delivered, in {report.slots} slots")
    expect(page.locator("#figures")).to_contain_text("rate per user0.8000long-run rate4/7")
    expect(page.locator("#nearby")).to_contain_text(MARKUP)
    assert not page.locator("img, i").count()
    assert page.locator(".slot .sum").all_inner_texts() == list("0300002202")

    restart = next(at for at, line in enumerate(lines) if '"restart"' in line)
    page.get_by_role("slider").fill(str(restart))
    expect(page.get_by_role("img", name="encoder 2 killed")).to_be_visible()
    expect(page.locator("#moment")).to_contain_text("with 10 slots decoded")
    whole = page.locator("#span").inner_text()
    page.get_by_role("button", name="Zoom in").click()
    expect(page.locator("#span")).not_to_have_text(whole)
    page.get_by_role("button", name="Whole run").click()
    expect(page.locator("#span")).to_have_text(whole)


@pytest.mark.thorough
def test_the_page_of_a_damaged_run_counts_its_errors(page, here):
    sent = [bytes(range(200)), bytes(200), b"x" * 200]
    report = mac.run(sent, block_bits=80, faults=["noise:p=0.01"], trace="t", transport="memory")
    pairs = zip(sent, report.messages, strict=True)
    wrong = sum((int.from_bytes(one) ^ int.from_bytes(other)).bit_count() for one, other in pairs)
    assert cli("trace", "view", "t").returncode == 0
    page.goto((here / "t.html").as_uri())
    expect(page.locator("#figures")).to_contain_text(f"wrong bits{wrong}wrong blocks")
    assert wrong > 0


def test_a_released_trace_gives_a_page_that_replaces_only_its_own_kind(here):
    page = here / "page.html"
    page.write_text("mine")
    for _ in range(2):
        assert not cli(
            "trace", "view", ROOT / "tests/stored/trace-v1.jsonl", "--out", page
        ).returncode
    assert sorted(path.name for path in here.iterdir()) == ["page.html", "page.kept-1.html"]
    assert '"outcome":"delivered"' in page.read_text()


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"blocks":1,"block_bits"', '"blocks":99999999999,"block_bits"', "does not fit the run"),
        ('"rounds":[["', '"rounds":[["AAAA', "do not fit the code"),
        ('{"t":0.0', '{"t":NaN,"x":0.0', "not a number"),
        ("adder-mac/trace", "other", "not in the format"),
    ],
)
def test_a_damaged_trace_is_refused(old, new, cause, here):
    mac.run(random_bytes=3, trace="t", transport="memory")
    (here / "t").write_text((here / "t").read_text().replace(old, new))
    done = cli("trace", "view", "t")
    assert (done.returncode, cause in done.stderr) == (2, True), done.stderr
    assert not (here / "t.html").exists()


def test_a_trace_of_sixteen_users_shows_the_slots_of_its_first_block(here):
    messages = [bytes([user, 255 - user]) for user in range(16)]
    mac.run(messages, block_bits=8, trace="t", transport="memory")
    assert cli("trace", "view", "t", "--out", "page.html").returncode == 0
    data = (here / "page.html").read_text().split('id="data">')[1].split("</script>")[0]
    slots = json.loads(data)["batches"][0]["slots"]
    told = mac.explain([message[:1] for message in messages])
    assert len(slots) > 16
    assert [slot["sum"] for slot in slots] == told.sums[: len(slots)]
    assert [slot["known"] for slot in slots] == told.known[: len(slots)]
