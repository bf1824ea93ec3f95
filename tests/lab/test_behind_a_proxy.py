"""The lab's public address loads the page, and leads to no other lab."""

import re
import socket

import pytest
from commands import mac
from playwright.sync_api import expect
from proxy import running_proxy

HUB = "https://hub.example.org"


def own_port(note):
    return re.search(r"http://127\.0\.0\.1:(\d+)/", note)[1]


@pytest.fixture
def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


@pytest.mark.thorough
@pytest.mark.parametrize("keeps_prefix", [False, True])
def test_the_address_needs_no_final_slash(page, lab, keeps_prefix):
    with running_proxy() as proxy:
        server = lab("--public-url", proxy.url)
        proxy.target = f"http://127.0.0.1:{own_port(server.stderr.readline())}/"
        proxy.keeps_prefix = keeps_prefix
        page.goto(server.address.replace("/?", "?") + "&more=a%26b#lesson", wait_until="commit")
        expect(page).to_have_url(f"{server.address}&more=a%26b#lesson")
        page.get_by_role("link", name="Channel", exact=True).click()
        page.get_by_role("button", name="Send", exact=True).click()
        expect(page.get_by_role("status")).to_contain_text(re.compile("^delivered"))
        page.close()


@pytest.mark.parametrize(
    "path",
    [
        "/user/ada/proxy/{}/",
        pytest.param("/proxy/absolute/{}/", marks=pytest.mark.thorough),
        pytest.param("/rnode/n7/{}/", marks=pytest.mark.thorough),
    ],
)
def test_a_free_port_replaces_the_one_that_the_public_address_names(lab, path):
    server = lab("--public-url", HUB + path.format(8765))
    port = own_port(server.stderr.readline())
    assert server.address.startswith(f"{HUB}{path.format(port)}?token=")


@pytest.mark.thorough
def test_no_link_is_printed_that_may_lead_to_another_port(lab, free_port):
    for port, url in (0, f"{HUB}/lab/"), (free_port, f"{HUB}/user/ada/proxy/8765/"):
        server = lab("--port", port, "--public-url", url)
        assert server.address.startswith("http://127.0.0.1:")
        assert "may lead to another lab" in server.stderr.readline()


@pytest.mark.thorough
@pytest.mark.parametrize("path", ["/course/2026/", "/user/ada/proxy/{}/"])
def test_a_chosen_port_keeps_its_public_address(lab, free_port, path):
    url = HUB + path.format(free_port)
    assert lab("--port", free_port, "--public-url", url).address.startswith(f"{url}?token=")


@pytest.mark.thorough
def test_a_free_port_is_advised_only_if_the_public_address_can_follow_it():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        follows, fixed = (
            mac("lab", "--no-browser", "--port", port, "--public-url", url).stderr
            for url in (f"{HUB}/user/ada/proxy/{port}/", f"{HUB}/lab/")
        )
    assert "--port 0" in follows
    assert "--port 0" not in fixed
    assert "another --port, and the --public-url that leads to it" in fixed
