"""An encoder, against a channel whose every message the test writes."""

import pytest
from surroundings import Driven, at_time_zero

from mac import BadInput, Failure
from mac.codes.two_stage import TwoStage
from mac.errors import PeerSilent, VerdictUnknown
from mac.nodes.assembly import encoder_node
from mac.protocol import wire
from mac.protocol.messages import Abort, Bye, Feedback, Finish, Hello, Input, Lost, Start, Welcome
from mac.protocol.settings import Settings
from mac.storage.sources import FileSource

START = Start(1, 0.5, 0, blocks=1, block_bits=8, last_bits=8, piece=64, check=False, round=8)
TWO_TIES = Feedback(1, 0.75, step=1, planes=[b"\xc0", b"\0"], round=2)


class Encoder(Driven):
    """User 1, with two blocks of 8 bits."""

    def __init__(self, file):
        file.write_bytes(b"\x81\x42")
        code = TwoStage()
        settings = Settings.checked(code, timeout=8)
        self.node = encoder_node(code, settings, 1, FileSource(file), at_time_zero())
        self.machine = self.node.machine
        (self.hello,) = self.wait(0)
        self.token = self.hello.token

    def hear(self, *messages):
        for message in messages:
            self.node.receive(wire.encode(message), b"", self.now)
        return self.sent()

    def sent(self):
        return [message for _, message in self.take_outgoing()]


@pytest.fixture
def encoder(tmp_path):
    return Encoder(tmp_path / "message")


def test_it_answers_each_question_and_a_repeated_one_alike(encoder):
    first, second = (
        Input(1, encoder.token, 1, *rest) for rest in [(0.5, 0, [b"\x81"]), (0.75, 1, [b"\x80"])]
    )
    assert encoder.hear(START, START, TWO_TIES, TWO_TIES, START) == [first, first, second, second]
    assert encoder.hear(Feedback(1, 0, 2, [b"\0", b"\0"])) == []
    assert encoder.hear(TWO_TIES) == [Lost(1, encoder.token, 1, 1)]


def test_a_step_too_far_ahead_means_that_it_is_lost(encoder):
    assert encoder.hear(START, TWO_TIES._replace(step=2))[1] == Lost(1, encoder.token, 1, 2)


def test_it_keeps_the_eight_jobs_used_last(encoder):
    encoder.hear(*(START._replace(job=job) for job in [*range(8), 0, 8]))
    answers = encoder.hear(*(TWO_TIES._replace(job=job) for job in range(9)))
    assert [answer.job for answer in answers if isinstance(answer, Lost)] == [1]


@pytest.mark.parametrize(
    "change",
    [
        {"blocks": 0},
        {"blocks": 2**16 + 1},
        {"last_bits": 0},
        {"last_bits": 9},
        {"block_bits": 2**26 + 1},
        {"blocks": 2**16, "block_bits": 2**13 + 1},
        {"piece": 0},
        {"piece": 2**25 + 1},
        {"repeat": b"\0"},
    ],
    ids=str,
)
def test_a_start_past_the_limits_is_dropped(encoder, change):
    assert encoder.hear(START._replace(**change)) == []
    assert (encoder.machine.counters["malformed"], encoder.machine.done) == (1, False)


def test_one_at_the_limits_is_answered(encoder):
    start = START._replace(blocks=2**16, block_bits=1, last_bits=1, piece=1, round=2**16)
    assert encoder.hear(start)[0].planes == [b"\x80"]


def test_sums_of_the_wrong_size_are_dropped(encoder):
    encoder.hear(START)
    for planes in ([b"\0"], [b"\0\0", b"\0\0"]):
        assert encoder.hear(TWO_TIES._replace(planes=planes)) == []
    assert encoder.hear(TWO_TIES)[0].step == 1


@pytest.mark.parametrize("lengths", [bytes(8), (2**20).to_bytes(4)])
def test_an_announced_round_must_fit_the_batch(encoder, lengths):
    assert "possible number of slots" in encoder.hear(START._replace(lengths=lengths))[0].reason


def test_it_echoes_each_new_challenge_once(encoder):
    welcome = Welcome(encoder.token, 5)
    assert encoder.hear(welcome, welcome, Welcome(0, 6)) == [encoder.hello._replace(echo=5)]


def test_it_says_hello_whenever_the_channel_is_silent(encoder):
    encoder.hear(Welcome(encoder.token, 0))
    assert encoder.wait(0.1) == []
    assert list(map(type, encoder.wait(0.13) + encoder.wait(0.13))) == [Hello, Hello]


@pytest.mark.parametrize(
    ("blocks", "kind", "words"),
    [
        (None, PeerSilent, "did not answer within 8 s"),
        ([0], PeerSilent, "has been silent for 8 s"),
        ([1, 0], VerdictUnknown, "its verdict is not known"),
    ],
)
def test_it_gives_up_on_silence_and_says_what_it_knows(encoder, blocks, kind, words):
    if blocks:
        starts = (START._replace(job=block, first_block=block) for block in blocks)
        encoder.hear(Welcome(encoder.token, 0), *starts)
    encoder.wait(7.5)
    assert not encoder.machine.done
    assert words in encoder.wait(0.5)[0].reason
    assert type(encoder.machine.error) is kind


@pytest.mark.parametrize(("refused", "kind"), [(True, BadInput), (False, Failure)])
def test_an_abort_ends_it_without_an_answer(encoder, refused, kind):
    assert encoder.hear(Abort(1, encoder.token, "why", refused)) == []
    assert isinstance(encoder.machine.error, kind)
    assert str(encoder.machine.error).endswith(": why")


@pytest.mark.parametrize("delivered", [True, False])
def test_it_leaves_when_its_bye_comes_back(encoder, delivered):
    bye = Bye(1, encoder.token)
    encoder.hear(bye, Finish(encoder.token, delivered), Welcome(encoder.token, 0))
    assert (encoder.wait(0), encoder.machine.done) == ([bye], False)
    encoder.hear(bye)
    assert (encoder.machine.done, encoder.machine.delivered) == (True, delivered)


def test_or_after_sixteen_that_did_not(encoder):
    encoder.hear(Finish(encoder.token, True))
    assert sum(len(encoder.wait(0.06)) for _ in range(20)) == 16
    assert (encoder.machine.done, encoder.machine.error) == (True, None)
