"""Give a band the time, pull its minutes, and confirm those that the hub has committed."""

import asyncio
import logging
from pathlib import Path

from nightstand_gateway.devices.band.client import BandClient
from nightstand_gateway.devices.band.dating import Dating, date_records
from nightstand_gateway.devices.band.keys import read_key
from nightstand_gateway.devices.band.protocol import MOST_RECORDS_A_READ, BandState, Faults
from nightstand_gateway.devices.bluetooth.device import BluetoothDevice, Emit, Model
from nightstand_gateway.devices.bluetooth.faults import Fault
from nightstand_gateway.devices.bluetooth.link import Link
from nightstand_gateway.devices.interface import (
    Condition,
    Device,
    DeviceSettings,
    Status,
    StoredMinutes,
)
from nightstand_gateway.errors import NightstandError
from nightstand_gateway.minutes import EPOCH_S, Minutes

_MODEL = Model(
    "band",
    prefix="band",
    title="band",
    absent="If it is charged, it keeps two weeks of minutes and hands them over when it is back.",
    options=("key",),
    longest_retry_s=60.0,
)
_AFTER_THE_MINUTE_S = 2.0
_COMMIT_S = 120.0
_SLOWEST_TIME_S = 2.0
_PROMISED_MIN = 14 * 1440

_log = logging.getLogger(__name__)


def open_device(settings: DeviceSettings) -> Device:
    if not settings.options.get("key"):
        raise NightstandError(
            "band: needs its key file, as in band:C0:11:22:33:44:55,key=bed4.key. "
            "`nightstand gateway band setup` makes it."
        )
    key = read_key(Path(settings.options["key"]).expanduser())
    return BluetoothDevice(_MODEL, settings, _Collector(key, settings).converse)


class _Collector:
    def __init__(self, key: bytes, settings: DeviceSettings) -> None:
        self._key = key
        self._settings = settings

    async def converse(self, link: Link, emit: Emit) -> None:
        band = await BandClient.greet(link, self._key)
        while True:
            # Asking first also wakes the band, so that it takes the time without delay.
            state = await band.state()
            if self._settings.true_time() is None and len(state.waiting) < state.capacity // 2:
                waiting = "Connected. The band keeps its minutes until the hub knows the time."
                emit(Status(Condition.CONNECTING, waiting, state.battery_percent))
            else:
                await self._download(band, await self._give_time(band, link), emit)
            now = self._settings.true_time() or 0.0
            await link.pause(EPOCH_S - (now - _AFTER_THE_MINUTE_S) % EPOCH_S)

    async def _give_time(self, band: BandClient, link: Link) -> BandState:
        # A time that was held up on its way is stale, and the next one puts it right.
        for _ in range(3):
            sent, now = link.now(), self._settings.true_time()
            state = await band.set_time(now or self._settings.clock.time(), now is not None)
            if link.now() - sent <= _SLOWEST_TIME_S:
                break
        return state

    async def _download(self, band: BandClient, state: BandState, emit: Emit) -> None:
        emit(_status(state))
        waiting = state.waiting
        if waiting.start > state.confirmed:
            _log.warning(
                "The band at %s was full, and has overwritten its oldest %d minutes.",
                self._settings.address,
                waiting.start - state.confirmed,
            )
        for dating in date_records(state):
            due = range(
                max(dating.records.start, waiting.start), min(dating.records.stop, waiting.stop)
            )
            for at in range(0, len(due), MOST_RECORDS_A_READ):
                part = due[at : at + MOST_RECORDS_A_READ]
                minutes = dating.minutes(part.start, await band.read(part))
                if len(minutes):
                    await _hand_over(minutes, dating, emit)
                await band.confirm(part.stop)


async def _hand_over(minutes: Minutes, dating: Dating, emit: Emit) -> None:
    loop = asyncio.get_running_loop()
    committed = asyncio.Event()

    def confirm() -> None:
        loop.call_soon_threadsafe(committed.set)

    emit(StoredMinutes(minutes, confirm, dating.certain, "" if dating.certain else dating.origin))
    try:
        async with asyncio.timeout(_COMMIT_S):
            await committed.wait()
    except TimeoutError:
        raise Fault(
            Condition.FAILED,
            "The hub is not storing the band's minutes, so the band keeps them. Check the hub's "
            "disk with: nightstand gateway doctor",
        ) from None


def _status(state: BandState) -> Status:
    condition, message = Condition.FAILED, "Restart the band. If this stays, replace it."
    if Faults.SENSOR in state.faults:
        message = f"The band's motion sensor gives no samples. {message}"
    elif Faults.FLASH in state.faults:
        message = f"The band cannot write to its flash. {message}"
    else:
        condition, message = Condition.RECEIVING, "Receiving each minute."
        if state.capacity < _PROMISED_MIN:
            message += f" This band has room for only {state.capacity / 1440:.1f} days."
    return Status(condition, message, state.battery_percent)
