"""Telling a file's format from its content, and reading it."""

from dataclasses import replace
from datetime import tzinfo
from os import PathLike
from pathlib import Path
from typing import Unpack

import numpy as np

from nightstand_analysis.readers.actiware import is_actiware, read_actiware
from nightstand_analysis.readers.awd import is_awd, read_awd
from nightstand_analysis.readers.epoch_tables import epoch_layout, read_plain
from nightstand_analysis.readers.options import ReadOptions, chosen, zone_named
from nightstand_analysis.readers.source import Progress, Source
from nightstand_analysis.readers.tables.headings import only_layout, seen_headings
from nightstand_analysis.readers.tables.workbooks import sheets_of
from nightstand_analysis.recording import Family, Recording, Unit
from nightstand_gateway.minutes import TAT_MAX


def read(
    path: str | PathLike[str],
    tz: str | tzinfo | None = None,
    *,
    progress: Progress | None = None,
    **options: Unpack[ReadOptions],
) -> Recording:
    """Read a recording in any format of docs/formats.md, gzipped or not.

    `tz` is an IANA name or an offset. `progress` hears the share that has been read. Warnings are
    in the result's `notes`; a file that cannot be read raises `NightstandError`.
    """
    if unknown := options.keys() - ReadOptions.__annotations__.keys():
        raise TypeError(f"read() got an unexpected keyword argument {min(unknown)!r}")
    source = Source(Path(path), zone_named(tz), options, progress)
    recording = _as_the_user_says(source, _by_content(source))
    return replace(recording, notes=tuple(source.notes))


def _by_content(source: Source) -> Recording:
    if is_awd(source):
        return read_awd(source)
    sheets = sheets_of(source)
    if layouts := [*filter(None, map(epoch_layout, sheets))]:
        layout = only_layout(layouts)
        return read_actiware(layout) if is_actiware(layout) else read_plain(layout)
    raise source.error(
        "this is neither a known actigraph format nor a table with a time and an activity "
        f"column{seen_headings(sheets)}. Name the columns with --time-column and "
        "--activity-column, or --xyz-columns for raw acceleration."
    )


def _as_the_user_says(source: Source, recording: Recording) -> Recording:
    unit, family = source.options.get("unit"), source.options.get("family")
    if unit and chosen(Unit, unit) is not recording.unit:
        if recording.format != "table":
            raise source.error(f"this format holds {recording.unit}. Leave out --unit.")
        is_tat = chosen(Unit, unit) is Unit.TAT
        recording = replace(
            recording, unit=chosen(Unit, unit), family=Family.RAW if is_tat else Family.UNKNOWN
        )
    if recording.unit is Unit.TAT and (recording.activity > TAT_MAX).any():
        raise source.error(
            f"TAT goes up to {TAT_MAX}, and this file has {np.nanmax(recording.activity):g}. "
            "If these are a device's counts, give --unit counts."
        )
    return replace(recording, family=chosen(Family, family)) if family else recording
