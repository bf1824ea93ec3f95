"""One tab's WebSocket: commands in, and out the parts of the state that it has not seen."""

import asyncio
import json
from contextlib import suppress
from typing import Any

from aiohttp import WSMsgType, web

from mac.common.sizes import whole_number
from mac.common.threads import in_thread
from mac.errors import BadInput, MacError
from mac.lab.board import Board
from mac.lab.choices import MAX_SEED, MAX_TEXT_BYTES, MENUS, Choices, chosen_code
from mac.lab.coins import MAX_COINS, narrowing
from mac.lab.desk import Desk

MAX_COMMAND_BYTES = 1 << 16
STALLED_SECONDS = 20  # a tab that takes nothing for so long is dropped; it may connect again
PAUSE_SECONDS, STREAM_PAUSE_SECONDS = 0.03, 0.25  # between two states


class Tab:
    def __init__(self, desk: Desk) -> None:
        self._desk = desk
        self._socket = web.WebSocketResponse(
            max_msg_size=MAX_COMMAND_BYTES, heartbeat=STALLED_SECONDS, compress=False
        )
        self._seen: dict[str, object] = {}
        self._board: Board | None = None
        self._slots_seen = 0

    async def serve(self, request: web.Request) -> web.WebSocketResponse:
        await self._socket.prepare(request)
        with self._desk.watched() as changed:
            obeying, showing = map(asyncio.create_task, (self._obey(), self._show(changed)))
            try:
                done, _ = await asyncio.wait([obeying, showing], return_when="FIRST_COMPLETED")
                with suppress(ConnectionError, TimeoutError):
                    done.pop().result()
            finally:
                obeying.cancel()
                showing.cancel()
                if request.transport:
                    request.transport.abort()  # closing would wait for a stalled tab
        return self._socket

    async def _obey(self) -> None:
        async for message in self._socket:
            if message.type is not WSMsgType.TEXT:
                return
            try:
                await asyncio.shield(self._carry_out(json.loads(message.data)))
            except MacError as error:
                await self._send({"refusal": str(error)})
            except (LookupError, TypeError, ValueError, RecursionError):
                await self._send({"refusal": "the lab does not know that command"})

    async def _carry_out(self, command: Any) -> None:
        desk = self._desk
        match command["do"]:
            case "choose" | "send" | "step" | "stream" as verb:
                choices = Choices.from_page(command["choices"], desk.codes)
                if choices.code.users == len(command["choices"]["texts"]):
                    # An echo would undo what has been typed since.
                    self._seen["choices"] = choices.to_page(desk.codes)
                await desk.choose(choices)
                if verb != "choose":
                    await desk.play(verb)
            case "stop":
                await desk.stop()
            case "kill":
                desk.kill(whole_number("the node", command["node"], 0, desk.choices.code.users))
            case "coins":
                job = (
                    command["coins"],
                    command["forged"],
                    chosen_code(command["code"], desk.codes).spec,
                )
                await self._send({"coins": await asyncio.wrap_future(in_thread(narrowing, *job))})
            case _:
                raise BadInput("the lab does not know that command")

    async def _show(self, changed: asyncio.Event) -> None:
        codes = [{"name": code.name, "users": code.users} for code in self._desk.codes]
        limits = {"text_bytes": MAX_TEXT_BYTES, "seed": MAX_SEED, "coins": MAX_COINS}
        await self._send({"offer": {"codes": codes, "menus": MENUS, "limits": limits}})
        while await changed.wait():
            changed.clear()
            if news := self._news():
                await self._send(news)
            streams = self._desk.board.running and self._desk.board.mode == "stream"
            await asyncio.sleep(STREAM_PAUSE_SECONDS if streams else PAUSE_SECONDS)

    def _news(self) -> dict[str, object]:
        choices, board = self._desk.choices, self._desk.board
        state = board.view() | {
            "choices": choices.to_page(self._desk.codes),
            "command": choices.command(streams=board.mode == "stream"),
        }
        if new_run := board is not self._board:
            self._board, self._slots_seen = board, 0
            self._seen = {"choices": self._seen.get("choices")}
        news = {key: part for key, part in state.items() if self._seen.get(key, ...) != part}
        slots = board.transcript.slots[self._slots_seen :] if board.transcript else []
        if slots or new_run:
            news["slots"] = {"from": self._slots_seen, "added": [s._asdict() for s in slots]}
        self._seen, self._slots_seen = state, self._slots_seen + len(slots)
        return news

    async def _send(self, message: dict[str, object]) -> None:
        async with asyncio.timeout(STALLED_SECONDS):
            await self._socket.send_json(message)
