"""Serves one browser tab's WebSocket, which receives commands and sends changes of state."""

import asyncio
import json
from contextlib import suppress
from typing import Any

from aiohttp import WSMsgType, web

from mac.common.sizes import whole_number
from mac.common.threads import in_thread
from mac.common.users import FAMILIES
from mac.errors import BadInput, MacError
from mac.lab import lesson
from mac.lab.choices import MAX_SEED, MAX_TEXT_BYTES, MENUS
from mac.lab.coins import MAX_COINS, MAX_FORGED, search_for_page
from mac.lab.controller import Controller
from mac.lab.menu import chosen_code
from mac.lab.playhead import Playhead
from mac.lab.run_view import RunView

MAX_COMMAND_BYTES = 1 << 16
# A tab is dropped when a send to it blocks for this long. A silent tab is pinged after this long,
# and dropped if it does not answer in half as long again. It may then connect anew.
STALLED_SECONDS = 20
PAUSE_SECONDS, STREAM_PAUSE_SECONDS = 0.03, 0.25  # between two updates of a tab


class Tab:
    """The connection to one browser tab, which remembers what that tab has been sent."""

    def __init__(self, controller: Controller) -> None:
        self._controller = controller
        self._socket = web.WebSocketResponse(
            max_msg_size=MAX_COMMAND_BYTES, heartbeat=STALLED_SECONDS, compress=False
        )
        self._seen: dict[str, object] = {}
        self._view: RunView | None = None
        self._slots_seen = 0
        self._sending_lesson: asyncio.Task[None] | None = None

    async def serve(self, request: web.Request) -> web.WebSocketResponse:
        """Accept the WebSocket, and serve it until the tab closes it or stalls."""
        await self._socket.prepare(request)
        with self._controller.watched() as changed:
            receiving = asyncio.create_task(self._receive_commands())
            sending = asyncio.create_task(self._send_updates(changed))
            try:
                done, _ = await asyncio.wait([receiving, sending], return_when="FIRST_COMPLETED")
                with suppress(ConnectionError, TimeoutError):
                    done.pop().result()
            finally:
                receiving.cancel()
                sending.cancel()
                if self._sending_lesson:
                    self._sending_lesson.cancel()
                if request.transport:
                    request.transport.abort()  # closing would wait for a stalled tab
        return self._socket

    async def _receive_commands(self) -> None:
        async for message in self._socket:
            if message.type is not WSMsgType.TEXT:
                return
            try:
                await asyncio.shield(self._carry_out(json.loads(message.data)))
            except MacError as error:
                await self._send({"refusal": str(error)})
            except (LookupError, TypeError, ValueError, RecursionError):
                await self._send(
                    {"refusal": "the page sent a command that the lab's server does not know"}
                )

    async def _carry_out(self, command: Any) -> None:
        controller = self._controller
        match command["do"]:
            case "choose":
                await self._choose(command["choices"])
            case "send":
                await self._choose(command["choices"])
                await controller.send()
            case "step" | "stage" as verb:
                await self._choose(command["choices"])
                await controller.go_on(
                    Playhead.step if verb == "step" else Playhead.go_to_next_stage
                )
            case "stream":
                await self._choose(command["choices"])
                await controller.stream()
            case "back":
                controller.step_back()
            case "lesson":
                self._sending_lesson = self._sending_lesson or asyncio.create_task(
                    self._send_lesson()
                )
            case "stop":
                await controller.stop()
            case "kill":
                users = controller.choices.code.users
                controller.kill(whole_number("the node", command["node"], 0, users))
            case "coins":
                coins, forged = command["coins"], command["forged"]
                code = chosen_code(command["code"], controller.codes)
                search = in_thread(search_for_page, coins, forged, code.family or code.spec)
                # By the code, the page tells this answer from one to an earlier question.
                answer = await asyncio.wrap_future(search) | {"code": command["code"]}
                await self._send({"coins": answer})
            case _:
                raise BadInput("the page sent a command that the lab's server does not know")

    async def _choose(self, given: Any) -> None:
        controller = self._controller
        choices = controller.choices.changed_to(given, controller.codes)
        if choices.code.users == len(given["texts"]):
            # Sending the choices back to this tab would undo what has been typed since.
            self._seen["choices"] = choices.to_page(controller.codes)
        await controller.choose(choices)

    async def _send_lesson(self) -> None:
        """Send the browser the numbers that the lesson shows, each part as soon as it is ready."""
        facts: dict[str, object] = {}
        with suppress(ConnectionError, TimeoutError):
            try:
                for part in lesson.PARTS:
                    facts |= await asyncio.wrap_future(lesson.computed_once(part))
                    await self._send({"lesson": facts})
            except MacError as error:
                await self._send({"refusal": f"the lesson's codes could not be run: {error}"})

    async def _send_updates(self, changed: asyncio.Event) -> None:
        codes = [code.to_page() for code in self._controller.codes]
        limits = {"text_bytes": MAX_TEXT_BYTES, "seed": MAX_SEED}
        limits |= {"coins": MAX_COINS, "forged": MAX_FORGED}
        offer = {"codes": codes, "family_by_default": FAMILIES[0], "menus": MENUS, "limits": limits}
        await self._send({"offer": offer})
        while await changed.wait():
            changed.clear()
            if changes := self._unseen_changes():
                await self._send(changes)
            streams = self._controller.view.running and self._controller.view.mode == "stream"
            await asyncio.sleep(STREAM_PAUSE_SECONDS if streams else PAUSE_SECONDS)

    def _unseen_changes(self) -> dict[str, object]:
        """Return the parts of the state that this tab has not been sent, and count them as sent."""
        choices, view = self._controller.choices, self._controller.view
        state = view.to_page(choices) | {
            "choices": choices.to_page(self._controller.codes),
            "command": choices.command(streams=view.mode == "stream"),
        }
        if new_run := view is not self._view:
            self._view, self._slots_seen = view, 0
            self._seen = {"choices": self._seen.get("choices")}
        changes = {key: part for key, part in state.items() if self._seen.get(key, ...) != part}
        slots = view.transcript.slots[self._slots_seen : view.slots] if view.transcript else []
        if slots or new_run:
            changes["slots"] = {"from": self._slots_seen, "added": [s._asdict() for s in slots]}
        self._seen, self._slots_seen = state, self._slots_seen + len(slots)
        return changes

    async def _send(self, message: dict[str, object]) -> None:
        async with asyncio.timeout(STALLED_SECONDS):
            await self._socket.send_json(message)
