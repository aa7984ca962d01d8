"""What every simulated wearable has: a radio that takes one connection, range, and a sensor."""

import asyncio
from abc import ABC, abstractmethod
from collections.abc import Callable, Coroutine, Iterator
from typing import Any

import numpy as np
from bumble.core import AdvertisingData
from bumble.device import Connection
from bumble.gatt import Characteristic, CharacteristicValue, Service

from nightstand_gateway.minutes import Ints
from nightstand_sim.bluetooth.air import Air
from nightstand_sim.motion import Motion

READ = Characteristic.Properties.READ
WRITE = Characteristic.Properties.WRITE
NOTIFY = Characteristic.Properties.NOTIFY
INDICATE = Characteristic.Properties.INDICATE

_NOISE_G = 0.0015
_ADVERTISING_MS = 1030


def characteristic(
    uuid: str,
    properties: Characteristic.Properties,
    read: Callable[[], bytes] = bytes,
    write: Callable[[bytes], None] = lambda _: None,
) -> Characteristic[bytes]:
    value = CharacteristicValue(read=lambda _: read(), write=lambda _, data: write(data))
    return Characteristic(uuid, properties, "READABLE,WRITEABLE", value)


class Accelerometer:
    """Motion as a 16-bit sensor gives it: with noise, rounded and clipped."""

    def __init__(self, motion: Motion, seed: int, noise_g: float = _NOISE_G) -> None:
        self._motion = motion
        self._random = np.random.default_rng(seed)
        self._noise_g = noise_g

    def blocks(
        self, start: float, rate_hz: float, counts_per_g: float, range_g: float, size: int
    ) -> Iterator[Ints]:
        """For ever, `size` samples at a time."""
        limit = min(round(range_g * counts_per_g), 32768)
        while True:
            xyz_g = self._motion.sample(start + np.arange(size) / rate_hz)
            xyz_g = xyz_g + self._random.normal(0, self._noise_g, xyz_g.shape)
            yield np.clip(np.rint(xyz_g * counts_per_g), -limit, limit - 1).astype(np.int64)
            start += size / rate_hz


class Wearable(ABC):
    """Set `in_range` to take it away and bring it back. It loses `loss` of its notifications."""

    kind: str
    name: str
    largest_mtu = 247
    name_in_scan_response = False

    def __init__(self, address: str, seed: int) -> None:
        self.address = address
        self.battery_percent = 80
        self.loss = 0.0
        self.notifications = 0
        self.connection: Connection | None = None
        self.random = np.random.default_rng([seed, 1])
        self._in_range = True
        self._wants_advertising = True
        self._radio_turn = asyncio.Lock()
        self._tasks: set[asyncio.Task[None]] = set()
        self._crash: BaseException | None = None

    @abstractmethod
    def services(self) -> list[Service]: ...

    @abstractmethod
    def switch_on(self) -> None: ...

    def link_changed(self) -> None:
        self.advertise(True)

    async def enter(self, air: Air) -> None:
        self._air = air
        self.true_time = air.true_time
        self._loop = asyncio.get_running_loop()
        _, self._radio = air.make_radio(self.address)
        self._radio.gatt_server.max_mtu = self.largest_mtu
        self._radio.add_services(self.services())
        self._radio.on(self._radio.EVENT_CONNECTION, self._note_connection)
        await self._radio.power_on()
        if self.name_in_scan_response:
            air.scan_response_names[self.address] = self.name
        self.switch_on()
        await self._settle_radio()

    @property
    def in_range(self) -> bool:
        return self._in_range

    @in_range.setter
    def in_range(self, near: bool) -> None:
        self._in_range = near
        self.spawn(self._settle_radio(drop=not near))

    def drop_link(self) -> None:
        self.spawn(self._settle_radio(drop=True))

    def advertise(self, wanted: bool) -> None:
        self._wants_advertising = wanted
        self.spawn(self._settle_radio())

    def battery_service(self) -> Service:
        level = characteristic("2A19", READ, lambda: bytes([self.battery_percent]))
        return Service("180F", [level])

    def notify(self, source: Characteristic[bytes], data: bytes) -> None:
        self.notifications += 1
        channel = self._air.channels.get(self.address)
        if self.connection and channel and not (self.loss and self.random.random() < self.loss):
            channel.hear(source.handle, data)

    async def indicate(self, source: Characteristic[bytes], data: bytes) -> None:
        if connection := self.connection:
            sending = self._radio.indicate_subscriber(connection, source, data)
            await connection.cancel_on_disconnection(sending)

    async def sleep_until(self, true_time: float) -> None:
        await asyncio.sleep(true_time - self.true_time())

    def spawn(self, work: Coroutine[Any, Any, None]) -> asyncio.Task[None]:
        task = self._loop.create_task(work)
        self._tasks.add(task)
        task.add_done_callback(self._note_end)
        return task

    def raise_if_crashed(self) -> None:
        if self._crash:
            raise self._crash

    def _note_end(self, task: asyncio.Task[None]) -> None:
        self._tasks.discard(task)
        if not task.cancelled():
            self._crash = self._crash or task.exception()

    async def _settle_radio(self, drop: bool = False) -> None:
        async with self._radio_turn:
            if drop and self.connection:
                await self.connection.disconnect()
            wanted = self._in_range and self._wants_advertising and not self.connection
            if wanted and not self._radio.is_advertising:
                fields = [(AdvertisingData.FLAGS, b"\x06")]
                if not self.name_in_scan_response:
                    fields.append((AdvertisingData.COMPLETE_LOCAL_NAME, self.name.encode()))
                await self._radio.start_advertising(
                    advertising_data=bytes(AdvertisingData(fields)),
                    advertising_interval_min=_ADVERTISING_MS,
                    advertising_interval_max=_ADVERTISING_MS,
                )
            elif not wanted and self._radio.is_advertising:
                await self._radio.stop_advertising()

    def _note_connection(self, connection: Connection) -> None:
        self.connection = connection
        self._wants_advertising = False
        connection.once(connection.EVENT_DISCONNECTION, self._note_disconnection)
        self.link_changed()

    def _note_disconnection(self, reason: int) -> None:
        self.connection = None
        self.link_changed()
