"""Uses the lab as its page does, without a browser. As a script, it sends texts to an address."""

import asyncio
import sys
from contextlib import asynccontextmanager

import aiohttp

PATIENCE = 120


class Client:
    def __init__(self, socket):
        self.socket, self.state, self.slots = socket, {}, []

    async def until(self, condition):
        async with asyncio.timeout(PATIENCE):
            while not condition():
                self.state |= (news := await self.socket.receive_json())
                if "slots" in news:
                    self.slots[news["slots"]["from"] :] = news["slots"]["added"]

    async def do(self, verb, **changes):
        self.state["choices"] |= changes
        await self.socket.send_json({"do": verb, "choices": self.state["choices"]})

    async def set_link(self, user, **changes):
        self.state["choices"]["links"][user - 1] |= changes
        await self.do("choose")

    async def start(self, verb, **changes):
        self.state.pop("run")
        await self.do(verb, **changes)
        await self.until(lambda: self.state.get("run") == {"mode": verb, "running": True})

    async def kill(self, node):
        await self.socket.send_json({"do": "kill", "node": node})
        await self.until(lambda: self.state["nodes"][node]["restarts"])

    async def stop(self):
        await self.socket.send_json({"do": "stop"})
        return await self.verdict()

    async def verdict(self):
        await self.until(lambda: not self.state["run"]["running"])
        return self.state["verdict"]["text"]

    async def refusal(self):
        await self.until(lambda: "refusal" in self.state)
        return self.state.pop("refusal")

    @property
    def figures(self):
        return self.state["figures"]

    @property
    def received(self):
        return ["".join(text for text, _ in pieces) for pieces in self.state["received"]]

    def code(self, name):
        return [code["name"] for code in self.state["offer"]["codes"]].index(name)


@asynccontextmanager
async def connected(address, **options):
    async with (
        aiohttp.ClientSession() as session,
        session.ws_connect(address.replace("/?", "/socket?"), **options) as socket,
    ):
        client = Client(socket)
        await client.until(lambda: "choices" in client.state)
        yield client


async def send_greetings(address):
    texts = ["héllo", "<b>", "wörld"]
    async with aiohttp.ClientSession(raise_for_status=True) as session:
        assert "lab.js" in await (await session.get(address)).text()
        await session.get(address.partition("?")[0] + "lab.js")
    async with connected(address) as client:
        await client.start("send", texts=texts)
        print(await client.verdict())
        assert client.received == texts


if __name__ == "__main__":
    asyncio.run(send_greetings(sys.argv[1]))
