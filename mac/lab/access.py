"""Restricts the lab to its own page, opened with the token from the printed address.

Checking the Host header keeps out a foreign name that was made to point here (DNS rebinding).
Checking the Origin header keeps out any other site that the user has open.
"""

import secrets

from aiohttp import web
from aiohttp.typedefs import Handler

LOOPBACK_NAMES = ("localhost", "127.0.0.1", "::1")


class AccessControl:
    """The checks on requests to a lab that listens on `host`, with a new secret `token`."""

    def __init__(self, host: str) -> None:
        self._names = {*LOOPBACK_NAMES, host.lower()}
        self.token = secrets.token_urlsafe(16)

    @web.middleware
    async def check_headers(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        """Refuse a request whose Host or Origin is not the lab's own, and pass on any other."""
        host = request.headers.get("Host", "").lower()
        name, _, port = host.rpartition(":")
        own_address, *_ = request.get_extra_info("sockname", [None])
        if (name if port.isdigit() else host).strip("[]") not in {*self._names, own_address}:
            raise web.HTTPForbidden(text="The lab does not answer requests for that host name.\n")
        if request.headers.get("Origin", f"http://{host}").lower() != f"http://{host}":
            raise web.HTTPForbidden(text="The lab does not answer requests from other sites.\n")
        return await handler(request)

    def check_token(self, request: web.Request) -> None:
        """Refuse a request whose query does not hold the lab's token."""
        given = request.query.get("token", "").encode(errors="replace")
        if not secrets.compare_digest(given, self.token.encode()):
            raise web.HTTPForbidden(text="Open the whole address that `mac lab` printed.\n")
