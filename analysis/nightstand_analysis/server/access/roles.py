"""Roles, and what each may do."""

from enum import StrEnum


class Right(StrEnum):
    READ = "read"
    # Names, beds, contacts, hubs' names and free text.
    IDENTIFY = "identify"
    # Acknowledge alerts, keep the diary, send questionnaires, mark absences, correct the data.
    CARE = "care"
    # Thresholds, clinical entries and uploads.
    TREAT = "treat"
    EXPORT = "export"
    ADMINISTER = "administer"


class Role(StrEnum):
    CARER = "carer"
    CLINICIAN = "clinician"
    RESEARCHER = "researcher"
    ADMINISTRATOR = "administrator"

    @property
    def rights(self) -> frozenset[Right]:
        return _RIGHTS[self]


_RIGHTS = {
    Role.CARER: frozenset({Right.READ, Right.IDENTIFY, Right.CARE}),
    Role.CLINICIAN: frozenset(Right) - {Right.ADMINISTER},
    Role.RESEARCHER: frozenset({Right.READ, Right.EXPORT}),
    Role.ADMINISTRATOR: frozenset(Right),
}
