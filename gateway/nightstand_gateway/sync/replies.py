"""What a failed request still tells: its cause, the server's reason, and how long to wait."""

import json
from contextlib import suppress
from email.utils import parsedate_to_datetime

import requests

LONGEST_RETRY_AFTER_S = 3600.0


def root_cause(error: BaseException) -> BaseException:
    while (cause := error.__cause__ or error.__context__) is not None:
        error = cause
    return error


def detail(reply: bytes) -> str:
    with suppress(ValueError, KeyError, TypeError, RecursionError):
        return str(json.loads(reply)["detail"])
    return ""


def retry_after_s(response: requests.Response) -> float:
    """A date counts from the reply's own date, because the hub's clock may be wrong."""
    value, seconds = response.headers.get("Retry-After", "").strip(), 0.0
    with suppress(ValueError, KeyError, TypeError, OverflowError):
        if value.isdigit():
            seconds = float(value)
        else:
            sent = parsedate_to_datetime(response.headers["Date"])
            seconds = (parsedate_to_datetime(value) - sent).total_seconds()
    return min(max(seconds, 0.0), LONGEST_RETRY_AFTER_S)
