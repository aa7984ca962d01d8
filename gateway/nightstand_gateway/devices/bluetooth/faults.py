"""The ways in which a Bluetooth connection ends."""

from nightstand_gateway.devices.interface import Condition, Status


class Fault(Exception):
    """Something that the user should read. The message gives cause and remedy."""

    def __init__(self, condition: Condition, message: str) -> None:
        super().__init__(message)
        self.status = Status(condition, message)


class NotHeard(Exception):
    """A whole scan went by without an advertisement from the device."""


class LinkLost(Exception):
    """The connection dropped or went silent. A new one may well work."""


class Garbled(ValueError):
    """Bytes that the protocol does not allow."""
