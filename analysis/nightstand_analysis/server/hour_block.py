"""How an hour of minutes is packed into one row: a slot of 28 bytes for each minute.

A row per minute would spend more on keys and row headers than on values. Sixty slots stay
below the 2 kB at which PostgreSQL moves a value out of its row. Empty slots at the end of the
hour are left off.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nightstand_gateway.minutes import COLUMNS, Bools, Floats, States

HOUR_S = 3600
SLOTS = 60

# Column: type, and steps per unit for integers. The first is a float because files from other
# actigraphs put their counts there.
_LAYOUT = {
    "tat": ("<f4", None),
    "tat_x": ("<i2", 1),
    "tat_y": ("<i2", 1),
    "tat_z": ("<i2", 1),
    "coverage": ("<i2", 1000),
    "magnitude_mean_g": ("<f4", None),
    "magnitude_var_g2": ("<f4", None),
    "zero_crossings": ("<i2", 1),
    "mean_x_g": ("<i2", 1000),
    "mean_y_g": ("<i2", 1000),
    "mean_z_g": ("<i2", 1000),
}
_SLOT = np.dtype([(name, kind) for name, (kind, _) in _LAYOUT.items()])
_UNKNOWN = -32768
_STEPS = np.array([_LAYOUT[name][1] or 1 for name in COLUMNS], dtype=np.float64)
_INTEGER = np.array([_LAYOUT[name][1] is not None for name in COLUMNS])

Slots = NDArray[Any]


def to_slots(values: Floats) -> Slots:
    steps = np.clip(np.rint(values * _STEPS), _UNKNOWN + 1, -_UNKNOWN - 1)
    stored = np.where(_INTEGER, np.where(np.isnan(values), _UNKNOWN, steps), values)
    slots = np.empty(len(values), _SLOT)
    for name, column in zip(COLUMNS, stored.T, strict=True):
        slots[name] = column
    return slots


def to_values(slots: Slots) -> Floats:
    stored = np.column_stack([slots[name].astype(np.float64) for name in COLUMNS])
    stored[_INTEGER & (stored == _UNKNOWN)] = np.nan
    return np.asarray(stored / _STEPS)


EMPTY_SLOT = to_slots(np.full((1, len(COLUMNS)), np.nan))
_EMPTY_HOUR = EMPTY_SLOT.tobytes() * SLOTS


def has_value(slots: Slots) -> Bools:
    return np.asarray(~np.isnan(slots["tat"]))


def is_filled(slots: Slots) -> Bools:
    """A slot can be filled without a value: too few samples came, and it has their coverage."""
    return np.asarray(has_value(slots) | (slots["coverage"] != _UNKNOWN))


def unpack_slots(blocks: Iterable[bytes]) -> Slots:
    """Sixty writable slots for each block."""
    return np.frombuffer(bytearray().join(b + _EMPTY_HOUR[len(b) :] for b in blocks), _SLOT)


def unpack_states(blocks: Iterable[bytes]) -> States:
    return np.frombuffer(bytearray().join(b.ljust(SLOTS, b"\0") for b in blocks), np.uint8)


def pack_slots(hour: Slots) -> bytes:
    filled = np.flatnonzero(is_filled(hour))
    return hour[: filled[-1] + 1].tobytes() if len(filled) else b""


def pack_states(hour: States) -> bytes:
    return hour.tobytes().rstrip(b"\0")
