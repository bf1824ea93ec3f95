"""Each link fault does to messages what its spec says."""

from itertools import groupby
from random import Random

import numpy as np
import pytest

from mac.faults import parse_faults
from mac.protocol.events import Observers
from mac.protocol.links import Epoch, Links, Packet

FRAMES = [b"head", b"", b"plane"]


def links_with(*specs):
    return Links(parse_faults(specs, 3), Random(1), Observers(), Epoch(0.0))


def arrivals(links, count=2000, user=1, now=0.0):
    """The milliseconds that each copy took, and its frames."""
    for _ in range(count):
        links.carry(Packet(True, b"peer", FRAMES), user, now)
    arrived = []
    while (due := links.deadline) < np.inf:
        arrived += [(1000 * (due - now), packet.frames) for packet in links.arrivals(due)]
    return arrived


@pytest.mark.parametrize(("spec", "share"), [("drop:p=0.3", 0.7), ("duplicate:p=0.3", 1.3)])
def test_the_share_that_arrives(spec, share):
    assert len(arrivals(links_with(spec))) == pytest.approx(2000 * share, abs=60)


@pytest.mark.parametrize(
    ("spec", "least", "most"),
    [
        ("delay:ms=500", 500, 500),
        ("delay:ms=5,jitter=2", 3, 7),
        ("delay:ms=1,jitter=3", 0, 4),
        ("reorder:p=1", 1, 10),
    ],
)
def test_the_time_that_it_takes(spec, least, most):
    times = [ms for ms, _ in arrivals(links_with(spec), now=7.0)]
    assert (len(times), min(times), max(times)) == pytest.approx((2000, least, most), abs=0.05)


def test_corruption_flips_exactly_one_bit():
    for _, frames in arrivals(links_with("corrupt:p=1"), 200):
        assert list(map(len, frames)) == list(map(len, FRAMES))
        sent, got = (int.from_bytes(b"".join(each)) for each in (FRAMES, frames))
        assert (sent ^ got).bit_count() == 1


def test_a_fault_on_one_link_or_on_the_channel_spares_the_others():
    links = links_with("drop:p=1,node=2", "noise:p=1")
    assert [len(arrivals(links, 5, user)) for user in (1, 2, 3)] == [5, 0, 5]


def test_a_partition_lasts_its_time():
    links = links_with(spec := "partition:node=1,ms=2000")
    links.cut(*parse_faults([spec], 3), 1.0)
    assert [len(arrivals(links, 1, now=now)) for now in (1.0, 2.9995, 3.0)] == [0, 0, 1]


def test_a_full_queue_drops():
    assert len(arrivals(links_with("delay:ms=1"), 5000)) == 4096


def runs_of_losses(links, count, inbound=True):
    lost = []
    for _ in range(count):
        links.carry(Packet(inbound, b"peer", FRAMES), 1, 0)
        links.carry(Packet(not inbound, b"peer", FRAMES), 1, 0)
        lost.append(inbound not in [packet.inbound for packet in links.arrivals(0)])
    return [len(list(run)) for is_lost, run in groupby(lost) if is_lost]


@pytest.mark.parametrize(
    ("p", "burst"),
    [
        (0.1, 5),
        pytest.param(0.02, 1, marks=pytest.mark.thorough),
        pytest.param(0.75, 3, marks=pytest.mark.thorough),
    ],
)
def test_bursts_have_the_share_and_the_length_asked_in_each_direction(p, burst):
    runs = runs_of_losses(links_with(f"drop:p={p},burst={burst}"), 100_000)
    assert sum(runs) / 100_000 == pytest.approx(p, rel=0.07)
    assert np.mean(runs) == pytest.approx(burst, rel=0.05)


def test_a_fault_in_one_direction_spares_the_other():
    assert runs_of_losses(links_with("drop:p=1,dir=up"), 5, inbound=True) == [5]
    assert runs_of_losses(links_with("drop:p=1,dir=up"), 5, inbound=False) == []
    assert runs_of_losses(links_with("drop:p=1,dir=down"), 5, inbound=False) == [5]


def test_a_fault_bound_to_times_counts_from_the_first_slot():
    faults, epoch = parse_faults(["drop:p=1,from_ms=100,until_ms=200"], 3), Epoch()
    links = Links(faults, Random(1), Observers(), epoch)
    assert len(arrivals(links, 1, now=0.15)) == 1
    epoch.at = 5.0
    assert [len(arrivals(links, 1, now=now)) for now in (5.09, 5.11, 5.19, 5.21)] == [1, 0, 0, 1]


def test_a_slow_link_sends_one_message_after_another_and_then_delays_them():
    times = [ms for ms, _ in arrivals(links_with("delay:ms=7", "bandwidth:rate=72kbit"), 3)]
    assert times == pytest.approx([8, 9, 10])  # 9 bytes each


def test_its_queue_is_let_go_when_its_time_is_over():
    times = [ms for ms, _ in arrivals(links_with("bandwidth:rate=72kbit,until_ms=2.5"), 4)]
    assert times == pytest.approx([1, 2, 2.5, 2.5])


def test_its_queue_is_bounded():
    links, large = links_with("bandwidth:rate=1Mbit"), [bytes(1 << 22)]
    for _ in range(100):
        links.carry(Packet(True, b"peer", large), 1, 0)
    assert len(list(links.arrivals(np.inf))) in (16, 17)  # 64 MiB, and one on its way
