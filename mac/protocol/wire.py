"""Messages as frames: a checksum and a msgpack header, then any bulk in frames of its own."""

import math
from collections.abc import Callable, Sequence
from typing import Any, get_args, get_type_hints

import msgpack
import xxhash

from mac.bits import Buffer
from mac.protocol.messages import MAX_PIECE_SLOTS, VERSION, ForeignHello, Message, Planes

Frames = Sequence[Buffer]

CHECKSUM_BYTES = 8
INLINE_BYTES = 1024  # smaller planes ride in the header, which saves a frame each
MAX_FRAME_BYTES = MAX_PIECE_SLOTS // 8
MAX_HEADER_BYTES = 1 << 20
MAX_PLANES = 4
MAX_TEXT = 2000


class Malformed(Exception):
    """Frames that are no message. `cause` is the counter that they go to."""

    def __init__(self, cause: str = "malformed") -> None:
        self.cause = cause


def encode(message: Message) -> list[Buffer]:
    fields = zip(message._fields, message, strict=True)
    header: dict[str, Any] = dict(fields, v=VERSION, type=_NAMES[type(message)])
    if header.get("barriers") is None:
        header.pop("barriers", None)
    planes = header.get("planes")
    bulk = header.pop("planes") if planes and len(planes[0]) > INLINE_BYTES else ()
    packed = _pack(header)
    return [_checksum(packed, bulk) + packed, *bulk]


def decode(frames: Frames) -> Message:
    """Check and parse what a peer sent. Raises `Malformed`, and nothing else."""
    if not frames or len(frames) > 1 + MAX_PLANES:
        raise Malformed
    first, *bulk = frames
    if len(first) > MAX_HEADER_BYTES or (bulk and max(map(len, bulk)) > MAX_FRAME_BYTES):
        raise Malformed("oversized")
    packed = first[CHECKSUM_BYTES:]
    if not _intact(first[:CHECKSUM_BYTES], packed, bulk):
        raise Malformed("corrupt")
    try:
        header = msgpack.unpackb(packed, max_array_len=16, max_map_len=64)
        name = header["type"]
        kind = _KINDS[name]
    except Exception:  # msgpack has no common base for its errors
        raise Malformed from None
    if header.get("v") != VERSION and name != "abort":
        if name != "hello":
            raise Malformed
        kind = ForeignHello
    if bulk:
        header["planes"] = bulk
    values = []
    for field, valid, default in _SCHEMAS[kind]:
        value = header.get(field, default)
        if not valid(value):
            raise Malformed
        values.append(value)
    message: Message = kind._make(values)
    return message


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


_CHECKS: dict[object, Callable[[Any], bool]] = {
    int: _is_count,
    int | None: lambda value: value is None or _is_count(value),
    bool: lambda value: type(value) is bool,
    float: lambda value: type(value) in (float, int) and math.isfinite(value),
    str: lambda value: type(value) is str and len(value) <= MAX_TEXT,
    bytes | None: lambda value: value is None or type(value) is bytes,
    Planes: _are_planes,
}
_NAMES = {kind: kind.__name__.lower() for kind in get_args(Message) if kind is not ForeignHello}
_KINDS = {name: kind for kind, name in _NAMES.items()}
_SCHEMAS = {
    kind: [
        (field, _CHECKS[hint], kind._field_defaults.get(field))
        for field, hint in get_type_hints(kind).items()
    ]
    for kind in get_args(Message)
}
_pack = msgpack.Packer(unicode_errors="replace").pack  # a file's name need not be UTF-8
