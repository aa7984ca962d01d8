"""The TI eZ430-Chronos, through its USB access point."""

from nightstand_gateway.devices.chronos.device import ChronosDevice
from nightstand_gateway.devices.interface import Device, DeviceSettings

__all__ = ["ChronosDevice", "open_device"]


def open_device(settings: DeviceSettings) -> Device:
    """The address is a port or `auto`; the one option is `sensor`."""
    return ChronosDevice(settings)
