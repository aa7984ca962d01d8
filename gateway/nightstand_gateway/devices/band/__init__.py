"""Nightstand's own band, which measures TAT itself and keeps it until the hub has it."""

from nightstand_gateway.devices.band.driver import open_device

__all__ = ["open_device"]
