import gc
import os
import shutil
import signal
import subprocess
from contextlib import ExitStack

import pytest
from commands import MAC

from mac.common.children import fork_server
from mac.common.system import keep_freed_memory

# Whether a command takes long enough to show progress depends on how busy the machine is.
os.environ["MAC_PROGRESS"] = "0"
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # The workers already use every core.
# A shell makes its background jobs ignore SIGINT, and several tests send it.
signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_collection_finish():
    keep_freed_memory()  # as the product does in its own processes
    gc.freeze()  # Otherwise every full collection would walk all the tests and their modules.


@pytest.fixture(scope="session")
def _kept_server():
    with ExitStack() as stack:
        yield stack


@pytest.fixture(autouse=True)
def _shared_fork_server(request, _kept_server):
    """Let the runs of all tests share one fork server, which saves a start of Python in each."""
    if request.node.get_closest_marker("own_server"):
        _kept_server.close()
    else:
        _kept_server.enter_context(fork_server.keep())


@pytest.fixture
def start():
    """Start `mac` in the background. Whatever still runs when the test ends is killed."""
    processes = []

    def start(*arguments, **options):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | options
        processes.append(subprocess.Popen([*MAC, *map(str, arguments)], text=True, **pipes))
        return processes[-1]

    yield start
    for process in processes:
        process.kill()
        process.communicate()


@pytest.fixture(params=["forked", "spawned"])
def each_way_to_start(request, monkeypatch):
    """Run the test once with the fork server, as on Linux, and once without, as elsewhere."""
    monkeypatch.setenv("MAC_FORK_SERVER", str(int(request.param == "forked")))


@pytest.fixture
def here(tmp_path, monkeypatch):
    """Work in an empty folder."""
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def lab(start):
    """Start `mac lab` on a free port. Its process gets the attribute `address`."""

    def lab(*arguments):
        process = start("lab", "--port", 0, "--no-browser", *arguments)
        process.address = process.stdout.readline().strip()
        return process

    return lab


@pytest.fixture(scope="module")
def browser():
    """A real Chromium. It ends with the module, since Playwright occupies the event loop."""
    # The headless shell has no windows of its own to draw, so it is the quickest.
    names = ("chromium-headless-shell", "chromium", "chromium-browser", "google-chrome")
    if not (chromium := next(filter(None, map(shutil.which, names)), None)):
        give_up = pytest.fail if os.environ.get("MAC_TESTS_NEED_BROWSER") else pytest.skip
        give_up("the browser tests did NOT run: there is no chromium on PATH")
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=120_000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@pytest.fixture
def page(browser):
    """A new tab. An error on its console, or a request to the world, fails the test."""
    # The tests' proxy signs for itself.
    with browser.new_context(ignore_https_errors=True) as context:
        page = context.new_page()
        problems, requests = [], []
        page.on("console", lambda line: line.type == "error" and problems.append(line.text))
        page.on("pageerror", problems.append)
        page.on("request", lambda request: requests.append(request.url))
        yield page
    assert not problems
    own = "http://127.0.0.1:", "https://lab.localhost:", "file:", "data:"
    assert all(url.startswith(own) for url in requests)
