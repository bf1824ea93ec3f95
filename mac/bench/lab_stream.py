"""Measures how fast `mac lab` sends endless random bits while a client reads all its updates."""

import asyncio
import time
from queue import Empty, SimpleQueue

import aiohttp

from mac.bench.command import MAC, start_python
from mac.errors import Failure

SETTLED_SLOTS = 1 << 28  # by then its batches have grown to their full size
SECONDS, START_SECONDS = 4.0, 60


def slots_per_second() -> float:
    """Start `mac lab`, let it send random bits for some seconds, and return the slots a second."""
    lines: SimpleQueue[str] = SimpleQueue()
    with start_python(*MAC, "lab", "--port", 0, "--no-browser", on_line=lines.put):
        try:
            return asyncio.run(_watch(lines.get(timeout=START_SECONDS)))
        except (aiohttp.ClientError, Empty) as error:
            raise Failure(f"the benchmark's `mac lab` server does not answer: {error}") from None


async def _watch(address: str) -> float:
    first = None
    async with (
        aiohttp.ClientSession() as session,
        session.ws_connect(address.replace("/?", "/socket?")) as socket,
    ):
        async for message in socket:
            news, now = message.json(), time.perf_counter()
            if "choices" in news:
                await socket.send_json({"do": "stream", "choices": news["choices"]})
            if news.get("verdict", {}).get("kind") == "bad":
                break
            if (slots := news.get("figures", {}).get("slots", 0)) > SETTLED_SLOTS:
                since, before = first = first or (now, slots)
                if now - since > SECONDS:
                    return float(slots - before) / (now - since)
    raise Failure("the benchmark's `mac lab` stopped sending before its speed was measured")
