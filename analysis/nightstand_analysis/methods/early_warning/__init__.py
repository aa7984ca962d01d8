"""Early warning: sustained changes from a person's own recent normal."""

from nightstand_analysis.methods.early_warning.changes import Change
from nightstand_analysis.methods.early_warning.episodes import (
    HISTORY_DAYS,
    EarlyWarning,
    Judgement,
    early_warnings,
    judge_days,
)
from nightstand_analysis.methods.early_warning.normal import Band
from nightstand_analysis.methods.early_warning.values import DayValues, Measure

__all__ = [
    "HISTORY_DAYS",
    "Band",
    "Change",
    "DayValues",
    "EarlyWarning",
    "Judgement",
    "Measure",
    "early_warnings",
    "judge_days",
]
