"""`nightstand study`: each paper's system alone, with all its parameters as options."""

import functools
import json
from collections.abc import Callable
from dataclasses import fields
from enum import Enum
from pathlib import Path
from typing import TYPE_CHECKING, Any, get_args

import click

from nightstand_analysis.commands import output
from nightstand_analysis.commands.reading import note, with_reading
from nightstand_analysis.commands.scoring import diary_path, score_aloud, with_scoring
from nightstand_analysis.methods import study_settings as settings_of
from nightstand_analysis.methods.undetermined import Undetermined
from nightstand_gateway.errors import NightstandError

if TYPE_CHECKING:
    from nightstand_analysis.pipeline.scored import Scored
    from nightstand_analysis.recording import Recording

_Command = Callable[..., None]
_PATH = click.Path(path_type=Path)
_OUT = click.option(
    "--out",
    type=click.Path(dir_okay=False, path_type=Path),
    metavar="FILE.html",
    help="Also write a page with the figures.",
)
# `--threshold` is Oakley's.
_RENAMED = {"threshold": "energy_threshold"}


@click.group()
def study() -> None:
    """Run one paper's analysis with your own parameters.

    Each prints a JSON object with `result` and `notes`. If the data cannot give a result, it is
    null and the notes say why. docs/papers.md explains the parameters.
    """


def _with_settings(kind: Any) -> Callable[[_Command], _Command]:
    """An option for each field of the dataclass, which is passed as the keyword `settings`."""
    chosen = {_RENAMED.get(f.name, f.name): f for f in fields(kind) if f.name != "version"}

    def decorate(command: _Command) -> _Command:
        @functools.wraps(command)
        def gathered(**options: Any) -> None:
            values = {field.name: options.pop(name) for name, field in chosen.items()}
            command(settings=kind(**values), **options)

        decorated: _Command = gathered
        for name, field in reversed(chosen.items()):
            option = click.option(f"--{name.replace('_', '-')}", **_form(field.type, field.default))
            decorated = option(decorated)
        return decorated

    return decorate


def _form(kind: Any, default: object) -> dict[str, Any]:
    if kind is bool:
        return {"is_flag": True}
    if isinstance(default, Enum):
        words = click.Choice([each.value for each in kind], case_sensitive=False)
        form = {"type": words, "callback": lambda _, __, word: kind(word)}
        return form | {"default": default.value, "show_default": True}
    number = (get_args(kind) or (kind,))[0]
    return {"type": number, "default": default, "show_default": default is not None or "automatic"}


def _of_one_file(name: str, section: str, settings_kind: Any) -> Callable[[Any], click.Command]:
    """Makes a command of a function from a recording, its scores and the options to a study."""

    def decorate(compute: Any) -> click.Command:
        @functools.wraps(compute)
        def command(
            file: Path, out: Path | None, diary: Path | None, reading: Any, scoring: Any, **own: Any
        ) -> None:
            inputs = [file, diary_path(diary, file), own.get("samples")]
            output.check_targets([out] if out else [], inputs)
            recording, scored = score_aloud(file, diary, reading, scoring)
            _show(lambda: compute(recording, scored, **own), section, file.name, out)

        with_options = _with_settings(settings_kind)(with_scoring(with_reading(command)))
        return study.command(name)(click.argument("file", type=_PATH)(_OUT(with_options)))

    return decorate


def _show(compute: Callable[[], Any], section: str, title: str, out: Path | None) -> None:
    from nightstand_analysis.pipeline.json_form import plain
    from nightstand_analysis.reports.pages import study_page

    try:
        result = compute()
        notes = result.notes
    except Undetermined as reason:
        result, notes = None, [str(reason)]
        note(str(reason))
    click.echo(json.dumps({"result": plain(result), "notes": list(notes)}))
    if out and result:
        output.write(out, study_page(title, section, result))


@_of_one_file("map", "activity_map", settings_of.MapSettings)
def day_map(_: "Recording", scored: "Scored", settings: Any) -> object:
    """The daily activity map, with each day's anomaly score."""
    from nightstand_analysis.pipeline.studies.activity_map import study_map

    return study_map(scored, settings)


@_of_one_file("phases", "phases", settings_of.PhaseSettings)
@click.option("--gcv", is_flag=True, help="Choose the penalty by GCV.")
def phases(_: "Recording", scored: "Scored", settings: Any, gcv: bool) -> object:
    """Bathyphase and acrophase, and the error by number of functions."""
    from dataclasses import replace

    from nightstand_analysis.pipeline.studies.phases import study_phases

    return study_phases(scored, replace(settings, penalty=None) if gcv else settings, errors=True)


@_of_one_file("mixtures", "mixtures", settings_of.MixtureSettings)
@click.option("--magnitude", is_flag=True, help="Fit mean acceleration in g, as the paper does.")
def mixtures(recording: "Recording", scored: "Scored", settings: Any, magnitude: bool) -> object:
    """Sleep and wake mixtures: four pairs, their fit, and alpha through the day."""
    from nightstand_analysis.pipeline.studies.mixtures import study_mixtures

    magnitude_g = None
    if magnitude:
        if recording.minutes is None:
            raise NightstandError("--magnitude needs raw acceleration or a hub's folder.")
        magnitude_g = recording.minutes.column("magnitude_mean_g")
    return study_mixtures(scored, settings, by_state=True, magnitude_g=magnitude_g)


@_of_one_file("features", "trends", settings_of.FeatureSettings)
def features(_: "Recording", scored: "Scored", settings: Any) -> object:
    """The relapse paper's night, nap and rhythm features for each day."""
    from nightstand_analysis.pipeline.studies.trends import study_features

    return study_features(scored, settings)


@_of_one_file("diary", "diary", settings_of.DiarySettings)
@click.option(
    "--samples", type=_PATH, metavar="FILE", help="A raw CSV, for the sampling-rate check."
)
def diary_match(recording: "Recording", scored: "Scored", settings: Any, samples: Any) -> object:
    """Match the diary given with --diary against the watch."""
    from nightstand_analysis.pipeline.studies.diary import study_diary
    from nightstand_gateway.raw_csv import read_raw_csv

    if not scored.diary:
        raise NightstandError("There is no diary to match. Give one with --diary FILE.")
    chunks = samples and ((each.times, each.xyz_g) for each in read_raw_csv(samples))
    return study_diary(scored, settings, chunks)


@study.command()
@click.argument("files", metavar="[PERSON=]FILE...", nargs=-1, required=True)
@click.option("--events", type=_PATH, required=True, help="A table: person, date, kind.")
@click.option("--ratings", type=_PATH, required=True, help="A table: person, date, item1...item18.")
@_OUT
@_with_settings(settings_of.TrendSettings)
@with_reading
def relapse(
    files: tuple[str, ...],
    events: Path,
    ratings: Path,
    out: Path | None,
    settings: Any,
    reading: dict[str, Any],
) -> None:
    """Search a cohort for trends that come before relapse.

    A recording is of the person whom its file is named after, unless PERSON= says otherwise.
    """
    from nightstand_analysis.batch import stem_of
    from nightstand_analysis.pipeline.studies.cohort import study_cohort
    from nightstand_analysis.pipeline.studies.trends import study_features
    from nightstand_analysis.readers.cohort_tables import read_events, read_ratings

    named = [
        (stem_of(Path(text)), text)
        if "=" not in text or Path(text).exists()
        else text.split("=", 1)
        for text in files
    ]
    output.check_targets([out] if out else [], [events, ratings, *(Path(f) for _, f in named)])
    happened = read_events(events, note, reading["day_first"])
    rated = read_ratings(ratings, note, reading["day_first"])
    people: dict[str, list[Any]] = {}
    for person, file in named:
        _, scored = score_aloud(Path(file), None, reading, {})
        try:
            features = study_features(scored).detail
        except Undetermined as reason:
            note(f"{file} is left out. {reason}")
        else:
            people.setdefault(person, []).append(features)
    _show(lambda: study_cohort(people, happened, rated, settings), "relapse", "Cohort", out)
