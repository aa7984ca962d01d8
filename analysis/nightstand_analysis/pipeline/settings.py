"""The choices that decide how a recording is scored. Light enough for commands to import."""

from dataclasses import dataclass
from enum import StrEnum


class Method(StrEnum):
    NIGHTSTAND = "nightstand"
    FUSTER_GARCIA = "fuster-garcia"
    COLE_KRIPKE = "cole-kripke"
    SADEH = "sadeh"
    OAKLEY = "oakley"

    @property
    def reads_tat(self) -> bool:
        return self in (Method.NIGHTSTAND, Method.FUSTER_GARCIA)


class NonWear(StrEnum):
    """`SCORER` is the TAT scorers' own rule; `NONE` keeps only the device's and diary's flags."""

    SCORER = "scorer"
    LONG_STILLNESS = "long-stillness"
    CHOI = "choi"
    VAN_SOMEREN = "van-someren"
    NONE = "none"


@dataclass(frozen=True)
class Settings:
    """What a recording was scored with. `version` rises whenever results would change."""

    method: Method
    non_wear: NonWear
    rescore: bool = False
    threshold: float | None = None
    version: int = 1
