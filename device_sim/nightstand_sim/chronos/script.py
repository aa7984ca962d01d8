"""Faults and key presses at set times, counted in seconds from the simulator's start."""

import math
import re
from dataclasses import dataclass
from enum import StrEnum
from typing import Self

from nightstand_gateway.errors import NightstandError

KEYS = ("*", "#", "up", "down")

_SECONDS = r"(\d{1,9}(?:\.\d*)?)"


class FaultKind(StrEnum):
    OUT_OF_RANGE = "out-of-range"
    UNPLUGGED = "unplugged"
    STRAY_BYTES = "stray-bytes"
    STALE_LINK = "stale-link"
    OTHER_WATCH = "other-watch"
    HALF_LINK = "half-link"


@dataclass(frozen=True)
class Fault:
    kind: FaultKind
    at_s: float
    duration_s: float = math.inf

    @classmethod
    def parse(cls, text: str) -> Self:
        """From `KIND@SECONDS` or `KIND@SECONDS+DURATION`."""
        kinds = "|".join(FaultKind)
        match = re.fullmatch(rf"({kinds})@{_SECONDS}(?:\+{_SECONDS})?", text.strip().lower())
        if not match:
            raise NightstandError(
                f"{text!r} is not a fault. Write KIND@SECONDS or KIND@SECONDS+DURATION, as in "
                f"out-of-range@60+30. The kinds are {', '.join(FaultKind)}."
            )
        return cls(FaultKind(match[1]), float(match[2]), float(match[3] or math.inf))


@dataclass(frozen=True)
class Press:
    key: str
    at_s: float

    @classmethod
    def parse(cls, text: str) -> Self:
        """From `KEY@SECONDS`."""
        match = re.fullmatch(rf"(.+)@{_SECONDS}", text.strip().lower())
        if not match or match[1] not in KEYS:
            raise NightstandError(
                f"{text!r} is not a key press. Write KEY@SECONDS, as in up@30. "
                f"The keys are {', '.join(KEYS)}."
            )
        return cls(match[1], float(match[2]))
