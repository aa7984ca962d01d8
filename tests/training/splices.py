"""Known changes spliced into a real record. Each holds from minute `at` to the end."""

import numpy as np

from nightstand_analysis.methods.early_warning import Change

CHANGE_MIN = 180


def later(scored, at):
    """Everything 3 hours later; the 3 hours before the change are lived twice."""
    return np.concatenate([scored.activity[:at], scored.activity[at - CHANGE_MIN : -CHANGE_MIN]])


def halved(scored, at):
    return np.concatenate([scored.activity[:at], np.floor(scored.activity[at:] / 2)])


def _awake(place):
    """3 hours of each rest, placed by a share of the room there is, become the 3 hours that
    ended an hour before it."""

    def splice(scored, at):
        counts = scored.activity.copy()
        for rest in scored.rest_periods:
            if rest.start >= at and rest.end - rest.start >= CHANGE_MIN:
                start = rest.start + round(place * (rest.end - rest.start - CHANGE_MIN))
                evening = scored.activity[rest.start - 60 - CHANGE_MIN : rest.start - 60]
                counts[start : start + CHANGE_MIN] = evening
        return counts

    return splice


_AMOUNT_OR_TIMING = (Change.SLEEP_AMOUNT, Change.TIMING)
# Each with the kinds of warning that describe it truly.
SPLICES = {
    "3 h later": (later, (Change.TIMING,)),
    "activity halved": (halved, (Change.DAYTIME_ACTIVITY,)),
    "3 h less sleep: late to bed": (_awake(0), _AMOUNT_OR_TIMING),
    "3 h less sleep: up in the night": (_awake(0.5), (Change.SLEEP_AMOUNT, Change.RESTLESSNESS)),
    "3 h less sleep: up early": (_awake(1), _AMOUNT_OR_TIMING),
}
