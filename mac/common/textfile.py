"""Reads text files as people save them."""

import codecs
import re
from pathlib import Path

from mac.common.wording import reading
from mac.errors import BadInput

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# Without a mark, the zero bytes of the first ASCII characters give the encoding away.
_ZEROS = {"x000": "utf-32-le", "000x": "utf-32-be", "x0x0": "utf-16-le", "0x0x": "utf-16-be"}
_DECLARED_WIDE = re.compile(r"(coding[:=][ \t]*)utf.?(16|32)[-\w]*", re.IGNORECASE)


def read_text(path: Path, max_bytes: int) -> str:
    """Return a file's text, with plain newlines and without a byte-order mark.

    The file may be in UTF-8, UTF-16 or UTF-32. Any other, and one over `max_bytes`, raises
    `BadInput`.
    """
    with reading(path), path.open("rb") as file:
        data = file.read(max_bytes + 1)
    if len(data) > max_bytes:
        raise BadInput(f"{path} is larger than the limit of {max_bytes} bytes")
    return decoded_text(data, path)


def python_source(path: Path) -> bytes:
    """Return the bytes of a Python file. One in UTF-16 or UTF-32 is converted to UTF-8.

    Python reads neither of those, but Windows PowerShell and Notepad write them.
    """
    data = path.read_bytes()
    if b"\0" not in data or path.suffix.lower() != ".py":  # A compiled module has zeros too.
        return data
    # A line that declares such an encoding would now be wrong.
    return _DECLARED_WIDE.sub(r"\1utf-8", decoded_text(data, path), count=1).encode()


def decoded_text(data: bytes, path: Path) -> str:
    """Return the text of `data`, as `read_text` does. `path` is the file that an error names."""
    if data.startswith(b"PK\x03\x04"):
        raise BadInput(f"{path} is a workbook, document or archive; save it as plain text or CSV")
    encoding = encoding_of(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(encoding, "replace").count("\n") + 1
        raise BadInput(
            f"{path}, line {line}: not {encoding.upper()} text; save the file as UTF-8"
        ) from error
    if "\0" in text:
        raise BadInput(f"{path} contains NUL bytes, so it is not a text file")
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def encoding_of(data: bytes) -> str:
    """Return the name of the encoding of a text that begins with these bytes."""
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    return _ZEROS.get("".join("x" if byte else "0" for byte in data[:4]), "utf-8")
