"""Serves the lab's page, its static files and its WebSocket over HTTP."""

import asyncio
import errno
import os
import re
import socket
from base64 import b64encode
from collections.abc import Callable, Sequence
from hashlib import sha256
from html import escape

from aiohttp import web
from yarl import URL

from mac.common.users import ANY_USERS, Users
from mac.errors import BadInput
from mac.lab.access import AccessControl, leading_to, names_a_port
from mac.lab.controller import Controller
from mac.lab.menu import offered_codes
from mac.lab.tab import Tab
from mac.page import assets

MAX_TABS = 16
# The page's relative addresses need a final slash in its own. If a proxy strips its prefix, only
# the browser knows whether there is one. This script is inline, since no file can be found without.
ADD_SLASH = (
    'const url = new URL(location); if (!url.pathname.endsWith("/")) '
    '{ url.pathname += "/"; stop(); location.replace(url); }'
)
_ADD_SLASH_HASH = b64encode(sha256(ADD_SLASH.encode()).digest()).decode()
HEADERS = {
    "Content-Security-Policy": f"default-src 'self'; script-src 'self' 'sha256-{_ADD_SLASH_HASH}'; "
    "img-src data:; frame-ancestors 'none'",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


async def serve(
    host: str,
    port: int,
    codes: Sequence[str],
    ready: Callable[[str], None],
    public: URL | None = None,
    users: Users = ANY_USERS,
) -> None:
    """Serve the lab until cancelled, offering `codes` as well as the built-in ones.

    `ready` is called with the page's own address, including its token, once the server listens.
    `public` is the address at which a proxy shows the lab, if one does. The page starts with a code
    for `users`.
    """
    controller, access = Controller(offered_codes(codes, users)), AccessControl(host, public)
    with _listener(host, port, public) as listener:
        own_port = listener.getsockname()[1]
        link = public and leading_to(public, port, own_port)
        prefix = (link or public).path if public else "/"
        application = _application(controller, access, prefix, link.raw_path if link else "")
        runner = web.AppRunner(application, access_log=None, shutdown_timeout=0.05)
        await runner.setup()
        try:
            await web.SockSite(runner, listener).start()
            name = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
            name = f"[{name}]" if ":" in name else name
            ready(f"http://{name}:{own_port}/?token={access.token}")
            await asyncio.Future()
        finally:
            await controller.stop()
            await runner.cleanup()


def _listener(host: str, port: int, public: URL | None) -> socket.socket:
    try:
        family, *_, address = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[0]
        return socket.create_server(address, family=family)
    except (socket.gaierror, UnicodeError):
        raise BadInput(f"cannot listen on {host!r:.200}: no such host") from None
    except OSError as error:
        problem = f"cannot listen on {host}, port {port}: {os.strerror(error.errno or 0)}"
        if error.errno not in (errno.EADDRINUSE, errno.EACCES):
            remedy = "--host must be an address of this machine"
        elif public and not names_a_port(public):
            remedy = "give another --port, and the --public-url that leads to it"
        else:
            remedy = "--port 0 picks a free port"
        raise BadInput(f"{problem}; {remedy}") from None


def _application(
    controller: Controller, access: AccessControl, prefix: str, folder: str
) -> web.Application:
    """Return the lab's routes. They also answer under `prefix`, which a proxy may leave on.

    The page asks for its files in `folder`, or if that is empty beside its own address.
    """
    files, free_tabs = assets.all_files(), asyncio.Semaphore(MAX_TABS)
    page = files["lab.html"].replace("<title>", f"<script>{ADD_SLASH}</script>\n<title>", 1)
    # A browser fetches these before any script runs, and so before the slash is added.
    page = re.sub(r'(?<=")[\w-]+\.(css|js)(?=")', lambda name: escape(folder) + name[0], page)

    def file(name: str) -> web.Response:
        if name not in files:
            raise web.HTTPNotFound
        return web.Response(text=files[name], content_type=assets.media_type(name), headers=HEADERS)

    async def tab(request: web.Request) -> web.WebSocketResponse:
        if free_tabs.locked():
            raise web.HTTPServiceUnavailable(text=f"The lab serves {MAX_TABS} tabs at most.\n")
        async with free_tabs:
            return await Tab(controller).serve(request)

    async def answer(request: web.Request) -> web.StreamResponse:
        path = request.path
        if f"{path}/" == prefix:  # The page's relative addresses need the slash.
            raise web.HTTPFound(URL.build(path=prefix).with_query(request.query))
        name = path.removeprefix(prefix if path.startswith(prefix) else "/")
        if name not in ("", "socket"):
            return file(name)
        access.check_token(request)
        if name:
            return await tab(request)
        return web.Response(text=page, content_type="text/html", headers=HEADERS)

    application = web.Application(middlewares=[access.check_headers])
    application.add_routes([web.get("/{path:.*}", answer)])
    return application
