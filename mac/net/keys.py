"""Generates and loads CURVE keys, which are stored as ZeroMQ certificate files.

The channel and each user have a public and a secret file, such as `channel.key` and
`user-1.key_secret`.
"""

import os
import re
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import zmq
import zmq.auth
from zmq.auth.thread import ThreadAuthenticator
from zmq.utils import z85

from mac.common.textfile import read_text
from mac.common.wording import writing
from mac.errors import BadInput, Unwritable
from mac.storage.safe import check_destination, scratch_folder, write_file

FORMAT, VERSION = "adder-mac/key", "1"
MAX_BYTES = 1 << 16

_KEY = re.compile(
    r"""^\s*(public|secret)-key\s*=\s*["']?([^\s"']+)""", re.MULTILINE | re.IGNORECASE
)


def generate_keys(folder: Path, users: int) -> list[str]:
    """Write a new key pair for the channel and for each user, and return the pairs' names."""
    names = ["channel", *(f"user-{user}" for user in range(1, users + 1))]
    paths = [folder / f"{name}.{suffix}" for name in names for suffix in ("key", "key_secret")]
    for path in paths:
        if os.path.lexists(path):
            raise BadInput(f"{path} exists, and keys are never overwritten")
        check_destination(path, ())
    with scratch_folder() as scratch, ExitStack() as undo, writing(f"keys to {folder}", Unwritable):
        for name in names:
            zmq.auth.create_certificates(scratch, name, {"format": FORMAT, "version": VERSION})
        for path in paths:  # Write all or none, since half a set would block the next try.
            mode = 0o644 if path.suffix == ".key" else 0o600
            write_file(path, (scratch / path.name).read_bytes(), may_replace=False, mode=mode)
            undo.callback(path.unlink)
        undo.pop_all()
    return names


class EncoderKeys:
    """The keys that an encoder needs: its own pair, and the channel's public key."""

    def __init__(self, folder: Path, user: int) -> None:
        self._pair = _key_pair(folder / f"user-{user}.key_secret")
        self._channel, _ = _load(folder / "channel.key")

    def secure(self, socket: zmq.Socket[bytes]) -> None:
        """Set the socket to use these keys. Call this before connecting."""
        socket.curve_publickey, socket.curve_secretkey = self._pair
        socket.curve_serverkey = self._channel


class ChannelKeys:
    """The keys that the channel needs: its own pair, and the users' public keys.

    `owners` maps each public key that may connect to its user.
    """

    def __init__(self, folder: Path, users: int) -> None:
        self._pair = _key_pair(folder / "channel.key_secret")
        self.owners = {
            _load(folder / f"user-{user}.key")[0].decode(): user for user in range(1, users + 1)
        }
        if len(self.owners) < users:
            raise BadInput(f"two users in {folder} have the same key")

    @contextmanager
    def securing(self, socket: zmq.Socket[bytes], on_denial: Callable[[], None]) -> Iterator[None]:
        """Admit only the users' keys to the socket, and call `on_denial` for any other.

        Enter this before binding: without a running authenticator, CURVE admits every key.
        """
        authenticator = ThreadAuthenticator(socket.context)
        authenticator.start()
        try:
            authenticator.configure_curve_callback("*", _AllowList(self.owners, on_denial))
            socket.curve_publickey, socket.curve_secretkey = self._pair
            socket.curve_server = True
            yield
        finally:
            authenticator.stop()


class _AllowList:
    """The object that ZeroMQ's authenticator asks whether a public key may connect."""

    def __init__(self, owners: dict[str, int], on_denial: Callable[[], None]) -> None:
        self._owners, self._on_denial = owners, on_denial

    def callback(self, domain: str, key: bytes) -> bool:
        allowed = key.decode() in self._owners
        if not allowed:
            self._on_denial()
        return allowed


def _key_pair(path: Path) -> tuple[bytes, bytes]:
    public, secret = _load(path)
    if secret is None or zmq.curve_public(secret) != public:
        raise BadInput(f"{path} holds no secret key that matches its public key")
    return public, secret


def _load(path: Path) -> tuple[bytes, bytes | None]:
    """Return the public key in a certificate file, and the secret key if it has one.

    `zmq.auth.load_certificate` is not used, since it reads only ASCII and does not say what failed.
    """
    keys = {kind.lower(): key.encode() for kind, key in _KEY.findall(read_text(path, MAX_BYTES))}
    with suppress(Exception):  # z85 fails with whichever error the stray character happens to cause
        if all(len(z85.decode(key)) == 32 for key in keys.values()):
            return keys["public"], keys.get("secret")
    raise BadInput(f"{path} is not a key file; `mac keygen` makes them")
