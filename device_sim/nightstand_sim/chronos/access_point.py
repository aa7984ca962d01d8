"""The dongle's firmware: USB packets and radio packets in, replies out. It has no clock."""

from enum import IntEnum
from itertools import count

_BUFFER_BYTES = 32
_STORE_BYTES = 19
_BLACK_ID = 0x12345678
_WHITE_ID = 0x23456789
_READY = b"\x01\xcb"
_NO_OP = b"\x01\x55"

_links = count(1)


class _State(IntEnum):
    IDLE = 0x00
    STOPPED = 0x01
    START_PENDING = 0x02
    RUNNING = 0x03
    HEART_RATE_OFF = 0x04
    HEART_RATE_ON = 0x05
    UPDATING = 0x0A
    UPDATE_STOPPED = 0x0C


class AccessPoint:
    """A dongle from power-up until it is unplugged.

    `link` is 0 while no watch holds the slot. `hazards` lists what the host did that could harm
    a real dongle.
    """

    def __init__(self, white: bool = False, lenient: bool = False) -> None:
        self.link = 0
        self.hazards: list[str] = []
        self._white = white
        self._lenient = lenient
        self._unframed = bytearray()
        # Request and reply share this, and it is never wiped.
        self._frame = bytearray(_BUFFER_BYTES)
        self._filled = 0
        self._state = _State.IDLE
        self._radio_loop = self._hearing = self._half_linked = self._erased = False
        self._slot: bytes | None = None
        # The acceleration sample, the queued command and the received packet share this.
        self._store = bytearray(b"\xff".ljust(_STORE_BYTES, b"\0"))
        self._command_queued = self._store_full = False
        self._heart_rate_id = (1234567).to_bytes(4, "little")

    def usb_packet(self, packet: bytes) -> bytes:
        """Take one write of the host, and return what is sent back."""
        if self._erased:
            return b""
        if self._lenient:
            return self._each_frame(packet)
        start = self._filled
        end = start + len(packet)
        if end > _BUFFER_BYTES:
            start, end = 0, len(packet)
            if end > _BUFFER_BYTES:
                self.hazards.append(f"a write of {end} bytes overran the buffer")
                self._filled = 0
                return b""
        frame = self._frame
        frame[start:end] = packet
        if not 3 <= frame[2] <= end:
            self._filled = end
            return b""
        self._filled = 0
        return self._answer() if frame[0] == 0xFF else b""

    def join(self, address: bytes) -> int:
        """A watch asks for the slot. Returns its link, or 0."""
        if not self._hearing or self._slot not in (None, address):
            return 0
        self._half_linked = False
        if not self.link:
            self._slot, self.link = address, next(_links)
            self._command_queued = False
            self._store[0] = 0xFF
        return self.link

    def half_join(self, address: bytes) -> None:
        """A watch joins and never completes the link."""
        if self._hearing:
            self._slot, self.link, self._half_linked = address, 0, True

    def forget_link(self) -> None:
        """As after a stop and a start."""
        self._slot, self.link = None, 0

    def radio_packet(self, link: int, packet: bytes) -> bytes | None:
        """Take a packet from a watch. Only a ready packet is answered."""
        if link != self.link or not self._hearing:
            return None
        if len(packet) == 4:
            self._store[:4] = packet
        elif packet == _READY:
            if self._command_queued:
                self._command_queued = False
                return bytes(self._store)
            self._store[:2] = _NO_OP
            return _NO_OP
        elif not self._store_full:
            self._store[:] = packet
            self._store_full = True
        return None

    def _each_frame(self, data: bytes) -> bytes:
        waiting, replies = self._unframed, b""
        waiting += data
        while len(waiting) >= 3:
            size = waiting[2]
            if waiting[0] != 0xFF or not 3 <= size <= _BUFFER_BYTES:
                del waiting[0]
            elif len(waiting) < size:
                break
            else:
                self._frame[:size] = waiting[:size]
                del waiting[:size]
                replies += self._answer()
        return replies

    def _answer(self) -> bytes:
        frame = self._frame
        if frame[1] != 0x08:
            self._execute(frame[1])
            if self._erased:
                return b""
        elif self._store[0] == 0xFF:
            frame[3] = 0xFF
        else:
            frame[3:7] = self._store[:4]
            self._store[0] = 0xFF
        frame[1] = 0x06
        return bytes(frame[: frame[2]])

    def _execute(self, command: int) -> None:
        frame = self._frame
        match command:
            case 0x00:
                frame[3] = self._state
            case 0x01:
                self._state = _State.IDLE
                self._hearing &= self._white
            case 0x07:
                self._start_radio()
            case 0x09:
                self._stop_radio()
            case 0x20:
                frame[3:7] = (_WHITE_ID if self._white else _BLACK_ID).to_bytes(4, "little")
            case 0x31 if self._state == _State.RUNNING:
                self._store[:] = frame[3:22]
                self._command_queued = True
            case 0x32:
                frame[2:4] = (4, self._store_full)
            case 0x33:
                frame[2] = 22
                if self._store_full:
                    frame[3:22] = self._store
                self._store_full = False
            case 0x02 | 0x40:
                self._stop_radio()
                self._state = _State.HEART_RATE_ON if command == 0x02 else _State.UPDATING
            case 0x06 | 0x46 if not self._radio_loop:
                self._state = _State.HEART_RATE_OFF if command == 0x06 else _State.UPDATE_STOPPED
            case 0x03:
                self._heart_rate_id = bytes(frame[3:7])
            case 0x04:
                frame[3:7] = self._heart_rate_id
            case 0x41 | 0x48 | 0x49:
                frame[3] = {0x41: 0x00, 0x48: 0x80, 0x49: 0x37 if self._white else 0xF7}[command]
            case 0x70 | 0x71 | 0x72 | 0x73 if not self._white:
                self.hazards.append(f"factory test {command:02X} can write the calibration")
            case 0x21 if self._white:
                self.hazards.append("command 21 erased the reset vector")
                self._erased = True

    def _start_radio(self) -> None:
        if not self._radio_loop:
            self._radio_loop = self._hearing = True
            self._state = _State.RUNNING
        elif self._state != _State.RUNNING:
            self._state = _State.START_PENDING

    def _stop_radio(self) -> None:
        if not self._radio_loop or self._half_linked:
            return
        start_pending = self._state == _State.START_PENDING
        self._radio_loop = self._hearing = False
        self._state = _State.STOPPED
        self.forget_link()
        if start_pending:
            self._start_radio()
