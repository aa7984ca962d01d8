"""Storage on the board's file system. LittleFS commits a file whole when it is closed."""

import os
from errno import ENOENT

from nightstand_band.ring import PAGE_COUNT, PAGE_SIZE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import BinaryIO

_PAGE_BYTES = 4096


class FileDocument:
    def __init__(self, path: str) -> None:
        self._path = path

    def load(self) -> bytes:
        try:
            with open(self._path, "rb") as file:
                return bytes(file.read())
        except OSError as error:
            if error.args[0] != ENOENT:
                raise
            return b""

    def save(self, data: bytes) -> None:
        with open(self._path + ".new", "wb") as file:
            file.write(data)
        os.rename(self._path + ".new", self._path)


class FilePages:
    """The ring's pages as files, for a board that has no raw flash to spare.

    Each write costs LittleFS an erased block, so this needs a large file system to wear evenly.
    """

    def __init__(self, prefix: str, count: int) -> None:
        self._prefix = prefix
        self._count = count

    def readblocks(self, page: int, buffer: bytearray, offset: int) -> None:
        with self._open(page) as file:
            file.seek(offset)
            data = file.read(len(buffer))
        buffer[:] = data + b"\xff" * (len(buffer) - len(data))

    def writeblocks(self, page: int, data: bytes, offset: int) -> None:
        with self._open(page) as file:
            gap = offset - file.seek(0, 2)
            file.write(b"\xff" * gap + data)

    def ioctl(self, operation: int, argument: int) -> int:
        if operation == PAGE_COUNT:
            return self._count
        if operation == PAGE_SIZE:
            return _PAGE_BYTES
        open(self._prefix + str(argument), "wb").close()
        return 0

    def _open(self, page: int) -> "BinaryIO":
        path = self._prefix + str(page)
        file: BinaryIO
        try:
            file = open(path, "r+b")  # noqa: SIM115
        except OSError as error:
            if error.args[0] != ENOENT:
                raise
            file = open(path, "w+b")  # noqa: SIM115
        return file
