"""An analysis as tidy CSV tables. Their columns are the keys of the JSON form."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import fields
from typing import Any

from nightstand_analysis.methods.early_warning import DayValues, EarlyWarning
from nightstand_analysis.pipeline.json_form import plain
from nightstand_analysis.pipeline.results import Analysis, Day, Nap, Night
from nightstand_analysis.pipeline.scored import Scored
from nightstand_analysis.readers.csv_form import iso_times
from nightstand_analysis.reports.summary import summary_of
from nightstand_gateway.minutes import State
from nightstand_gateway.safe_csv import csv_lines

TABLES = ("nights", "naps", "days", "warnings", "minutes")
_BLOCK_ROWS = 1 << 16


def tables_of(analysis: Analysis) -> dict[str, str]:
    """The text of each of `TABLES`."""
    own = [name for name in _names(Day) if name != "values"]
    # The early warning's values are of other hours than the day's, so they keep their names apart.
    values = {f"warning_{name}": name for name in _names(DayValues) if name != "date"}
    days = (
        day | {column: day["values"][name] for column, name in values.items()}
        for day in plain(analysis.days)
    )
    return {
        "nights": table(_names(Night), plain(analysis.nights)),
        "naps": table(_names(Nap), plain(analysis.naps)),
        "days": table([*own, *values], days),
        "warnings": table(_names(EarlyWarning), plain(analysis.warnings)),
        "minutes": "".join(minute_lines(analysis.scored)),
    }


def minute_lines(scored: Scored) -> Iterator[str]:
    """What `score` prints, in pieces of whole lines."""
    yield "time,activity,state,rest\n"
    words, times_s = {int(state): state.word for state in State}, scored.times_s
    for at in range(0, len(scored), _BLOCK_ROWS):
        part = slice(at, at + _BLOCK_ROWS)
        rows = zip(
            iso_times(times_s[part], scored.zone),
            scored.activity[part].tolist(),
            scored.states[part].tolist(),
            scored.rest[part].tolist(),
            strict=True,
        )
        yield "".join(
            f"{time},{f'{value:.12g}' if value == value else ''},{words[state]},{rest:d}\n"
            for time, value, state, rest in rows
        )


def cohort_row(analysis: Analysis) -> dict[str, Any]:
    rhythm = plain(analysis.rhythm)
    cosinor = {f"cosinor_{name}": value for name, value in rhythm.pop("cosinor").items()}
    method = {"method": analysis.methods.method.value}
    return {
        **plain(analysis.recording),
        **method,
        **plain(summary_of(analysis)),
        **rhythm,
        **cosinor,
    }


def table(columns: Sequence[str], rows: Iterable[Mapping[str, object]]) -> str:
    return "".join(csv_lines(columns, (map(row.get, columns) for row in rows)))


def _names(kind: Any) -> list[str]:
    return [field.name for field in fields(kind)]
