"""The templates, and the filters with which they write times."""

import hashlib
from datetime import UTC, datetime, tzinfo
from functools import cache
from pathlib import Path

from nightstand_analysis.reports.templating import templates_beside
from nightstand_analysis.reports.wording import clock, duration

STATIC = Path(__file__).with_name("static")


def local(time: float | None, zone: tzinfo, pattern: str = "%-d %b %Y, %H:%M") -> str:
    return "" if time is None else datetime.fromtimestamp(time, zone).strftime(pattern)


def local_input(time: float | None, zone: tzinfo) -> str:
    """For an input of type datetime-local."""
    return local(time, zone, "%Y-%m-%dT%H:%M")


def ago(time: float | None, now: float) -> str:
    if time is None:
        return "never"
    return "just now" if now - time < 60 else f"{duration(now - time)} ago"


@cache
def static(name: str) -> str:
    """The address changes with the file, so a browser never keeps an old one after an upgrade."""
    return f"/static/{name}?v={hashlib.sha256((STATIC / name).read_bytes()).hexdigest()[:8]}"


templates = templates_beside(__file__)
templates.filters |= {each.__name__: each for each in (local, local_input, clock, duration, ago)}
templates.globals |= {"static": static, "UTC": UTC}
