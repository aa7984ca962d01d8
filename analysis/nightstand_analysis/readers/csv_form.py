"""A recording as the CSV that `convert` prints."""

from datetime import tzinfo
from typing import TextIO

import numpy as np

from nightstand_analysis.methods.local_days import local_time
from nightstand_analysis.readers.clock import changes
from nightstand_analysis.recording import Recording
from nightstand_gateway.minutes import Ints

_BLOCK_ROWS = 1 << 16


def iso_times(times_s: Ints, zone: tzinfo | None) -> list[str]:
    """Rising Unix seconds as ISO 8601, with the zone's offset if there is a zone."""
    if not len(times_s):
        return []
    turns = [change.at_s for change in changes(times_s[0], times_s[-1], zone)]
    texts: list[str] = []
    for part in np.split(times_s, np.searchsorted(times_s, turns)):
        if len(part):
            first = local_time(int(part[0]), zone)
            clocks = np.datetime64(first.replace(tzinfo=None), "s") + (part - part[0])
            offset = first.isoformat()[len("2000-01-01T00:00:00") :]
            texts += [clock + offset for clock in np.datetime_as_string(clocks).tolist()]
    return texts


def write_csv(recording: Recording, out: TextIO) -> None:
    out.write("time,activity\n")
    times_s = recording.times_s
    for at in range(0, len(times_s), _BLOCK_ROWS):
        times = iso_times(times_s[at : at + _BLOCK_ROWS], recording.zone)
        values = recording.activity[at : at + _BLOCK_ROWS].tolist()
        cells = (f"{value:.15g}" if value == value else "" for value in values)
        out.write("".join(f"{time},{cell}\n" for time, cell in zip(times, cells, strict=True)))
