"""One connection, on which nothing waits for ever."""

import asyncio
from collections import deque
from collections.abc import Awaitable, Callable
from contextlib import suppress
from typing import NamedTuple, TypeVar

from bleak import BleakClient
from bleak.exc import BleakCharacteristicNotFoundError, BleakGATTProtocolError

from nightstand_gateway.devices.bluetooth.faults import LinkLost

_ANSWER_S = 30.0
_BATTERY = "00002a19-0000-1000-8000-00805f9b34fb"
_MOST_WAITING = 4096

T = TypeVar("T")


class Notification(NamedTuple):
    """`arrival` is on the hub's monotonic clock."""

    arrival: float
    data: bytes


Inbox = deque[Notification]


class Link:
    """Every method raises `LinkLost` once the connection has dropped."""

    def __init__(
        self,
        make_client: Callable[[Callable[[BleakClient], None]], BleakClient],
        now: Callable[[], float],
    ) -> None:
        self.now = now
        self._client = make_client(self._note_drop)
        self._dropped = asyncio.Event()
        self._stirred = asyncio.Event()

    async def open(self) -> None:
        async with asyncio.timeout(_ANSWER_S):
            await self._client.connect()
        # BlueZ reports a drop for each first try that bleak has repeated.
        if self._client.is_connected:
            self._dropped.clear()

    async def close(self) -> None:
        with suppress(Exception):
            async with asyncio.timeout(10):
                await self._client.disconnect()

    async def read(self, uuid: str) -> bytes:
        return bytes(await self._ask(lambda: self._client.read_gatt_char(uuid)))

    async def write(self, uuid: str, data: bytes) -> None:
        await self._ask(lambda: self._client.write_gatt_char(uuid, data, response=True))

    async def pair(self) -> None:
        await self._ask(self._client.pair)

    async def battery_percent(self) -> int | None:
        """From the standard battery service, if the device shows one."""
        try:
            level = await self.read(_BATTERY)
        except (BleakCharacteristicNotFoundError, BleakGATTProtocolError):
            return None
        return level[0] if level and level[0] <= 100 else None

    async def subscribe(self, uuid: str) -> Inbox:
        inbox = Inbox(maxlen=_MOST_WAITING)

        def keep(_: object, data: bytearray) -> None:
            inbox.append(Notification(self.now(), bytes(data)))
            self._stirred.set()

        await self._ask(lambda: self._client.start_notify(uuid, keep))
        return inbox

    async def receive(self, inbox: Inbox) -> bytes:
        while not inbox:
            self._stirred.clear()
            await self._ask(self._stirred.wait)
        return inbox.popleft().data

    async def pause(self, seconds: float) -> None:
        """Returns early at a drop, so that what came before it can still be used."""
        self._require_connection()
        with suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                await self._dropped.wait()

    async def _ask(self, question: Callable[[], Awaitable[T]]) -> T:
        self._require_connection()
        try:
            async with asyncio.timeout(_ANSWER_S):
                return await question()
        except TimeoutError:
            raise LinkLost("it stopped answering") from None

    def _require_connection(self) -> None:
        if self._dropped.is_set():
            raise LinkLost("the connection dropped")

    def _note_drop(self, _: BleakClient) -> None:
        self._dropped.set()
        self._stirred.set()
