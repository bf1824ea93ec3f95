"""Checks the addresses that users give, and makes private ones for a local run."""

import errno
import ipaddress
import os
import re
import socket
import stat
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import zmq

from mac.common.children.inheritance import working_folder
from mac.errors import BadInput

_TCP = re.compile(r"(?:tcp://)?(?P<host>\[[^\]]+\]|[^:/\s]+):(?P<port>[0-9]{1,5})")
# ZeroMQ cannot bind to a host's name, nor connect to an interface's. macOS calls its interface lo0.
_LOOPBACK_NAMES = dict.fromkeys(["localhost", "lo", "lo0"], "127.0.0.1") | {
    "ip6-localhost": "[::1]",
    "ip6-loopback": "[::1]",
}


def checked_endpoint(text: str) -> str:
    """Return the endpoint as ZeroMQ wants it. `tcp://` may be left out."""
    if not text.isprintable():
        raise BadInput(f"{text!r:.200} is not an endpoint; it must be plain text in UTF-8")
    if text.startswith("ipc://") and text != "ipc://":
        if (size := len(text[6:].encode())) > zmq.IPC_PATH_MAX_LEN:
            raise BadInput(
                f"the ipc path has {size} bytes, and this system allows {zmq.IPC_PATH_MAX_LEN}"
            )
        return text
    match = _TCP.fullmatch(text)
    if not match or not 0 < int(match["port"]) < 1 << 16:
        raise BadInput(f"{text!r} is not an endpoint; write tcp://HOST:PORT or ipc://PATH")
    host = _LOOPBACK_NAMES.get(match["host"].lower().removesuffix("."), match["host"])
    return f"tcp://{host}:{match['port']}"


def is_open_to_other_machines(endpoint: str) -> bool:
    """Return whether other machines could reach a socket that is bound to this endpoint."""
    if not (match := _TCP.fullmatch(endpoint)):
        return False
    host = match["host"].strip("[]")
    if host == "*" or host in (name for _, name in socket.if_nameindex()):
        return True
    try:
        # Unlike `ipaddress`, this reads short forms such as 127.1, as ZeroMQ does.
        (*_, (spelled_out, *_)), *_ = socket.getaddrinfo(host, None, flags=socket.AI_NUMERICHOST)
    except (socket.gaierror, UnicodeError):
        raise BadInput(
            f"cannot listen on {endpoint}: {host} is neither an IP address nor a network interface "
            "of this machine; write 127.0.0.1 for this machine alone, or * for all its addresses"
        ) from None
    address = ipaddress.ip_address(spelled_out)
    return not (getattr(address, "ipv4_mapped", None) or address).is_loopback


def check_ipc_path_is_free(endpoint: str) -> None:
    """Raise `BadInput` if an ipc endpoint's path is a live socket, or any other kind of file.

    ZeroMQ would silently take the path from a running channel, or delete the file.
    """
    if not endpoint.startswith("ipc://") or not os.path.lexists(path := Path(endpoint[6:])):
        return
    if not stat.S_ISSOCK(path.lstat().st_mode):
        raise BadInput(f"cannot listen on {endpoint}: {path} exists, and is not a socket")
    with socket.socket(socket.AF_UNIX) as probe:
        if probe.connect_ex(str(path)) != errno.ECONNREFUSED:
            raise BadInput(f"cannot listen on {endpoint}: the path is already in use")


@contextmanager
def removing_ipc_file(endpoint: str) -> Iterator[None]:
    """Remove a bound ipc socket's file when the block ends, since ZeroMQ leaves it behind."""
    path = working_folder() / endpoint.removeprefix("ipc://")
    bound = path.lstat() if endpoint.startswith("ipc://") and path.is_socket() else None
    try:
        yield
    finally:
        with suppress(OSError):
            if bound and os.path.samestat(bound, path.lstat()):
                path.unlink()


class Listener(NamedTuple):
    """A socket that already listens at `endpoint`. An ipc socket has its file in `folder`."""

    endpoint: str
    socket: socket.socket
    folder: Path


@contextmanager
def private_listener(transport: str, scratch: Path) -> Iterator[Listener]:
    """Listen on a new address for a local run. The address stays while the channel restarts."""
    with ExitStack() as stack:
        try:
            if transport == "ipc":
                path = str(scratch / "ipc")
                if len(os.fsencode(path)) > zmq.IPC_PATH_MAX_LEN or not path.isprintable():
                    scratch = Path(stack.enter_context(TemporaryDirectory("", "mac-", "/tmp")))
                    path = str(scratch / "ipc")
                listener = stack.enter_context(socket.create_server(path, family=socket.AF_UNIX))
                endpoint = f"ipc://{path}"
            else:
                listener = stack.enter_context(socket.create_server(("127.0.0.1", 0)))
                endpoint = f"tcp://127.0.0.1:{listener.getsockname()[1]}"
        except OSError as error:
            raise BadInput(f"cannot listen on {transport}: {error}") from None
        listener.setblocking(False)
        yield Listener(endpoint, listener, scratch)
