"""A Nightstand band: the real firmware on a simulated board."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any, Literal

from bumble.gatt import Service

from nightstand_band.band import Band
from nightstand_band.radio_bluetooth import BluetoothRadio
from nightstand_band.radio_ubluepy import UbluepyRadio
from nightstand_sim.bluetooth import band_radios
from nightstand_sim.bluetooth.band_board import Lsm6ds3, MemoryDocument, NorFlash, PowerCut, Ticks
from nightstand_sim.bluetooth.wearable import NOTIFY, WRITE, Accelerometer, Wearable, characteristic
from nightstand_sim.motion import Motion

_CONNECTION_INTERVAL_S = 0.03


def _ubluepy(chip: band_radios.Chip) -> Any:
    module: Any = band_radios
    return UbluepyRadio(module.Peripheral(chip), module.Service, module.Characteristic, str)


def _bluetooth(chip: band_radios.Chip) -> Any:
    return BluetoothRadio(band_radios.Ble(chip), str)


_RADIOS: dict[str, Callable[[band_radios.Chip], Any]] = {
    "ubluepy": _ubluepy,
    "bluetooth": _bluetooth,
}


class SimulatedBand(Wearable):
    """`flash` and `document` outlive `switch_off`, as on the board."""

    kind = "band"
    largest_mtu = 23

    def __init__(
        self,
        motion: Motion,
        key: bytes,
        address: str = "C0:00:00:00:00:01",
        seed: int = 0,
        clock_error_ppm: float = 20.0,
        sensor_rate_error: float = 0.01,
        radio: Literal["ubluepy", "bluetooth"] = "ubluepy",
        flash: NorFlash | None = None,
    ) -> None:
        super().__init__(address, seed)
        self.flash = flash or NorFlash()
        self.document = MemoryDocument()
        self.millivolts = 4020
        self.bus = Lsm6ds3(Accelerometer(motion, seed), lambda: self.true_time(), sensor_rate_error)
        self._key = key
        self._clock_error_ppm = clock_error_ppm
        self._make_radio = _RADIOS[radio]
        self._chip = band_radios.Chip()
        self._interrupted = asyncio.Event()
        self._running: asyncio.Task[None] | None = None

    def services(self) -> list[Service]:
        # Whatever the firmware's adapter declares.
        self._make_radio(declared := band_radios.Chip())
        self._characteristics = [
            characteristic(uuid, WRITE if written else NOTIFY, write=partial(self._written, handle))
            for handle, (uuid, written) in enumerate(declared.characteristics)
        ]
        for source in self._characteristics:
            source.on(source.EVENT_SUBSCRIPTION, lambda *_: self._subscribed())
        return [Service(declared.service, self._characteristics)]

    def switch_on(self) -> None:
        self.switch_off()
        self._chip = band_radios.Chip()
        self.firmware = Band(
            self._key,
            self._make_radio(self._chip),
            self.bus,
            self.flash,
            self.document,
            Ticks(self.true_time, self._clock_error_ppm),
            lambda: self.millivolts,
            self.random.bytes,
        )
        self._running = self.spawn(self._run(self.firmware, self._chip))

    def switch_off(self) -> None:
        if self._running:
            self._running.cancel()
        self._running = None
        self.advertise(False)
        self.drop_link()

    def link_changed(self) -> None:
        self._chip.outgoing.clear()
        self._chip.on_link(self.connection is not None)
        self._interrupted.set()

    def _subscribed(self) -> None:
        self._chip.on_subscription()

    def _written(self, handle: int, data: bytes) -> None:
        self._chip.on_write(handle, data)
        self._interrupted.set()

    async def _run(self, firmware: Band, chip: band_radios.Chip) -> None:
        """As `Band.run`, but woken by the radio, where the board would poll."""
        while True:
            self._interrupted.clear()
            try:
                nap_s = (firmware.step() + 1) / 1000
            except PowerCut:
                self.switch_off()
                return
            if chip.advertised_name:
                self.name, chip.advertised_name = chip.advertised_name, None
                self.advertise(True)
            if chip.wants_disconnection:
                chip.wants_disconnection = False
                self.drop_link()
            while chip.outgoing:
                handle, data = chip.outgoing.pop(0)
                self.notify(self._characteristics[handle], data)
            with suppress(TimeoutError):
                async with asyncio.timeout(_CONNECTION_INTERVAL_S if firmware.unsent else nap_s):
                    await self._interrupted.wait()
