"""A hub's data folder, or one of its session files."""

from datetime import UTC

from nightstand_analysis.readers.epoch_tables import choose_device
from nightstand_analysis.readers.raw.measuring import of_minutes
from nightstand_analysis.readers.source import Source
from nightstand_analysis.recording import Recording
from nightstand_gateway.store.reading import read_marks, read_minutes


def read_hub_data(source: Source) -> Recording:
    measured = read_minutes(source.path, source.note)
    device = choose_device(source, [name for name, minutes in measured.items() if len(minutes)])
    if device is None:
        raise source.error("the hub has recorded no minutes there. Check the path.")
    marks = [mark.time for mark in read_marks(source.path, lambda _: None) if mark.device == device]
    return of_minutes(source, measured[device], "hub", source.zone or UTC, marks)
