"""Checks the addresses that users give, and makes private ones for a local run."""

import ipaddress
import re
import socket
from pathlib import Path

from mac.errors import BadInput

_TCP = re.compile(r"(?:tcp://)?(?P<host>\[[^\]]+\]|[^:/\s]+):(?P<port>[0-9]{1,5})")


def checked_endpoint(text: str) -> str:
    """Return the endpoint as ZeroMQ wants it. `tcp://` may be left out."""
    if text.startswith("ipc://") and text != "ipc://":
        return text
    match = _TCP.fullmatch(text)
    if not match or not 0 < int(match["port"]) < 1 << 16:
        raise BadInput(f"{text!r} is no endpoint; write tcp://HOST:PORT or ipc://PATH")
    host = "127.0.0.1" if match["host"] == "localhost" else match["host"]
    return f"tcp://{host}:{match['port']}"


def is_local(endpoint: str) -> bool:
    match = _TCP.fullmatch(endpoint)
    if match is None:
        return True
    try:
        return ipaddress.ip_address(match["host"].strip("[]")).is_loopback
    except ValueError:
        return False


def check_ipc_path_is_free(endpoint: str) -> None:
    """ZeroMQ would take the path from a running channel, or delete a file, without a word."""
    if not endpoint.startswith("ipc://") or not (path := Path(endpoint[6:])).exists():
        return
    with socket.socket(socket.AF_UNIX) as probe:
        if not path.is_socket() or probe.connect_ex(str(path)) == 0:
            raise BadInput(f"cannot listen on {endpoint}: the path is already in use")


def private_listener(transport: str, scratch: Path) -> tuple[str, socket.socket]:
    """A socket that already listens. Its owner keeps the address while a channel restarts."""
    try:
        if transport == "ipc":
            listener = socket.create_server(str(scratch / "ipc"), family=socket.AF_UNIX)
            endpoint = f"ipc://{listener.getsockname()}"
        else:
            listener = socket.create_server(("127.0.0.1", 0))
            endpoint = f"tcp://127.0.0.1:{listener.getsockname()[1]}"
    except OSError as error:
        raise BadInput(f"cannot listen on {transport}: {error}") from None
    listener.setblocking(False)
    return endpoint, listener
