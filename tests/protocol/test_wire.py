import re

import msgpack
import pytest
import xxhash
from hypothesis import given, settings, strategies as st
from surroundings import at_time_zero

from mac.codes.two_stage import TwoStage
from mac.nodes.assembly import channel_node, encoder_node
from mac.protocol import wire
from mac.protocol.messages import Feedback, ForeignHello, Hello
from mac.protocol.settings import Settings
from mac.storage.message_store import MessageStore
from mac.storage.sources import RandomSource

seeded = settings(max_examples=200, derandomize=True, deadline=None)

HEADERS = [
    {"type": "hello", "user": 1, "token": 1, "code": "c", "fingerprint": "two-stage"}
    | {"bits": 8, "digest": "d"},
    {"type": "start", "job": 1, "stamp": 0.0, "first_block": 0, "blocks": 1, "block_bits": 8}
    | {"last_bits": 8, "piece": 8, "check": False, "repeat": None, "round": 8, "lengths": None},
    {"type": "feedback", "job": 1, "stamp": 0.0, "step": 1, "planes": [b"a", b"b"], "round": 2},
    {"type": "input", "user": 1, "token": 1, "job": 1, "stamp": 0.0, "step": 0, "planes": [b"a"]},
    {"type": "abort", "user": 1, "token": 1, "reason": "", "refused": False},
]
values = st.recursive(
    st.none() | st.booleans() | st.integers(-1, 2**64 - 1) | st.floats() | st.binary(max_size=4),
    lambda inner: st.lists(inner, max_size=3) | st.text(max_size=3),
    max_leaves=3,
)


def sealed(packed):
    return [xxhash.xxh3_64_digest(packed) + packed]


def framed(header):
    return sealed(msgpack.packb({"v": 1} | header))


@st.composite
def odd_messages(draw):
    header = draw(st.sampled_from(HEADERS))
    return framed(
        header | draw(st.dictionaries(st.sampled_from([*header, "v"]), values, max_size=2))
    )


@pytest.mark.thorough
@seeded
@given(st.lists(st.binary(), max_size=7) | st.binary().map(sealed) | odd_messages())
def test_the_parser_raises_nothing_but_malformed(frames):
    try:
        message = wire.decode(frames)
    except wire.Malformed:
        return
    assert isinstance(message, ForeignHello) or wire.decode(wire.encode(message)) == message


@pytest.mark.thorough
@seeded
@given(st.lists(odd_messages(), max_size=6))
def test_an_encoder_answers_odd_messages_or_names_its_trouble(messages):
    chosen = Settings.checked(TwoStage())
    node = encoder_node(TwoStage(), chosen, 1, RandomSource(0, 1, 8), at_time_zero())
    for frames in messages:
        node.receive(frames, b"", 0)
    assert node.machine.done == (node.machine.error is not None)


@pytest.mark.parametrize("size", [1, 5000])
def test_every_frame_is_covered_by_the_checksum(size):
    message = Feedback(1, 0.0, 1, [b"a" * size, b"b" * size])
    frames = wire.encode(message)
    assert wire.decode(frames) == message
    for index, frame in enumerate(frames):
        with pytest.raises(wire.Malformed):
            wire.decode([*frames[:index], frame[:-1] + b"!", *frames[index + 1 :]])


def test_a_hello_written_from_the_specification_is_read():
    assert wire.decode(framed(HEADERS[0] | {"later": 1})) == Hello(1, 1, "c", "two-stage", 8, "d")


def test_another_version_is_told_so(tmp_path):
    code, chosen = TwoStage(), Settings.checked(TwoStage())
    with MessageStore(tmp_path, code, chosen, force=False) as results:
        node = channel_node(code, chosen, results, at_time_zero())
        node.receive(framed({"v": 2, "type": "hello", "user": 1, "token": 9}), b"peer", 0)
    ((peer, frames),) = node.outgoing
    answer = wire.decode(frames)
    assert (peer, answer.token, answer.refused) == (b"peer", 9, True)
    assert "version 2" in answer.reason


@pytest.mark.parametrize(
    ("frames", "cause"),
    [
        ([bytes(2**20 + 1)], "oversized"),
        ([bytes(2**20)], "corrupt"),
        ([b"", bytes(2**22 + 1)], "oversized"),
        ([b"", *[bytes(2**22)] * 5], "corrupt"),
        ([b""] * 7, "malformed"),
        (framed(HEADERS[0] | {"token": 2**63}), "malformed"),
    ],
    ids=range(6),
)
def test_frames_at_and_past_the_limits_are_counted_by_cause(frames, cause, tmp_path):
    code, chosen = TwoStage(), Settings.checked(TwoStage())
    with MessageStore(tmp_path, code, chosen, force=False) as store:
        node = channel_node(code, chosen, store, at_time_zero())
        for _ in range(2):
            node.receive(frames, b"peer", 0)
    assert store.counters == {cause: 2}


@pytest.mark.parametrize(
    "unknown", [list(range(1000)), {n: n for n in range(100)}, msgpack.ExtType(1, b""), [[0] * 99]]
)
def test_an_unknown_key_is_ignored_whatever_it_holds(unknown):
    assert wire.decode(framed({"later": unknown} | HEADERS[0])).digest == "d"


@pytest.mark.parametrize(
    ("frames", "rule"),
    [
        ([b"", *framed(HEADERS[0])], "with none before it"),
        ([framed(HEADERS[0])[0][::-1]], "must be the checksum"),
        (sealed(msgpack.packb(["hello"])), "one msgpack map"),
        (sealed(msgpack.packb(HEADERS[0]) + b"0"), "one msgpack map"),
        (framed(HEADERS[0] | {"type": "helo"}), "`type` must be one of .* not 'helo'"),
        (framed(HEADERS[0] | {"v": "1"}), "`v` of `hello` must be the integer 1"),
        (framed(HEADERS[0] | {"token": 2**63}), "`token` of `hello` .* not a larger integer"),
        (framed(HEADERS[0] | {"digest": b"d"}), "`digest` of `hello` must be text.* not bin"),
        (framed(HEADERS[0] | {"bits": None}), "`bits` of `hello` .* not nil or absent"),
        (framed(HEADERS[3] | {"planes": ["a"]}), "a list of bin, not a list of text"),
        (framed(HEADERS[3] | {"planes": [0] * 99}), "`planes` is a long list"),
    ],
)
def test_a_wrong_message_names_the_rule_that_it_broke(frames, rule):
    with pytest.raises(wire.Malformed) as caught:
        wire.decode(frames)
    assert re.search(rule, caught.value.rule)


@pytest.mark.parametrize("header", [HEADERS[2] | {"round": None, "lengths": None}, HEADERS[3]])
def test_the_quick_check_of_a_round_refuses_what_the_specification_does(header):
    counts = [-1, 2**63, True, 1.0, None, "1"]
    wrong = dict.fromkeys(["user", "token", "job", "step"], counts) | {
        "v": [2, None],
        "stamp": [float("nan"), float("inf"), -float("inf"), None, True],
        "planes": [b"a", ["a"], [b"a", 1], None],
    }
    if header["type"] == "feedback":
        del wrong["user"], wrong["token"]
        wrong |= {"round": [-1, False], "lengths": [0], "barriers": [-1]}
    assert wire.decode(framed(header | {"job": 2**63 - 1})).job == 2**63 - 1
    for field, bad_values in wrong.items():
        for value in bad_values:
            with pytest.raises(wire.Malformed) as refusal:
                wire.decode(framed(header | {field: value}))
            assert refusal.value.rule.startswith(f"`{field}`")
