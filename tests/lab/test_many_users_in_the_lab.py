"""Tests the lab with other numbers of users than three."""

import json
import re
import shlex
from concurrent.futures import Future

import pytest
from commands import mac
from playwright.sync_api import expect

from mac.common.users import Users
from mac.errors import BadInput
from mac.lab.menu import offered_codes
from mac.lab.server import serve
from mac.runs.blocking import running_in_thread


def test_the_menu_starts_with_the_code_for_the_users_and_lists_each_once():
    names = [code.spec for code in offered_codes(["tdma", "greedy-5"], Users(5))]
    assert names[:3] == ["tdma-5", "greedy-5", "two-stage"]
    assert len(set(names)) == len(names)
    assert {"greedy-2", "greedy", "tdma-8"} < set(names)
    first = offered_codes([], Users.of(shares="4,2"))[0]
    assert (first.spec, first.family) == ("greedy-2-1", None)


@pytest.mark.parametrize(("own", "users"), [([], Users(9)), (["tdma-9"], Users())])
def test_more_than_eight_users_are_refused(own, users):
    with pytest.raises(BadInput, match="at most 8 users"):
        offered_codes(own, users)


@pytest.mark.thorough
def test_the_reader_chooses_the_number_of_users(page):
    ready = Future()
    with running_in_thread(serve("127.0.0.1", 0, [], ready.set_result)):
        page.goto(address := ready.result(timeout=120))
        page.locator("#users").select_option("5")
        expect(page.locator("#command")).to_contain_text("--code greedy-5")
        page.get_by_role("button", name="Step", exact=True).click()
        expect(page.locator(".caption")).to_contain_text("candidates left")
        page.get_by_role("button", name="Send", exact=True).click()
        expect(page.get_by_role("status")).to_contain_text(re.compile("^delivered"))
        page.reload()
        expect(page.locator("#users")).to_have_value("5")
        _, *arguments = shlex.split(page.locator("#command").inner_text())
        report = json.loads(mac(*arguments, "--json").stdout)
        expect(page.locator(".slot")).to_have_count(report["slots"])
        expect(page.locator(".received")).to_have_text(report["texts"])

        page.locator("#code").select_option(label="tdma")
        expect(page.locator("#command")).to_contain_text("--code tdma-5")
        page.locator("#code").select_option(label="three-stage")
        expect(page.locator("#users")).to_have_value("3")
        page.goto(f"{address}#channel?code=tdma&users=8")
        expect(page.locator("#command")).to_contain_text("--code tdma-8")
        expect(page.locator(".received")).to_have_count(8)
        page.goto("about:blank")
