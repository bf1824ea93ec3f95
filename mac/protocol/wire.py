"""Converts messages to frames and back, and checks everything that is received.

The first frame is a checksum and a msgpack header. Large bit planes follow as further frames.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any, get_args, get_type_hints

import msgpack
import xxhash

from mac.bits import Buffer
from mac.channel.adder import Planes
from mac.protocol.limits import MAX_PIECE_SLOTS
from mac.protocol.messages import VERSION, ForeignHello, Message

Frames = Sequence[Buffer]

CHECKSUM_BYTES = 8
INLINE_BYTES = 1024  # Planes up to this size go inside the header, which saves a frame each.
MAX_FRAME_BYTES = MAX_PIECE_SLOTS // 8
MAX_HEADER_BYTES = 1 << 20
MAX_PLANES = 4
MAX_TEXT = 2000


class Malformed(Exception):
    """The error for frames that hold no valid message, or a message that is out of place.

    `cause` names the counter to increase. `rule` is the rule that was broken, worded for the author
    of the sending program, and `user` is the sender if that is known. `text` is the rule followed
    by any `detail`, which may differ each time that the rule is broken.
    """

    def __init__(
        self, cause: str = "malformed", rule: str = "", user: object = None, detail: str = ""
    ) -> None:
        self.cause, self.rule = cause, rule
        self.user = user if type(user) is int else None
        self.text = f"{rule}, but {detail}" if detail else rule


def encode(message: Message) -> list[Buffer]:
    """Return the frames that carry a message."""
    fields = zip(message._fields, message, strict=True)
    header: dict[str, Any] = dict(fields, v=VERSION, type=_NAMES[type(message)])
    if header.get("barriers") is None:
        header.pop("barriers", None)
    planes = header.get("planes")
    bulk = header.pop("planes") if planes and len(planes[0]) > INLINE_BYTES else ()
    packed = _pack(header)
    return [_checksum(packed, bulk) + packed, *bulk]


def decode(frames: Frames) -> Message:
    """Return the message in a peer's frames. For any bad input, raise only `Malformed`."""
    if not frames or len(frames) > 1 + MAX_PLANES:
        raise Malformed(rule=f"a message must have 1 to {1 + MAX_PLANES} frames")
    first, *bulk = frames
    if len(first) > MAX_HEADER_BYTES or (bulk and max(map(len, bulk)) > MAX_FRAME_BYTES):
        raise Malformed("oversized", "the header frame may have 1 MiB, and a plane 4 MiB")
    packed = first[CHECKSUM_BYTES:]
    if not _intact(first[:CHECKSUM_BYTES], packed, bulk):
        raise Malformed("corrupt", _CHECKSUM_RULE if packed else _DELIMITER_RULE)
    header = _unpacked(packed)
    name, user = header.get("type"), header.get("user")
    if type(name) is not str or name not in _KINDS:
        given = f"{name!r:.40}" if type(name) is str else _shown(name)
        raise Malformed(rule=f"`type` must be one of {', '.join(_KINDS)}, not {given}", user=user)
    kind = _KINDS[name]
    if (version := header.get("v")) != VERSION and name != "abort":
        if name != "hello" or not _is_count(version):
            raise Malformed(rule=f"`v` of `{name}` must be the integer {VERSION}", user=user)
        kind = ForeignHello
    if bulk:
        header["planes"] = bulk
    values = []
    for field, (valid, wanted), default in _SCHEMAS[kind]:
        value = header.get(field, default)
        if not valid(value):
            rule = f"`{field}` of `{name}` must be {wanted}, not {_shown(value)}"
            raise Malformed(rule=rule, user=user)
        values.append(value)
    message: Message = kind._make(values)
    return message


def _unpacked(packed: Buffer) -> dict[Any, Any]:
    """Return a header's map, or raise `Malformed`.

    Known fields are small. A large value under an unknown key is skipped without being built.
    """
    try:  # msgpack has no common base for its errors
        if type(header := msgpack.unpackb(packed, **_LIMITS)) is dict:
            return header
    except Exception:
        pass
    unpacker, header, key = msgpack.Unpacker(**_LIMITS), {}, None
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
    return type(value) is int and 0 <= value < 1 << 63


def _are_planes(value: Any) -> bool:
    return type(value) is list and {bytes, memoryview}.issuperset(map(type, value))


_COUNT = "an integer from 0 to 2^63 - 1"
_CHECKS: dict[object, tuple[Callable[[Any], bool], str]] = {
    int: (_is_count, _COUNT),
    int | None: (lambda value: value is None or _is_count(value), f"nil or {_COUNT}"),
    bool: (lambda value: type(value) is bool, "true or false"),
    float: (lambda value: type(value) in (float, int) and math.isfinite(value), "a finite number"),
    str: (
        lambda value: type(value) is str and len(value) <= MAX_TEXT,
        f"text of at most {MAX_TEXT} characters",
    ),
    bytes | None: (lambda value: value is None or type(value) is bytes, "nil or bin"),
    Planes: (_are_planes, "a list of bin"),
}
_KIND_WORDS: dict[type, str] = {
    type(None): "nil or absent",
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
_LIMITS: dict[str, Any] = {"max_array_len": 16, "max_map_len": 64}
_NAMES = {kind: kind.__name__.lower() for kind in get_args(Message) if kind is not ForeignHello}
_KINDS = {name: kind for kind, name in _NAMES.items()}
_SCHEMAS = {
    kind: [
        (field, _CHECKS[hint], kind._field_defaults.get(field))
        for field, hint in get_type_hints(kind).items()
    ]
    for kind in get_args(Message)
}
_FIELDS = ("type", *dict.fromkeys(field for kind in _SCHEMAS for field in kind._fields))
_pack = msgpack.Packer(unicode_errors="replace").pack  # a file's name need not be UTF-8
