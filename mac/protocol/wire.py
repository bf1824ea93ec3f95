"""Converts messages to frames and back, and checks everything that is received.

The first frame is a checksum and a msgpack header. Large bit planes follow as further frames.
"""

import sys
from collections.abc import Sequence
from math import inf
from types import NoneType
from typing import Any, NamedTuple, get_args, get_type_hints

import msgpack
import xxhash

from mac.bits import Buffer
from mac.channel import planes_for
from mac.channel.adder import Planes
from mac.common.users import MAX_USERS
from mac.protocol.limits import MAX_PIECE_SLOTS
from mac.protocol.messages import VERSION, Feedback, ForeignHello, Input, Message

Frames = Sequence[Buffer]

CHECKSUM_BYTES = 8
INLINE_BYTES = 1024  # Planes up to this size go inside the header, which saves a frame each.
MAX_FRAME_BYTES = MAX_PIECE_SLOTS // 8
MAX_HEADER_BYTES = 1 << 20
MAX_PLANES = planes_for(MAX_USERS)
MAX_TEXT = 2000
MAX_COUNT = (1 << 63) - 1
MAX_LIST, MAX_MAP = 16, 64


class Malformed(Exception):
    """The error for received frames that hold no valid message, or an unexpected message.

    Attributes:
        cause: The reason under which the dropped message is counted, such as "stale".
        rule: The protocol rule that was broken, worded for the author of the sending program.
        user: The sender's user number, if known.
        text: The rule, followed by any `detail` on how this message broke it.
    """

    def __init__(
        self, cause: str = "malformed", rule: str = "", user: object = None, detail: str = ""
    ) -> None:
        self.cause, self.rule = cause, rule
        self.user = user if type(user) is int else None
        self.text = f"{rule}, but {detail}" if detail else rule


class _Rule(NamedTuple):
    """The values allowed in a message's field: their types, a description, and a numeric range."""

    types: tuple[type, ...]
    wanted: str
    least: float = 0
    most: float = MAX_COUNT


def encode(message: Message) -> list[Buffer]:
    """Return the frames that carry a message."""
    header: dict[str, Any]
    if type(message) is Input:  # It is sent most often, and writing it out takes half the time.
        user, token, job, stamp, step, planes = message
        header = {"user": user, "token": token, "job": job, "stamp": stamp, "step": step}
        header["planes"] = planes
    else:
        header = message._asdict()
        if header.get("barriers") is None:
            header.pop("barriers", None)
        planes = header.get("planes", ())
    header["v"], header["type"] = VERSION, _NAMES[type(message)]
    bulk = header.pop("planes") if planes and len(planes[0]) > INLINE_BYTES else ()
    packed = _pack(header)
    return [_checksum(packed, bulk) + packed, *bulk]


def decode(frames: Frames) -> Message:
    """Return the message in a peer's frames. For any bad input, raise only `Malformed`."""
    bulk = frames[1:]
    if not frames or (bulk and len(bulk) > MAX_PLANES):
        raise Malformed(rule=f"a message must have 1 to {1 + MAX_PLANES} frames")
    first = frames[0]
    if len(first) > MAX_HEADER_BYTES or (bulk and max(map(len, bulk)) > MAX_FRAME_BYTES):
        raise Malformed("oversized", "the header frame may have 1 MiB, and a plane 4 MiB")
    packed = first[CHECKSUM_BYTES:]
    if not _intact(first[:CHECKSUM_BYTES], packed, bulk):
        raise Malformed("corrupt", _CHECKSUM_RULE if packed else _DELIMITER_RULE)
    try:
        header = msgpack.unpackb(packed, max_array_len=MAX_LIST, max_map_len=MAX_MAP)
    except Exception:  # msgpack has no common base for its errors
        header = None
    if type(header) is not dict:
        header = _known_fields(packed)
    if bulk:
        header["planes"] = list(bulk)
    return _plain_round_message(header) or _checked_message(header)


def _plain_round_message(header: dict[Any, Any]) -> Input | Feedback | None:
    """Parse the two most common messages quickly, or return None for any other header.

    They are a valid `input`, and a valid `feedback` with neither `lengths` nor `barriers`.
    These two are nearly all the traffic of a run in narrow rounds, so they are checked in a few
    straight lines. All else, valid or not, is left to `_checked_message`. A message
    is made with `tuple.__new__`, which skips the slower constructor of a named tuple.
    """
    try:
        name, job, step = header["type"], header["job"], header["step"]
        stamp, planes = header["stamp"], header["planes"]
        if not (
            header["v"] == VERSION
            and type(job) is type(step) is int
            and 0 <= job | step <= MAX_COUNT
            and type(stamp) is float
            and -inf < stamp < inf
            and type(planes) is list
            and _PLANE_TYPES.issuperset(map(type, planes))
        ):
            return None
        if name == "input":
            user, token = header["user"], header["token"]
            if type(user) is type(token) is int and 0 <= user | token <= MAX_COUNT:
                return tuple.__new__(Input, (user, token, job, stamp, step, planes))
        elif name == "feedback":
            slots, lengths, barriers = header["round"], header["lengths"], header.get("barriers")
            if lengths is barriers is None and (slots is None or _is_count(slots)):
                return tuple.__new__(Feedback, (job, stamp, step, planes, slots, None, None))
    except KeyError:
        pass
    return None


def _checked_message(header: dict[Any, Any]) -> Message:
    """Return the message in a header, or raise `Malformed` with the first rule that it breaks."""
    kind, values = _kind_of(header), []
    for field, default, rule in _FIELDS_OF[kind]:
        value = header.get(field, default)
        given = type(value)
        if (
            given not in rule.types
            or (given in (int, float) and not rule.least <= value <= rule.most)
            or (given is list and not _PLANE_TYPES.issuperset(map(type, value)))
            or (given is str and len(value) > MAX_TEXT)
        ):
            broken = f"`{field}` of `{header['type']}` must be {rule.wanted}, not {_shown(value)}"
            raise Malformed(rule=broken, user=header.get("user"))
        values.append(value)
    message: Message = kind._make(values)
    return message


def _kind_of(header: dict[Any, Any]) -> type[Message]:
    """Return the class of the message in a header, or raise `Malformed`.

    A `hello` and an `abort` are understood in every version, so that a peer can be told why it
    is refused.
    """
    name, version, user = header.get("type"), header.get("v"), header.get("user")
    if type(name) is not str or name not in _KINDS:
        given = f"{name!r:.40}" if type(name) is str else _shown(name)
        raise Malformed(rule=f"`type` must be one of {', '.join(_KINDS)}, not {given}", user=user)
    if version == VERSION or name == "abort":
        return _KINDS[name]
    if name == "hello" and _is_count(version):
        return ForeignHello
    raise Malformed(rule=f"`v` of `{name}` must be the integer {VERSION}", user=user)


def _known_fields(packed: Buffer) -> dict[Any, Any]:
    """Read the known fields of a header that could not be read whole, or raise `Malformed`.

    Known fields are small. A large value under an unknown key is skipped without being built.
    """
    unpacker, header, key = msgpack.Unpacker(max_array_len=MAX_LIST, max_map_len=MAX_MAP), {}, None
    unpacker.feed(packed)
    try:
        for _ in range(unpacker.read_map_header()):
            if (key := unpacker.unpack()) in _FIELDS:
                header[key] = unpacker.unpack()
            else:
                unpacker.skip()
            key = None
        if unpacker.tell() == len(packed) and "type" in header:
            return header
    except Exception:
        if type(key) is str and key in _FIELDS:
            rule = f"`{key}` is a long list, a map, cut short, or text that is not UTF-8"
            raise Malformed(rule=rule, user=header.get("user")) from None
    raise Malformed(rule="after the checksum must come one msgpack map, with text for keys")


def _shown(value: object) -> str:
    """Describe a bad value by its kind alone, so that a repeated mistake gives the same text."""
    if type(value) is int and not _is_count(value):
        return "a negative integer" if value < 0 else "a larger integer"
    if type(value) is list and value:
        return f"a list of {_KIND_WORDS.get(type(value[0]), 'other things')}"
    if type(value) is str and len(value) > MAX_TEXT:
        return "a longer text"
    return _KIND_WORDS.get(type(value), "something else")


def _intact(checksum: Buffer, packed: Buffer, bulk: Frames) -> bool:
    return checksum == _checksum(packed, bulk)


def _checksum(packed: Buffer, bulk: Frames) -> bytes:
    if not bulk:
        return xxhash.xxh3_64_digest(packed)
    return xxhash.xxh3_64_digest(b"".join([packed, *map(xxhash.xxh3_64_digest, bulk)]))


def _is_count(value: Any) -> bool:
    return type(value) is int and 0 <= value <= MAX_COUNT


_COUNT = "an integer from 0 to 2^63 - 1"
_RULE_OF_HINT: dict[object, _Rule] = {
    int: _Rule((int,), _COUNT),
    int | None: _Rule((int, NoneType), f"nil or {_COUNT}"),
    bool: _Rule((bool,), "true or false"),
    float: _Rule((float, int), "a finite number", -sys.float_info.max, sys.float_info.max),
    str: _Rule((str,), f"text of at most {MAX_TEXT} characters"),
    bytes | None: _Rule((bytes, NoneType), "nil or bin"),
    Planes: _Rule((list,), "a list of bin"),
}
_PLANE_TYPES = {bytes, memoryview}
_KIND_WORDS: dict[type, str] = {
    NoneType: "nil or absent",
    bool: "true or false",
    int: "an integer",
    float: "a float",
    str: "text",
    bytes: "bin",
    list: "a list",
    dict: "a map",
}
_CHECKSUM_RULE = (
    "the first 8 bytes must be the checksum: XXH3-64, big-endian, of the map and the planes' hashes"
)
_DELIMITER_RULE = "the first frame must be the checksum and the map together, with none before it"
_NAMES = {kind: kind.__name__.lower() for kind in get_args(Message) if kind is not ForeignHello}
_KINDS: dict[str, type[Message]] = {name: kind for kind, name in _NAMES.items()}
_FIELDS_OF = {
    kind: [
        (field, kind._field_defaults.get(field), _RULE_OF_HINT[hint])
        for field, hint in get_type_hints(kind).items()
    ]
    for kind in get_args(Message)
}
_FIELDS = ("type", *dict.fromkeys(field for kind in _FIELDS_OF for field in kind._fields))
_pack = msgpack.Packer(unicode_errors="replace").pack  # a file's name need not be UTF-8
