"""Open mHealth data points of the schema omh:sleep-episode:1.1, for nights and naps."""

from datetime import UTC, datetime
from typing import Any

from sqlalchemy import Connection

from nightstand_analysis.pipeline.results import Nap, Night
from nightstand_analysis.server.access.actor import Person
from nightstand_analysis.server.analyses.results import days_between, nights_between
from nightstand_analysis.server.exports.identifiers import stable_id
from nightstand_analysis.server.exports.listings import Dated, Selection


def episodes(connection: Connection, chosen: Selection) -> Dated:
    """The schema cannot say that a part is missing, so only complete nights are episodes."""
    dates = (chosen.person.id, chosen.first, chosen.last)
    naps = [nap for day in days_between(connection, *dates) for nap in day.naps]
    nights = [n for n in nights_between(connection, *dates) if n.complete and n.sleep_onset]
    both: list[Nap | Night] = [*naps, *nights]
    return ((each.date, each) for each in sorted(both, key=lambda each: each.date))


def data_point(person: Person, episode: Night | Nap, public_url: str, now: int) -> dict[str, Any]:
    if isinstance(episode, Night):
        key, body = ("sleep", episode.date), _main_sleep(episode)
    else:
        key, body = ("nap", episode.start), _sleep(episode.start, episode.end, episode.sleep_min)
    source = "Nightstand (simulated)" if person.simulated else "Nightstand"
    header = {
        "id": stable_id(public_url, person, *key),
        "creation_date_time": datetime.fromtimestamp(now, UTC).isoformat(),
        "schema_id": {"namespace": "omh", "name": "sleep-episode", "version": "1.1"},
        "acquisition_provenance": {"source_name": source, "modality": "sensed"},
        "user_id": person.pseudonym,
    }
    return {"header": header, "body": body | {"is_main_sleep": isinstance(episode, Night)}}


def _main_sleep(night: Night) -> dict[str, Any]:
    assert night.sleep_onset and night.sleep_offset
    asleep, awake = night.total_sleep_min or 0, night.wake_after_onset_min or 0
    # Unlike `Night.efficiency`, this one leaves out the time before sleep and after it.
    maintained = round(100 * asleep / max(asleep + awake, 1), 1)
    return _sleep(night.sleep_onset, night.sleep_offset, asleep) | {
        "latency_to_sleep_onset": {"value": night.latency_min, "unit": "min"},
        "wake_after_sleep_onset": {"value": awake, "unit": "min"},
        "number_of_awakenings": night.awakenings,
        "sleep_maintenance_efficiency_percentage": {"value": maintained, "unit": "%"},
    }


def _sleep(start: datetime, end: datetime, sleep_min: int) -> dict[str, Any]:
    interval = {"start_date_time": start.isoformat(), "end_date_time": end.isoformat()}
    return {
        "effective_time_frame": {"time_interval": interval},
        "total_sleep_time": {"value": sleep_min, "unit": "min"},
    }
