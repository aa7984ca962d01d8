"""One person's activity on an even grid of epochs, whatever it was read from."""

from dataclasses import dataclass
from datetime import tzinfo
from enum import StrEnum
from typing import TYPE_CHECKING

import numpy as np

from nightstand_gateway.minutes import Bools, Floats, Ints, Minutes

if TYPE_CHECKING:
    import pandas as pd


class Unit(StrEnum):
    TAT = "tat"
    COUNTS = "counts"


class Family(StrEnum):
    """The kind of device, which decides the default scoring method."""

    RAW = "raw"
    ACTIWATCH = "actiwatch"
    MOTIONWATCH = "motionwatch"
    ACTIGRAPH = "actigraph"
    ACTTRUST = "acttrust"
    UNKNOWN = "unknown"


@dataclass(frozen=True, eq=False)
class Recording:
    """Activity for each epoch from `start_s` (Unix seconds); NaN is no data.

    Without a `zone` the file's clock times are taken as they stand, and `start_s` counts them as
    if they were UTC. `off_wrist` holds the device's or a person's own flags, `marks_s` the times
    of key presses, and `minutes` the hub's other values for TAT, a row for each epoch.
    `wake_threshold` is the one that the device's own software scored with.
    """

    start_s: int
    epoch_s: int
    activity: Floats
    unit: Unit
    zone: tzinfo | None = None
    format: str = "array"
    family: Family = Family.UNKNOWN
    off_wrist: Bools | None = None
    marks_s: tuple[float, ...] = ()
    minutes: Minutes | None = None
    notes: tuple[str, ...] = ()
    wake_threshold: float | None = None

    @property
    def times_s(self) -> Ints:
        """The start of each epoch."""
        return self.start_s + self.epoch_s * np.arange(len(self.activity), dtype=np.int64)

    def to_pandas(self) -> "pd.DataFrame":
        """A row for each epoch, indexed by its start: `activity`, and whatever else is known."""
        from nightstand_analysis.frames import to_frame

        return to_frame(self)

    @staticmethod
    def from_pandas(
        data: "pd.Series | pd.DataFrame",
        unit: Unit | str | None = None,
        family: Family | str | None = None,
    ) -> "Recording":
        """From activity with a `DatetimeIndex`, or a frame with the column `activity`.

        Absent times are no data. The unit is counts, unless `to_pandas` made the frame.
        """
        from nightstand_analysis.frames import from_frame

        return from_frame(data, unit, family)
