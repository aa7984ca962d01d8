"""Minutes in a ring of flash pages, numbered in sequence for the life of the band.

A page is a 16-byte header and then 8-byte records, and is erased once a lap. Nothing is written
twice, and everything carries a checksum, so a power cut spoils only the record being written.
"""

import struct
from binascii import crc32

TYPE_CHECKING = False
if TYPE_CHECKING:
    from nightstand_band.parts import Flash

PAGE_COUNT = 4
PAGE_SIZE = 5
ERASE_PAGE = 6
# Stands for a record that is spoilt or was never written.
VOID = b"\xff" * 6

_MAGIC = b"NSTBAND1"
_HEADER_SIZE = 16
_RECORD_SIZE = 8
_BLANK = b"\xff" * _RECORD_SIZE


def _header(first: int) -> bytes:
    body = _MAGIC + struct.pack("<I", first)
    return body + struct.pack("<I", crc32(body))


def _record(sequence: int, minute: bytes) -> bytes:
    return minute + struct.pack("<H", crc32(struct.pack("<I", sequence) + minute) & 0xFFFF)


class Ring:
    """`next` is the number of the next record. It is at least `floor`, even on blank flash."""

    def __init__(self, flash: "Flash", floor: int = 0) -> None:
        self._flash = flash
        self._pages: int = flash.ioctl(PAGE_COUNT, 0)
        self._per_page: int = (flash.ioctl(PAGE_SIZE, 0) - _HEADER_SIZE) // _RECORD_SIZE
        self.capacity = (self._pages - 1) * self._per_page
        self._firsts = [self._read_header(page) for page in range(self._pages)]
        self.next = max(floor, self._find_end())

    def oldest(self) -> int:
        held = [first for first in self._firsts if first >= 0]
        return min(held) if held else self.next

    def append(self, minute: bytes) -> None:
        sequence = self.next
        # Taken even if the write fails: a record's number tells its time.
        self.next += 1
        page, slot = self._place(sequence)
        if self._firsts[page] != sequence - slot:
            self._erase(page)
            self._flash.writeblocks(page, _header(sequence - slot), 0)
            self._firsts[page] = sequence - slot
        self._flash.writeblocks(page, _record(sequence, minute), _HEADER_SIZE + slot * _RECORD_SIZE)

    def read(self, sequence: int) -> bytes:
        page, slot = self._place(sequence)
        if self._firsts[page] != sequence - slot:
            return VOID
        stored = self._read_slot(page, slot)
        return stored[:6] if stored == _record(sequence, stored[:6]) else VOID

    def erase(self) -> None:
        for page in range(self._pages):
            self._erase(page)

    def _erase(self, page: int) -> None:
        self._firsts[page] = -1
        self._flash.ioctl(ERASE_PAGE, page)

    def _place(self, sequence: int) -> "tuple[int, int]":
        return sequence // self._per_page % self._pages, sequence % self._per_page

    def _read_slot(self, page: int, slot: int) -> bytes:
        stored = bytearray(_RECORD_SIZE)
        self._flash.readblocks(page, stored, _HEADER_SIZE + slot * _RECORD_SIZE)
        return bytes(stored)

    def _read_header(self, page: int) -> int:
        stored = bytearray(_HEADER_SIZE)
        self._flash.readblocks(page, stored, 0)
        first: int = struct.unpack_from("<I", stored, len(_MAGIC))[0]
        return first if bytes(stored) == _header(first) and self._place(first) == (page, 0) else -1

    def _find_end(self) -> int:
        first = max(self._firsts)
        if first < 0:
            return 0
        page = self._firsts.index(first)
        used = self._per_page
        while used and self._read_slot(page, used - 1) == _BLANK:
            used -= 1
        return first + used
