"""A reverse proxy on loopback, which shows a server under HTTPS and a prefix, like JupyterHub."""

import asyncio
import re
import socket
import ssl
from contextlib import contextmanager
from threading import Event

import aiohttp
import trustme
from aiohttp import web

from mac.runs.blocking import running_in_thread

PREFIX = "/user/ada/proxy/8765/"


class Proxy:
    """Set `target` to the server's address. The browser's Host and Origin are passed on.

    The proxy strips its prefix unless `keeps_prefix` is set, and never adds a final slash itself.
    """

    def __init__(self, port):
        self.url, self.target = f"https://lab.localhost:{port}{PREFIX}", None
        self.keeps_prefix = False

    async def forward(self, request):
        if not (prefix := re.match(r"/user/ada/proxy/\d+(/|\Z)", request.path)):
            raise web.HTTPNotFound
        url = self.target + request.path_qs[1 if self.keeps_prefix else prefix.end() :]
        headers = {
            key: request.headers[key] for key in ("Host", "Origin") if key in request.headers
        }
        async with aiohttp.ClientSession(headers=headers) as session:
            if (browser := web.WebSocketResponse()).can_prepare(request):
                async with session.ws_connect(url) as server:
                    await browser.prepare(request)
                    await asyncio.gather(relay(browser, server), relay(server, browser))
                return browser
            answer = await session.get(url, allow_redirects=False)
            kept = {
                key: value
                for key, value in answer.headers.items()
                if key.startswith(("Content-", "Location"))
            }
            return web.Response(status=answer.status, body=await answer.read(), headers=kept)


async def relay(source, destination):
    async for message in source:
        await destination.send_str(message.data)
    await destination.close()


@contextmanager
def running_proxy():
    listener, listening = socket.create_server(("127.0.0.1", 0)), Event()
    proxy, tls = (
        Proxy(listener.getsockname()[1]),
        ssl.create_default_context(ssl.Purpose.CLIENT_AUTH),
    )
    trustme.CA().issue_cert("lab.localhost").configure_cert(tls)

    async def serve():
        runner = web.ServerRunner(web.Server(proxy.forward), shutdown_timeout=0.1)
        await runner.setup()
        try:
            await web.SockSite(runner, listener, ssl_context=tls).start()
            listening.set()
            await asyncio.Future()
        finally:
            await runner.cleanup()

    with listener, running_in_thread(serve()):
        assert listening.wait(60)
        yield proxy
