"""The kinds of alert, most pressing first."""

from enum import StrEnum


class AlertKind(StrEnum):
    AWAKE_AT_NIGHT = "awake_at_night"
    DEPRESSION = "depression"
    HUB_SILENT = "hub_silent"
    NOT_HEARD = "not_heard"
    NOT_WORN = "not_worn"
    EARLY_WARNING = "early_warning"
    LOW_BATTERY = "low_battery"
    OVERDUE = "overdue"

    @property
    def label(self) -> str:
        return _LABELS[self]


_LABELS = {
    AlertKind.AWAKE_AT_NIGHT: "Awake at night",
    AlertKind.DEPRESSION: "Self-rated depression",
    AlertKind.HUB_SILENT: "Hub silent",
    AlertKind.NOT_HEARD: "Watch not heard",
    AlertKind.NOT_WORN: "Watch not worn",
    AlertKind.EARLY_WARNING: "Early warning",
    AlertKind.LOW_BATTERY: "Low battery",
    AlertKind.OVERDUE: "Questionnaire overdue",
}
