"""A checksum inside a figure's file, which tells one that is ours and unedited from any other."""

import re
import zlib
from pathlib import Path

from xxhash import xxh3_64_hexdigest

from mac.storage.safe import write_file

MAX_BYTES = 1 << 28

_MARK = re.compile(rb"adder-mac figure ([0-9a-f]{16})")
_PNG_END_BYTES = 12


def sealed(picture: bytes, suffix: str) -> bytes:
    place, comment = _comment(picture, suffix, xxh3_64_hexdigest(picture))
    return picture[:place] + comment + picture[place:]


def write_sealed(out: Path, picture: bytes) -> None:
    """Only an earlier figure that nobody has edited is replaced. Anything else is kept."""
    ours = out.is_file() and is_sealed(out)
    write_file(out, sealed(picture, out.suffix), may_replace=ours)


def is_sealed(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES)
    except OSError:
        return False
    return any(
        xxh3_64_hexdigest(data.replace(_comment(data, path.suffix, digest)[1], b"")) == digest
        for digest in map(bytes.decode, _MARK.findall(data)[-1:])
    )


def _comment(picture: bytes, suffix: str, digest: str) -> tuple[int, bytes]:
    """Where this format allows a comment that moves nothing else, and the comment."""
    text = f"adder-mac figure {digest}".encode()
    match suffix.lower():
        case ".png":
            body = b"tEXtComment\0" + text
            chunk = (len(body) - 4).to_bytes(4) + body + zlib.crc32(body).to_bytes(4)
            return len(picture) - _PNG_END_BYTES, chunk
        case ".pdf":
            return picture.rfind(b"startxref"), b"%" + text + b"\n"
    return len(picture), b"<!-- " + text + b" -->\n"
