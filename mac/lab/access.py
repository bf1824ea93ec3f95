"""Restricts the lab to its own page, opened with the token from the printed address.

Checking the Host header keeps out a foreign name that was made to point here (DNS rebinding).
Checking the Origin header keeps out any other site that the user has open.
"""

import re
import secrets

from aiohttp import web
from aiohttp.typedefs import Handler
from yarl import URL

from mac.errors import BadInput

LOOPBACK_NAMES = ("localhost", "127.0.0.1", "::1")
# The proxies of JupyterHub, code-server and Open OnDemand take the port from the end of the path.
_PORT_IN_PATH = re.compile(
    r"(.*/(?:(?:abs)?proxy|proxy/absolute|r?node/[^/]+)/(?:[^/]+:)?)(\d{4,5})/"
)


def public_address(text: str) -> URL:
    """Parse the value of --public-url, and return it with a slash at the end of its path.

    Raise `BadInput` unless `text` is a plain http or https address.
    """
    problem = "must begin with http:// or https://, followed by a host name"
    try:
        url = URL(text.strip())
        if url.scheme in ("http", "https") and url.raw_host:
            if not (url.query_string or url.fragment or url.user or url.password):
                return url.origin().with_path(url.raw_path.rstrip("/") + "/", encoded=True)
            problem = "must have no user name, and nothing after ? or #"
    except ValueError as error:
        problem = f"cannot be read ({error})"
    raise BadInput(f"the public address {text!r:.200} {problem}")


def names_a_port(public: URL) -> bool:
    """Return whether a public address says to which port it leads, as /proxy/8765/ does."""
    return bool(_PORT_IN_PATH.fullmatch(public.raw_path))


def leading_to(public: URL, wanted_port: int, port: int) -> URL | None:
    """Return the public address of a lab that asked for `wanted_port` and listens on `port`.

    Return None if `public` may lead to another port, whose owner a link would give the token.
    """
    if not (named := _PORT_IN_PATH.fullmatch(public.raw_path)):
        return public if wanted_port else None
    if wanted_port in (0, int(named[2])):
        return public.with_path(f"{named[1]}{port}/", encoded=True)
    return None


class AccessControl:
    """The checks on requests to a lab that listens on `host`, with a new secret `token`.

    `public` is the address at which a proxy shows the lab, if one does.
    """

    def __init__(self, host: str, public: URL | None) -> None:
        self._names = {*LOOPBACK_NAMES, host.lower()}
        self._public_name = public and public.raw_host
        self._public_origin = public and str(public.origin())
        self.token = secrets.token_urlsafe(16)

    @web.middleware
    async def check_headers(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        """Refuse a request whose Host or Origin is not the lab's own, and pass on any other."""
        host = request.headers.get("Host", "").lower()
        name, _, port = host.rpartition(":")
        name = (name if port.isdigit() else host).strip("[]")
        own_address, *_ = request.get_extra_info("sockname", [None])
        origins = {self._public_origin}
        if name in {*self._names, own_address}:
            origins.add(f"http://{host}")
        elif name != self._public_name:
            raise web.HTTPForbidden(text=_refusal("for that host name"))
        if "Origin" in request.headers and request.headers["Origin"].lower() not in origins:
            raise web.HTTPForbidden(text=_refusal("from other sites"))
        return await handler(request)

    def check_token(self, request: web.Request) -> None:
        """Refuse a request whose query does not hold the lab's token."""
        given = request.query.get("token", "").encode(errors="replace")
        if not secrets.compare_digest(given, self.token.encode()):
            raise web.HTTPForbidden(text="Open the whole address that `mac lab` printed.\n")


def _refusal(which: str) -> str:
    return (
        f"The lab does not answer requests {which}. "
        "Behind a proxy, start it with --public-url and the address that the browser uses.\n"
    )
