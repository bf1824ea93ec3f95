"""Who may use the lab: a page of its own origin, that has the token from the printed address.

The Host header keeps out a foreign name that was made to point here, and the Origin header any
other site that the user has open.
"""

import secrets

from aiohttp import web
from aiohttp.typedefs import Handler

LOOPBACK_NAMES = ("localhost", "127.0.0.1", "::1")


class Guard:
    def __init__(self, host: str) -> None:
        self._names = {*LOOPBACK_NAMES, host.lower()}
        self.token = secrets.token_urlsafe(16)

    @web.middleware
    async def admit(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        host = request.headers.get("Host", "").lower()
        name, _, port = host.rpartition(":")
        own_address, *_ = request.get_extra_info("sockname", [None])
        if (name if port.isdigit() else host).strip("[]") not in {*self._names, own_address}:
            raise web.HTTPForbidden(text="The lab does not answer to that name.\n")
        if request.headers.get("Origin", f"http://{host}").lower() != f"http://{host}":
            raise web.HTTPForbidden(text="The lab does not answer to other sites.\n")
        return await handler(request)

    def check_token(self, request: web.Request) -> None:
        given = request.query.get("token", "").encode(errors="replace")
        if not secrets.compare_digest(given, self.token.encode()):
            raise web.HTTPForbidden(text="Open the whole address that `mac lab` printed.\n")
