"""Writes a checksum into a figure's file, to recognise later that it is ours and unedited."""

import re
import zlib
from pathlib import Path

from xxhash import xxh3_64_hexdigest

from mac.errors import BadInput
from mac.storage.safe import write_file

MAX_BYTES = 1 << 28

_MARK = re.compile(rb"adder-mac figure ([0-9a-f]{16})")
_PNG_END_BYTES = 12


def check_page_name(out: Path) -> None:
    """Raise `BadInput` unless a browser would open a file of this name as a page."""
    if out.suffix.lower() not in (".html", ".htm"):
        raise BadInput(f"the page's name must end in .html, but it is {out}")


def write_with_checksum(out: Path, picture: bytes) -> None:
    """Write a picture or page to `out`, with its checksum in a comment.

    An existing file is replaced only if its own checksum is valid. Any other is kept, and so is
    one whose format has no place for a comment, unless it is the same picture.
    """
    place, comment = _comment(picture, out.suffix, xxh3_64_hexdigest(picture))
    ours = out.is_file() and _may_replace(out, picture)
    write_file(out, picture[:place] + comment + picture[place:], may_replace=ours)


def _may_replace(path: Path, picture: bytes) -> bool:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES)
    except OSError:
        return False
    return data == picture or any(
        xxh3_64_hexdigest(data.replace(_comment(data, path.suffix, digest)[1], b"")) == digest
        for digest in map(bytes.decode, _MARK.findall(data)[-1:])
    )


def _comment(picture: bytes, suffix: str, digest: str) -> tuple[int, bytes]:
    """Return where the file's format allows a comment, and the comment that holds the digest."""
    text = f"adder-mac figure {digest}".encode()
    match suffix.lower():
        case ".png":
            body = b"tEXtComment\0" + text
            chunk = (len(body) - 4).to_bytes(4) + body + zlib.crc32(body).to_bytes(4)
            return len(picture) - _PNG_END_BYTES, chunk
        case ".pdf":
            return picture.rfind(b"startxref"), b"%" + text + b"\n"
        case ".eps" | ".ps" | ".pgf":
            return picture.find(b"\n%%EOF") + 1 or len(picture), b"% " + text + b"\n"
        case ".jpg" | ".jpeg":
            return len(picture) - 2, b"\xff\xfe" + (len(text) + 2).to_bytes(2) + text
        case ".tif" | ".tiff":  # A reader follows offsets, and never comes to these bytes.
            return len(picture), text
        case ".svg" | ".html" | ".htm":
            return len(picture), b"<!-- " + text + b" -->\n"
    return 0, b""
