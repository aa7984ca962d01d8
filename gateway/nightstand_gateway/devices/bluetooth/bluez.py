"""What bleak does not offer on Linux: why Bluetooth is unusable, and putting the adapter right."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Any

from bleak.backends.bluezdbus.manager import get_global_bluez_manager
from dbus_fast import AuthError, BusType, DBusError, Message, MessageType, Variant, unpack_variants
from dbus_fast.aio import MessageBus
from dbus_fast.errors import InvalidAddressError

from nightstand_gateway.devices.bluetooth.faults import Fault
from nightstand_gateway.devices.interface import Condition

_TIMEOUT_S = 8.0
_ADAPTER = "org.bluez.Adapter1"
_DEVICE = "org.bluez.Device1"
_DENIALS = ("AccessDenied", "NotAuthorized", "NotPermitted")

_NO_BUS = (
    "The system's D-Bus is not running, so Bluetooth cannot be reached. Run: sudo systemctl start "
    "dbus bluetooth. In a container, mount /run/dbus."
)
_NO_BLUETOOTHD = (
    "The Bluetooth service (bluetoothd) is not running. Run: sudo apt install bluez; "
    "sudo systemctl enable --now bluetooth"
)
_UNANSWERED = (
    "The Bluetooth service (bluetoothd) does not answer. Run: sudo systemctl restart bluetooth"
)
_NO_PERMISSION = (
    "This user may not use Bluetooth. Run: sudo usermod -aG bluetooth USER, with the user that "
    "runs the hub, and start the hub again."
)
_NO_ADAPTER = (
    "There is no Bluetooth Low Energy adapter. Plug one in or, on a Raspberry Pi, remove "
    "dtoverlay=disable-bt from /boot/firmware/config.txt and restart."
)
_SWITCHED_OFF = (
    "The Bluetooth adapter is switched off. Run: sudo rfkill unblock bluetooth; "
    "bluetoothctl power on"
)


async def check() -> None:
    """Raise a `Fault` unless Bluetooth is usable. Changes nothing."""
    async with _system_bus() as bus:
        if not any(_adapters(await _objects(bus)).values()):
            raise Fault(Condition.NO_ADAPTER, _SWITCHED_OFF)


async def prepare(address: str) -> None:
    """Switch the adapter on, and end any connection to `address` that a killed hub left behind.

    BlueZ keeps a connection when its client dies, and a connected device does not advertise.
    """
    async with _system_bus() as bus:
        objects = await _objects(bus)
        adapters = _adapters(objects)
        if not any(adapters.values()):
            await _power(bus, min(adapters), True)
        for path, interfaces in objects.items():
            device = interfaces.get(_DEVICE, {})
            if device.get("Address") == address and device.get("Connected"):
                # bleak misses a drop that comes during its first listing of devices, and then
                # takes the device as connected for ever. So let it finish that listing.
                await get_global_bluez_manager()
                await _call(bus, path, _DEVICE, "Disconnect")


async def power_cycle() -> None:
    async with _system_bus() as bus:
        for path, powered in _adapters(await _objects(bus)).items():
            if powered:
                await _power(bus, path, False)
                await _power(bus, path, True)


@asynccontextmanager
async def _system_bus() -> AsyncIterator[MessageBus]:
    try:
        async with asyncio.timeout(_TIMEOUT_S):
            bus = await MessageBus(bus_type=BusType.SYSTEM).connect()
            try:
                yield bus
            finally:
                bus.disconnect()
    except TimeoutError:
        raise Fault(Condition.NO_BLUETOOTHD, _UNANSWERED) from None
    except (PermissionError, AuthError):
        raise Fault(Condition.NO_PERMISSION, _NO_PERMISSION) from None
    except (OSError, EOFError, InvalidAddressError):
        raise Fault(Condition.NO_BLUETOOTHD, _NO_BUS) from None
    except DBusError as error:
        if error.type.endswith(_DENIALS):
            raise Fault(Condition.NO_PERMISSION, _NO_PERMISSION) from None
        if error.type.startswith("org.bluez."):
            raise Fault(Condition.FAILED, f"{_UNANSWERED} (It said: {error.text})") from None
        raise Fault(Condition.NO_BLUETOOTHD, _NO_BLUETOOTHD) from None


async def _call(
    bus: MessageBus, path: str, interface: str, member: str, signature: str = "", *body: object
) -> list[Any]:
    reply = await bus.call(
        Message("org.bluez", path, interface, member, signature=signature, body=list(body))
    )
    if reply.message_type == MessageType.ERROR:
        raise DBusError(reply.error_name or "", str(reply.body[0]) if reply.body else "")
    return reply.body


async def _objects(bus: MessageBus) -> dict[str, Any]:
    body = await _call(bus, "/", "org.freedesktop.DBus.ObjectManager", "GetManagedObjects")
    return dict(unpack_variants(body[0]))


def _adapters(objects: dict[str, Any]) -> dict[str, bool]:
    """Whether each usable adapter is powered, by its path."""
    adapters = {
        path: bool(interfaces[_ADAPTER].get("Powered"))
        for path, interfaces in objects.items()
        if "central" in interfaces.get(_ADAPTER, {}).get("Roles", ())
    }
    if not adapters:
        raise Fault(Condition.NO_ADAPTER, _NO_ADAPTER)
    return adapters


async def _power(bus: MessageBus, path: str, on: bool) -> None:
    change = (_ADAPTER, "Powered", Variant("b", on))
    try:
        await _call(bus, path, "org.freedesktop.DBus.Properties", "Set", "ssv", *change)
    except DBusError as error:
        if error.type.endswith(_DENIALS):
            raise
        raise Fault(Condition.NO_ADAPTER, _SWITCHED_OFF) from None
