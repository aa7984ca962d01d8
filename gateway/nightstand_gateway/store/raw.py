"""Raw samples, kept as gzipped CSV that `gateway replay` and any other program can read."""

import gzip
import logging
from pathlib import Path

import numpy as np

from nightstand_gateway.minutes import Floats
from nightstand_gateway.store.session import Session, Timing, utc_stamp

FOLDER = "raw"
SUFFIX = ".csv.gz"

_log = logging.getLogger(__name__)


class RawWriter:
    """Appends one gzip member at each `write`, and gives up samples before it holds up minutes.

    It never appends to a file of an earlier run, whose end a power cut may have torn.
    """

    def __init__(self, data: Path) -> None:
        self.paused = False
        self._folder = data / FOLDER
        self._waiting: list[Floats] = []
        self._session = ""
        self._path: Path | None = None

    def push(self, times: Floats, xyz_g: Floats) -> None:
        self._waiting.append(np.column_stack([times, xyz_g]))

    def write(self, session: Session) -> None:
        waiting, self._waiting = self._waiting, []
        if self.paused or not waiting:
            return
        rows = np.concatenate(waiting)
        text = "%.4f,%.5g,%.5g,%.5g\n" * len(rows) % tuple(rows.ravel().tolist())
        mode = "ab"
        if session.name != self._session or self._path is None or not self._path.exists():
            unset = "" if session.stream.timing is Timing.CERTAIN else "_clock-unset"
            name = f"{session.stream.device}_{utc_stamp(rows[0, 0])}{unset}{SUFFIX}"
            self._session, self._path = session.name, self._folder / name
            text, mode = "time,x,y,z\n" + text, "xb"
        try:
            self._folder.mkdir(exist_ok=True)
            with self._path.open(mode) as file:
                file.write(gzip.compress(text.encode(), 6, mtime=0))
        except OSError:
            _log.debug("Raw samples were not written.", exc_info=True)
            self._path = None
