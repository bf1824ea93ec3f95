"""The lesson is taken from its first screen to its last, by keyboard alone."""

import re
import shlex
from itertools import product
from math import log2, sqrt

import pytest
from commands import mac
from playwright.sync_api import expect
from proxy import running_proxy
from reference import two_stage_sums

TRIPLES = list(product((0, 1), repeat=3))
LIMIT_WITHOUT_FEEDBACK = (2 * log2(8) + 6 * log2(8 / 3)) / 8 / 3


class Learner:
    def __init__(self, page):
        self.page, self.news = page, page.locator(".news")

    def press(self, name, role="button"):
        """Go to the control by Tab, forwards or backwards, and press Enter."""
        target = self.page.get_by_role(role, name=name)
        moves = "e => e === document.activeElement ? 0 : e.compareDocumentPosition(document.activeElement) & 4 ? -1 : 1"  # noqa: E501
        for _ in range(60):
            if not (move := target.evaluate(moves)):
                return self.page.keyboard.press("Enter")
            self.page.keyboard.press("Tab" if move > 0 else "Shift+Tab")
        pytest.fail(f"Tab does not reach {name}")

    def set_switches(self, bits):
        for user, bit in enumerate(bits, 1):
            if self.page.get_by_role("button", name=f"User {user} {1 - bit}").count():
                self.press(f"User {user}")

    def rows(self, selector="tbody tr"):
        return [
            row.split("\t") for row in self.page.locator(f".lesson {selector}").all_inner_texts()
        ]

    def results(self):
        return self.page.locator(".lane .result").all_inner_texts()


def sums(learner):
    for bits in [(1, 0, 0), (1, 1, 0), (1, 1, 1), (0, 1, 0)]:
        learner.set_switches(bits)
    expect(learner.news).to_contain_text("A sum of 1 is a problem. 001, 010 and 100 all give it")
    assert [row[-1] for row in learner.rows()] == ["yes", "no", "no", "yes"]


def turns(learner):
    learner.set_switches((0, 1, 1))
    for _ in range(3):
        learner.press("Play a slot")
    assert ["".join(row) for row in learner.rows()] == ["10000", "20101", "30011"]
    expect(learner.news).to_contain_text("rate of 1/3")


def second_slot(learner):
    for bits in TRIPLES:
        learner.set_switches(bits)
        first, second, *_ = *two_stage_sums(*zip(bits, strict=True)), "none"
        lit = [str(first), str(second), "".join(map(str, bits))]
        assert learner.rows("tr[aria-current]") == [lit]


def decoder(learner):
    learner.press("Check")
    expect(learner.news).to_contain_text("Not yet")
    for position in range(1, 6):
        if position > 1:
            learner.press("Go on")
        question = learner.page.locator(".question strong").inner_text()
        heard = list(map(int, re.findall(r"\d", question)))
        (bits,) = [each for each in TRIPLES if two_stage_sums(*zip(each, strict=True)) == heard]
        learner.set_switches(bits)
        learner.press("Check")
        expect(learner.news).to_contain_text("Right")
    expect(learner.news).to_contain_text("all 5 positions")


def average(learner):
    expect(learner.page.locator(".words")).to_contain_text(re.compile("1 . 3/4 = 7/4.*4/7"))
    for _ in range(5):
        learner.press(re.compile("^Send "))
    for row in learner.rows():
        bits, first, second, rate = (float(cell.replace(",", "")) for cell in row)
        assert first == bits
        assert second == pytest.approx(0.75 * bits, abs=4 * sqrt(bits * 3 / 16))
        assert rate == round(bits / (first + second), 3)


def race(learner):
    learner.press("Start the race")
    expect(learner.news).to_contain_text("The winner, cooperative")
    rates = list(map(float, learner.results()))
    assert rates[:4] == pytest.approx([1 / 3, 1 / 2, 4 / 7, 17 / 27], abs=0.001)
    assert rates[2] < LIMIT_WITHOUT_FEEDBACK < rates[3] < rates[4] < rates[5] < 2 / 3
    marks = learner.page.locator(".lane small").all_inner_texts()
    assert marks == ["no feedback"] * 2 + ["with feedback"] * 4
    expect(learner.page.locator(".limit")).to_contain_text(f"{LIMIT_WITHOUT_FEEDBACK:.3f}")


def noise(learner):
    learner.press(re.compile("^1%"))
    plain, arq, repair = learner.results()
    assert plain == "damaged"
    # A block of 32 bits and its check of 32 get through if none of their slots is hit.
    assert float(arq) == pytest.approx(4 / 7 / 2 * (0.99 * 0.9925) ** 64, rel=0.15)
    assert 0.5 < float(repair) < 4 / 7


def coins(learner):
    learner.press("Pile 3, coin 11")
    for result in two_stage_sums((0, 1), (1, 0), (1, 1)):
        learner.press(re.compile("^Weigh$"))
        expect(learner.news).to_contain_text(f"The scale shows {result}.")
    expect(learner.news).to_contain_text("That finds 01, 10 and 11, in 4 weighings")


def take_the_lesson(learner):
    """Do what each screen asks, and return the screens' offers to try the same elsewhere."""
    page, offers = learner.page, []
    page.emulate_media(reduced_motion="reduce")
    screens = [sums, turns, second_slot, decoder, average, race, noise, coins]
    for number, screen in enumerate(screens, 1):
        if number > 1:
            learner.press("Next")
        expect(page.locator(".place")).to_have_text(f"{number} of 8")
        expect(page.locator(".activity")).to_be_visible()
        screen(learner)
        offers.append(page.locator(".try").inner_text())
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    expect(page.get_by_role("button", name="Next")).to_be_disabled()
    return offers


@pytest.mark.thorough
def test_the_live_lesson_leads_to_the_channel_behind_a_proxy(page, lab):
    with running_proxy() as proxy:
        server = lab("--public-url", proxy.url)
        proxy.target = re.search(r"http://[\d.:]+/", server.stderr.readline())[0]
        assert server.address.startswith("https://lab.localhost:")
        page.goto(server.address)
        learner = Learner(page)
        learner.press("Lesson", "link")
        take_the_lesson(learner)

        learner.press("Weigh these coins", "link")
        expect(page.locator("#coin-news")).to_contain_text("Coins 2, 7 and 12 are forged")
        page.go_back()
        learner.press("Back")
        learner.press(re.compile("^1%"))
        learner.press("in the live channel", "link")
        expect(page.locator("#command")).to_contain_text("--fault noise:p=0.01 --repair")
        expect(page.get_by_role("status")).to_contain_text(re.compile("^Streaming: [1-9]"))
        learner.press("Stop")
        expect(page.get_by_role("status")).to_contain_text(re.compile("^delivered"))
        page.close()


@pytest.mark.thorough
def test_the_saved_lesson_needs_no_server_and_fits_a_phone(page, here):
    assert mac("lab", "--save-lesson", "lesson.html").returncode == 0
    page.context.set_offline(True)
    page.set_viewport_size({"width": 375, "height": 667})
    page.goto((here / "lesson.html").as_uri())
    offers = take_the_lesson(learner := Learner(page))
    learner.press("Back")
    page.keyboard.press("ArrowLeft")
    expect(page.locator(".place")).to_have_text("6 of 8")
    for offer in offers:
        assert mac(*shlex.split(offer.partition("try mac ")[2])).returncode == 0


def test_a_name_that_no_browser_would_open_is_refused(here):
    done = mac("lab", "--save-lesson", "notes.txt")
    assert (done.returncode, "must end in .html" in done.stderr) == (2, True)
