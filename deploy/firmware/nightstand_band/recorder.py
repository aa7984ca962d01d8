"""From the sensor to the flash: one record for every minute, whatever fails."""

from nightstand_band.ledger import Ledger
from nightstand_band.ring import Ring
from nightstand_band.sensor import Sensor
from nightstand_band.tat import TatCounter
from nightstand_band.timebase import Timebase

TYPE_CHECKING = False
if TYPE_CHECKING:
    from nightstand_band.parts import Bus, Clock, Document, Flash

SENSOR_FAULT = 1
FLASH_FAULT = 2

# The FIFO holds 26 s.
_DRAIN_EVERY_MS = 10_000
_SILENT_AFTER_MS = 2000


class Recorder:
    """`boot` is a random number that tells this start from any other."""

    def __init__(
        self, bus: "Bus", flash: "Flash", document: "Document", clock: "Clock", boot: int
    ) -> None:
        self.ledger = Ledger(document)
        self.ring = Ring(flash, self.ledger.floor())
        self.ledger.note_restart(self.ring.next, boot)
        self.counter = TatCounter()
        self.sensor = Sensor(bus, clock)
        self.faults = 0
        self.timebase = Timebase(clock, self.ledger.trim_ppm)
        self._drained_ms = 0
        self._start_sensor()

    def step(self) -> int:
        """Do what is due, and return the milliseconds until more is."""
        timebase = self.timebase
        left_ms = timebase.ms_left()
        if left_ms <= 0 or timebase.uptime_ms() - self._drained_ms >= _DRAIN_EVERY_MS:
            self._drain()
        while left_ms <= 0:
            self._close_minute()
            left_ms = timebase.ms_left()
        return min(timebase.ms_left(), self._drained_ms + _DRAIN_EVERY_MS - timebase.uptime_ms())

    def set_time(self, unix_ms: int, sure: bool) -> None:
        moved = self.timebase.set(unix_ms, sure)
        if moved:
            self.ledger.trim_ppm = self.timebase.trim_ppm
            self.ledger.note_time(self.ring.next + 1, moved[0], moved[1], sure)

    def erase(self) -> None:
        self.ledger.confirm(self.ring.next)
        self.ledger.save()
        self.ring.erase()

    def _drain(self) -> None:
        now_ms = self.timebase.uptime_ms()
        waited_ms = now_ms - self._drained_ms
        self._drained_ms = now_ms
        try:
            samples = self.sensor.drain(self.counter)
        except OSError:
            samples = -1
        if samples > 0:
            self.faults &= ~SENSOR_FAULT
        elif samples < 0 or waited_ms > _SILENT_AFTER_MS:
            self.faults |= SENSOR_FAULT
            self._start_sensor()

    def _start_sensor(self) -> None:
        self.counter.restart()
        try:
            self.sensor.start()
        except OSError:
            self.faults |= SENSOR_FAULT

    def _close_minute(self) -> None:
        self.timebase.next_minute()
        minute = self.counter.close_minute()
        try:
            self.ring.append(minute)
            kept = self.ring.read(self.ring.next - 1) == minute
        except OSError:
            kept = False
        self.faults = self.faults & ~FLASH_FAULT | (0 if kept else FLASH_FAULT)
