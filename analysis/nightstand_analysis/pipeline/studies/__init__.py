"""The five papers' systems on a scored recording, with dates and clock times.

Each `study_*` function raises `Undetermined` if the data cannot give its result. A result's
`detail` holds the arrays that figures need, and is not in the JSON form.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TypeVar

from nightstand_analysis.diary import DiaryKind
from nightstand_analysis.methods.undetermined import Undetermined
from nightstand_analysis.pipeline.json_form import HIDDEN
from nightstand_analysis.pipeline.scored import Scored
from nightstand_analysis.pipeline.studies.activity_map import MapStudy, study_map
from nightstand_analysis.pipeline.studies.diary import DiaryStudy, study_diary
from nightstand_analysis.pipeline.studies.mixtures import MixtureStudy, study_mixtures
from nightstand_analysis.pipeline.studies.phases import PhaseStudy, study_phases
from nightstand_analysis.pipeline.studies.trends import FeatureStudy, study_features

_Study = TypeVar("_Study", MapStudy, PhaseStudy, MixtureStudy, FeatureStudy, DiaryStudy)


@dataclass(frozen=True)
class Studies:
    """None where the data cannot give a result, with the reason in `notes`. `diary` is also None
    without a diary that has sleep or activity in it."""

    activity_map: MapStudy | None
    phases: PhaseStudy | None
    mixtures: MixtureStudy | None
    trends: FeatureStudy | None
    diary: DiaryStudy | None
    notes: tuple[str, ...] = field(metadata=HIDDEN)


def studies_of(scored: Scored) -> Studies:
    """Every system, with its default settings."""
    notes: list[str] = []

    def attempt(study: Callable[[Scored], _Study]) -> _Study | None:
        try:
            result = study(scored)
        except Undetermined as reason:
            notes.append(str(reason))
            return None
        notes.extend(result.notes)
        return result

    has_diary = any(entry.kind != DiaryKind.NOT_WORN for entry in scored.diary)
    return Studies(
        attempt(study_map),
        attempt(study_phases),
        attempt(study_mixtures),
        attempt(study_features),
        attempt(study_diary) if has_diary else None,
        tuple(notes),
    )
