"""The watch's radio modes. Each is a generator that yields the Unix time of its next act."""

import math
from collections.abc import Generator, Iterator

import numpy as np

from nightstand_sim.chronos import accelerometer
from nightstand_sim.chronos.access_point import AccessPoint
from nightstand_sim.chronos.flash_log import FlashLog
from nightstand_sim.chronos.settings import Firmware, Mode, Settings
from nightstand_sim.chronos.sync_mode import EXIT, WatchMemory
from nightstand_sim.motion import Motion, Replay

ADDRESS = bytes.fromhex("79563412")

_STOCK_LIMIT_S = 3600.0
_GIVE_UP_S = 18.0
_LINK_STEP_S = 1.0
_KEY_BITS = {"*": 0x10, "#": 0x20, "up": 0x30}
_PACKETS_WITH_KEY = 2
_PPT_PACKETS, _PPT_GAP_S = 4, 0.03
_SYNC_PAUSE_S, _SYNC_LISTEN_S, _SYNC_GAP_S = 0.5, 0.01, 0.015


class Watch:
    """`act` is due at `due`. `dongle` is None while unplugged."""

    def __init__(self, motion: Motion, settings: Settings, now: float) -> None:
        logger = settings.firmware is Firmware.LOGGER
        self.memory = WatchMemory(FlashLog() if logger else None)
        self.dongle: AccessPoint | None = None
        self.in_range = True
        self.radio_on = False
        self.due = now
        self._motion = motion
        self._settings = settings
        self._mode = Mode.SYNC if logger else settings.mode
        self._rng = np.random.default_rng(settings.seed)
        self._link = 0
        self._ever_linked = False
        self._last_sample = b"\x01\0\0\0"
        self._key_bits = self._key_packets = 0
        self._life: Iterator[float] = iter(())
        self.start(now, patiently=True)

    def act(self) -> None:
        self.due = next(self._life, math.inf)

    def start(self, now: float, mode: Mode | None = None, patiently: bool = False) -> None:
        """Start the mode afresh. A patient wearer tries again until the watch links."""
        if mode and self.memory.log is None:
            self._mode = mode
        self.radio_on, self._link = True, 0
        self.due, self._life = now, self._live(patiently)

    def press(self, key: str, now: float) -> None:
        if key == "down":
            if self.radio_on:
                self.radio_on, self._link, self.due = False, 0, math.inf
            else:
                self.start(now)
        elif self.radio_on and self._link and self._mode is not Mode.SYNC:
            self._key_bits |= _KEY_BITS[key]
            if self._mode is Mode.ACC:
                self._key_packets = _PACKETS_WITH_KEY
                self._send(bytes([1 | self._key_bits]) + self._last_sample[1:])
            else:
                self._key_packets, self.due = _PPT_PACKETS, now

    def _live(self, patiently: bool) -> Iterator[float]:
        modes = {Mode.ACC: self._stream, Mode.PPT: self._send_keys, Mode.SYNC: self._synchronise}
        while True:
            started = yield from self._join(patiently)
            if self._link:
                limited = self._settings.firmware is Firmware.STOCK
                yield from modes[self._mode](started + _STOCK_LIMIT_S if limited else math.inf)
            self.radio_on = False
            if not self._settings.attentive:
                return
            while self._link and not self._noticed_lost_link():
                yield self.due + _LINK_STEP_S
            self.radio_on, self._link, patiently = True, 0, True

    def _join(self, patiently: bool) -> Generator[float, None, float]:
        """Returns the time at which the mode was last started."""
        started = self.due
        while True:
            if self.dongle and self.in_range and (link := self.dongle.join(ADDRESS)):
                self._link = link
                break
            if self.due - started >= _GIVE_UP_S:
                if not patiently:
                    return started
                started = self.due
            yield self.due + _LINK_STEP_S
        if self._settings.replay_from_link and isinstance(self._motion, Replay):
            self._motion = self._motion if self._ever_linked else self._motion.starting_at(self.due)
        self._ever_linked = True
        return started

    def _noticed_lost_link(self) -> bool:
        return self._settings.attentive and (not self.dongle or self.dongle.link != self._link)

    def _gets_through(self) -> bool:
        return self.in_range and self._rng.random() >= self._settings.loss

    def _send(self, packet: bytes) -> bytes | None:
        if self.dongle and self._gets_through():
            return self.dongle.radio_packet(self._link, packet)
        return None

    def _stream(self, until: float) -> Iterator[float]:
        attentive = self._settings.attentive
        for at, packet, through in accelerometer.packets(
            self._motion, self._settings, self._rng, self.due
        ):
            if at >= until or (attentive and self._noticed_lost_link()):
                return
            yield at
            self._last_sample = packet
            if self._key_packets:
                packet = self._with_key(packet)
            if through and self.in_range and self.dongle:
                self.dongle.radio_packet(self._link, packet)

    def _send_keys(self, until: float) -> Iterator[float]:
        while self.due < until and not self._noticed_lost_link():
            if self._key_packets:
                self._send(self._with_key(b"\x02\0\0\0"))
            yield self.due + (_PPT_GAP_S if self._key_packets else _LINK_STEP_S)

    def _with_key(self, packet: bytes) -> bytes:
        packet = bytes([packet[0] | self._key_bits]) + packet[1:]
        self._key_packets -= 1
        if not self._key_packets:
            self._key_bits = 0
        return packet

    def _synchronise(self, until: float) -> Iterator[float]:
        while self.due < until and not self._noticed_lost_link():
            yield self.due + _SYNC_PAUSE_S
            command = self._send(b"\x01\xcb")
            yield self.due + _SYNC_LISTEN_S
            if command is None or not self._gets_through():
                continue
            if command[0] == EXIT:
                return
            for packet in self.memory.obey(command, self.due):
                yield self.due + _SYNC_GAP_S
                self._send(packet)
