"""A Chronos watch in ACC mode, behind the device interface."""

import re
from collections import deque
from collections.abc import Callable
from pathlib import PurePath

from serial.tools.list_ports import comports

from nightstand_gateway.devices.chronos import protocol
from nightstand_gateway.devices.chronos.dongle import DongleLink
from nightstand_gateway.devices.chronos.ports import (
    AUTO,
    DongleError,
    ListPorts,
    Port,
    PortFinder,
    SerialPort,
)
from nightstand_gateway.devices.chronos.protocol import KeyEdges, Sensor
from nightstand_gateway.devices.chronos.stream import Presence, RateMeter
from nightstand_gateway.devices.interface import (
    Condition,
    DeviceSettings,
    Event,
    KeyPress,
    Samples,
    Status,
)
from nightstand_gateway.errors import NightstandError
from nightstand_gateway.minutes import Floats

_TURN_S = 1.0
_SILENCE_S = 5.0
_RADIO_CHECK_S = 5.0
# The dongle holds one sample, so it is asked 2.5 times a packet; more often while the rate is
# unknown, and less while nothing comes.
_POLLS_A_PACKET = 2.5
_MEASURING_INTERVAL_S = 0.004
_IDLE_INTERVAL_S = 0.025
_HELD_TURNS = 30

_WAITING = Status(Condition.CONNECTING, "The dongle is ready; waiting for the watch.")
_UNPLUGGED = Status(Condition.NO_DONGLE, "The Chronos dongle was unplugged. Plug it in again.")


class ChronosDevice:
    """`open_port` and `list_ports` stand in for the serial port in simulations."""

    def __init__(
        self,
        settings: DeviceSettings,
        open_port: Callable[[str], Port] = SerialPort,
        list_ports: ListPorts = comports,
    ) -> None:
        self._address = settings.address or AUTO
        self._clock = settings.clock
        self._chosen_sensor = _chosen_sensor(settings)
        self._sensor = Sensor.CMA3000
        self._told_hz = 0
        self._finder = PortFinder(self._address, open_port, list_ports)
        self._link: DongleLink | None = None
        self._status: Status | None = None
        self._attached_at = self._radio_checked_at = 0.0
        self._meter, self._presence, self._keys = RateMeter(), Presence(), KeyEdges()
        self._held: deque[tuple[Floats, Floats]] = deque(maxlen=_HELD_TURNS)

    @property
    def name(self) -> str:
        if self._address == AUTO:
            return "chronos"
        return "chronos-" + re.sub(r"[^A-Za-z0-9._-]", "_", PurePath(self._address).name)[-56:]

    def poll(self) -> list[Event]:
        events: list[Event] = []
        try:
            status = self._listen(self._link, events) if self._link else self._attach()
        except (DongleError, OSError) as error:
            status = error.status if isinstance(error, DongleError) else _UNPLUGGED
            self.close()
            self._clock.sleep(_TURN_S)
        if status and status != self._status:
            self._status = status
            events.insert(0, status)
        return events

    def close(self) -> None:
        link, self._link = self._link, None
        if link:
            link.close()

    def _attach(self) -> Status:
        self._link = link = DongleLink(self._finder.open(), self._clock)
        link.ensure_radio()
        self._sensor = self._chosen_sensor or Sensor.sold_with(link.ask(protocol.GET_PRODUCT))
        link.ask(protocol.GET_PACKET)  # Whatever lies there is of unknown age.
        self._attached_at = self._radio_checked_at = self._clock.monotonic()
        # A replugged dongle has forgotten its watch, and the advice for a first start applies.
        if self._status and self._status.condition is Condition.NO_DONGLE:
            self._presence = Presence()
        return _WAITING

    def _listen(self, link: DongleLink, events: list[Event]) -> Status | None:
        times, packets = link.listen(_TURN_S, self._interval_s())
        events += [KeyPress(at, key) for at, key in self._keys.presses(times, packets)]
        sampled, xyz_g = protocol.decode_samples(times, packets, self._sensor)
        if not len(sampled):
            return self._look_into_silence(link)
        self._presence.heard(sampled)
        self._meter.add(sampled)
        self._held.append((sampled, xyz_g))
        if (rate_hz := self._meter.rate_hz) is None:
            return None
        events += [Samples(*held, rate_hz) for held in self._held]
        self._held.clear()
        return Status(
            Condition.RECEIVING,
            f"Receiving about {self._steady(rate_hz)} samples a second ({self._sensor.name}).",
        )

    def _steady(self, rate_hz: float) -> int:
        """The rate in whole numbers, unmoved by small changes, each of which would be logged."""
        if abs(rate_hz - self._told_hz) > 0.1 * rate_hz:
            self._told_hz = round(rate_hz)
        return self._told_hz

    def _look_into_silence(self, link: DongleLink) -> Status | None:
        now = self._clock.monotonic()
        if now - max(self._presence.last_heard, self._attached_at) < _SILENCE_S:
            return None
        if now - self._radio_checked_at >= _RADIO_CHECK_S:
            self._radio_checked_at = now
            link.ensure_radio()
        return self._presence.why_silent()

    def _interval_s(self) -> float:
        last = max(self._presence.last_heard, self._attached_at)
        if self._clock.monotonic() - last > _SILENCE_S:
            return _IDLE_INTERVAL_S
        rate_hz = self._meter.rate_hz
        if rate_hz is None:
            return _MEASURING_INTERVAL_S
        return min(max(1 / (_POLLS_A_PACKET * rate_hz), _MEASURING_INTERVAL_S), _IDLE_INTERVAL_S)


def _chosen_sensor(settings: DeviceSettings) -> Sensor | None:
    for option in settings.options.keys() - {"sensor"}:
        raise NightstandError(
            f"A Chronos has no option {option!r}. Its options are sensor and name."
        )
    name = settings.options.get("sensor")
    if name is not None and name.upper() not in Sensor.__members__:
        raise NightstandError(
            f"{name!r} is not a Chronos sensor. Write sensor=cma3000 (black kit) or "
            "sensor=bma250 (white kit)."
        )
    return Sensor[name.upper()] if name else None
