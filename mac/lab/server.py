"""Serves the page and its WebSocket."""

import asyncio
import os
import socket
from collections.abc import Callable, Sequence

from aiohttp import web

from mac.errors import BadInput
from mac.lab.choices import offered_codes
from mac.lab.desk import Desk
from mac.lab.guard import Guard
from mac.lab.tab import Tab
from mac.page import assets

MAX_TABS = 16
HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src data:; frame-ancestors 'none'",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


async def serve(host: str, port: int, codes: Sequence[str], ready: Callable[[str], None]) -> None:
    """Until it is cancelled. `ready` is given the page's whole address."""
    desk, guard = Desk(offered_codes(codes)), Guard(host)
    runner = web.AppRunner(_application(desk, guard), access_log=None, shutdown_timeout=0.05)
    with _listener(host, port) as listener:
        await runner.setup()
        try:
            await web.SockSite(runner, listener).start()
            name = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
            name = f"[{name}]" if ":" in name else name
            ready(f"http://{name}:{listener.getsockname()[1]}/?token={guard.token}")
            await asyncio.Future()
        finally:
            await desk.stop()
            await runner.cleanup()


def _listener(host: str, port: int) -> socket.socket:
    try:
        family, *_, address = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[0]
        return socket.create_server(address, family=family)
    except (socket.gaierror, UnicodeError):
        raise BadInput(f"cannot listen on {host!r:.200}: no such host") from None
    except OSError as error:
        cause = os.strerror(error.errno or 0)
        raise BadInput(
            f"cannot listen on {host}, port {port}: {cause}; --port 0 takes a free one"
        ) from None


def _application(desk: Desk, guard: Guard) -> web.Application:
    files, room = assets.all_files(), asyncio.Semaphore(MAX_TABS)

    async def file(request: web.Request) -> web.Response:
        if (name := request.match_info.get("name", "lab.html")) not in files:
            raise web.HTTPNotFound
        return web.Response(text=files[name], content_type=assets.media_type(name), headers=HEADERS)

    async def page(request: web.Request) -> web.Response:
        guard.check_token(request)
        return await file(request)

    async def tab(request: web.Request) -> web.WebSocketResponse:
        guard.check_token(request)
        if room.locked():
            raise web.HTTPServiceUnavailable(text=f"The lab serves {MAX_TABS} tabs at most.\n")
        async with room:
            return await Tab(desk).serve(request)

    application = web.Application(middlewares=[guard.admit])
    application.add_routes([web.get("/", page), web.get("/socket", tab), web.get("/{name}", file)])
    return application
