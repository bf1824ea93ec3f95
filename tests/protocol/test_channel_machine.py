"""The channel, against encoders whose every message the test writes."""

from contextlib import ExitStack

import pytest
from surroundings import Driven, at_time_zero
from xxhash import xxh3_128_hexdigest

from mac.codes.tdma import Tdma
from mac.nodes.assembly import channel_node
from mac.protocol import wire
from mac.protocol.events import Joined, Refused
from mac.protocol.messages import (
    Abort,
    Alive,
    Bye,
    Feedback,
    Finish,
    Hello,
    Input,
    Lost,
    Probe,
    Start,
    Welcome,
)
from mac.protocol.settings import Settings
from mac.storage.message_store import MessageStore

USERS = (1, 2, 3)
TIMEOUT = 8


def hello(user, message=b"\x00", **changes):
    digest = xxh3_128_hexdigest(message)
    return Hello(user, 100 + user, "tdma", "tdma", 8 * len(message), digest)._replace(**changes)


class Channel(Driven):
    """Its peers' addresses are their tokens. Every user's message is one zero byte."""

    def __init__(self, store):
        self.events = []
        self.settings = Settings.checked(Tdma(), timeout=TIMEOUT)
        self.node = channel_node(Tdma(), self.settings, store, at_time_zero(self.events.append))
        self.machine, self.counters = self.node.machine, store.counters

    def hear(self, *messages, key_owner=None):
        for message in messages:
            self.node.receive(wire.encode(message), b"%d" % message.token, self.now, key_owner)
        return self.sent()

    def sent(self):
        return [(int(peer), message) for peer, message in self.take_outgoing()]

    def join_all(self):
        return self.hear(*map(hello, USERS))[-1][1]

    def finish(self, bits=b"\x00"):
        job = self.join_all().job
        for step in range(3):
            sent = self.hear(*(Input(user, 100 + user, job, 0, step, [bits]) for user in USERS))
        return [(peer, message) for peer, message in sent if isinstance(message, Finish)]


@pytest.fixture
def start_channel(tmp_path):
    with ExitStack() as life:

        def start(force=False):
            life.close()
            store = MessageStore(tmp_path, Tdma(), Settings.checked(Tdma()), force)
            return Channel(life.enter_context(store))

        yield start


@pytest.fixture
def channel(start_channel):
    return start_channel()


@pytest.mark.parametrize(
    ("foreign_file", "reason"),
    [
        (hello(4), "tdma has users 1 to 3, not 4"),
        (hello(1, fingerprint="x"), "it runs another version of tdma, the channel runs"),
        (hello(1, fingerprint="x", code="y"), "it runs the code y, the channel runs tdma"),
    ],
)
def test_a_stranger_is_told_why_and_counted(channel, foreign_file, reason):
    (_, answer), _ = channel.hear(foreign_file, foreign_file)
    assert (answer.refused, answer.token) == (True, foreign_file.token)
    assert reason in answer.reason
    assert channel.counters["refused"] == 2
    assert channel.events[0] == Refused(foreign_file.user, answer.reason)


def test_a_key_speaks_for_its_own_user_only(channel):
    ((_, answer),) = channel.hear(hello(1), key_owner=2)
    assert answer.reason == "its key belongs to user 2"
    assert isinstance(channel.hear(hello(1), key_owner=1)[0][1], Welcome)
    assert channel.hear(*[Abort(1, 101, "forged")] * 2, key_owner=2) == []
    assert (channel.counters["foreign"], channel.machine.done) == (2, False)


def test_only_the_holder_of_a_seat_is_heard(channel):
    job = channel.join_all().job
    channel.hear(Abort(1, 999, "forged"), Abort(7, 101, "forged"), Welcome(101, 0))
    channel.hear(Input(1, 101, job, 0, 1, [b"\0"]), Input(1, 101, job + 1, 0, 0, [b"\0"]))
    channel.hear(Input(1, 101, job, 0, 0, [b"\0\0"]), Input(1, 101, job, 0, 0, [b"\0"] * 2))
    channel.hear(Bye(1, 101))
    assert +channel.counters == {"foreign": 3, "stale": 3, "malformed": 2}
    assert not channel.machine.done


def test_the_absent_are_named_and_those_present_told(channel):
    channel.hear(hello(2, fingerprint="x"))
    channel.wait(TIMEOUT - 0.5)
    channel.hear(hello(1))
    assert not channel.machine.done
    ((peer, abort),) = channel.wait(0.5)
    first, second = abort.reason.split("; ")
    assert (peer, abort.refused, second) == (101, False, "user 3 did not join within 8 s")
    assert first.startswith("user 2 did not join within 8 s (an encoder was refused: it runs")


def test_hellos_alone_do_not_keep_a_seat_that_owes_an_answer(channel):
    job = channel.join_all().job
    channel.hear(*(Input(user, 100 + user, job, 0, 0, [b"\0"]) for user in (1, 2)))
    for _ in range(TIMEOUT):
        channel.hear(*map(hello, USERS))
        channel.wait(1)
    assert str(channel.machine.error) == "user 3 has not answered for 8 s"


def test_a_held_transfer_asks_nothing_and_blames_nobody(channel):
    channel.node.steer(channel.settings, 0, channel.now)
    for _ in range(1000):
        sent = channel.hear(*map(hello, (1, 2, 3))) + channel.wait(1)
        assert {type(message) for _, message in sent} <= {Welcome}
    assert not channel.node.machine.done
    channel.node.steer(channel.settings, 1, channel.now)
    assert [type(message) for _, message in channel.sent()] == [Start] * 3


def test_a_live_holder_keeps_its_seat(channel):
    rival = hello(1, token=7)
    channel.hear(hello(1))
    ((peer, welcome),) = channel.hear(rival)
    assert peer == 101
    channel.hear(hello(1))  # it may have been on its way when the holder died
    assert channel.hear(rival)[0][0] == 101
    channel.hear(hello(1, echo=welcome.challenge), hello(1))
    ((peer, answer),) = channel.hear(rival)
    assert (peer, answer.reason) == (7, "another encoder is already user 1")


def test_a_silent_holder_loses_it_to_the_same_message_only(channel):
    channel.join_all()
    channel.wait(0.7)
    assert channel.hear(hello(1, token=7))[0][0] == 101
    channel.wait(0.05)
    assert "has changed since this transfer" in channel.hear(hello(1, b"!", token=8))[0][1].reason
    assert channel.hear(hello(1, token=7))[0][0] == 7
    assert (channel.events[-1], channel.counters["restarts"]) == (Joined(1, True), 1)


@pytest.mark.parametrize(("bits", "delivered"), [(b"\x00", True), (b"\x01", False)])
def test_the_verdict_is_repeated_until_each_has_said_bye(channel, bits, delivered):
    assert channel.finish(bits) == [(100 + user, Finish(100 + user, delivered)) for user in USERS]
    assert channel.hear(Bye(1, 101), Abort(2, 102, "late")) == [
        (101, Bye(1, 101)),
        (102, Bye(2, 102)),
    ]
    assert channel.wait(0) == [(103, Finish(103, delivered))]
    assert not channel.machine.done
    channel.hear(Bye(3, 103))
    channel.wait(0)
    assert (channel.machine.done, channel.machine.error) == (True, None)


def test_it_leaves_without_an_error_if_no_bye_comes(channel):
    channel.finish()
    channel.wait(TIMEOUT - 1)
    assert not channel.machine.done
    channel.wait(1)
    assert (channel.machine.done, channel.machine.error) == (True, None)


@pytest.mark.parametrize("published", [False, True])
def test_a_verdict_outlives_the_channel(start_channel, tmp_path, published):
    channel = start_channel()
    channel.finish()
    if published:
        channel.wait(0)
    channel = start_channel()
    assert isinstance(channel.hear(hello(2))[0][1], Welcome)
    assert channel.wait(0) == [(102, Finish(102, True))]
    assert [path.read_bytes() for path in tmp_path.glob("user-*")] == [b"\0"] * 3


def test_an_encoder_that_gives_up_ends_the_transfer(channel):
    channel.join_all()
    told = channel.hear(Abort(2, 102, "why"))
    assert [abort.reason for _, abort in told] == ["user 2 gave up: why"] * 3


@pytest.mark.parametrize("restarted", [False, True])
def test_an_encoder_that_is_lost_again_and_again_ends_the_run_unless_it_was_restarted(
    channel, restarted
):
    question, token = channel.join_all(), 102
    for _ in range(2 * TIMEOUT):
        channel.now += 1
        channel.hear(*(Input(user, 100 + user, question.job, 0, 0, [b"\0"]) for user in (1, 3)))
        if restarted:
            channel.hear(hello(2, token=(token := token + 100)))
        question = channel.hear(Lost(2, token, question.job, 0))[0][1]
        if channel.machine.error:
            break
    assert channel.now == (2 * TIMEOUT if restarted else TIMEOUT + 1)
    assert restarted or "user 2 keeps losing its state" in str(channel.machine.error)


def test_an_encoder_that_joins_again_and_again_but_never_answers_times_out(channel):
    job = channel.join_all().job
    channel.hear(*(Input(user, 100 + user, job, 0, 0, [b"\0"]) for user in (1, 3)))
    for token in range(202, 202 + 2 * TIMEOUT):
        channel.wait(1)
        channel.hear(hello(1), hello(3), hello(2, token=token))
    assert str(channel.machine.error).startswith("user 2 has not answered for 8 s, although it has")


def test_a_batch_is_played_afresh_a_hundred_times_and_no_more(channel):
    question = channel.join_all()
    for _ in range(100):
        question = channel.hear(Lost(1, 101, question.job, 0))[0][1]
        assert isinstance(question, Start)
    channel.hear(Lost(1, 101, question.job, 0))
    assert str(channel.machine.error) == (
        "the encoder of user 1 keeps losing its state, so the batch at block 0 cannot be finished"
    )


def test_only_the_silent_are_asked_again(channel):
    job = channel.join_all().job
    channel.hear(*(Input(user, 100 + user, job, 0, 0, [b"\0"]) for user in USERS))
    channel.hear(Input(2, 102, job, 0, 1, [b"\0"]))
    asked = [peer for _ in range(2) for peer, m in channel.wait(2) if isinstance(m, Feedback)]
    assert asked == [101, 103] * 2
    assert channel.counters["retransmissions"] == 4


def test_a_late_answer_brings_a_probe_and_only_an_overtaken_question_is_repeated(channel):
    question = channel.hear(*(hello(user, probes=True) for user in USERS))[-1][1]
    channel.hear(*(Input(user, 100 + user, question.job, 0, 0, [b"\0"]) for user in (1, 2)))
    for _ in range(5):
        assert channel.wait(1) == [(103, Probe(question.stamp))]
        channel.hear(*(hello(user, probes=True) for user in (1, 2)))
    channel.hear(Alive(3, 103, question.stamp))
    assert channel.wait(0) == [(103, question._replace(stamp=5))]
    channel.hear(Alive(3, 103, question.stamp))  # it tells nothing about the second copy
    assert (channel.wait(0), channel.counters["retransmissions"]) == ([], 1)


def test_an_encoder_must_be_able_to_hold_the_window(channel):
    assert "it takes 2 batches at a time" in channel.hear(hello(1, window=2))[0][1].reason
