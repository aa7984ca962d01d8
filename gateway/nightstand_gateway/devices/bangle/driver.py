"""Upload the script to a Bangle.js 2, and again whenever its lines stop."""

import asyncio
from contextlib import suppress

from nightstand_gateway.devices.bangle import protocol
from nightstand_gateway.devices.bluetooth.device import BluetoothDevice, Emit, Model
from nightstand_gateway.devices.bluetooth.faults import Fault
from nightstand_gateway.devices.bluetooth.link import Inbox, Link
from nightstand_gateway.devices.bluetooth.timeline import Timeline
from nightstand_gateway.devices.interface import Condition, Device, DeviceSettings, Status

_MODEL = Model(
    "bangle",
    prefix="bangle",
    title="Bangle.js",
    absent="Bring it near, charge it, and disconnect any phone app or the Web IDE.",
)
_AFTER_RESET_S = 1.5
_LONGEST_SILENCE_S = 5.0
_MOST_SILENT_UPLOADS = 2


def open_device(settings: DeviceSettings) -> Device:
    return BluetoothDevice(_MODEL, settings, _converse)


async def _converse(link: Link, emit: Emit) -> None:
    inbox = await link.subscribe(protocol.FROM_WATCH)
    silent_uploads = 0
    try:
        while silent_uploads < _MOST_SILENT_UPLOADS:
            await _run(link, protocol.RESET)
            await link.pause(_AFTER_RESET_S)
            inbox.clear()
            await _run(link, protocol.SCRIPT)
            silent_uploads = 0 if await _listen(link, inbox, emit) else silent_uploads + 1
    except asyncio.CancelledError:
        with suppress(Exception):
            await _run(link, protocol.STOP)
        raise
    raise Fault(
        Condition.FAILED,
        "The Bangle.js does not run the hub's script. On the watch, open Settings, Bluetooth, "
        "and switch Programmable on.",
    )


async def _run(link: Link, code: str) -> None:
    for piece in protocol.console_pieces(code):
        await link.write(protocol.TO_WATCH, piece)


async def _listen(link: Link, inbox: Inbox, emit: Emit) -> bool:
    """Until the lines stop, as they do when the wearer opens an app. True if there were any."""
    decoder = protocol.LineDecoder()
    timeline = Timeline(protocol.RATE_HZ)
    heard = began = link.now()
    while link.now() - heard < _LONGEST_SILENCE_S:
        await link.pause(1.0)
        if not inbox:
            continue
        arrival = inbox[-1].arrival
        burst = decoder.feed(b"".join(inbox.popleft().data for _ in range(len(inbox))))
        if burst:
            heard = arrival
            emit(Status(Condition.RECEIVING, "Receiving at 20 Hz.", decoder.battery_percent))
            if samples := timeline.place(burst.times, burst.xyz_g, arrival):
                emit(samples)
    return heard > began
