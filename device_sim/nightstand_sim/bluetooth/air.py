"""The virtual link, the hub's adapter on it, and that adapter's connections."""

import asyncio
from collections.abc import Awaitable, Callable
from typing import Any, TypeVar

from bumble.controller import Controller
from bumble.core import AdvertisingData
from bumble.device import Advertisement, Connection, Device, Peer
from bumble.gatt_client import CharacteristicProxy
from bumble.hci import Address
from bumble.host import Host
from bumble.link import LocalLink
from bumble.transport.common import AsyncPipeSink

RSSI_DBM = -55

_HUB_ADDRESS = "F0:00:00:00:00:01"
_CONNECT_S = 10.0
_LARGEST_MTU = 517

T = TypeVar("T")
Attribute = CharacteristicProxy[bytes]
# Called with an address and, if it was heard, a name.
Listener = Callable[[str, str | None], None]


class Gone(Exception):
    """The connection could not be made, or has dropped."""


class Channel:
    """The hub's end of a connection. bumble would wait for ever on one that has dropped."""

    def __init__(self, connection: Connection, on_drop: Callable[[], None]) -> None:
        self.connection = connection
        self.peer = Peer(connection)
        self.dropped: asyncio.Future[None] = asyncio.get_running_loop().create_future()

        def note_drop(reason: int) -> None:
            self.dropped.set_result(None)
            on_drop()

        connection.once(connection.EVENT_DISCONNECTION, note_drop)

    async def discover(self) -> None:
        await self.do(lambda: self.peer.request_mtu(_LARGEST_MTU))
        for service in await self.do(self.peer.discover_services):
            await self.do(service.discover_characteristics)

    async def do(self, request: Callable[[], Awaitable[T]]) -> T:
        if self.dropped.done():
            raise Gone
        task = asyncio.ensure_future(request())
        try:
            either: list[asyncio.Future[Any]] = [task, self.dropped]
            await asyncio.wait(either, return_when=asyncio.FIRST_COMPLETED)
            if not task.done() or task.cancelled():
                raise Gone
            return task.result()
        finally:
            task.cancel()

    def hear(self, handle: int, data: bytes) -> None:
        """A notification, cut to the MTU.

        It skips bumble's HCI layer, which formats a log line for every packet and would make a
        simulated night take minutes.
        """
        if not self.dropped.done():
            for subscriber in self.peer.gatt_client.notification_subscribers.get(handle, ()):
                if callable(subscriber):
                    subscriber(data[: self.connection.att_mtu - 3])

    async def close(self) -> None:
        if not self.dropped.done():
            await self.connection.disconnect()


def property_names(attribute: Attribute) -> list[str]:
    """As BlueZ and bleak spell them."""
    return [str(flag.name).lower().replace("_", "-") for flag in attribute.properties]


async def cancel_other_tasks() -> None:
    """Until none is left, as a wearable that is stopped may start another."""
    while tasks := asyncio.all_tasks() - {asyncio.current_task()}:
        for task in tasks:
            task.cancel()
        await asyncio.wait(tasks, timeout=60)


class Air:
    """`true_time` gives Unix seconds in the simulated world.

    A `stuck` adapter refuses to scan, a `deaf` one hears nothing and a `mute` one cannot connect,
    until it is power cycled. Like BlueZ, it refuses a connection attempt during another or a scan.
    """

    def __init__(self, true_time: Callable[[], float]) -> None:
        self.true_time = true_time
        self.stuck = False
        self.deaf = False
        self.mute = False
        self.power_cycles = 0
        self.clashes = 0
        # bumble's link does not carry scan responses.
        self.scan_response_names: dict[str, str] = {}
        self.listeners: dict[Listener, bool] = {}
        self.channels: dict[str, Channel] = {}
        self._link = LocalLink()  # type: ignore[no-untyped-call]
        self._connecting = False

    async def start(self) -> None:
        self._controller, self._hub = self.make_radio(_HUB_ADDRESS)
        await self._hub.power_on()
        self._hub.on(self._hub.EVENT_ADVERTISEMENT, self._hear)
        await self._hub.start_scanning(active=False)

    def make_radio(self, address: str) -> tuple[Controller, Device]:
        controller = Controller(address, link=self._link)
        host = Host(controller, AsyncPipeSink(controller))
        return controller, Device(address=Address(address), host=host)

    async def connect(self, address: str, on_drop: Callable[[], None]) -> Channel:
        if self._connecting or self.listeners:
            self.clashes += 1
            raise Gone("the adapter is busy")
        if self.mute:
            raise Gone("no answer")
        self._connecting = True
        try:
            async with asyncio.timeout(_CONNECT_S):
                connection = await self._hub.connect(Address(address), timeout=None)
        except TimeoutError:
            raise Gone("no answer") from None
        finally:
            self._connecting = False
            # The virtual controller ignores a cancel, and would refuse every later attempt.
            self._controller.pending_le_connection = None
        channel = self.channels[address] = Channel(connection, on_drop)
        await channel.discover()
        return channel

    async def disconnect(self, address: str) -> None:
        if channel := self.channels.pop(address, None):
            await channel.close()

    async def power_cycle(self) -> None:
        self.power_cycles += 1
        self.stuck = self.deaf = self.mute = False
        for address in list(self.channels):
            await self.disconnect(address)

    def _hear(self, advertisement: Advertisement) -> None:
        if self.deaf:
            return
        address = advertisement.address.to_string(with_type_qualifier=False)
        name = advertisement.data.get(AdvertisingData.Type.COMPLETE_LOCAL_NAME)
        for listener, active in list(self.listeners.items()):
            listener(address, name or (self.scan_response_names.get(address) if active else None))
