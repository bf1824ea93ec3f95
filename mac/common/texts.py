"""Converts between the texts that users type, their UTF-8 bytes, and strings of 0 and 1."""

from mac.errors import BadInput


def encoded(text: object, user: int) -> bytes:
    """Return a user's text as UTF-8, or raise `BadInput` if it is no valid text."""
    if not isinstance(text, str):
        raise BadInput(f"the text of user {user} must be a str, not {type(text).__name__}")
    try:
        return text.encode()
    except UnicodeEncodeError as error:
        raise BadInput(
            f"the text of user {user} is not UTF-8 at character {error.start + 1}; "
            "other bytes can be sent from a file"
        ) from None


def decoded(data: bytes) -> str:
    """Return UTF-8 bytes as text. Bytes that noise has made invalid become U+FFFD."""
    return data.decode(errors="replace")


def as_bit_string(data: bytes) -> str:
    """Return bytes as a string of 0 and 1, with each byte's highest bit first."""
    return "".join(f"{byte:08b}" for byte in data)


def from_bit_string(bits: str) -> bytes:
    """Return the bytes that a string of 0 and 1 spells. This undoes `as_bit_string`."""
    return int(bits or "0", 2).to_bytes(len(bits) // 8)
