"""The Polar Verity Sense and H10, through Polar's measurement data service."""

from nightstand_gateway.devices.polar.driver import open_device

__all__ = ["open_device"]
