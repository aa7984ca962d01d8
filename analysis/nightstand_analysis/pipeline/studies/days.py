"""The papers' results for each day, joined to the day's summary."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from nightstand_analysis.pipeline.results import Day
from nightstand_analysis.pipeline.studies import Studies


def with_studies(days: Sequence[Day], studies: Studies) -> Iterator[Day]:
    """The days with their anomaly score, bathyphase and acrophase."""
    mapped = {day.date: day for day in studies.activity_map.days} if studies.activity_map else {}
    fitted = {day.date: day for day in studies.phases.days} if studies.phases else {}
    for day in days:
        if place := mapped.get(day.date):
            day = replace(day, anomaly_score=place.anomaly_score)
        if phase := fitted.get(day.date):
            day = replace(day, bathyphase=phase.bathyphase, acrophase=phase.acrophase)
        yield day
