"""Messages that are typed: UTF-8 texts."""

from mac.errors import BadInput


def encoded(text: object, user: int) -> bytes:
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
    """Bytes that noise has made invalid become U+FFFD."""
    return data.decode(errors="replace")


def as_bit_string(data: bytes) -> str:
    return "".join(f"{byte:08b}" for byte in data)


def from_bit_string(bits: str) -> bytes:
    return int(bits or "0", 2).to_bytes(len(bits) // 8)
