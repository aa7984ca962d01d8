"""The per-minute values that are measured at the bedside, and the four states of a minute."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
States = NDArray[np.uint8]

EPOCH_S = 60
TAT_MAX = 1200
MIN_COVERAGE = 0.5
MIN_RATE_HZ = 5.0
THRESHOLD_G = 0.04

COLUMNS = (
    "tat",
    "tat_x",
    "tat_y",
    "tat_z",
    "coverage",
    "magnitude_mean_g",
    "magnitude_var_g2",
    "zero_crossings",
    "mean_x_g",
    "mean_y_g",
    "mean_z_g",
)
WHOLE_COLUMNS = frozenset({"tat", "tat_x", "tat_y", "tat_z", "zero_crossings"})


class State(IntEnum):
    """The numbers are stored and sent, so they never change."""

    NO_DATA = 0
    OFF_WRIST = 1
    SLEEP = 2
    WAKE = 3

    @property
    def word(self) -> str:
        return self.name.lower()


@dataclass(frozen=True, eq=False)
class Minutes:
    """Measured minutes in rising order of time, not necessarily adjacent.

    `time` is each minute's start in Unix seconds. `values` has a row per minute and the
    `COLUMNS`; NaN is unknown. A minute below `MIN_COVERAGE` has only its coverage.
    """

    time: Ints
    values: Floats

    def __len__(self) -> int:
        return len(self.time)

    def __getitem__(self, which: slice | Bools | Ints) -> Self:
        return type(self)(self.time[which], self.values[which])

    def column(self, name: str) -> Floats:
        return self.values[:, COLUMNS.index(name)]

    @property
    def tat(self) -> Floats:
        return self.column("tat")

    @classmethod
    def of(cls, time: ArrayLike = (), **columns: ArrayLike) -> Self:
        """Minutes with the named columns, and the others unknown. `Minutes.of()` is empty."""
        times = np.asarray(time, dtype=np.int64)
        values = np.full((len(times), len(COLUMNS)), np.nan)
        for name, column in columns.items():
            values[:, COLUMNS.index(name)] = column
        return cls(times, values)

    @classmethod
    def join(cls, parts: Iterable[Self]) -> Self:
        """One after the other, in the order given."""
        kept = [cls.of(), *parts]
        return cls(np.concatenate([p.time for p in kept]), np.concatenate([p.values for p in kept]))

    @classmethod
    def from_rows(cls, rows: Sequence[Sequence[float | None]]) -> Self:
        """From rows of time and the `COLUMNS`, with None for unknown."""
        table = np.array(rows, dtype=np.float64).reshape(len(rows), 1 + len(COLUMNS))
        return cls(table[:, 0].astype(np.int64), table[:, 1:])

    def rows(self) -> list[tuple[Any, ...]]:
        """The inverse of `from_rows`, in plain Python numbers."""
        columns = [
            [None if v != v else int(v) if name in WHOLE_COLUMNS else v for v in column]
            for name, column in zip(COLUMNS, self.values.T.tolist(), strict=True)
        ]
        return list(zip(self.time.tolist(), *columns, strict=True))

    def on_grid(self, start: int | None = None, end: int | None = None) -> Self:
        """Every minute from `start` up to `end` (by default all), unknown where not measured."""
        if not len(self) and (start is None or end is None):
            return self
        first = int(self.time[0]) if start is None else start
        last = int(self.time[-1]) + EPOCH_S if end is None else end
        grid = self.of(np.arange(first, last, EPOCH_S))
        inside = self[(self.time >= first) & (self.time < last)]
        grid.values[(inside.time - first) // EPOCH_S] = inside.values
        return grid


def whole_minutes(seconds: float) -> int:
    """The nearest multiple of a minute, in seconds."""
    return round(seconds / EPOCH_S) * EPOCH_S
