"""The Bangle.js 2, through a script that the hub uploads."""

from nightstand_gateway.devices.bangle.driver import open_device

__all__ = ["open_device"]
