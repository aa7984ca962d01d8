"""The days seen so far, as a normal and a latest run for each measure."""

import math
from datetime import date, timedelta

from nightstand_analysis.methods.early_warning.changes import RUN_DAYS, Run
from nightstand_analysis.methods.early_warning.normal import Normal, normal_of
from nightstand_analysis.methods.early_warning.values import DayValues, Measure

LEAST_WORN_DAYS = 7
# The days before a run that must have the measure itself.
LEAST_VALUES = 5
NORMAL_DAYS = 28
# A run may skip days that lack the measure, within this many dates.
RUN_SPAN_DAYS = 6


class History:
    def __init__(self) -> None:
        self._values: dict[Measure, dict[date, float]] = {measure: {} for measure in Measure}
        self._normals: dict[tuple[Measure, date], Normal | None] = {}
        self._worn: set[date] = set()

    def add(self, day: DayValues) -> dict[Measure, float]:
        """Take in the next day, and give its known values."""
        values = {measure: getattr(day, measure) for measure in Measure}
        known = {key: x for key, x in values.items() if x is not None and math.isfinite(x)}
        for measure, value in known.items():
            self._values[measure][day.date] = value
            self._worn.add(day.date)
        return known

    def is_enough_for(self, day: date) -> bool:
        return len(self._worn.intersection(_before(day, NORMAL_DAYS))) >= LEAST_WORN_DAYS

    def normal_before(self, measure: Measure, day: date) -> Normal | None:
        if (measure, day) not in self._normals:
            values = self._among(measure, _before(day, NORMAL_DAYS))
            enough = len(values) >= LEAST_VALUES
            self._normals[measure, day] = normal_of(measure, values) if enough else None
        return self._normals[measure, day]

    def run_to(self, measure: Measure, day: date) -> Run | None:
        """The run that ends on `day`, if that day has the measure."""
        recent = self._among(measure, [*_before(day, RUN_SPAN_DAYS - 1), day])
        values = dict(list(recent.items())[-RUN_DAYS:])
        if day not in values or len(values) < RUN_DAYS:
            return None
        normal = self.normal_before(measure, min(values))
        return Run(normal, values) if normal else None

    def forget_before(self, measure: Measure, day: date) -> None:
        self._values[measure] = {at: x for at, x in self._values[measure].items() if at >= day}
        self._normals.clear()

    def _among(self, measure: Measure, days: list[date]) -> dict[date, float]:
        values = self._values[measure]
        return {day: values[day] for day in days if day in values}


_BACK = [timedelta(days) for days in range(NORMAL_DAYS, 0, -1)]


def _before(day: date, count: int) -> list[date]:
    return [day - back for back in _BACK[-count:]]
