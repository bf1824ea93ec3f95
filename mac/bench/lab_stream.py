"""The speed of the lab's stream, as a client that reads all its events sees it."""

import asyncio
import subprocess
import time
from typing import Any

import aiohttp

from mac.errors import Failure
from mac.subprocesses import child_command, child_environment

SETTLED_SLOTS = 1 << 28  # by then its batches have grown to their full size
SECONDS = 4.0


def slots_per_second() -> float:
    command = [*child_command("mac"), "lab", "--port", "0", "--no-browser"]
    pipes: dict[str, Any] = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, text=True, env=child_environment(), **pipes) as lab:
        try:
            assert lab.stdout is not None
            return asyncio.run(_watch(lab.stdout.readline().strip()))
        except aiohttp.ClientError as error:
            raise Failure(f"the benchmark's lab does not answer: {error}") from None
        finally:
            lab.terminate()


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
    raise Failure("the benchmark's stream has ended")
