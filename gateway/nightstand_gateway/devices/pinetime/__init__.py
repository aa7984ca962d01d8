"""The PineTime under InfiniTime, which gives only 10 samples a second."""

from nightstand_gateway.devices.pinetime.driver import open_device

__all__ = ["open_device"]
