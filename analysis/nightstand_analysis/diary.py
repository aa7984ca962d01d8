"""What a person or their carer wrote down about sleep."""

from dataclasses import dataclass
from enum import StrEnum


class DiaryKind(StrEnum):
    NIGHT = "night"
    NAP = "nap"
    NOT_WORN = "not_worn"
    ACTIVE = "active"
    OUTDOORS = "outdoors"


@dataclass(frozen=True)
class DiaryEntry:
    """From `start_s` up to `end_s`, on the same time scale as the `Recording` it goes with."""

    kind: DiaryKind
    start_s: int
    end_s: int
