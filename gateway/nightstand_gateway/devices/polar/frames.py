"""Polar's acceleration frames, raw and delta coded, and the times of their samples. No I/O."""

from dataclasses import dataclass

import numpy as np

from nightstand_gateway.devices.bluetooth.faults import Garbled
from nightstand_gateway.devices.polar.protocol import ACCELERATION
from nightstand_gateway.minutes import Floats, Ints

_HEADER_SIZE = 10
_RAW_WIDTHS = {0x00: 8, 0x01: 16, 0x02: 24}
_DELTA_IN_G = 0x80
_DELTA_IN_MG = 0x81
_MOST_SAMPLES = 4096
_SPAN_TOLERANCE = 0.1


@dataclass(frozen=True, eq=False)
class Frame:
    """`counts` is n x 3. `time_ns` is that of the last sample, by the sensor's clock."""

    time_ns: int
    kind: int
    counts: Ints

    def in_g(self, factor: float) -> Floats:
        counts = self.counts.astype(np.float64)
        if self.kind == _DELTA_IN_G:
            return counts * factor
        return counts * ((factor if self.kind == _DELTA_IN_MG else 1.0) / 1000)


def decode_frame(data: bytes) -> Frame | None:
    """None for a frame of another measurement."""
    if len(data) <= _HEADER_SIZE:
        raise Garbled("a frame without samples")
    if data[0] & 0x3F != ACCELERATION:
        return None
    kind, payload = data[9], data[_HEADER_SIZE:]
    if kind in _RAW_WIDTHS:
        count, rest = divmod(8 * len(payload), 3 * _RAW_WIDTHS[kind])
        if rest:
            raise Garbled("a frame that ends inside a sample")
        counts = _triples(payload, _RAW_WIDTHS[kind], count)
    elif kind in (_DELTA_IN_G, _DELTA_IN_MG):
        counts = _sum_deltas(payload)
    else:
        raise Garbled(f"unknown frame type {kind:#04x}")
    return Frame(int.from_bytes(data[1:9], "little"), kind, counts)


def _triples(data: bytes, width: int, count: int) -> Ints:
    """Two's-complement fields of `width` bits, from the low end."""
    if 8 * len(data) < 3 * width * count:
        raise Garbled("a block that overruns its frame")
    bits = np.unpackbits(np.frombuffer(data, np.uint8), bitorder="little")[: 3 * width * count]
    weights = 1 << np.arange(width, dtype=np.int64)
    weights[-1:] *= -1
    return np.asarray(bits.reshape(count, 3, width) @ weights)


def _sum_deltas(payload: bytes) -> Ints:
    blocks = [_triples(payload[:6], 16, 1)]
    at, total = 6, 1
    while at < len(payload):
        if at + 2 > len(payload):
            raise Garbled("a block that overruns its frame")
        width, count = payload[at : at + 2]
        total += count
        if width > 32 or total > _MOST_SAMPLES:
            raise Garbled("a block of impossible size")
        start, at = at + 2, at + 2 + (3 * width * count + 7) // 8
        blocks.append(_triples(payload[start:at], width, count))
    return np.cumsum(np.concatenate(blocks), axis=0)


class FrameClock:
    """Spreads samples evenly since the frame before, unless that would hide a lost frame."""

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._first_ns: int | None = None
        self._previous_s = -np.inf

    def times(self, frame: Frame) -> Floats:
        """In seconds since the first frame."""
        if self._first_ns is None:
            self._first_ns = frame.time_ns
        last_s = (frame.time_ns - self._first_ns) / 1e9
        count = len(frame.counts)
        step_s = (last_s - self._previous_s) / count
        if abs(step_s * self._rate_hz - 1) > _SPAN_TOLERANCE:
            step_s = 1 / self._rate_hz
        self._previous_s = last_s
        return last_s - step_s * np.arange(count - 1, -1, -1, dtype=np.float64)
