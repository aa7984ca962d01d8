"""The results that the server keeps, and their form in the database."""

import zlib
from dataclasses import dataclass
from functools import cache
from typing import Any, TypeVar

import numpy as np
from pydantic import TypeAdapter

from nightstand_analysis.pipeline.results import Day, Nap, Night
from nightstand_analysis.pipeline.settings import Settings
from nightstand_analysis.recording import Family, Unit
from nightstand_gateway.minutes import Floats, States

_ACTIVITY = np.dtype("<f4")
_Result = TypeVar("_Result")
_adapter: Any = cache(TypeAdapter)


@dataclass(frozen=True)
class StoredDay:
    """`stability` is the IS of the week up to this day. Only the days of the latest activity map
    have an anomaly score."""

    day: Day
    naps: tuple[Nap, ...]
    unit: Unit
    family: Family
    settings: Settings
    stability: float | None = None


@dataclass(frozen=True)
class LastNight:
    """The latest night that has ended. The usual values, and the range in which most nights lie,
    are None until the person's normal is known. An onset of 23:00 is -60."""

    night: Night
    usual_sleep_min: float | None = None
    usual_sleep_range_min: tuple[float, float] | None = None
    usual_onset_min: float | None = None


def to_json(result: object) -> Any:
    return _adapter(type(result)).dump_python(result, mode="json")


def from_json(kind: type[_Result], stored: object) -> _Result:
    result: _Result = _adapter(kind).validate_python(stored)
    return result


def pack_minutes(activity: Floats, states: States) -> bytes:
    """Activity keeps the precision in which it was stored when it was measured."""
    return zlib.compress(activity.astype(_ACTIVITY).tobytes() + states.tobytes())


def unpack_minutes(packed: bytes) -> tuple[Floats, States]:
    data = zlib.decompress(packed)
    count = len(data) // (_ACTIVITY.itemsize + 1)
    activity = np.frombuffer(data, _ACTIVITY, count).astype(np.float64)
    return activity, np.frombuffer(data, np.uint8, offset=count * _ACTIVITY.itemsize)
