"""The range of dates that a page shows."""

from dataclasses import dataclass
from datetime import date, timedelta, tzinfo
from urllib.parse import urlencode

from nightstand_analysis.methods.local_days import clock_s
from nightstand_analysis.server.web.forms import Form
from nightstand_gateway.errors import NightstandError

USUAL_DAYS = 28
LONGEST_DAYS = 366
LENGTHS = {14: "2 weeks", USUAL_DAYS: "4 weeks", 91: "3 months", 365: "Year"}


@dataclass(frozen=True)
class Period:
    """Local dates, both included."""

    first: date
    last: date

    @classmethod
    def up_to(cls, last: date, days: int) -> "Period":
        return cls(last - timedelta(days=days - 1), last)

    def __len__(self) -> int:
        return (self.last - self.first).days + 1

    def __contains__(self, day: date) -> bool:
        return self.first <= day <= self.last

    def __str__(self) -> str:
        year = "" if self.first.year == self.last.year else " %Y"
        return f"{self.first:%-d %b{year}} to {self.last:%-d %b %Y}"

    @property
    def dates(self) -> list[date]:
        return [self.first + timedelta(days=n) for n in range(len(self))]

    def span(self, zone: tzinfo) -> tuple[int, int]:
        """Its first Unix second and the one after its last."""
        return clock_s(self.first, 0, zone), clock_s(self.last + timedelta(days=1), 0, zone)

    def ending(self, days: int) -> "Period":
        return Period.up_to(self.last, days)

    def moved(self, periods: int) -> "Period":
        return Period.up_to(self.last + timedelta(days=periods * len(self)), len(self))

    def within(self, other: "Period") -> "Period | None":
        first, last = max(self.first, other.first), min(self.last, other.last)
        return Period(first, last) if first <= last else None

    def query(self, **more: object) -> str:
        given = {key: value for key, value in more.items() if value is not None}
        return "?" + urlencode({"first": self.first, "last": self.last, **given})


def chosen_period(query: Form, latest: date) -> Period:
    """By default, the four weeks up to `latest`."""
    first, last = query.day("first", "From"), query.day("last", "To")
    if first is None:
        return Period.up_to(last or latest, USUAL_DAYS)
    last = last or min(max(latest, first), first + timedelta(days=LONGEST_DAYS - 1))
    if last < first:
        raise NightstandError("'From' is after 'To'. Change one of the dates.")
    if len(period := Period(first, last)) > LONGEST_DAYS:
        raise NightstandError(f"At most {LONGEST_DAYS} days fit on one page. Choose fewer.")
    return period
