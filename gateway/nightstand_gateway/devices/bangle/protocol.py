"""The script that makes a Bangle.js 2 stream at 20 Hz, and the lines that it prints. No I/O."""

import re
from dataclasses import dataclass

import numpy as np

from nightstand_gateway.minutes import Floats

TO_WATCH = "6e400002-b5a3-f393-e0a9-e50e24dcca9e"
FROM_WATCH = "6e400003-b5a3-f393-e0a9-e50e24dcca9e"
RATE_HZ = 20.0

_COUNTS_PER_G = 8192
_COUNTER_SIZE = 0x10000
_PIECE_SIZE = 20
_LONGEST_LINE = 256
_SAMPLE = re.compile(rb"A,(\d{1,5}),(-?\d{1,5}),(-?\d{1,5}),(-?\d{1,5})")
_BATTERY = re.compile(rb"B,(\d\d?|100)")
_PROMPT = b">\r \x08"

RESET = "reset();"
# The sensor runs at 100 Hz behind its 11 Hz low-pass, and the watch's timer reads it at 20 Hz.
# Lines go out a second at a time, which fills the radio's packets. The watch also restores itself
# when the link drops, or the fast sensor would drain it for nobody.
SCRIPT = """
var ns = {n: 0, text: ""};
ns.send = function (a) {
  ns.text += "A," + ns.n + "," + Math.round(a.x * 8192) + "," + Math.round(a.y * 8192) + ","
    + Math.round(a.z * 8192) + "\\r\\n";
  ns.n = (ns.n + 1) & 65535;
  if (ns.n % 1200 == 20) ns.text += "B," + E.getBattery() + "\\r\\n";
  if (ns.n % 20 == 0) { Bluetooth.print(ns.text); ns.text = ""; }
};
ns.stop = function () {
  Bangle.removeListener("accel", ns.send);
  Bangle.accelWr(0x18, 0x2C); Bangle.accelWr(0x1B, 0x00); Bangle.accelWr(0x18, 0xAC);
  load();
};
Bangle.accelWr(0x18, 0x6C); Bangle.accelWr(0x1B, 0x03); Bangle.accelWr(0x18, 0xEC);
Bangle.setPollInterval(50);
NRF.on("disconnect", ns.stop);
Bangle.on("accel", ns.send);
"""
STOP = "ns.stop();"


def console_pieces(code: str) -> list[bytes]:
    """The writes that clear the console's line and run `code` without echo."""
    line = b"\x03\x10" + " ".join(code.split()).encode() + b"\n"
    return [line[at : at + _PIECE_SIZE] for at in range(0, len(line), _PIECE_SIZE)]


@dataclass(frozen=True, eq=False)
class Burst:
    """`times` are seconds of the watch's timer, from its samples' numbers."""

    times: Floats
    xyz_g: Floats


class LineDecoder:
    """Reassembles the console's output, and skips what is not ours."""

    def __init__(self) -> None:
        self.battery_percent: int | None = None
        self._unfinished = b""
        self._number = -1

    def feed(self, data: bytes) -> Burst | None:
        *lines, rest = (self._unfinished + data).split(b"\r\n")
        # Too long to be ours. Keep it foreign, and keep a carriage return that it may end in.
        self._unfinished = rest if len(rest) <= _LONGEST_LINE else b"?" + rest[-1:]
        rows = []
        for whole in lines:
            line = whole.lstrip(_PROMPT) if len(whole) < _LONGEST_LINE else b""
            if sample := _SAMPLE.fullmatch(line):
                counter, *xyz = map(int, sample.groups())
                step = (counter - self._number) % _COUNTER_SIZE
                if step and counter < _COUNTER_SIZE and max(map(abs, xyz)) <= 4 * _COUNTS_PER_G:
                    self._number += step
                    rows.append((self._number, *xyz))
            elif battery := _BATTERY.fullmatch(line):
                self.battery_percent = int(battery[1])
        if not rows:
            return None
        table = np.array(rows, dtype=np.float64)
        return Burst(table[:, 0] / RATE_HZ, table[:, 1:] / _COUNTS_PER_G)
