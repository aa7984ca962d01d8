"""The dongle's frames and the watch's ACC packets, without I/O.

A frame is `FF`, the command (`06` in every reply), the whole length, and the payload. A request
carries placeholders for its answer. There is no checksum, and no error but silence.
"""

from dataclasses import dataclass
from enum import Enum

import numpy as np

from nightstand_gateway.minutes import Floats

RADIO_RUNNING = 0x03
NOTHING_NEW = 0xFF
PACKET_BYTES = 4
SYNC_BYTES = 19

_ACC, _PPT = 0x1, 0x2
_KEYS = {1: "*", 2: "#", 3: "up"}
_KEY_HELD_S = 0.25
_SYNC_NO_OP = b"\x01\x55"
_MOST_NO_OPS = 3


@dataclass(frozen=True)
class Request:
    frame: bytes
    reply_bytes: int

    @property
    def reply_header(self) -> bytes:
        return bytes([0xFF, 0x06, self.reply_bytes])

    def payload_of(self, reply: bytes) -> bytes | None:
        """None unless these bytes are a whole reply to this request."""
        whole = len(reply) == self.reply_bytes and reply.startswith(self.reply_header)
        return reply[3:] if whole else None


def _request(command: int, payload: bytes = b"", reply_bytes: int | None = None) -> Request:
    size = 3 + len(payload)
    return Request(bytes([0xFF, command, size]) + payload, reply_bytes or size)


GET_STATE = _request(0x00, bytes(1))
START_RADIO = _request(0x07)
GET_PACKET = _request(0x08, bytes(PACKET_BYTES))
STOP_RADIO = _request(0x09)
GET_PRODUCT = _request(0x20, bytes(4))
IS_SYNC_FULL = _request(0x32, bytes(1))
READ_SYNC = _request(0x33, reply_bytes=3 + SYNC_BYTES)


def queue_for_watch(command: bytes) -> Request:
    return _request(0x31, command.ljust(SYNC_BYTES, b"\0"))


class Sensor(Enum):
    """Counts per g, and the places of x, y and z in a packet."""

    CMA3000 = (56, (1, 2, 3))
    BMA250 = (64, (2, 1, 3))

    @classmethod
    def sold_with(cls, product_id: bytes) -> "Sensor":
        """Only a hint: nothing that the watch sends names its sensor."""
        return cls.BMA250 if product_id == bytes.fromhex("89674523") else cls.CMA3000


def decode_samples(times: list[float], packets: bytes, sensor: Sensor) -> tuple[Floats, Floats]:
    """The times and g of the acceleration samples among a second's packets."""
    counts_per_g, axes = sensor.value
    table = np.frombuffer(packets, dtype=np.int8).reshape(-1, PACKET_BYTES)
    is_sample = table[:, 0] & -0x31 == _ACC
    # Twice a second the dongle's answer to a watch in SYNC mode lands in the sample's place.
    if len(table) <= _MOST_NO_OPS:
        is_sample &= (table[:, :2] != tuple(_SYNC_NO_OP)).any(axis=1)
    return np.array(times)[is_sample], table[is_sample][:, axes] / counts_per_g


class KeyEdges:
    """A press sets its bits in several packets, and two keys' bits are OR-ed together."""

    def __init__(self) -> None:
        self._bits = 0
        self._seen_at = -np.inf

    def presses(self, times: list[float], packets: bytes) -> list[tuple[float, str]]:
        found = []
        for at, kind in zip(times, packets[::PACKET_BYTES], strict=True):
            bits = kind >> 4
            if bits not in _KEYS or kind & 0xF not in (_ACC, _PPT):
                self._bits = 0
                continue
            held = self._bits if at - self._seen_at <= _KEY_HELD_S else 0
            if bits & ~held:
                found.append((at, _KEYS[bits & ~held]))
            self._bits, self._seen_at = bits, at
        return found
