import asyncio
import json
import re
import signal
from math import sqrt
from random import Random

import aiohttp
import numpy as np
import pytest
from commands import ROOT, has_ended, mac, node_named, wait_until, workers_of
from lab_client import connected, send_greetings
from reference import two_stage_slots

from mac.bits import Bits
from mac.channel.adder import Adder
from mac.codes.interface.traits import sender_of
from mac.codes.interface.transmit import transmit
from mac.errors import BadInput
from mac.lab import controller
from mac.lab.access import public_address
from mac.lab.history import SAMPLES, History
from mac.lab.server import serve
from mac.lab.stage_rules import rule_of_stage
from mac.loading import BUILT_IN, load_code
from mac.net.driver import MESSAGES_PER_TURN
from mac.protocol.batch_decoder import Tally
from mac.protocol.events import Committed
from mac.protocol.settings import Settings

TEXTS = ["one", "two", "three"]
SLOTS = two_stage_slots([text.encode() for text in TEXTS])
SLOTS_PER_NOISY_BATCH = 7 / 4 * 2**21
PUBLIC = "https://Hub.example.org:443/user/a%20b/proxy/1"


@pytest.fixture
async def address(monkeypatch):
    """A lab in this process, which stops a run as soon as nobody watches it."""
    monkeypatch.setattr(controller, "UNWATCHED_SECONDS", 0)
    ready = asyncio.get_running_loop().create_future()
    own = [str(ROOT / "examples/kasami-lin.json"), str(ROOT / "examples/repeat_ties.py")]
    own.append(f"{ROOT}/tests/cycle_rules.py:ThreeStage")
    serving = serve("127.0.0.1", 0, ["two-stage", *own], ready.set_result, public_address(PUBLIC))
    server = asyncio.create_task(serving)
    yield await ready
    server.cancel()
    await asyncio.wait([server])


@pytest.fixture
async def client(address):
    async with connected(address) as client:
        yield client


def nodes_of(pid=None):
    children = workers_of(pid)
    return [c for c in children if not has_ended(c) and "node_process" in " ".join(c.cmdline())]


async def test_a_stepped_run_goes_on_after_kills_and_a_cut(client):
    await client.start("step", texts=TEXTS)
    for slots, node in enumerate([2, 0], 1):
        await client.until(lambda slots=slots: len(client.slots) == slots)
        await client.kill(node)
        await client.do("step")
    await client.until(lambda: len(client.slots) == 3)
    await client.set_link(1, cut=True)
    await client.do("step")
    await client.until(lambda: client.state["links"][0]["lost"] > 5)
    assert len(client.slots) == 3
    await client.set_link(1, cut=False)
    await client.until(lambda: len(client.slots) == 4)
    assert client.state["links"][0]["resent"]
    await client.do("send")
    assert await client.verdict() == f"delivered in {SLOTS} slots, every bit right"
    assert [slot["number"] for slot in client.slots] == list(range(1, SLOTS + 1))
    first_stage = "".join(slot["inputs"][2] for slot in client.slots[:40])
    assert int(first_stage, 2).to_bytes(5) == b"three"
    assert (client.received, client.figures["restarts"]) == (TEXTS, 2)


@pytest.mark.thorough
@pytest.mark.parametrize(
    "name", ["three-stage", "searched", "kasami-lin.json", "RepeatTies", "ThreeStage"]
)
async def test_other_codes_take_the_slots_of_their_command(client, name):
    await client.start("send", texts=TEXTS, code=client.code(name))
    verdict = await client.verdict()
    report = json.loads(
        mac(*client.state["command"].split()[1:], "--json", "--transport", "memory").stdout
    )
    assert verdict == f"delivered in {report['slots']} slots, every bit right"
    assert client.received == report["texts"] == TEXTS[: len(report["texts"])]
    assert len(client.slots) == report["slots"]
    await client.do("back")
    await client.until(lambda: client.state["rewound_to"])
    assert ("0" in client.state["bits"][0]) == client.state["bit_by_bit"] == (name == "three-stage")


@pytest.mark.thorough
async def test_a_stream_measures_noise_and_takes_arq_and_slow_links_as_it_runs(client):
    async def rate_after(slots, **changes):
        lines = len(client.state["log"])
        await client.do("choose", **changes)
        await client.until(lambda: len(client.state["log"]) > lines)
        await client.until(lambda: slots < (client.state["rates"]["points"] or [[0]])[-1][0] < most)
        return client.state["rates"]["points"][-1][1:]

    await client.start("stream")
    await client.until(lambda: client.figures["slots"] > 1e9)
    most = client.figures["slots"]
    assert client.figures["rate"] == pytest.approx(4 / 7, abs=1e-4)
    assert client.figures["bit_errors"] == 0
    assert "counting bound" in client.state["rates"]["bounds"]

    rate, goodput = await rate_after(3e7, noise=0.0001)
    assert not client.state["rates"]["bounds"]  # They hold only for data that is delivered.
    survives = (0.9999 * (1 - 0.75e-4)) ** 4096
    assert goodput / rate == pytest.approx(survives, abs=5 * 0.5 / sqrt(3e7 / 7168))

    await client.set_link(2, bandwidth=1e6)
    await client.do("choose", arq=True)
    await client.until(lambda: client.figures["repeats"])
    repeats = client.figures["repeats"]
    await client.until(lambda: client.figures["repeats"] > repeats + 5)
    assert list(client.state["rates"]["bounds"]) == ["bound under this noise"]
    verdict = await client.stop()
    assert re.match(r"delivered in .* since the last change, .* wrong bits before it", verdict)
    assert client.figures["bit_errors"] == 0


@pytest.mark.thorough
async def test_a_cut_link_stops_a_noisy_stream_within_a_few_batches(client):
    await client.start("stream", noise=0.01)
    await client.until(lambda: client.figures["slots"] > 200 * SLOTS_PER_NOISY_BATCH)
    # While the command travels, the channel is held still. So what is counted is the batches that
    # it plays with the cut already in its hands, however slow this machine is.
    channel = node_named("channel", nodes_of())
    channel.suspend()
    await client.set_link(1, cut=True)
    await client.until(lambda: client.state["log"] and client.figures["throughput"] == 0)
    before = client.figures["slots"]
    channel.resume()
    await client.until(lambda: client.state["links"][0]["lost"] > 5)
    # A batch takes six messages, and the channel looks up after at most four turns.
    most = 4 * MESSAGES_PER_TURN / 6
    assert (client.figures["slots"] - before) / SLOTS_PER_NOISY_BATCH <= most


async def test_stages_are_skipped_and_slots_gone_back_to(client):
    async def shown_after(verb, slots):
        await client.do(verb)
        await client.until(lambda: (client.state["rewound_to"] or len(client.slots)) == slots)
        return client.state["bits"][0]

    await client.do("choose", texts=["A", "B", "C"])  # They differ in positions 7 and 8.
    assert await shown_after("stage", 9) == "0100000?"
    assert await shown_after("back", 8) == "010000??"
    assert await shown_after("back", 7) == "010000??"
    assert await shown_after("back", 6) == "010000??"
    assert await shown_after("back", 5) == "01000???"
    assert await shown_after("step", 6) == "010000??"
    assert await shown_after("stage", 9) == "0100000?"
    assert len(client.slots) == 9
    await client.do("stage")
    assert await client.verdict() == "delivered in 10 slots, every bit right"


@pytest.mark.thorough
@pytest.mark.parametrize("remedy", [{}, {"repair": True}])
async def test_a_send_goes_on_where_it_was_slowed_down_or_paused(client, remedy):
    texts = ["a text of many slots " * 4, "B" * 84, "7" * 84]
    await client.set_link(1, cut=True)  # So the fast run cannot be over before it is slowed down.
    await client.start("send", texts=texts, **remedy)
    await client.do("choose", speed=10)
    await client.set_link(1, cut=False)
    await client.until(lambda: len(client.slots) > 2)
    shown, first_slot = len(client.slots), client.slots[0]
    await client.do("step")
    await client.until(lambda: client.state["run"]["mode"] == "step" and len(client.slots) > shown)
    assert client.slots[0] is first_slot  # A new run would have sent it again.
    assert client.state["verdict"]["text"] == f"Stepping: {len(client.slots)} slots so far"
    await client.do("send", speed=0)
    slots = two_stage_slots([text.encode() for text in texts]) + 64 * bool(remedy)  # for a vote
    assert await client.verdict() == f"delivered in {slots} slots, every bit right"


@pytest.mark.parametrize("name", BUILT_IN)
@pytest.mark.parametrize("repair", [False, True])
def test_every_stage_of_a_built_in_code_has_a_rule_of_its_own(name, repair):
    code = load_code(name)
    settings = Settings.checked(code, repair=repair, faults=["noise:p=0.05"] * repair)
    lengths = np.array([400])
    sent = [Bits.from_bytes(Random(user).randbytes(50), lengths) for user in range(code.users)]
    adder = Adder(settings.faults, 0, np.arange(1))
    stages = {each.stage for each in transmit(settings.on_wire(code), lengths, sent, adder).rounds}
    sender = sender_of(code, lengths[0])
    unknown = rule_of_stage(sender, "no such stage", repair)
    assert unknown not in [rule_of_stage(sender, stage, repair) for stage in stages]


@pytest.mark.thorough
def test_the_history_of_a_long_stream_stays_small():
    history = History(3)
    for batch in range(1, 100_000):
        history.add(
            Committed(0, Tally(slots=7_000_000 * batch), {"payload_bits": 12_000_000 * batch})
        )
        history.sample(batch / 2)
    assert len(history.rates) < 200
    assert history.rates[-1].rate == pytest.approx(4 / 7)
    assert {speed for _, speed in history.throughput} == {14e6}
    assert len(history.throughput) == SAMPLES


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"texts": ["é" * 129, "", ""]}, "user 1's text has 258 bytes, and the lab takes 256"),
        ({"texts": ["", "\ud800", ""]}, "user 2 is not UTF-8"),
        ({"texts": ["", "", 3]}, "user 3 must be a str"),
        ({"code": "examples/repeat_ties.py"}, "the code must be a whole number"),
        ({"code": -1}, "the code must be a whole number"),
        ({"noise": "0.1 + crash"}, "noise must be one of"),
        ({"links": None}, "server does not know"),
    ],
)
async def test_choices_that_the_page_does_not_offer_are_refused(client, change, cause):
    await client.do("send", **change)
    assert cause in await client.refusal()
    assert not nodes_of()


async def test_an_oversized_command_ends_only_its_own_tab(address, client):
    async with connected(address) as other:
        await other.socket.send_str("x" * 100_000)
        assert (await other.socket.receive()).type is not aiohttp.WSMsgType.TEXT
    await client.socket.send_str("[" * 50_000)
    assert "does not know" in await client.refusal()


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "example.org"},
        {"Host": "127.0.0.1.example.org:80"},
        {"Origin": "http://example.org"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Host": "hub.example.org", "Origin": "http://hub.example.org"},
        {"Host": "hub.example.org", "Origin": "https://hub.example.org:8443"},
        {"Host": "other.example.org", "Origin": "https://hub.example.org"},
        None,
    ],
)
async def test_foreigners_and_those_without_the_token_are_refused(address, headers):
    address = address if headers else address[:-1] + "é"
    async with aiohttp.ClientSession() as session:
        assert (await session.get(address, headers=headers)).status == 403
    with pytest.raises(aiohttp.WSServerHandshakeError, match="403"):
        async with connected(address, headers=headers):
            pass


@pytest.mark.parametrize("host", ["hub.example.org", "127.0.0.1"])
@pytest.mark.parametrize("path", ["/", "/user/a%20b/proxy/1/", "/user/a%20b/proxy/1"])
async def test_a_proxy_may_keep_or_change_the_host_and_the_prefix(address, host, path):
    headers = {"Host": host, "Origin": "https://hub.example.org"}
    async with aiohttp.ClientSession(headers=headers) as session:
        page = await session.get(address.replace("/?", f"{path}?"))
        assert "lab.js" in await page.text()
        assert (await session.get(page.url / "lab.js")).content_type == "text/javascript"
        assert (await session.get(page.url.with_query(token="guess"))).status == 403


@pytest.mark.parametrize(
    "url", ["hub.example.org/lab", "ftp://hub", "https://", "https://hub/?token=1", "http://a:b"]
)
def test_a_public_address_that_no_browser_would_use_is_refused(url):
    with pytest.raises(BadInput, match="the public address"):
        public_address(url)


@pytest.mark.thorough
async def test_tabs_share_a_run_and_it_ends_after_the_last(address):
    async with connected(address) as silent:  # which reads nothing from here on
        await silent.do("step", texts=TEXTS)
        async with connected(address) as second:
            await second.until(lambda: second.slots)
            assert second.state["choices"]["texts"] == TEXTS
            await second.do("step")
            await second.until(lambda: len(second.slots) == 2)
        nodes = nodes_of()
        assert len(nodes) == 4
    await asyncio.to_thread(wait_until, lambda: all(map(has_ended, nodes)))
    await send_greetings(address)


@pytest.mark.thorough
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
async def test_no_node_outlives_the_lab(lab, number):
    server = lab()
    async with connected(server.address) as client:
        await client.start("step")
        await client.until(lambda: client.slots)
        nodes = nodes_of(server.pid)
        server.send_signal(number)
        _, errors = server.communicate()
    assert len(nodes) == 4
    wait_until(lambda: all(map(has_ended, nodes)))
    if number == signal.SIGINT:
        assert (server.returncode, errors.partition("\n")[2].strip()) == (130, "mac: interrupted")


@pytest.mark.thorough
def test_a_port_in_use_is_named(lab):
    port = lab().address.split(":")[2].partition("/")[0]
    done = mac("lab", "--port", port, "--no-browser")
    assert (done.returncode, done.stdout) == (2, "")
    assert f"port {port}: Address already in use" in done.stderr


@pytest.mark.parametrize(
    "remedy",
    [{}, *(pytest.param({name: True}, marks=pytest.mark.thorough) for name in ("arq", "repair"))],
)
async def test_greedy_shows_only_right_bits_before_its_end(client, remedy):
    texts = ["four users, in more than one block of bits", "b", "", "dé"]
    sent = ["".join(f"{byte:08b}" for byte in text.encode()) for text in texts]
    await client.start("send", texts=texts, code=client.code("greedy-4"), **remedy)
    assert "every bit right" in await client.verdict()
    await client.socket.send_json({"do": "back"})
    await client.until(lambda: client.state["rewound_to"])
    for shown, bits in zip(client.state["bits"], sent, strict=True):
        assert re.fullmatch(shown.replace("?", "."), bits)
        assert "repair" in remedy or shown.count("?") < 8
