"""The LSM6DS3TR-C accelerometer at 26 Hz and ±4 g, read through its FIFO."""

from array import array

TYPE_CHECKING = False
if TYPE_CHECKING:
    from nightstand_band.parts import Bus, Clock
    from nightstand_band.tat import TatCounter

_ADDRESS = 0x6A
_IDENTITY = 0x6A

_FIFO_CTRL3 = 0x08
_FIFO_CTRL5 = 0x0A
_WHO_AM_I = 0x0F
_CTRL1_XL = 0x10
_CTRL3_C = 0x12
_CTRL6_C = 0x15
_FIFO_STATUS = 0x3A
_FIFO_DATA = 0x3E

_OVERRUN = 0x40
_SET_UP = (
    (_CTRL3_C, b"\x44"),  # whole-sample updates, address auto-increment
    (_CTRL6_C, b"\x10"),  # low power
    (_FIFO_CTRL5, b"\x00"),  # bypass, which empties the FIFO
    (_FIFO_CTRL3, b"\x01"),  # every accelerometer sample, no gyroscope
    (_CTRL1_XL, b"\x28"),  # 26 Hz, ±4 g
    (_FIFO_CTRL5, b"\x16"),  # 26 Hz, continuous
)
_SETTLING_SAMPLES = 3
# A slice would allocate, so there is a buffer for each length of read.
_BURST_SAMPLES = (64, 16, 4, 1)


class Sensor:
    """Any method raises OSError when the sensor does not answer."""

    def __init__(self, bus: "Bus", clock: "Clock") -> None:
        self._bus = bus
        self._clock = clock
        self._byte = bytearray(1)
        self._word = bytearray(2)
        self._status = bytearray(4)
        self._bursts = [array("h", [0] * (3 * samples)) for samples in _BURST_SAMPLES]
        self._unsettled = 0

    def start(self) -> None:
        self._clock.sleep_ms(10)
        if self._read(_WHO_AM_I) != _IDENTITY:
            raise OSError("not an LSM6DS3TR-C")
        self._bus.writeto_mem(_ADDRESS, _CTRL3_C, b"\x01")
        for _ in range(10):
            self._clock.sleep_ms(1)
            if not self._read(_CTRL3_C) & 1:
                break
        else:
            raise OSError("the sensor stays in reset")
        for register, value in _SET_UP:
            self._bus.writeto_mem(_ADDRESS, register, value)
        self._unsettled = _SETTLING_SAMPLES

    def drain(self, counter: "TatCounter") -> int:
        """Hand over every whole sample, and return how many. Allocates nothing.

        Returns -1 after an overrun, when the samples' times are unknown: call `start` again.
        """
        bus = self._bus
        status = self._status
        bus.readfrom_mem_into(_ADDRESS, _FIFO_STATUS, status)
        if status[1] & _OVERRUN:
            return -1
        words = status[0] | (status[1] & 7) << 8
        skip = -(status[2] | (status[3] & 3) << 8) % 3 + 3 * self._unsettled
        if words < skip:
            return 0
        for _ in range(skip):
            bus.readfrom_mem_into(_ADDRESS, _FIFO_DATA, self._word)
        self._unsettled = 0
        words -= skip
        samples = words // 3
        for index in range(len(self._bursts)):
            burst = self._bursts[index]
            while words >= len(burst):
                bus.readfrom_mem_into(_ADDRESS, _FIFO_DATA, burst)
                counter.add(burst)
                words -= len(burst)
        return samples

    def _read(self, register: int) -> int:
        self._bus.readfrom_mem_into(_ADDRESS, register, self._byte)
        return self._byte[0]
