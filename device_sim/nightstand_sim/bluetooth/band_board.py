"""The parts that the band's firmware is given: sensor, flash, a file and ticks."""

from collections.abc import Callable, Iterator
from typing import Any

from nightstand_gateway.minutes import Ints
from nightstand_sim.bluetooth.wearable import Accelerometer

_TICKS_PERIOD = 1 << 30
_FIFO_WORDS = 2046
_RATES_HZ = {1: 12.5, 2: 26.0, 3: 52.0, 4: 104.0}
_RANGES_G = {0: 2, 2: 4, 3: 8, 1: 16}
_JUNK = b"\xff\x7f" * 6


class PowerCut(BaseException):
    """Not an Exception, as no firmware can catch it."""


class Ticks:
    """Milliseconds of an imperfect crystal. They wrap a minute after the start."""

    def __init__(self, true_time: Callable[[], float], error_ppm: float) -> None:
        self._true_time = true_time
        self._start = true_time()
        self._per_s = 1000 * (1 + error_ppm / 1e6)

    def ticks_ms(self) -> int:
        return (int((self._true_time() - self._start) * self._per_s) - 60_000) % _TICKS_PERIOD

    def ticks_diff(self, later: int, earlier: int) -> int:
        return (later - earlier + _TICKS_PERIOD // 2) % _TICKS_PERIOD - _TICKS_PERIOD // 2

    def sleep_ms(self, ms: int) -> None:
        """The firmware's few short waits take no simulated time."""


class Lsm6ds3:
    """An LSM6DS3TR-C on I2C, as far as its accelerometer FIFO goes. Set `broken` to silence it."""

    def __init__(
        self, sensor: Accelerometer, true_time: Callable[[], float], rate_error: float
    ) -> None:
        self.broken = False
        self._sensor = sensor
        self._true_time = true_time
        self._speed = 1 + rate_error
        self._registers: dict[int, int] = {}
        self._blocks: Iterator[Ints] | None = None
        self._started = self._rate_hz = 0.0
        self._words_read = 0
        self._queue = bytearray()

    def writeto_mem(self, address: int, register: int, data: bytes) -> None:
        self._acknowledge(address)
        self._registers[register] = data[0]
        if register == 0x12 and data[0] & 1:
            self._registers, self._blocks = {}, None
        elif register == 0x0A:
            self._set_fifo_mode(data[0])

    def readfrom_mem_into(self, address: int, register: int, buffer: Any) -> None:
        self._acknowledge(address)
        target = memoryview(buffer).cast("B")
        if register == 0x3E and self._blocks:
            while len(self._queue) < len(target):
                self._queue += next(self._blocks).astype("<i2").tobytes()
            target[:] = self._queue[: len(target)]
            del self._queue[: len(target)]
            self._words_read += len(target) // 2
        elif register == 0x3A:
            target[:] = self._fifo_status()
        else:
            target[0] = 0x6A if register == 0x0F else self._registers.get(register, 0)

    def _acknowledge(self, address: int) -> None:
        if self.broken or address != 0x6A:
            raise OSError(19, "ENODEV")

    def _set_fifo_mode(self, value: int) -> None:
        control = self._registers.get(0x10, 0)
        ready = self._registers.get(0x08) == 1 and self._registers.get(0x12, 0) & 0x04
        self._blocks = None
        if ready and value & 7 == 6 and value >> 3 == control >> 4 and value >> 3 in _RATES_HZ:
            range_g = _RANGES_G[control >> 2 & 3]
            self._started = self._true_time()
            self._rate_hz = _RATES_HZ[value >> 3] * self._speed
            self._words_read = 0
            # The first two samples after a change of mode are wild.
            self._queue = bytearray(_JUNK)
            self._blocks = self._sensor.blocks(
                self._started + 3 / self._rate_hz,
                self._rate_hz,
                2 / (0.000061 * range_g),
                range_g,
                4096,
            )

    def _fifo_status(self) -> bytes:
        words = 0
        if self._blocks:
            words = 3 * int((self._true_time() - self._started) * self._rate_hz) - self._words_read
        if words > _FIFO_WORDS:
            # A full FIFO is said to report no words.
            return bytes([0, 0x60, 0, 0])
        return bytes([words & 0xFF, words >> 8 | (0 if words else 0x10), self._words_read % 3, 0])


class NorFlash:
    """Writing can only clear bits. The power fails after `cut_after_bytes` more have changed."""

    def __init__(self, pages: int = 44, page_size: int = 4096) -> None:
        self.pages = [bytearray(b"\xff" * page_size) for _ in range(pages)]
        self.erasures = [0] * pages
        self.cut_after_bytes: int | None = None

    def readblocks(self, page: int, buffer: bytearray, offset: int) -> None:
        buffer[:] = self.pages[page][offset : offset + len(buffer)]

    def writeblocks(self, page: int, data: bytes, offset: int) -> None:
        for at, byte in enumerate(data, offset):
            self._spend()
            self.pages[page][at] &= byte

    def ioctl(self, operation: int, argument: int) -> int:
        if operation == 6:
            self.erasures[argument] += 1
            # From the end, so that a cut leaves the worst case: a good header on a spoilt page.
            for at in reversed(range(len(self.pages[argument]))):
                self._spend()
                self.pages[argument][at] = 0xFF
        return {4: len(self.pages), 5: len(self.pages[0])}.get(operation, 0)

    def _spend(self) -> None:
        if self.cut_after_bytes == 0:
            self.cut_after_bytes = None
            raise PowerCut
        if self.cut_after_bytes:
            self.cut_after_bytes -= 1


class MemoryDocument:
    def __init__(self) -> None:
        self.data = b""
        self.saves = 0

    def load(self) -> bytes:
        return self.data

    def save(self, data: bytes) -> None:
        self.data = data
        self.saves += 1
