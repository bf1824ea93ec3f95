"""CURVE keys, in ZeroMQ's certificate files: `channel` and `user-N`, public and secret."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import zmq
import zmq.auth
from zmq.auth.thread import ThreadAuthenticator
from zmq.utils import z85

from mac.errors import BadInput, writing

FORMAT, VERSION = "adder-mac/key", "1"


def generate_keys(folder: Path, users: int) -> list[str]:
    names = ["channel", *(f"user-{user}" for user in range(1, users + 1))]
    umask = os.umask(0o077)  # a secret is never readable by others, not even for a moment
    try:
        with writing(f"keys to {folder}", BadInput):
            folder.mkdir(parents=True, exist_ok=True)
            if existing := sorted(path for name in names for path in folder.glob(f"{name}.key*")):
                raise BadInput(f"{existing[0]} exists, and keys are never overwritten")
            for name in names:
                public, _ = zmq.auth.create_certificates(
                    folder, name, {"format": FORMAT, "version": VERSION}
                )
                Path(public).chmod(0o644)
    finally:
        os.umask(umask)
    return names


class EncoderKeys:
    def __init__(self, folder: Path, user: int) -> None:
        self._pair = _key_pair(folder / f"user-{user}.key_secret")
        self._channel, _ = _load(folder / "channel.key")

    def secure(self, socket: zmq.Socket[bytes]) -> None:
        socket.curve_publickey, socket.curve_secretkey = self._pair
        socket.curve_serverkey = self._channel


class ChannelKeys:
    """`owners` is the allow-list: the user of each public key."""

    def __init__(self, folder: Path, users: int) -> None:
        self._pair = _key_pair(folder / "channel.key_secret")
        self.owners = {
            _load(folder / f"user-{user}.key")[0].decode(): user for user in range(1, users + 1)
        }
        if len(self.owners) < users:
            raise BadInput(f"two users in {folder} have the same key")

    @contextmanager
    def securing(self, socket: zmq.Socket[bytes], on_denial: Callable[[], None]) -> Iterator[None]:
        """Enter before binding: without its authenticator, CURVE admits every key."""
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
        raise BadInput(f"{path} holds no secret key that fits its public key")
    return public, secret


def _load(path: Path) -> tuple[bytes, bytes | None]:
    try:
        path.open("rb").close()  # the library's own error would not name the cause
        keys = zmq.auth.load_certificate(path)
        if all(len(z85.decode(key)) == 32 for key in keys if key is not None):
            return keys
    except OSError as error:
        raise BadInput(f"cannot read the key {path}: {error.strerror}") from None
    except Exception:  # z85 fails with whichever error the stray character happens to cause
        pass
    raise BadInput(f"{path} is not a key file; `mac keygen` makes them")
