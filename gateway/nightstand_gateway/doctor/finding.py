"""What one check found."""

from dataclasses import dataclass
from enum import StrEnum


class Verdict(StrEnum):
    """A failure means that minutes are being lost, or do not reach the server."""

    OK = "ok"
    WARNING = "warning"
    FAILED = "failed"
    SKIPPED = "skipped"


@dataclass(frozen=True)
class Finding:
    """The message of a warning or a failure gives the cause and then the remedy."""

    check: str
    verdict: Verdict
    message: str
    device: str | None = None
