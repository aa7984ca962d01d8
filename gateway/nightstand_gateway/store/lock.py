"""One writer to a data folder. The system frees the lock however its holder ends."""

import fcntl
import os
import time
from pathlib import Path

from nightstand_gateway.errors import NightstandError

_PATIENCE_S = 1.0


class FolderInUse(NightstandError):
    """Another process writes to the data folder."""


class FolderLock:
    """On the folder itself, so that there is no lock file to go stale or to need room."""

    def __init__(self, data: Path) -> None:
        self._descriptor = os.open(data, os.O_RDONLY)
        # `is_locked` holds the lock for a moment, which must not keep a hub from starting.
        deadline = time.monotonic() + _PATIENCE_S
        while not _take(self._descriptor, fcntl.LOCK_EX):
            if time.monotonic() > deadline:
                self.release()
                raise FolderInUse(
                    f"{data} is in use by another Nightstand hub process. Stop that one first, "
                    "or give this one a folder of its own with --data."
                )
            time.sleep(0.05)

    def release(self) -> None:
        os.close(self._descriptor)


def is_locked(data: Path) -> bool:
    descriptor = os.open(data, os.O_RDONLY)
    try:
        return not _take(descriptor, fcntl.LOCK_SH)
    finally:
        os.close(descriptor)


def _take(descriptor: int, kind: int) -> bool:
    try:
        fcntl.flock(descriptor, kind | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True
