"""What clinicians and patients recorded about the people of a relapse study."""

from dataclasses import dataclass
from datetime import date


@dataclass(frozen=True)
class ClinicalEvent:
    """A relapse or an admission."""

    person: str
    date: date


@dataclass(frozen=True)
class SelfRating:
    """The 18 items of the weekly questionnaire, 0 to 9; None is unanswered."""

    person: str
    date: date
    answers: tuple[int | None, ...]
